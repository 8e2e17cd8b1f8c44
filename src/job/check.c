/* The rules that tie several keys together, and the limits on the size of results. */
#include "control/params.h"
#include "job/job.h"
#include "job/settings.h"
#include "job/spelling.h"
#include "model/mill.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define KEYS(...) ((const char *const[]){__VA_ARGS__, NULL})
#define SPELL(value) (number_spell_rounded(value, 12).text)

/* Times that add up to dt as decimals may pass it as doubles. */
static const double TIME_SLACK = 1e-12;

struct check {
    const struct job *job;
    const struct study *study;
    struct place place;
    bool test_mill; /* the test mill is being checked, and it differs from the mill of training */
    struct error *error;
};

/* Blames whichever of `keys` was written last. */
__attribute__((format(printf, 3, 4))) static enum outcome
clash(const struct check *check, const char *const *keys, const char *format, ...) {
    const struct setting *blamed = study_setting(check->study, keys[0]);
    for (; *keys != NULL; keys++) {
        const struct setting *setting =
            (check->test_mill ? study_test_setting : study_setting)(check->study, *keys);
        blamed = setting->rank > blamed->rank ? setting : blamed;
    }
    char text[600] = "in the test mill, ";
    size_t used = check->test_mill ? strlen(text) : 0;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);
    struct place place = blamed->rank > 0 ? blamed->place : check->place;
    if (check->job->studies > 1) {
        return REFUSE(check->error, place, "%s: in study '%s', %s", blamed->key->name,
                      check->study->name, text);
    }
    return REFUSE(check->error, place, "%s: %s", blamed->key->name, text);
}

static enum outcome check_pulse(const struct check *check, const struct mill *mill) {
    if (mill->hold && mill->lag + mill->ramp_up > mill->dt * (1 + TIME_SLACK)) {
        return clash(check, KEYS("dt", "lag", "ramp_up"),
                     "lag + ramp_up = %s + %s does not fit in dt = %s; the sum may be at most dt",
                     SPELL(mill->lag), SPELL(mill->ramp_up), SPELL(mill->dt));
    }
    if (!mill->hold && mill->lag + mill->ramp_up + mill->ramp_down > mill->dt * (1 + TIME_SLACK)) {
        return clash(check, KEYS("dt", "lag", "ramp_up", "ramp_down"),
                     "lag + ramp_up + ramp_down = %s + %s + %s does not fit in dt = %s; the sum "
                     "may be at most dt",
                     SPELL(mill->lag), SPELL(mill->ramp_up), SPELL(mill->ramp_down),
                     SPELL(mill->dt));
    }
    return OUTCOME_OK;
}

static enum outcome check_mill(const struct check *check, const struct mill *mill) {
    TRY(check_pulse(check, mill));
    double clear = 1 - mill->roller_radius / M_SQRT2; /* the corner lies on the roller's diagonal */
    if (mill->box >= clear) {
        return clash(check, KEYS("box", "roller_radius"),
                     "a box of %s reaches the rollers; with roller_radius %s it must be below %s",
                     SPELL(mill->box), SPELL(mill->roller_radius),
                     number_spell_rounded(clear, 6).text);
    }
    struct error cause;
    if (mill_check_flow(mill, &cause) != OUTCOME_OK) {
        return clash(check, KEYS("tank", "roller_radius"), "%.500s", cause.message);
    }
    if (mill->reynolds > 0 && mill->flow == FLOW_ROTLETS) {
        bool inherited = study_setting(check->study, "test_reynolds")->count == 0;
        const char *in_test = inherited ? "add test_reynolds: 0" : "use test_flow: cylinders";
        return clash(
            check, KEYS("reynolds", "flow"),
            "rotlets have no inertia, so reynolds must be 0 with them; %s, or pair the two "
            "keys in a zip",
            check->test_mill ? in_test : "use flow: cylinders");
    }
    if (mill->reynolds > 0 && mill->response_time > 0) {
        return clash(check, KEYS("response_time", "reynolds"),
                     "response_time only stands in for inertia, so it must be 0 where reynolds is "
                     "above 0");
    }
    return OUTCOME_OK;
}

static enum outcome check_set(const struct check *check, const struct params *set) {
    TRY(check_mill(check, &set->mill));
    const struct controller_info *controller = controller_info(set->controller);
    if (set->mill.rollers > 1 && controller->one_roller_only != NULL) {
        return clash(check, KEYS("rollers", "controller"),
                     "controller %s cannot run with rollers: %d: %s; choose another controller, or "
                     "pair the two keys in a zip",
                     controller->name, set->mill.rollers, controller->one_roller_only);
    }
    struct check of_test = *check;
    of_test.test_mill = memcmp(&set->test, &set->mill, sizeof set->test) != 0;
    TRY(of_test.test_mill ? check_mill(&of_test, &set->test) : OUTCOME_OK);
    const char *memory = set->test.reynolds > 0        ? "reynolds"
                         : set->test.response_time > 0 ? "response_time"
                                                       : NULL;
    if (set->test.extension_control != EXTENSION_NONE && memory != NULL) {
        return clash(&of_test, KEYS("extension_control", memory),
                     "extension_control presumes a flow without memory, so it must be none where "
                     "%s is above 0",
                     memory);
    }
    return OUTCOME_OK;
}

static enum outcome check_within_box(const struct check *check, double box) {
    const struct study *study = check->study;
    bool unused = check->job->caller == CALLER_ENVIRONMENT &&
                  study_setting(study, "start")->rank == 0 &&
                  study_params(study, 0).train_start == TRAIN_START_RANDOM;
    for (size_t i = 0; i < study->starts && !unused; i++) {
        const double *start = study->start[i];
        if (fabs(start[0]) > box || fabs(start[1]) > box) {
            return clash(check, KEYS("start", "box"),
                         "the start [%s, %s] lies outside the box; with box %s, both coordinates "
                         "must be from -%s to %s",
                         number_spell(start[0]).text, number_spell(start[1]).text, SPELL(box),
                         SPELL(box), SPELL(box));
        }
    }
    double extent = setting_largest(study_setting(study, "grid_extent"));
    if (extent > box) {
        return clash(check, KEYS("grid_extent", "box"),
                     "a grid_extent of %s reaches outside the box; it may be at most %s",
                     number_spell(extent).text, SPELL(box));
    }
    return OUTCOME_OK;
}

/* Sets bit c of `controllers` if some set of the study has controller c. */
static enum outcome check_sets(const struct check *check, unsigned *controllers) {
    double box = INFINITY;
    for (size_t set = 0; set < check->study->sets; set++) {
        struct params params = study_params(check->study, set);
        TRY(check_set(check, &params));
        box = params.mill.box < box ? params.mill.box : box;
        *controllers |= 1U << (unsigned)params.controller;
    }
    return check_within_box(check, box);
}

/* What one task takes in the study's arrays, which are as large as its largest set needs. */
static double task_bytes(const struct study *study, unsigned controllers, int *largest) {
    struct params params = study_params(study, 0);
    params.test.steps = (int32_t)setting_largest(study_test_setting(study, "steps"));
    params.order = (int32_t)setting_largest(study_setting(study, "order"));
    double numbers[DATASET_COUNT] = {0};
    for (; controllers != 0; controllers &= controllers - 1) {
        params.controller = __builtin_ctz(controllers);
        struct record_layout layout = record_layout(&params, &study->protocol);
        for (int d = 0; d < DATASET_COUNT; d++) {
            numbers[d] = fmax(numbers[d], (double)layout.size[d]);
        }
    }
    double total = 0;
    for (int d = 0; d < DATASET_COUNT; d++) {
        total += numbers[d];
        *largest = numbers[d] > numbers[*largest] ? d : *largest;
    }
    return total * sizeof(double);
}

/* The key that sets an axis's length; NULL for the few that are fixed. */
static const char *const axis_key[AXIS_COUNT] = {
    [AXIS_BATCH] = "batches",
    [AXIS_EPISODE] = "eval_episodes",
    [AXIS_I] = "order",
    [AXIS_TEST_PECLET] = "test_peclet",
    [AXIS_TEST_EPISODE] = "test_episodes",
    [AXIS_X] = "grid",
    [AXIS_TRACE] = "traces",
    [AXIS_SAMPLE] = "steps",
};

static enum outcome check_size(const struct check *check, unsigned controllers, double *output) {
    const struct study *study = check->study;
    int largest = 0;
    double bytes = task_bytes(study, controllers, &largest);
    const struct dataset_info *dataset = &dataset_table[largest];
    const char *keys[MAX_DATASET_RANK + 1] = {"seeds"};
    char names[100] = "";
    for (int axis = 0, count = 0; axis < dataset->rank; axis++) {
        const char *key = axis_key[dataset->axes[axis]];
        if (key != NULL) {
            size_t used = strlen(names);
            (void)snprintf(names + used, sizeof names - used, "%s, ", key);
            keys[count++] = key;
        }
    }
    if (bytes > MAX_RECORD_MIB * 0x1p20) {
        return clash(check, keys,
                     "one task would store %s MiB, past the limit of %d MiB, with %s the largest; "
                     "lower %sor store less with 'keep'",
                     number_spell_rounded(bytes / 0x1p20, 4).text, MAX_RECORD_MIB, dataset->name,
                     names);
    }
    *output += bytes * (double)(study->sets * study->starts * study->seeds);
    if (*output > MAX_OUTPUT_GIB * 0x1p30) {
        return clash(check, keys,
                     "the results would take %s GiB, past the limit of %d GiB; store less with "
                     "'keep' (keep: curves), or split the job",
                     number_spell_rounded(*output / 0x1p30, 4).text, MAX_OUTPUT_GIB);
    }
    return OUTCOME_OK;
}

/* A key that no controller of the whole job reads must keep its default. */
static enum outcome check_used(const struct check *check, const struct setting *fallback,
                               unsigned controllers) {
    const struct key *key = fallback->key;
    struct params set = study_params(check->study, 0);
    char users[200] = "";
    for (set.controller = 0; set.controller < controller_count(); set.controller++) {
        if (key->needs[0]->is_met(check->study, &set, &set.mill)) {
            if (controllers >> (unsigned)set.controller & 1U) {
                return OUTCOME_OK;
            }
            size_t used = strlen(users);
            (void)snprintf(users + used, sizeof users - used, "%s%s", used > 0 ? ", " : "",
                           controller_info(set.controller)->name);
        }
    }
    return setting_differs(study_setting(check->study, key->name), fallback)
               ? clash(check, KEYS(key->name),
                       "no controller of this job uses it, so it would change nothing; it is "
                       "used by: %s",
                       users)
               : OUTCOME_OK;
}

enum outcome job_check(const struct job *job, const struct settings *defaults, struct place place,
                       struct error *error) {
    struct check check = {.job = job, .place = place, .error = error};
    unsigned all_controllers = 0;
    double output = 0;
    for (check.study = job->study; check.study < job->study + job->studies; check.study++) {
        unsigned controllers = 0;
        TRY(check_sets(&check, &controllers));
        TRY(check_size(&check, controllers, &output));
        all_controllers |= controllers;
    }
    for (check.study = job->study; check.study < job->study + job->studies; check.study++) {
        for (int k = 0; k < key_count(); k++) {
            TRY(key_table[k].must_be_used ? check_used(&check, defaults->item[k], all_controllers)
                                          : OUTCOME_OK);
        }
    }
    return OUTCOME_OK;
}
