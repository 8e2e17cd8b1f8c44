/* What a result file or a journal says of itself: its format, its job, and which tasks it holds. */
#ifndef FOURROLL_STORE_CONTENTS_H
#define FOURROLL_STORE_CONTENTS_H

#include "base/system.h"
#include "job/job.h"
#include "job/keys.h"

extern const char build_version[], build_commit[];

enum { FORMAT_VERSION = 3 };

/* The names that a released format knew, with spaces between them. These lists never change. */
struct format {
    const char *records; /* the datasets of dataset_table, in the journal's order */
    const char *axes;
    enum release release; /* the last that wrote it, which tells the keys that it knew */
};

extern const struct format earlier_formats[FORMAT_VERSION]; /* by number, from 1 */

bool format_has_key(int format, const struct key *key);

/* These append names to `*names`, as text_append() does: the datasets of a task's record, and all
 * datasets of a study, with its axes and keys. */
enum outcome list_records(int format, char **names, struct error *error);
enum outcome list_datasets(int format, char **names, struct error *error);

bool is_listed(const char *names, const char *name);

/* CRC-32. */
uint32_t checksum(const void *bytes, size_t size);

/* Results with equal labels have the same task ids and the same bits. */
struct label {
    const char *job; /* from job_resolved() */
    bool reference;  /* computed by the reference kernel, not by a tuned one */
};

bool labels_equal(struct label a, struct label b);

/* "reference" or "tuned", as files spell it. */
const char *kernel_family(bool reference);

/* It owns all that it points to, but for the job in a file that is being read back. */
struct contents {
    int format;
    struct label label;
    struct job *job;
    char *history;  /* a line for each run, or NULL */
    int8_t *status; /* enum status, by task id */
    uint64_t finished;
    char *functions; /* the names of those that Python's evaluate() tested, in a row; or NULL */
    size_t sets_per_function;
};

/* Parses the label's job, and marks every task as pending. `path` is for messages. Release the
 * contents also after a failure. */
enum outcome contents_start(struct contents *contents, struct label label, const char *path,
                            struct error *error);
void contents_release(struct contents *contents);

#endif
