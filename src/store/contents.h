/* What a result file or a journal says of itself. */
#ifndef FOURROLL_STORE_CONTENTS_H
#define FOURROLL_STORE_CONTENTS_H

#include "base/system.h"
#include "job/cursor.h"

/* Results with equal labels have the same task ids and the same bits. */
struct label {
    const char *job; /* from job_resolved() */
    bool reference;  /* computed by the reference kernel, not by a tuned one */
};

/* It owns all that it points to. */
struct contents {
    struct label label;
    struct job *job;
    char *history;  /* a line for each run, or NULL */
    int8_t *status; /* enum status, by task id */
    uint64_t finished;
    char *functions; /* NULL, or the names of those that Python's evaluate() tested, in a row */
    size_t sets_per_function;
};

bool labels_equal(struct label a, struct label b);

/* The study whose group is the first part of a path in the result file, or NULL. */
const struct study *study_at(const struct job *job, const char *path);

/* "reference" or "tuned", as files spell it. */
const char *kernel_family(bool reference);

/* Starts with every task pending. `path` is for messages. Release it also after a failure. */
enum outcome contents_start(struct contents *contents, struct label label, const char *path,
                            struct error *error);
void contents_release(struct contents *contents);

#endif
