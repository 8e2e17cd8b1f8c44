/* What a name that is no job key was probably meant to be. */
#ifndef FOURROLL_JOB_KEY_HINTS_H
#define FOURROLL_JOB_KEY_HINTS_H

#include "job/document.h"
#include "job/keys.h"

/* The key that has this name or symbol, or goes by it in other programs. NULL if there is none. */
const struct key *key_meant(const char *name);

/* Always bad input, with the best advice that the name and its `value` allow. */
enum outcome refuse_unknown_key(const struct reading *reading, const char *name,
                                const struct node *value, struct place place);

#endif
