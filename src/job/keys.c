#include "job/keys.h"

#include "job/spelling.h"
#include "task/datasets.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

const struct key *key_find(const char *name) {
    /* The program's own look-ups are exact, and skip the slower second pass. */
    for (int pass = 0; pass < 2; pass++) {
        for (const struct key *key = key_table; key < key_table + key_count(); key++) {
            if (pass == 0 ? strcmp(name, key->name) == 0 : words_match(name, key->name)) {
                return key;
            }
        }
    }
    return NULL;
}

bool key_is_of_mill(const struct key *key) {
    return key->role == ROLE_SET &&
           key->offset - offsetof(struct params, mill) < sizeof(struct mill);
}

bool key_is_twin(const struct key *key) {
    return key->role == ROLE_SET &&
           key->offset - offsetof(struct params, test) < sizeof(struct mill);
}

bool key_accepts(const struct key *key, double value) {
    if (key->open & POWERS_OF_TWO) {
        return value >= key->min && value <= key->max && frexp(value, &(int){0}) == 0.5;
    }
    return (key->open & OPEN_MIN ? value > key->min : value >= key->min) &&
           (key->open & OPEN_MAX ? value < key->max : value <= key->max) &&
           (key->type == KEY_REAL || value == floor(value));
}

static void append(struct key_text *to, const char *text) {
    size_t used = strlen(to->text);
    (void)snprintf(to->text + used, sizeof to->text - used, "%s", text);
}

struct key_text key_allowed(const struct key *key) {
    struct key_text allowed = {""};
    if (key->type == KEY_FLAG) {
        return (struct key_text){"true, false"};
    }
    if (key->type == KEY_WORD) {
        for (int w = 0; key->word(w) != NULL; w++) {
            append(&allowed, w > 0 ? ", " : "");
            /* The words of `keep` end with the whole table of datasets. */
            if (strcmp(key->word(w), dataset_table[0].name) == 0) {
                append(&allowed, "names of datasets");
                break;
            }
            append(&allowed, key->word(w));
        }
        return allowed;
    }
    append(&allowed, key->open & OPEN_MIN ? "above " : "");
    append(&allowed, number_spell(key->min).text);
    if (isinf(key->max) && key->open & OPEN_MAX) {
        append(&allowed, " or more");
        return allowed;
    }
    for (int power = 2 * (int)key->min; key->open & POWERS_OF_TWO && power < key->max; power *= 2) {
        append(&allowed, ", ");
        append(&allowed, number_spell(power).text);
    }
    append(&allowed, key->open & POWERS_OF_TWO ? " or " : " to ");
    append(&allowed, key->open & OPEN_MAX ? "below " : "");
    append(&allowed, number_spell(key->max).text);
    append(&allowed, key->type == KEY_INTEGER && key->open == 0 ? ", whole" : "");
    return allowed;
}

struct key_text key_spell(const struct key *key, double value) {
    struct key_text spelled = {""};
    if (key->type == KEY_WORD) {
        append(&spelled, key->word((int)value));
    } else if (key->type == KEY_FLAG) {
        append(&spelled, value != 0 ? "true" : "false");
    } else {
        append(&spelled, number_spell(value).text);
    }
    return spelled;
}

double key_get(const struct key *key, const void *fields) {
    const void *field = (const char *)fields + key->offset;
    return key->type == KEY_REAL ? *(const double *)field : *(const int32_t *)field;
}

void key_put(const struct key *key, void *fields, double value) {
    void *field = (char *)fields + key->offset;
    if (key->type == KEY_REAL) {
        *(double *)field = value;
    } else {
        *(int32_t *)field = (int32_t)value;
    }
}

static bool report(const char *name, struct key_text a, struct key_text b, char *text,
                   size_t size) {
    (void)snprintf(text, size, "%s is %s, not %s", name, a.text, b.text);
    return true;
}

static bool fields_differ(enum key_role role, const void *a, const void *b, char *text,
                          size_t size) {
    for (int k = 0; k < key_count(); k++) {
        const struct key *key = &key_table[k];
        if (key->role == role && key_get(key, a) != key_get(key, b)) {
            return report(key->name, key_spell(key, key_get(key, a)),
                          key_spell(key, key_get(key, b)), text, size);
        }
    }
    return false;
}

bool params_differ(const struct params *a, const struct params *b, char *text, size_t size) {
    return fields_differ(ROLE_SET, a, b, text, size);
}

static struct key_text spell_test_peclets(const struct protocol *protocol) {
    struct key_text list = {"["};
    for (int i = 0; i < protocol->test_peclets; i++) {
        append(&list, i > 0 ? ", " : "");
        append(&list, number_spell(protocol->test_peclet[i]).text);
    }
    append(&list, "]");
    return list;
}

static struct key_text spell_kept(uint64_t bits) {
    const struct key *keep = key_find("keep");
    struct key_text list = {""};
    for (int w = 0; keep->word(w) != NULL; w++) {
        if (keep_bits(w) != 0 && (keep_bits(w) & ~bits) == 0) {
            append(&list, list.text[0] != '\0' ? ", " : "");
            append(&list, keep->word(w));
            bits &= ~keep_bits(w);
        }
    }
    return list.text[0] != '\0' ? list : (struct key_text){"curves"};
}

bool protocols_differ(const struct protocol *a, const struct protocol *b, char *text, size_t size) {
    if (fields_differ(ROLE_PROTOCOL, a, b, text, size)) {
        return true;
    }
    for (int i = 0; i < MAX_TEST_PECLETS; i++) {
        if (a->test_peclet[i] != b->test_peclet[i]) {
            return report("test_peclet", spell_test_peclets(a), spell_test_peclets(b), text, size);
        }
    }
    return a->keep != b->keep &&
           report("keep", spell_kept(a->keep), spell_kept(b->keep), text, size);
}
