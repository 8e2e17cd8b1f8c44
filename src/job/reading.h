/* What the parts of the reader share while one job is read. */
#ifndef FOURROLL_JOB_READING_H
#define FOURROLL_JOB_READING_H

#include "job/warnings.h"

struct reading {
    enum caller caller;
    struct error *error;
    struct warnings *warnings;
    size_t values; /* in lists and ranges so far, against MAX_VALUES */
    unsigned rank, zips;
};

/* Where the overrides are said to stand. */
static inline const char *override_origin(enum caller caller) {
    return caller == CALLER_COMMAND ? "command line" : NULL;
}

static inline const char *list_of_keys(enum caller caller) {
    return caller == CALLER_COMMAND ? "'fourroll keys'" : "docs/jobs.md";
}

#endif
