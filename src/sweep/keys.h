/* The one table of job keys. It drives parsing, checking, `fourroll keys` and the result file. */
#ifndef FOURROLL_SWEEP_KEYS_H
#define FOURROLL_SWEEP_KEYS_H

#include "sweep/job.h"

#include <stdbool.h>

enum key_type { KEY_REAL, KEY_INTEGER, KEY_FLAG, KEY_WORD };

/* The keys of a parameter set are numbered from 0. */
int set_key_count(void);
const char *set_key_name(int key);
const char *set_key_meaning(int key);
const char *set_key_symbol(int key); /* the paper's symbol, or "" */
enum key_type set_key_type(int key);

/* A flag is 0 or 1 and a word is its index, which set_key_word() spells. */
double set_key_value(int key, const struct params *params);
const char *set_key_word(int key, const struct params *params);

/* Whether the study gives this key more than one value. */
bool study_sweeps(const struct study *study, int key);

/* Each returns true if the two differ, and then names the first difference in `text`, as in
 * "gamma is 0.9, not 0.95" (the value of `a` first). */
bool params_differ(const struct params *a, const struct params *b, char *text, size_t size);
bool protocols_differ(const struct protocol *a, const struct protocol *b, char *text, size_t size);

#endif
