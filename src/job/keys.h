/* The one table of job keys. It drives parsing, checking, `fourroll keys` and the result file. */
#ifndef FOURROLL_JOB_KEYS_H
#define FOURROLL_JOB_KEYS_H

#include "task/task.h"

#include <stdbool.h>

enum key_type { KEY_REAL, KEY_INTEGER, KEY_FLAG, KEY_WORD };

enum key_role {
    ROLE_SET,      /* a field of struct params; it can be swept */
    ROLE_PROTOCOL, /* a field of struct protocol */
    ROLE_SEEDS,    /* one value, kept in struct study */
    ROLE_POINTS,   /* one [x, y] or several */
    ROLE_LIST,     /* several values that all apply to each task */
};

/* The first release that had a key. Its columns of the CSV stand in that order. */
enum release { RELEASE_1_0, RELEASE_1_1, RELEASE_NEXT };

struct key {
    const char *name, *symbol, *meaning;
    const char *fallback; /* the default, as YAML */
    enum key_type type;
    enum key_role role;
    size_t offset;    /* of its field */
    double min, max;  /* both allowed, unless `open` says otherwise */
    unsigned open;    /* OPEN_MIN, OPEN_MAX, POWERS_OF_TWO */
    bool follows;     /* `fallback` names another key, whose value it takes */
    bool late;        /* not in the first release, so CSV has it after the results */
    bool environment; /* an environment takes it, as it does every key of the mill */
    enum release release;
    const char *test_name, *test_meaning; /* of its twin for the test mill, if it has one */
    const char *(*word)(int index);       /* NULL past the last word */
};

enum { OPEN_MIN = 1, OPEN_MAX = 2, POWERS_OF_TWO = 4 };
enum { MAX_KEYS = 64 };

/* The keys of a parameter set come first, then those of a study. */
extern const struct key *const key_table;
int key_count(void);

/* NULL if there is no such key. Spelling is as lenient as words_match(). */
const struct key *key_find(const char *name);

bool key_accepts(const struct key *key, double value);

struct key_text {
    char text[400];
};

/* What the key accepts, as in "0 to 1" or "fixed, random". */
struct key_text key_allowed(const struct key *key);

/* A value as a job would spell it. */
struct key_text key_spell(const struct key *key, double value);

/* The key's field in a struct params or struct protocol, as its role says. */
double key_get(const struct key *key, const void *fields);
void key_put(const struct key *key, void *fields, double value);

/* The bits of struct protocol's `keep` that word `index` of the key `keep` stands for. */
uint64_t keep_bits(int index);

/* The keys of a parameter set are numbered from 0. */
int set_key_count(void);
const char *set_key_name(int key);
const char *set_key_meaning(int key);
const char *set_key_symbol(int key); /* the paper's symbol, or "" */
enum key_type set_key_type(int key);

/* A flag is 0 or 1 and a word is its index, which set_key_word() spells. */
double set_key_value(int key, const struct params *params);
const char *set_key_word(int key, const struct params *params);

/* Each returns true if the two differ, and then names the first difference in `text`, as in
 * "gamma is 0.9, not 0.95" (the value of `a` first). */
bool params_differ(const struct params *a, const struct params *b, char *text, size_t size);
bool protocols_differ(const struct protocol *a, const struct protocol *b, char *text, size_t size);

#endif
