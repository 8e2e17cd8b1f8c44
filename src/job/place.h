/* Where in a job something was written, and messages that say so. */
#ifndef FOURROLL_JOB_PLACE_H
#define FOURROLL_JOB_PLACE_H

#include "base/error.h"

struct place {
    const char *origin; /* a file's name, "command line", or NULL for a function's arguments */
    unsigned line;      /* from 1; 0 where there are no lines */
};

/* Writes "origin:line: message", with nothing in it that a terminal would act on. */
void place_message(struct error *error, struct place place, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For `return REFUSE(error, place, format, ...)`. */
#define REFUSE(...) (place_message(__VA_ARGS__), OUTCOME_BAD_INPUT)

static inline enum outcome no_memory_for_job(struct error *error) {
    (void)fail(error, OUTCOME_FAILED, "out of memory while reading the job");
    return OUTCOME_FAILED;
}

#endif
