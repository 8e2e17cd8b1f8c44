/* fourroll units: an apparatus as job keys, and a result's numbers in the apparatus.
 * The unit of length L is half the roller spacing, and the unit of time is 1/Ω. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "job/job.h"
#include "job/limits.h"
#include "job/messages.h"
#include "job/spelling.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double BOLTZMANN = 1.380649e-23;  /* J/K */
static const double LEAST_LIQUID_DENSITY = 50; /* kg/m³ */

enum { MAX_SPELLINGS = 4, MAX_QUERIES = 64 };

enum dimension { PURE_NUMBER, LENGTH, TIME, RATE, VISCOSITY, TEMPERATURE, MASS_DENSITY };

/* A dimension's first unit is that of a bare number, and of what is printed. */
static const struct unit {
    enum dimension dimension;
    double size, zero;               /* in SI */
    const char *name[MAX_SPELLINGS]; /* the help lists the first */
} units[] = {
    {PURE_NUMBER, 1, 0, {""}},
    {LENGTH, 1e-3, 0, {"mm"}},
    {LENGTH, 1e-9, 0, {"nm"}},
    {LENGTH, 1e-6, 0, {"um", "\u00B5m", "\u03BCm"}}, /* the micro sign and the Greek letter */
    {LENGTH, 1e-2, 0, {"cm"}},
    {LENGTH, 1, 0, {"m"}},
    {LENGTH, 0.0254, 0, {"in", "\"", "”"}},
    {TIME, 1, 0, {"s"}},
    {TIME, 1e-6, 0, {"us", "\u00B5s", "\u03BCs"}},
    {TIME, 1e-3, 0, {"ms"}},
    {TIME, 60, 0, {"min"}},
    {RATE, 1, 0, {"rad/s", "/s"}},
    {RATE, 2 * M_PI / 60, 0, {"rpm"}},
    {RATE, 2 * M_PI, 0, {"rev/s"}},
    {VISCOSITY, 1, 0, {"Pa.s", "Pa s", "Pas", "Pa·s"}},
    {VISCOSITY, 1e-3, 0, {"mPa.s", "mPa s", "mPas", "mPa·s"}},
    {VISCOSITY, 1e-3, 0, {"cP"}},
    {VISCOSITY, 0.1, 0, {"P"}},
    {TEMPERATURE, 1, 0, {"K"}},
    {TEMPERATURE, 1, 273.15, {"C", "°C"}},
    {MASS_DENSITY, 1, 0, {"kg/m3", "kg/m^3", "kg/m³"}},
    {MASS_DENSITY, 1000, 0, {"g/cm3", "g/cm^3", "g/cm³", "g/cc"}},
    {MASS_DENSITY, 1000, 0, {"g/mL", "g/ml", "kg/L"}},
};
static const struct unit *const units_end = units + sizeof units / sizeof *units;

enum input {
    SPACING,
    RADIUS,
    ROTATION,
    LAG,
    MOTOR_TIME,
    DROP_RADIUS,
    FLUID,
    HEAT,
    DENSITY,
    STEP,
    TANK,
    BOX,
    SUCCESS_RADIUS,
    SENSOR_NOISE,
    RESPONSE_TIME,
    BACK_LENGTH,
    BACK_TIME,
    BACK_PECLET,
    BACK_REYNOLDS,
    INPUTS
};

/* The options. Those with a default come first. */
static const struct input_info {
    const char *name, *meaning;
    const char *paper; /* the default: Bentley and Leal's mill, as the paper quotes it */
    const char *key;   /* the job key that it sets when it is given */
    enum dimension dimension;
    bool may_be_zero;
} inputs[INPUTS] = {
    [SPACING] = {"spacing", "between the axes of neighbouring rollers", "127", NULL, LENGTH, false},
    [RADIUS] = {"radius", "of a roller", "50.8", NULL, LENGTH, false},
    [ROTATION] = {"rate", "of the rollers' rotation at rest", "0.125", NULL, RATE, false},
    [LAG] = {"lag", "from a camera frame to the motor's start", "0.1", NULL, TIME, true},
    [MOTOR_TIME] = {"motor-time", "for a roller to change speed", "0.05", NULL, TIME, true},
    [DROP_RADIUS] = {"drop-radius", "of the drop", "0.5", NULL, LENGTH, false},
    [FLUID] = {"viscosity", "of the fluid", "0.001", NULL, VISCOSITY, false},
    [HEAT] = {"temperature", "of the fluid", "293", NULL, TEMPERATURE, false},
    [DENSITY] = {"density", "of the fluid", "1000", NULL, MASS_DENSITY, false},
    [STEP] = {"step", "a control step; by default lag + 2 motor times", NULL, NULL, TIME, false},
    [TANK] = {"tank", "half-width of the square tank, centre to wall", NULL, "tank", LENGTH, false},
    [BOX] = {"box", "half-width of the camera's view", NULL, "box", LENGTH, false},
    [SUCCESS_RADIUS] = {"success-radius", "how near counts as held", NULL, "success_radius", LENGTH,
                        false},
    [SENSOR_NOISE] = {"sensor-noise", "the camera's error", NULL, "sensor_noise", LENGTH, true},
    [RESPONSE_TIME] = {"response-time", "for the flow to follow", NULL, "response_time", TIME,
                       true},
    [BACK_LENGTH] = {"length", "a length from a result, to millimetres", NULL, NULL, PURE_NUMBER,
                     true},
    [BACK_TIME] = {"time", "a time from a result, to seconds", NULL, NULL, PURE_NUMBER, true},
    [BACK_PECLET] = {"peclet", "a Péclet number, to the drop radius that has it", NULL, NULL,
                     PURE_NUMBER, false},
    [BACK_REYNOLDS] = {"reynolds", "a Reynolds number, to the viscosity or rate that has it", NULL,
                       NULL, PURE_NUMBER, false},
};

/* What the command line gives. A query is a number to turn back into the apparatus's units. */
struct apparatus {
    double value[INPUTS]; /* SI */
    bool given[INPUTS];
    size_t queries;
    enum input query[MAX_QUERIES];
    double query_value[MAX_QUERIES];
};

static const struct unit *usual_unit(enum dimension dimension) {
    const struct unit *unit = units;
    while (unit + 1 < units_end && unit->dimension != dimension) {
        unit++;
    }
    return unit;
}

static bool parse_in(const struct unit *unit, const char *text, size_t length, double *value) {
    char number[MAX_TEXT_BYTES + 1] = "";
    if (length >= sizeof number) {
        return false;
    }
    memcpy(number, text, length);
    if (!number_parse(number, value)) {
        return false;
    }
    *value = *value * unit->size + unit->zero;
    return isfinite(*value);
}

/* Reads a value such as "5.08 cm" or "20 C" into SI. */
static bool quantity_parse(const char *text, enum dimension dimension, double *value) {
    size_t length = strlen(text);
    bool quoted = strncmp(text, "“", strlen("“")) == 0; /* then a closing quote is no inch mark */
    for (const struct unit *unit = units; unit < units_end && !quoted; unit++) {
        for (int n = 0; n < MAX_SPELLINGS && unit->name[n] != NULL; n++) {
            size_t suffix = strlen(unit->name[n]);
            if (unit->dimension == dimension && suffix < length &&
                strcmp(text + length - suffix, unit->name[n]) == 0 &&
                parse_in(unit, text, length - suffix, value)) {
                return true;
            }
        }
    }
    return parse_in(usual_unit(dimension), text, length, value);
}

/* As in "mm, um, cm". */
static struct short_text list_units(enum dimension dimension) {
    struct short_text list = {""};
    for (const struct unit *unit = units; unit < units_end; unit++) {
        if (unit->dimension == dimension) {
            list = formatted("%s%s%s", list.text, list.text[0] != '\0' ? ", " : "", unit->name[0]);
        }
    }
    return list;
}

/* An SI value to six digits, in the usual unit. */
static struct short_text quantity_spell(double value, enum dimension dimension) {
    const struct unit *unit = usual_unit(dimension);
    return formatted("%s%s%s", number_spell_rounded(value / unit->size, 6).text,
                     dimension == PURE_NUMBER ? "" : " ", unit->name[0]);
}

static const struct place UNITS = {"units", 0};

static void print_help(void) {
    printf("usage: fourroll units [--NAME VALUE ...]\n\n"
           "Prints the job keys and Péclet number of an apparatus, as YAML to start a job from,\n"
           "and turns a result's lengths and times into millimetres and seconds. What is left out\n"
           "is taken from the paper's apparatus. A bare number has the first unit listed.\n"
           "With --tank or --density the job is of the real mill, with its Reynolds number;\n"
           "without them, of the paper's rotlets.\n\n");
    for (int i = 0; i < INPUTS; i++) {
        printf("%s  --%-15s %s", i == STEP || i == BACK_LENGTH ? "\n" : "", inputs[i].name,
               inputs[i].meaning);
        if (inputs[i].paper != NULL) {
            printf(", default %s", inputs[i].paper);
        }
        if (inputs[i].dimension != PURE_NUMBER) {
            printf(" [%s]", list_units(inputs[i].dimension).text);
        }
        printf("\n");
    }
    printf("\nexample: fourroll units --spacing 20mm --radius 8mm --rate 5rpm --length 0.0012\n");
}

static enum outcome read_value(struct apparatus *rig, enum input input, const char *text,
                               struct error *error) {
    const char *name = inputs[input].name;
    enum dimension dimension = inputs[input].dimension;
    double value = 0;
    if (text == NULL || !quantity_parse(text, dimension, &value)) {
        return REFUSE(error, UNITS,
                      "--%s needs a finite number with a decimal point%s%s, not '%.60s'", name,
                      dimension != PURE_NUMBER ? " and one of the units " : "",
                      list_units(dimension).text, text != NULL ? text : "");
    }
    bool coordinate = input == BACK_LENGTH;
    if ((value < 0 && !coordinate) || (value == 0 && !inputs[input].may_be_zero)) {
        return REFUSE(error, UNITS, "--%s must be %s, not %s", name,
                      inputs[input].may_be_zero ? "0 or more" : "above 0",
                      quantity_spell(value, dimension).text);
    }
    if (dimension == PURE_NUMBER && rig->queries < MAX_QUERIES) {
        rig->query[rig->queries] = input;
        rig->query_value[rig->queries++] = value;
        return OUTCOME_OK;
    }
    if (dimension == PURE_NUMBER || rig->given[input]) {
        return REFUSE(error, UNITS, "--%s is given too often", name);
    }
    rig->value[input] = value;
    rig->given[input] = true;
    return OUTCOME_OK;
}

/* Takes --name value, --name=value and, as for job keys, name=value. */
static enum outcome read_apparatus(struct arguments *arguments, struct apparatus *rig,
                                   struct error *error) {
    for (int i = 0; inputs[i].paper != NULL; i++) {
        (void)quantity_parse(inputs[i].paper, inputs[i].dimension, &rig->value[i]);
    }
    for (char **at = arguments->word + 1; *at != NULL; at++) {
        const char *start = *at + strspn(*at, "-");
        const char *equals = strchr(start, '=');
        struct short_text name = formatted("%.*s", (int)strcspn(start, "="), start);
        if (strcmp(name.text, "help") == 0 || strcmp(name.text, "h") == 0) {
            arguments->help = true;
            break;
        }
        enum input input = 0;
        while (input < INPUTS && !words_match(name.text, inputs[input].name)) {
            input++;
        }
        if (input == INPUTS) {
            return REFUSE(error, UNITS, "unknown option '%.60s'; see 'fourroll units --help'", *at);
        }
        TRY(read_value(rig, input, equals != NULL ? equals + 1 : *++at, error));
    }
    return OUTCOME_OK;
}

static double scale(const struct apparatus *rig, enum dimension dimension) {
    return dimension == LENGTH ? rig->value[SPACING] / 2 : 1 / rig->value[ROTATION];
}

/* Pe = L² Ω / D, with the Stokes-Einstein diffusivity D = k T / (6 π μ r). */
static double peclet(const struct apparatus *rig) {
    const double *value = rig->value;
    double diffusivity = BOLTZMANN * value[HEAT] / (6 * M_PI * value[FLUID] * value[DROP_RADIUS]);
    return pow(scale(rig, LENGTH), 2) * value[ROTATION] / diffusivity;
}

static double rounded(double value, int digits) {
    (void)number_parse(number_spell_rounded(value, digits).text, &value);
    return value;
}

/* Re = ρ Ω L² / μ, to the six digits that are printed. */
static double reynolds(const struct apparatus *rig) {
    const double *value = rig->value;
    return rounded(value[DENSITY] * value[ROTATION] * pow(scale(rig, LENGTH), 2) / value[FLUID], 6);
}

static bool reynolds_in_range(const struct apparatus *rig) {
    return key_accepts(key_find("reynolds"), reynolds(rig));
}

static bool is_real_mill(const struct apparatus *rig) {
    return rig->given[TANK] || rig->given[DENSITY];
}

/* Without dimensions, to the six digits that are printed. */
static double scaled(const struct apparatus *rig, enum input input) {
    return rounded(rig->value[input] / scale(rig, inputs[input].dimension), 6);
}

static void write_key(FILE *out, const struct apparatus *rig, const char *key, double value,
                      enum dimension dimension) {
    (void)fprintf(out, "%s: %-*s # %s\n", key, 24 - (int)strlen(key),
                  number_spell_rounded(value, 14).text,
                  quantity_spell(value * scale(rig, dimension), dimension).text);
}

/* A key that the job does not use is written as a comment. */
static void write_flow(FILE *out, const struct apparatus *rig) {
    bool actual = is_real_mill(rig);
    bool in_range = reynolds_in_range(rig);
    (void)fputs(
        actual ? "flow: cylinders\n"
               : "# flow: cylinders          # the real mill; --tank or --density chooses it\n",
        out);
    (void)fprintf(out, actual && in_range ? "reynolds: %-16s # %s\n" : "# reynolds: %-14s # %s\n",
                  number_spell(reynolds(rig)).text,
                  in_range ? "Re" : "out of range, so the job has no inertia");
}

/* The default start keeps its place in a box that is too small for it. */
static void write_start(FILE *out, const struct apparatus *rig, const struct job *defaults) {
    const double *start = defaults->study->start[0];
    double box = scaled(rig, BOX);
    if (rig->given[BOX] && box < fmax(fabs(start[0]), fabs(start[1]))) {
        double ratio = box / study_params(defaults->study, 0).mill.box;
        (void)fprintf(out, "start: [%s, %s] # the default start, shrunk with the box\n",
                      number_spell_rounded(start[0] * ratio, 6).text,
                      number_spell_rounded(start[1] * ratio, 6).text);
    }
}

static void write_keys(FILE *out, const struct apparatus *rig, const struct job *defaults) {
    const double *value = rig->value;
    double busy = scaled(rig, LAG) + 2 * scaled(rig, MOTOR_TIME);
    double dt = rig->given[STEP] ? scaled(rig, STEP) : busy;
    if (value[STEP] * (1 + 1e-9) >= value[LAG] + 2 * value[MOTOR_TIME]) {
        dt = fmax(dt, busy); /* what fits must still fit when rounded */
    }
    write_key(out, rig, "roller_radius", scaled(rig, RADIUS), LENGTH);
    write_key(out, rig, "dt", dt, TIME);
    write_key(out, rig, "lag", scaled(rig, LAG), TIME);
    write_key(out, rig, "ramp_up", scaled(rig, MOTOR_TIME), TIME);
    write_key(out, rig, "ramp_down", scaled(rig, MOTOR_TIME), TIME);
    for (int i = 0; i < INPUTS; i++) {
        if (inputs[i].key != NULL && rig->given[i]) {
            write_key(out, rig, inputs[i].key, scaled(rig, (enum input)i), inputs[i].dimension);
        }
    }
    write_start(out, rig, defaults);
    struct number_text number = number_spell_rounded(peclet(rig), 4);
    (void)fprintf(out, "peclet: %-18s # Pe\ntest_peclet: [%s]\n", number.text, number.text);
    write_flow(out, rig);
}

/* Writes the job's text, and reads it just as `fourroll run` will. */
static enum outcome make_job(const struct apparatus *rig, char **text, struct job **job,
                             struct error *error) {
    struct job *defaults = NULL;
    TRY(job_load(NULL, NULL, 0, &defaults, error));
    size_t length = 0;
    FILE *out = open_memstream(text, &length);
    if (out != NULL) {
        write_keys(out, rig, defaults);
    }
    job_destroy(defaults);
    if (out == NULL || fclose(out) != 0) {
        return no_memory_for_job(error);
    }
    struct error reason;
    enum outcome outcome = job_parse(*text, length, NULL, NULL, 0, job, &reason);
    if (outcome == OUTCOME_BAD_INPUT) {
        return fail(error, outcome,
                    "units: this apparatus cannot be simulated; in units of %s and %s, %s",
                    quantity_spell(scale(rig, LENGTH), LENGTH).text,
                    quantity_spell(scale(rig, TIME), TIME).text, reason.message);
    }
    return outcome == OUTCOME_OK ? outcome : no_memory_for_job(error);
}

/* The margin covers the rounding to three digits, so each value is in range as it is printed. */
static void warn_of_reynolds(const struct apparatus *rig) {
    const double *value = rig->value;
    double most = key_find("reynolds")->max;
    double excess = reynolds(rig) / most;
    const double margin = 1.0051;
    (void)fprintf(stderr,
                  "fourroll: warning: the Reynolds number is %s, but at most %s can be simulated, "
                  "so this job leaves inertia out and does not describe the apparatus. It is in "
                  "range with --viscosity %s or more, --rate %s or less, or the mill scaled down "
                  "to --spacing %s or less\n",
                  number_spell_rounded(reynolds(rig), 4).text, number_spell(most).text,
                  quantity_spell(rounded(value[FLUID] * excess * margin, 3), VISCOSITY).text,
                  quantity_spell(rounded(value[ROTATION] / excess / margin, 3), RATE).text,
                  quantity_spell(rounded(value[SPACING] / sqrt(excess) / margin, 3), LENGTH).text);
}

static void print_back(const struct apparatus *rig, const char *what, double value,
                       enum dimension dimension) {
    printf("#   %s %s = %s\n", what, number_spell_rounded(value, 6).text,
           quantity_spell(value * scale(rig, dimension), dimension).text);
}

static void print_query(const struct apparatus *rig, enum input input, double value) {
    const double *given = rig->value;
    if (input == BACK_PECLET) {
        printf("#   peclet %s = a drop of radius %s\n", number_spell(value).text,
               quantity_spell(given[DROP_RADIUS] * value / peclet(rig), LENGTH).text);
    } else if (input == BACK_REYNOLDS) {
        double ratio = value / reynolds(rig);
        printf("#   reynolds %s = a viscosity of %s, or a rate of %s\n", number_spell(value).text,
               quantity_spell(given[FLUID] / ratio, VISCOSITY).text,
               quantity_spell(given[ROTATION] * ratio, RATE).text);
    } else {
        print_back(rig, inputs[input].name, value, input == BACK_LENGTH ? LENGTH : TIME);
    }
}

static void print_answer(const struct apparatus *rig, const char *keys, const struct job *job) {
    printf("# The apparatus:\n");
    for (int i = 0; inputs[i].paper != NULL; i++) {
        printf("#   %-12s %s%s\n", inputs[i].name,
               quantity_spell(rig->value[i], inputs[i].dimension).text,
               rig->given[i] ? "" : " (the paper's)");
    }
    printf("%s# From a result back to the apparatus:\n", keys);
    struct params params = study_params(job->study, 0);
    print_back(rig, "length", 1, LENGTH);
    print_back(rig, "time", 1, TIME);
    print_back(rig, "box", params.mill.box, LENGTH);
    print_back(rig, "success_radius", job->study->protocol.success_radius, LENGTH);
    print_back(rig, "episode", params.mill.steps * params.mill.dt, TIME);
    if (is_real_mill(rig)) {
        print_back(rig, "tank", params.mill.tank, LENGTH);
    }
    for (size_t q = 0; q < rig->queries; q++) {
        print_query(rig, rig->query[q], rig->query_value[q]);
    }
}

enum outcome command_units(struct arguments *arguments, struct error *error) {
    struct apparatus rig = {.queries = 0};
    TRY(read_apparatus(arguments, &rig, error));
    if (arguments->help) {
        print_help();
        return OUTCOME_OK;
    }
    char *keys = NULL;
    struct job *job = NULL;
    enum outcome outcome = make_job(&rig, &keys, &job, error);
    if (outcome == OUTCOME_OK) {
        print_answer(&rig, keys, job);
        (void)fflush(stdout); /* the warnings come last; main() reports a failure */
        warnings_report(&job->warnings, print_warning, NULL);
        if (rig.value[DENSITY] < LEAST_LIQUID_DENSITY) {
            print_warning(
                NULL, formatted("--density %s is that of a gas; for a liquid, add the unit g/cm3",
                                quantity_spell(rig.value[DENSITY], MASS_DENSITY).text)
                          .text);
        }
        if (!reynolds_in_range(&rig)) {
            warn_of_reynolds(&rig);
        }
    }
    job_destroy(job);
    free(keys);
    return outcome;
}
