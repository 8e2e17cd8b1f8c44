/* The one table of job keys. It drives parsing, checking, `fourroll keys` and the result file. */
#ifndef FOURROLL_JOB_KEYS_H
#define FOURROLL_JOB_KEYS_H

#include "job/messages.h"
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

struct setting;
struct study;

/* When a key gets a warning. A rule is either a need or a surprise, and has one of the functions.
 */
struct rule {
    /* A need: whether the key has an effect on `mill`, which is one of the set's two. */
    bool (*is_met)(const struct study *study, const struct params *set, const struct mill *mill);
    /* A surprise: whether the key's values do other than what was probably meant. */
    bool (*applies)(const struct study *study, const struct setting *setting);
    enum warning_code code;
    const char *text[2]; /* the warning's end, and that for a test_ twin if it differs */
};

/* Names that other programs have for a key. Each also stands for n_NAME, num_NAME and max_NAME. */
struct synonym {
    const char *names; /* parted by spaces */
    const char *note;  /* added to the message, or NULL */
    bool other_value;  /* the number that was given is not the one that the key needs */
};

enum { MAX_RULES = 6, MAX_SYNONYMS = 2 };

struct key {
    const char *name, *symbol, *meaning;
    const char *fallback; /* the default, as YAML */
    enum key_type type;
    enum key_role role;
    size_t offset;   /* of its field */
    double min, max; /* both allowed, unless `open` says otherwise */
    unsigned open;   /* OPEN_MIN, OPEN_MAX, POWERS_OF_TWO */
    enum release release;
    const char *(*word)(int index);       /* NULL past the last word */
    const char *test_name, *test_meaning; /* of its twin for the test mill, if it has one */
    bool follows;                         /* `fallback` names another key, whose value it takes */
    bool environment;  /* an environment takes it, as it does every key of the mill */
    bool counts_seeds; /* people take it for a list of seeds, and are told otherwise */

    bool must_be_used; /* a job is refused if none of its controllers meets the first need */
    const struct rule *needs[MAX_RULES]; /* the first that is not met is reported */
    const struct rule *surprises[MAX_RULES];

    /* Advice for a name or a value that is refused. */
    struct synonym synonyms[MAX_SYNONYMS];
    const char *for_none;             /* what to write in place of none, off or 0 */
    const char *mistake, *correction; /* a word that people write for a number, and the answer */
};

enum { OPEN_MIN = 1, OPEN_MAX = 2, POWERS_OF_TWO = 4 };

/* This grows with the fields, each of which takes four bytes or more. A few keys have no field. */
enum {
    MAX_KEYS =
        (sizeof(struct params) + sizeof(struct protocol) - sizeof(double[MAX_TEST_PECLETS])) /
            sizeof(int32_t) +
        8
};

/* The keys of a parameter set come first, then those of a study. */
extern const struct key *const key_table;
int key_count(void);
int set_key_count(void);

/* NULL if there is no such key. Spelling is as lenient as words_match(). */
const struct key *key_find(const char *name);

/* The same, but also by a symbol or a synonym. For advice only. */
const struct key *key_meant(const char *name);

/* Whether its field is in the mill of training, or in that of the tests. */
bool key_is_of_mill(const struct key *key);
bool key_is_twin(const struct key *key);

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

/* Each returns true if the two differ, and then names the first difference in `text`, as in
 * "gamma is 0.9, not 0.95" (the value of `a` first). */
bool params_differ(const struct params *a, const struct params *b, char *text, size_t size);
bool protocols_differ(const struct protocol *a, const struct protocol *b, char *text, size_t size);

#endif
