/* The value of one key: from a YAML node to checked numbers. */
#include "base/utf8.h"
#include "job/settings.h"
#include "job/spelling.h"

#include <math.h>
#include <string.h>

#define DIGITS "0123456789"
#define COMMA_HINT "; write a decimal comma as a point, and leave out a thousands separator"

static bool is_whole(const char *text) {
    text += strspn(text, "+-−");
    return text[0] != '\0' && text[strspn(text, DIGITS)] == '\0';
}

static bool may_be_decimals(const struct node *node) {
    return node != NULL && node->kind == NODE_TEXT && node->glued &&
           strspn(node->text, DIGITS) > 0 && strchr(node->text, '.') == NULL;
}

const char *comma_hint(const struct node *node) {
    return may_be_decimals(node) ? COMMA_HINT : "";
}

/* Refuses a list whose commas may be decimal commas or separate thousands. [1,5] is two values. But
 * in 0,05 and 1,000 the second would start with a zero, and [0,5, 1,5] has two kinds of comma. */
static enum outcome check_commas(const struct setting *setting, const struct node *list,
                                 struct error *error) {
    const struct node *suspect = NULL;
    bool spaced = false;
    bool plain_list = setting->key->type != KEY_REAL;
    for (const struct node *node = list->first; node->next != NULL; node = node->next) {
        const struct node *next = node->next;
        spaced = spaced || (!next->glued && next->line == node->line);
        plain_list = plain_list || (node->glued && next->glued);
        if (node->kind == NODE_TEXT && is_whole(node->text) && may_be_decimals(next)) {
            suspect = suspect == NULL ? node : suspect;
            if (next->text[0] == '0' && strspn(next->text, DIGITS) > 1) {
                suspect = node;
                spaced = true;
                plain_list = false;
                break;
            }
        }
    }
    if (suspect == NULL || !spaced || plain_list) {
        return OUTCOME_OK;
    }
    return REFUSE(error, place_at(setting->place, suspect),
                  "%s: '%s,%s' is ambiguous" COMMA_HINT "; between two values, put a space after "
                  "the comma",
                  setting->key->name, suspect->text, suspect->next->text);
}

/* 1.000 is a thousand in half of Europe. */
static bool may_be_thousands(const char *text) {
    size_t whole = strspn(text, DIGITS);
    return whole >= 1 && whole <= 3 && text[0] != '0' && text[whole] == '.' &&
           strspn(text + whole + 1, DIGITS) == 3 && text[whole + 4] == '\0';
}

static const char *problem_with_number(const struct key *key, const char *text, double *value) {
    if (!number_parse(text, value)) {
        return strchr(text, ',') != NULL
                   ? "has a decimal comma, a thousands separator, or is a list without brackets: "
                     "use a point, leave it out, or add the brackets"
                   : "is not a number";
    }
    if (key->type == KEY_INTEGER && may_be_thousands(text)) {
        return "is ambiguous: write a whole number without a point or a thousands separator";
    }
    if (key->type == KEY_INTEGER && *value != floor(*value)) {
        return "is not a whole number";
    }
    return key_accepts(key, *value) ? NULL : "is out of range";
}

static const char *problem_with(const struct key *key, const char *text, double *value) {
    if (key->type == KEY_FLAG) {
        *value = word_is_among(text, "true yes on y t 1 .true.");
        return *value != 0 || word_is_among(text, "false no off n f 0 .false.")
                   ? NULL
                   : "is neither true nor false";
    }
    if (key->type != KEY_WORD) {
        return problem_with_number(key, text, value);
    }
    for (int w = 0; key->word(w) != NULL; w++) {
        if (words_match(text, key->word(w))) {
            *value = w;
            return NULL;
        }
    }
    return "is not known";
}

static enum outcome check_spelling(struct reading *reading, const struct key *key,
                                   const struct node *node, struct place place) {
    const char *name = key->name;
    double number = 0;
    if (node->may_hide_dash && number_parse(node->text, &number)) {
        return REFUSE(
            reading->error, place,
            "%s: '%s' holds %s (U+%04X), which may stand for a minus sign or a dash; retype the "
            "number",
            name, node->text, is_control(node->hidden) ? "a control character" : "a soft hyphen",
            node->hidden);
    }
    if (node->hidden != 0 && number_parse(node->text, &number)) {
        warnings_add(reading->warnings, WARNING_SPELLING, key, place,
                     "%s: the number holds an invisible character (U+%04X) and is read as %s; "
                     "retype it",
                     name, node->hidden, node->text);
    }
    const char *digits = node->text + strspn(node->text, "+-");
    size_t zeros = strspn(digits, "0");
    if (is_whole(node->text) && zeros > 0 && digits[zeros] != '\0') {
        warnings_add(reading->warnings, WARNING_SPELLING, key, place,
                     "%s: '%s' is read as %.*s%s; add the decimal point if it is missing, or drop "
                     "the leading zero",
                     name, node->text, (int)(digits - node->text), node->text, digits + zeros);
    }
    return OUTCOME_OK;
}

/* Reads `node` by the rules of `key`, which may be a part of the setting's own key. */
static enum outcome read_one(struct reading *reading, const struct setting *setting,
                             const struct key *key, const struct node *node, double *value) {
    struct place place = place_at(setting->place, node);
    const char *name = setting->key->name;
    const char *gap = key != setting->key ? ": " : "";
    const char *part = key != setting->key ? key->name : "";
    if (node->kind != NODE_TEXT || node_is_empty(node)) {
        return REFUSE(reading->error, place, "%s%s%s: %s; allowed: %s", name, gap, part,
                      node_is_empty(node) ? "the value is missing"
                                          : "a single value belongs here, not a list or a map",
                      key_allowed(key).text);
    }
    if (key->type == KEY_REAL || key->type == KEY_INTEGER) {
        TRY(check_spelling(reading, setting->key, node, place));
    }
    const char *problem = problem_with(key, node->text, value);
    if (problem == NULL && key->type == KEY_REAL && may_be_thousands(node->text) &&
        *value == floor(*value) && key_accepts(key, 1000 * *value)) {
        warnings_add(reading->warnings, WARNING_SPELLING, setting->key, place,
                     "%s: '%s' is read as %g; if the point separates thousands, leave it out", name,
                     node->text, *value);
    }
    if (problem != NULL) {
        const char *hint = may_be_decimals(node->next) ? COMMA_HINT : comma_hint(node);
        return REFUSE(reading->error, place, "%s%s%s: '%s' %s; allowed: %s%s", name, gap, part,
                      node->text, problem, key_allowed(key).text,
                      key->type == KEY_REAL && strchr(node->text, '.') == NULL ? hint : "");
    }
    return OUTCOME_OK;
}

static enum outcome make_room(struct reading *reading, struct setting *setting, size_t count) {
    setting->value = slab_allocate(&reading->kept, count * sizeof *setting->value);
    setting->count = count;
    return setting->value != NULL ? OUTCOME_OK : no_memory_for_job(reading->error);
}

static enum outcome read_items(struct reading *reading, const struct setting *setting,
                               const struct node *list, double *values) {
    TRY(check_commas(setting, list, reading->error));
    for (const struct node *node = list->first; node != NULL; node = node->next) {
        TRY(read_one(reading, setting, setting->key, node, values++));
    }
    return OUTCOME_OK;
}

static enum outcome read_points(struct reading *reading, struct setting *setting,
                                const struct node *node) {
    bool several = node->kind == NODE_LIST && node->count > 0 && node->first->kind == NODE_LIST;
    TRY(make_room(reading, setting, several ? 2 * node->count : 2));
    node = several ? node->first : node;
    for (size_t i = 0; i < setting->count; i += 2, node = node->next) {
        if (node->kind != NODE_LIST || node->count != 2) {
            bool commas =
                node->kind == NODE_LIST && node->count > 2 &&
                (may_be_decimals(node->first->next) || may_be_decimals(node->first->next->next));
            return REFUSE(reading->error, place_at(setting->place, node),
                          "%s: a point is [x, y], and several are [[x, y], [x, y]]%s",
                          setting->key->name, commas ? "; write a decimal comma as a point" : "");
        }
        TRY(read_items(reading, setting, node, setting->value + i));
    }
    return OUTCOME_OK;
}

/* A range's values are computed so that a point is the same double however it is reached: typed, or
 * from any range that passes through it. Result files store ranges, so this may never change. */
enum { LOG_DIGITS = 12, LARGEST_EXACT_POWER = 22 };

/* The smallest power of ten that makes whole numbers of both ends as they were typed, or 0. */
static double decimal_scale(double from, double to) {
    double scale = 1;
    for (int power = 0; power <= LARGEST_EXACT_POWER; power++) {
        if (round(from * scale) / scale == from && round(to * scale) / scale == to) {
            return scale;
        }
        scale *= 10;
    }
    return 0;
}

/* A point is a ratio of whole numbers. While doubles hold those exactly, one division rounds it
 * correctly, as reading its decimal spelling does. */
static void fill_linear(double *values, size_t count) {
    double first = values[0];
    double last = values[count - 1];
    double intervals = (double)(count - 1);
    double scale = decimal_scale(first, last);
    double from = round(first * scale);
    double to = round(last * scale);
    bool exact = scale > 0 && fmax(fabs(from), fabs(to)) * intervals <= 0x1p53;
    for (size_t i = 1; i + 1 < count; i++) {
        double n = (double)i;
        values[i] = exact ? (from * (intervals - n) + to * n) / (intervals * scale)
                          : first + (last - first) * (n / intervals);
    }
}

/* Rounding to fewer digits than were computed hides the last bits of the logarithm. */
static void fill_logarithmic(double *values, size_t count) {
    long double from = log10l(values[0]);
    long double to = log10l(values[count - 1]);
    for (size_t i = 1; i + 1 < count; i++) {
        long double power = from + (to - from) * (long double)i / (long double)(count - 1);
        int exponent = (int)floorl(power) - (LOG_DIGITS - 1);
        values[i] = number_from_decimal(llroundl(exp10l(power - exponent)), exponent);
    }
}

enum { PART_FROM, PART_TO, PART_COUNT, PART_LOG, PARTS };
#define RANGE_FORM                                                                                 \
    "a range is {from: A, to: B, count: N}, with log: true if wanted; a list is [a, b]"

static enum outcome read_range_parts(struct reading *reading, const struct setting *setting,
                                     const struct node *map, double value[PARTS]) {
    struct key part[PARTS] = {*setting->key,
                              *setting->key,
                              {.name = "count", .type = KEY_INTEGER, .min = 1, .max = MAX_VALUES},
                              {.name = "log", .type = KEY_FLAG}};
    part[PART_FROM].name = "from";
    part[PART_TO].name = "to";
    const struct node *given[PARTS] = {NULL};
    struct entries entries;
    TRY(map_entries(map, setting->place, &entries, reading->error));
    for (size_t i = 0; i < entries.count; i++) {
        const struct node *name = entries.item[i].name;
        const char *text = name->text;
        int p = 0;
        while (p < PARTS && !words_match(text, part[p].name)) {
            p++;
        }
        if (p == PARTS || given[p] != NULL) {
            return REFUSE(reading->error, place_at(setting->place, name),
                          "%s: '%s' is %s; " RANGE_FORM "%s", setting->key->name, text,
                          p == PARTS ? "unknown" : "repeated", comma_hint(name));
        }
        given[p] = name->next;
    }
    for (int p = 0; p < PARTS; p++) {
        if (given[p] != NULL) {
            TRY(read_one(reading, setting, &part[p], given[p], &value[p]));
        } else if (p != PART_LOG) {
            return REFUSE(reading->error, setting->place, "%s: '%s' is missing; " RANGE_FORM,
                          setting->key->name, part[p].name);
        }
    }
    return OUTCOME_OK;
}

static const char *problem_with_range(const double part[PARTS]) {
    if (isinf(part[PART_FROM]) || isinf(part[PART_TO])) {
        return "a range needs finite ends; use a list to include inf";
    }
    if (part[PART_LOG] != 0 && (part[PART_FROM] <= 0 || part[PART_TO] <= 0)) {
        return "a range with log: true needs ends above 0";
    }
    if (part[PART_COUNT] == 1 && part[PART_FROM] != part[PART_TO]) {
        return "a range includes both ends, so its count must be 2 or more";
    }
    return NULL;
}

static enum outcome read_range(struct reading *reading, struct setting *setting,
                               const struct node *map) {
    const struct key *key = setting->key;
    double part[PARTS] = {0};
    TRY(read_range_parts(reading, setting, map, part));
    const char *problem = problem_with_range(part);
    if (problem != NULL) {
        return REFUSE(reading->error, setting->place, "%s: %s", key->name, problem);
    }
    TRY(make_room(reading, setting, (size_t)part[PART_COUNT]));
    setting->is_range = true;
    setting->log = part[PART_LOG] != 0;
    setting->value[0] = part[PART_FROM];
    setting->value[setting->count - 1] = part[PART_TO];
    (setting->log ? fill_logarithmic : fill_linear)(setting->value, setting->count);
    for (size_t i = 0; i < setting->count; i++) {
        if (!key_accepts(key, setting->value[i])) {
            return REFUSE(reading->error, setting->place,
                          "%s: the range passes through %s; allowed: %s; change its count or "
                          "list the values",
                          key->name, number_spell(setting->value[i]).text, key_allowed(key).text);
        }
    }
    return OUTCOME_OK;
}

static enum outcome read_value(struct reading *reading, struct setting *setting,
                               const struct node *node) {
    const struct key *key = setting->key;
    if (key->role == ROLE_POINTS) {
        return read_points(reading, setting, node);
    }
    if (node->kind == NODE_TEXT) {
        if (key->follows && words_match(node->text, key->fallback)) {
            return OUTCOME_OK;
        }
        TRY(make_room(reading, setting, 1));
        return read_one(reading, setting, key, node, setting->value);
    }
    if (node->count == 0) {
        return REFUSE(reading->error, setting->place, "%s: the value is missing; allowed: %s",
                      key->name, key_allowed(key).text);
    }
    if (node->count > 1 && (key->role == ROLE_PROTOCOL || key->role == ROLE_SEEDS)) {
        return REFUSE(reading->error, setting->place,
                      "%s: takes one value (%s); it shapes a study's arrays, so other values need "
                      "studies of their own%s",
                      key->name, key_allowed(key).text, comma_hint(node->first->next));
    }
    if (node->kind == NODE_MAP) {
        return key->type == KEY_REAL || key->type == KEY_INTEGER
                   ? read_range(reading, setting, node)
                   : REFUSE(reading->error, setting->place,
                            "%s: takes a value or a list; allowed: %s", key->name,
                            key_allowed(key).text);
    }
    TRY(make_room(reading, setting, node->count));
    return read_items(reading, setting, node, setting->value);
}

enum outcome setting_read(struct reading *reading, struct setting *setting,
                          const struct node *node) {
    const struct key *key = setting->key;
    enum outcome outcome = read_value(reading, setting, node);
    if (outcome == OUTCOME_BAD_INPUT) {
        explain_habit(setting, node, reading->error);
    }
    if (outcome == OUTCOME_OK && node->kind == NODE_LIST && key->counts_seeds) {
        struct number_text count = number_spell(setting->value[0]);
        warnings_add(reading->warnings, WARNING_SPELLING, key, setting->place,
                     "seeds: [%s] is read as a count, like seeds: %s; for seed %s alone, write "
                     "first_seed: %s and seeds: 1",
                     count.text, count.text, count.text, count.text);
    }
    return outcome;
}

double setting_largest(const struct setting *setting) {
    double largest = -INFINITY;
    for (size_t i = 0; i < setting->count; i++) {
        largest = fmax(largest, setting->value[i]);
    }
    return largest;
}

double setting_smallest(const struct setting *setting) {
    double smallest = INFINITY;
    for (size_t i = 0; i < setting->count; i++) {
        smallest = fmin(smallest, setting->value[i]);
    }
    return smallest;
}

bool setting_differs(const struct setting *setting, const struct setting *fallback) {
    bool differs = false;
    for (size_t i = 0; i < setting->count && !differs; i++) {
        differs = fallback->count == 0 || setting->value[i] != fallback->value[i % fallback->count];
    }
    return differs;
}
