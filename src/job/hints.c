/* Advice for a key or a value that was refused: what it was probably meant to be. */
#include "base/utf8.h"
#include "job/settings.h"
#include "job/spelling.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Names from other programs that no key stands for. */
static const struct {
    const char *names, *note;
    const char *in_library; /* the note there, if it differs */
} strangers[] = {
    {"device gpu cuda", "jobs run on the processor's cores; --threads says on how many", NULL},
    {"threads jobs workers cores cpus processes", "give --threads on the command line",
     "only the function that runs a job takes `threads`"},
    {"output out outfile output_file output_dir save_path", "give -o on the command line",
     "only the functions that run a job take `output`"},
    {"kernel time_limit overwrite quiet dry_run",
     "it is an option of the command line; see 'fourroll run --help'", NULL},
    {"name title description comment",
     "a study is named under 'studies:', and a comment starts with #", NULL},
    {"sweep parameters params hyperparameters config defaults",
     "keys stand at the top of the job or in a study, and a list of values sweeps a key", NULL},
    {"viscosity density temperature spacing rate omega rpm drop_radius mu nu rho eta",
     "a job has no dimensions; 'fourroll units' turns laboratory values into keys", NULL},
    {"epsilon entropy entropy_coef ent_coef optimizer momentum weight_decay layers hidden_size "
     "activation buffer_size",
     "the actor-critic has no such setting; it has alpha, beta, gamma, order and peakedness", NULL},
};

const char *list_of_keys(const struct reading *reading) {
    return reading->caller == CALLER_COMMAND ? "'fourroll keys'" : "docs/jobs.md";
}

static const char *without_prefix(const char *name) {
    static const char *const prefixes[] = {"n_", "num_", "max_", "n-", "num-", "max-", NULL};
    for (const char *const *prefix = prefixes; *prefix != NULL; prefix++) {
        if (strncasecmp(name, *prefix, strlen(*prefix)) == 0) {
            return name + strlen(*prefix);
        }
    }
    return name;
}

/* NULL if `name` is none of the key's synonyms. */
static const struct synonym *find_synonym(const struct key *key, const char *name) {
    for (int s = 0; s < MAX_SYNONYMS && key->synonyms[s].names != NULL; s++) {
        if (word_is_among(without_prefix(name), key->synonyms[s].names)) {
            return &key->synonyms[s];
        }
    }
    return NULL;
}

const struct key *key_meant(const char *name) {
    const struct key *exact = key_find(without_prefix(name));
    if (exact != NULL) {
        return exact;
    }
    for (const struct key *key = key_table; key < key_table + key_count(); key++) {
        if (find_synonym(key, name) != NULL ||
            (key->symbol[0] != '\0' && words_match(name, key->symbol))) {
            return key;
        }
    }
    const struct key *trained = strncasecmp(name, "test_", 5) == 0 ? key_meant(name + 5) : NULL;
    return trained != NULL && trained->test_name != NULL ? key_find(trained->test_name) : NULL;
}

/* Whether one of the words of `known` starts with `name`, as with "radius" and roller_radius. */
static bool is_part_of(const char *name, const char *known) {
    const char *at = strlen(name) > 2 ? strcasestr(known, name) : NULL;
    return at != NULL && (at == known || at[-1] == '_');
}

/* NULL unless `name` is a near miss for a name that a job may hold, or a part of one. */
static const char *nearest_name(const char *name) {
    static const char *const structure[] = {"zip", "studies"};
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (int k = 0; k < key_count() + 2; k++) {
        const char *known = k < key_count() ? key_table[k].name : structure[k - key_count()];
        size_t distance = is_near_miss(name, known) ? 2 * words_distance(name, known) : SIZE_MAX;
        /* A part ranks between one letter off and two. */
        distance = distance > 3 && is_part_of(name, known) ? 3 : distance;
        if (distance < least) {
            least = distance;
            nearest = known;
        }
    }
    return nearest;
}

enum outcome refuse_unknown_key(const struct reading *reading, const char *name,
                                const struct node *value, struct place place) {
    struct error *error = reading->error;
    const struct key *key = key_meant(name);
    if (key != NULL) {
        const struct synonym *synonym = find_synonym(key, name);
        const char *note = synonym != NULL && synonym->note != NULL ? synonym->note : "";
        double number = 0;
        char line[MAX_TEXT_BYTES + 64] = "";
        if (value->kind == NODE_TEXT && key->role != ROLE_POINTS && key->type != KEY_WORD &&
            number_parse(value->text, &number) && key_accepts(key, number) &&
            (synonym == NULL || !synonym->other_value)) {
            (void)snprintf(line, sizeof line, ", so write %s: %s", key->name, value->text);
        }
        return REFUSE(error, place, "unknown key '%s'; a job calls it '%s' (%s; default %s)%s%s%s",
                      name, key->name, key->meaning, key->fallback, line,
                      note[0] != '\0' ? "; " : "", note);
    }
    for (size_t s = 0; s < sizeof strangers / sizeof *strangers; s++) {
        if (word_is_among(without_prefix(name), strangers[s].names)) {
            bool differs = reading->caller != CALLER_COMMAND && strangers[s].in_library != NULL;
            return REFUSE(error, place, "unknown key '%s'; %s", name,
                          differs ? strangers[s].in_library : strangers[s].note);
        }
    }
    const char *form = strpbrk(name, ":=") != NULL ? "; write 'key: value'" : "";
    const char *nearest = nearest_name(name);
    return nearest == NULL
               ? REFUSE(error, place, "unknown key '%s'; %s lists the keys%s", name,
                        list_of_keys(reading), form)
               : REFUSE(error, place,
                        "unknown key '%s'; the nearest is '%s', and %s lists them all%s", name,
                        nearest, list_of_keys(reading), form);
}

enum { ROOM = MAX_TEXT_BYTES + 1, MAX_NUMBERS = 32 };

/* A value as it was typed, and the numbers in it. */
struct phrase {
    const struct key *key;
    char text[ROOM];
    double number[MAX_NUMBERS];
    int numbers;
    char advice[3 * ROOM];
};

__attribute__((format(printf, 2, 3))) static bool advise(struct phrase *phrase, const char *format,
                                                         ...) {
    size_t used = strlen(phrase->advice);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(phrase->advice + used, sizeof phrase->advice - used, format, arguments);
    va_end(arguments);
    return true;
}

static bool is_unclosed(const char *text) {
    int depth = 0;
    for (; *text != '\0'; text++) {
        depth += (*text == '(') - (*text == ')');
    }
    return depth > 0;
}

/* Within brackets and on the command line, YAML has cut f(a, b) apart at its commas. */
static bool retype(const struct node *value, char text[ROOM]) {
    bool list = value->kind == NODE_LIST;
    size_t used = 0;
    for (const struct node *node = list ? value->first : value; node != NULL; node = node->next) {
        if (node->kind != NODE_TEXT) {
            return false;
        }
        const char *comma = used == 0 || node->text[0] == '\0' ? "" : node->glued ? "," : ", ";
        used += (size_t)snprintf(text + used, ROOM - used, "%s%s", comma, node->text);
        if (used >= ROOM) {
            return false;
        }
        if (!list && !is_unclosed(text)) {
            break;
        }
    }
    return true;
}

static void find_numbers(struct phrase *phrase) {
    char copy[ROOM];
    memcpy(copy, phrase->text, sizeof copy);
    char *rest = copy;
    for (char *word = NULL; (word = strsep(&rest, " ,;:=()[]'\"")) != NULL;) {
        bool named_infinity = strstr(word, ".inf") != NULL || strstr(word, ".Inf") != NULL;
        if (phrase->numbers < MAX_NUMBERS &&
            number_parse(named_infinity ? "inf" : word, &phrase->number[phrase->numbers])) {
            phrase->numbers++;
        }
    }
}

static bool holds(const struct phrase *phrase, const char *part) {
    return strcasestr(phrase->text, part) != NULL;
}

struct progression {
    double from, to, count; /* NaN where the text does not tell */
    bool log;
};

static struct progression stepping(double from, double step, double limit, bool reaches_limit) {
    double intervals = (limit - from) / step;
    double count = reaches_limit ? floor(intervals + 1e-9) + 1 : ceil(intervals - 1e-9);
    return (struct progression){from, from + (count - 1) * step, count, false};
}

/* a:b, or a:b:c in MATLAB's order if that makes sense. Else c is a count, or a slice's step. */
static struct progression colon_steps(const struct phrase *phrase) {
    const double *n = phrase->number;
    if (phrase->numbers == 2) {
        return stepping(n[0], 1, n[1], true);
    }
    struct progression steps = stepping(n[0], n[1], n[2], true);
    if (steps.count >= 2 && key_accepts(phrase->key, steps.to)) {
        return steps;
    }
    return n[2] > n[1] - n[0] ? (struct progression){n[0], n[1], n[2], false}
                              : stepping(n[0], n[2], n[1], true);
}

/* Whether arithmetic or an option makes other values of a range than its numbers say. */
static bool is_altered(const struct phrase *phrase) {
    return strpbrk(phrase->text, "*/^") != NULL || holds(phrase, " for ") ||
           holds(phrase, "endpoint") || holds(phrase, "base");
}

/* False unless the text looks like a range. */
static bool find_steps(const struct phrase *phrase, struct progression *steps) {
    const double *n = phrase->number;
    int given = is_altered(phrase) ? 0 : phrase->numbers;
    double third = given == 3 ? n[2] : NAN;
    if (holds(phrase, "logspace(")) {
        *steps = (struct progression){pow(10, n[0]), pow(10, n[1]), third, true};
    } else if (holds(phrase, "space(") || holds(phrase, "length")) {
        *steps = (struct progression){n[0], n[1], third, holds(phrase, "geomspace(")};
    } else if (holds(phrase, "range(") && given == 1) {
        *steps = stepping(0, 1, n[0], false);
    } else if (holds(phrase, "range(") || holds(phrase, "seq(")) {
        *steps = stepping(n[0], given == 2 ? 1 : third, n[1], holds(phrase, "seq("));
    } else if (holds(phrase, ":") && (given == 2 || given == 3)) {
        *steps = colon_steps(phrase);
    } else {
        *steps = (struct progression){NAN, NAN, NAN, false};
        return holds(phrase, "..") || holds(phrase, " to ");
    }
    return true;
}

/* `seeds` is a count, but is easily taken for a list of seeds. */
static bool advise_seeds(struct phrase *phrase) {
    const double *n = phrase->number;
    struct progression steps;
    bool ranged = find_steps(phrase, &steps);
    bool listed = phrase->numbers > 1 && !holds(phrase, ",00"); /* 1,000 is one count */
    if (!phrase->key->counts_seeds || !(ranged || listed || strcmp(phrase->text, "0") == 0)) {
        return false;
    }
    if (!ranged) {
        steps = (struct progression){n[0], n[phrase->numbers - 1], phrase->numbers, false};
    }
    bool in_a_row = steps.to - steps.from + 1 == steps.count && steps.from >= 0;
    for (int i = 0; !ranged && i < phrase->numbers; i++) {
        in_a_row = in_a_row && n[i] == n[0] + i;
    }
    phrase->advice[0] = '\0';
    advise(phrase, "takes one value, how many seeds to run from first_seed on, not '%s'",
           phrase->text);
    return !in_a_row || advise(phrase, "; write seeds: %s and first_seed: %s",
                               number_spell(steps.count).text, number_spell(steps.from).text);
}

static bool advise_range(struct phrase *phrase) {
    const struct key *key = phrase->key;
    struct progression steps;
    if (key->type == KEY_WORD || key->type == KEY_FLAG || !find_steps(phrase, &steps)) {
        return false;
    }
    if (key->role != ROLE_SET && key->role != ROLE_LIST) {
        return advise(phrase, "is a range, but this key cannot be swept by one");
    }
    const char *log = steps.log ? ", log: true" : "";
    if (!(steps.count >= 2 && steps.count <= MAX_VALUES && steps.count == floor(steps.count))) {
        return advise(phrase,
                      "is not how a job gives a range; write {from: A, to: B, count: N%s}, "
                      "which includes both ends",
                      log);
    }
    return advise(phrase, "is not how a job gives a range; write {from: %s, to: %s, count: %.0f%s}",
                  number_spell_rounded(steps.from, 12).text,
                  number_spell_rounded(steps.to, 12).text, steps.count, log);
}

static bool advise_nothing(struct phrase *phrase) {
    const struct key *key = phrase->key;
    bool has_off = key->for_none != NULL && key->type == KEY_REAL;
    if (!word_is_among(phrase->text, "none null nil ~ nan na auto off default false no") &&
        !(has_off && (strcmp(phrase->text, "0") == 0 || holds(phrase, "none")))) {
        return false;
    }
    advise(phrase, "is %s; allowed: %s; ",
           strcmp(phrase->text, "0") == 0 ? "out of range"
           : key->type == KEY_WORD        ? "not known"
           : key->type == KEY_FLAG        ? "neither true nor false"
                                          : "not a number",
           key_allowed(key).text);
    if (key->for_none != NULL) {
        advise(phrase, "%s, or ", key->for_none);
    }
    return advise(phrase, "leave the key out for its default, %s", key->fallback);
}

/* Only digits, signs and what may stand around the numbers of a list or of f(a, b). */
static bool is_plain_list(const struct phrase *phrase) {
    const char *open = strrchr(phrase->text, '(');
    const char *items = open != NULL ? open : phrase->text;
    bool array = open == NULL || phrase->text[0] == '(' || holds(phrase, "array(") ||
                 holds(phrase, "float") || holds(phrase, "int") || holds(phrase, "list(") ||
                 holds(phrase, "tensor(") || strncmp(phrase->text, "c(", 2) == 0;
    return array &&
           (items[strspn(items, "0123456789+-.eE ,;()[]")] == '\0' || holds(phrase, "inf"));
}

static bool numbers_fit(const struct phrase *phrase) {
    const struct key *key = phrase->key;
    bool fit = phrase->numbers > 0 && phrase->numbers < MAX_NUMBERS;
    for (int i = 0; i < phrase->numbers; i++) {
        fit = fit && key_accepts(key, phrase->number[i]);
    }
    if (key->role == ROLE_POINTS) {
        return fit && phrase->numbers % 2 == 0;
    }
    return fit && (phrase->numbers == 1 || key->role == ROLE_SET || key->role == ROLE_LIST);
}

static bool may_have_decimal_comma(const char *text) {
    for (const char *comma = text; (comma = strchr(comma, ',')) != NULL; comma++) {
        if (comma[1] != ' ') {
            return true;
        }
    }
    return false;
}

static bool advise_numbers(struct phrase *phrase) {
    bool points = phrase->key->role == ROLE_POINTS;
    bool several = phrase->numbers > (points ? 2 : 1);
    const char *single = points ? "a point" : "a number";
    advise(phrase, "is not how a job gives %s; write %s", several ? "a list" : single,
           several ? "[" : "");
    for (int i = 0; i < phrase->numbers; i++) {
        advise(phrase, "%s%s%s%s", i > 0 ? ", " : "", points && i % 2 == 0 ? "[" : "",
               number_spell(phrase->number[i]).text, points && i % 2 == 1 ? "]" : "");
    }
    bool may_be_thousands = phrase->text[strspn(phrase->text, "0123456789 ")] == '\0';
    return advise(phrase, "%s%s", several ? "]" : "",
                  may_be_thousands ? ", or leave out the spaces if it is one number" : "");
}

/* Tuples, arrays, MATLAB's [a b] and [a; b], and lists without brackets. */
static bool advise_list(struct phrase *phrase, bool has_brackets) {
    const struct key *key = phrase->key;
    bool call = holds(phrase, "(");
    if (key->type == KEY_WORD || key->type == KEY_FLAG) {
        return (call || (!has_brackets && holds(phrase, ","))) &&
               advise(phrase, "is not how a job gives a list; write [a, b]; allowed: %s",
                      key_allowed(key).text);
    }
    bool foreign = holds(phrase, ";") || holds(phrase, ".inf") ||
                   (phrase->numbers > 1 && !(has_brackets && holds(phrase, ",")));
    return (call || (foreign && !may_have_decimal_comma(phrase->text))) && numbers_fit(phrase) &&
           is_plain_list(phrase) && advise_numbers(phrase);
}

/* A number with something after it, or a character that is not what it looks like. */
static bool advise_stray_text(struct phrase *phrase) {
    static const struct {
        const char *part, *advice;
    } marks[] = {
        {"from:", "quote a range on the command line, and put a space after each colon"},
        {"//", "a comment starts with #, after a space"},
        {" % ", "a comment starts with #, after a space"},
        {"#", "a comment starts with #, after a space"},
        {"%", "write a share as a fraction, such as 0.95"},
        {"$", "a job has no variables; write the value, or an alias such as *name"},
        {"*", "a job does no arithmetic; write the result"},
        {"^", "a job does no arithmetic; write the result"},
        {"(", "a job has no tuples or functions; write a value, or a list as [a, b]"},
        {"mm", "a job has no dimensions; 'fourroll units' converts laboratory values"},
        {"ms", "a job has no dimensions; 'fourroll units' converts laboratory values"},
        {" s", "a job has no dimensions; 'fourroll units' converts laboratory values"},
    };
    if (phrase->key->type == KEY_WORD || phrase->key->type == KEY_FLAG) {
        return false;
    }
    if (phrase->key->mistake != NULL && holds(phrase, phrase->key->mistake)) {
        return advise(phrase, "%s", phrase->key->correction);
    }
    for (size_t m = 0; m < sizeof marks / sizeof *marks; m++) {
        if (holds(phrase, marks[m].part)) {
            return advise(phrase, "is not a number; %s", marks[m].advice);
        }
    }
    const char *text = phrase->text;
    for (size_t at = 0, length = strlen(text); at < length;) {
        uint32_t code = 0;
        at += utf8_decode(text + at, length - at, &code);
        if (code >= 0x80 && code != 0x2212 && code != 0x2013) {
            return advise(phrase, "is not a number; it holds the character U+%04X, so retype it",
                          code);
        }
    }
    return false;
}

/* If all are numbers, one is out of range or repeated, and the first message says so best. */
static bool is_all_numbers(const struct node *value) {
    double number = 0;
    if (value->kind == NODE_TEXT) {
        return number_parse(value->text, &number);
    }
    const struct node *node = value->first;
    while (node != NULL && is_all_numbers(node)) {
        node = node->next;
    }
    return node == NULL;
}

void explain_habit(const struct setting *setting, const struct node *value, struct error *error) {
    struct phrase phrase = {.key = setting->key};
    if (value->kind == NODE_MAP || !retype(value, phrase.text)) {
        return;
    }
    find_numbers(&phrase);
    advise(&phrase, "'%s' ", phrase.text);
    if (advise_seeds(&phrase) || advise_nothing(&phrase) ||
        (!is_all_numbers(value) &&
         (advise_range(&phrase) || advise_list(&phrase, value->kind == NODE_LIST) ||
          advise_stray_text(&phrase)))) {
        place_message(error, setting->place, "%s: %s", setting->key->name, phrase.advice);
    }
}
