/* Errors and warnings about a job, which say where in it the cause was written. */
#ifndef FOURROLL_JOB_MESSAGES_H
#define FOURROLL_JOB_MESSAGES_H

#include "base/error.h"

#include <stddef.h>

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

/* A warning says what a job probably does not mean, though it can run. */
enum { MAX_WARNINGS = 40 };

/* What a warning is about. Each is a bit, so that several can be dropped at once. */
enum warning_code {
    WARNING_OTHER = 0,
    WARNING_SPELLING = 1, /* the text may be read otherwise than it was meant */
    WARNING_SURPRISE = 2, /* a value has an effect, but hardly the one that was meant */

    /* A key has no effect, because: */
    WARNING_NEEDS_KEY = 4,         /* another key rules it out */
    WARNING_NEEDS_TEST = 8,        /* the study has no test, grid or traces */
    WARNING_NEEDS_CONTROLLER = 16, /* the controller does not read it */
    WARNING_NEEDS_PUSHES = 32,     /* the controller never pushes, or never at random */
    WARNING_NO_EFFECT =
        WARNING_NEEDS_KEY | WARNING_NEEDS_TEST | WARNING_NEEDS_CONTROLLER | WARNING_NEEDS_PUSHES,
};

struct key;

/* Start it at zero. Each message is one printable line. */
struct warnings {
    struct error item[MAX_WARNINGS];
    enum warning_code code[MAX_WARNINGS];
    const struct key *key[MAX_WARNINGS]; /* NULL if it is about no key */
    size_t count;
};

/* Adds "origin:line: message", unless it is there already. The last place says that more follow. */
void warnings_add(struct warnings *warnings, enum warning_code code, const struct key *key,
                  struct place place, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* Drops those whose code is among the bits of `codes`. */
void warnings_drop(struct warnings *warnings, unsigned codes);

/* Drops those that `other` does not have too. */
void warnings_keep_common(struct warnings *warnings, const struct warnings *other);

/* Calls `warn`, unless it is NULL, with each message. */
void warnings_report(const struct warnings *warnings,
                     void (*warn)(void *context, const char *message), void *context);

#endif
