/* The values that a job gives its keys, and the reader's steps from them to checked studies.
 * For the reader only; everyone else uses job.h. */
#ifndef FOURROLL_JOB_SETTINGS_H
#define FOURROLL_JOB_SETTINGS_H

#include "job/document.h"

/* The values of one key. It lives as long as the job, and studies share it. */
struct setting {
    const struct key *key;
    struct place place; /* holds only while the job is read */
    double *value;      /* a flag is 0 or 1, a word its index, a point two numbers */
    size_t count;       /* 0 where the key follows another */
    bool is_range, log; /* how the values were written */
    unsigned zip;       /* neighbours with the same nonzero number vary together */
    unsigned rank;      /* 0 for a default; what was written later has a higher one */
    const void *source; /* the node that it was read from, which several merges may share */
};

/* The keys given in one place: the defaults, the top of a job, a study or the command line. Each
 * stands at most once, from the one that varies slowest to the fastest. */
struct settings {
    struct setting *item[MAX_KEYS];
    size_t count;
};

/* What a study's sets are computed from. */
struct sweep {
    struct settings settings; /* every key */
    struct params fixed;      /* the fields that have one value */
    size_t varied;
    struct {
        const struct setting *setting;
        const struct key *key; /* the setting's, or one that follows it */
        size_t shift;          /* from that key's field to the one that varies */
        size_t stride;         /* how many sets pass before the next value */
    } vary[MAX_KEYS];
};

/* values.c */

/* Fills in the values of a setting that has its key and place. */
enum outcome setting_read(struct reading *reading, struct setting *setting,
                          const struct node *node);

/* What to add to a message about `node` if it looks like the second half of 0,5; otherwise "". */
const char *comma_hint(const struct node *node);

double setting_largest(const struct setting *setting);
double setting_smallest(const struct setting *setting);

/* Whether it has a value other than the default, which `fallback` holds. */
bool setting_differs(const struct setting *setting, const struct setting *fallback);

/* hints.c */

/* Where messages send their reader for the list of keys. */
const char *list_of_keys(const struct reading *reading);

/* Always bad input, with the best advice that the name and its `value` allow. */
enum outcome refuse_unknown_key(const struct reading *reading, const char *name,
                                const struct node *value, struct place place);

/* For a value that was refused: if it is written as in Python, MATLAB or R, the message is replaced
 * by one that gives the right form. */
void explain_habit(const struct setting *setting, const struct node *value, struct error *error);

/* settings.c */

/* Adds the keys of a map. If `studies` is not NULL, it receives the key of that name, if any. */
enum outcome settings_read(struct reading *reading, struct settings *settings,
                           const struct node *map, struct place place, const struct node **studies);

/* Adds one `key=value`, which `origin` names in messages. */
enum outcome settings_read_override(struct reading *reading, struct settings *settings,
                                    const char *text, const char *origin);

/* Setting k is then that of key k. */
enum outcome settings_read_defaults(struct reading *reading, struct settings *settings,
                                    const char *origin);

/* Lays `over` on top of `settings`. A key given again leaves its zip and moves to the end, but
 * with `in_place` one that is swept alone keeps its position. */
void settings_cover(struct settings *settings, const struct settings *over, bool in_place);

/* A zip that has lost a key may hold the same row twice. This keeps the first of each. */
enum outcome settings_drop_repeats(struct reading *reading, struct settings *settings);

/* How many settings, from `first` on, vary together. */
size_t settings_group(const struct settings *settings, size_t first);

/* What their lists and ranges count against MAX_VALUES. A key with one value counts nothing, so
 * a job counts no more once job_resolved() has spelled out its defaults. */
size_t settings_size(const struct settings *settings);

/* NULL if the key is not among them. */
const struct setting *settings_find(const struct settings *settings, const struct key *key);

/* study.c */

/* Derives the rest of a study from its sweep's settings, and refuses it if its tasks take the job
 * past MAX_TASKS. `place` is where the study is named. */
enum outcome study_build(struct study *study, struct place place, struct error *error);

const struct setting *study_setting(const struct study *study, const char *key);

/* What the test mill has for a key: the setting of its twin if that is given, else its own. */
const struct setting *study_test_setting(const struct study *study, const char *key);

/* check.c and effects.c */

struct job;

/* Refuses values that cannot hold together, and results too large to store. `place` stands in
 * where no key is to blame. */
enum outcome job_check(const struct job *job, const struct settings *defaults, struct place place,
                       struct error *error);

/* Applies the keys' rules. A key at its default has no needs. */
enum outcome job_warn(struct reading *reading, const struct job *job,
                      const struct settings *defaults);

#endif
