/* Reading a result file. Whatever it returns has passed its checksum. */
#ifndef FOURROLL_STORE_RESULT_READER_H
#define FOURROLL_STORE_RESULT_READER_H

#include "store/contents.h"
#include "store/hdf_input.h"
#include "store/study_arrays.h"

struct reader {
    struct contents contents;
    struct hdf_input input;

    /* The rest is private. */
    const char *path;
    bool to_show;
    const struct contents *written; /* if the file is being read back: what it was made from */
    char *names;                    /* of the datasets that its writer knew */
    bool *unknown; /* by study: its `status` is damaged, so all its tasks count as finished */
    /* Of each study, the bits of the datasets that once failed to open. HDF5 1.10 may open such a
     * dataset at the next try, without its damaged attributes, and later fail again. */
    uint64_t *unopened;
    bool wary; /* of zeros; see verify_study() */

    const struct study *study; /* the one that the rest belongs to */
    struct shape shape;
    struct stored stored[DATASET_COUNT]; /* with a handle of 0 until it is opened */
    struct chunk chunk;
    uint64_t loaded; /* bit d: `values` holds the chunk's dataset d */
    struct cursor cursor;
    struct buffer values, record;
};

/* `*reader` is NULL if there is no such file. One that is not ours, or too damaged to tell its job,
 * is bad input. So is one of Python's evaluate(), unless it is opened `to_show`. The path is
 * borrowed. */
enum outcome reader_open(const char *path, bool to_show, struct reader **reader,
                         struct error *error);

/* The study for which fourroll wrote the group or dataset at `path`, which has no slash before it;
 * NULL for what a user has added. */
const struct study *reader_owner(struct reader *reader, const char *path);

/* Call this or reader_verify() before reading. It fails if a `status` is damaged. */
enum outcome reader_check_statuses(const struct reader *reader, struct error *error);

struct damage {
    bool found;
    uint64_t tasks;
};

/* Reads all that fourroll wrote, and adds to `*damage`. With `forget`, the damaged tasks count as
 * pending from then on. */
enum outcome reader_verify(struct reader *reader, bool forget, struct damage *damage,
                           struct error *error);

/* As archive_read(). */
enum outcome reader_read(struct reader *reader, uint64_t id, uint64_t wanted, const double **record,
                         struct error *error);

/* Accepts NULL. */
void reader_close(struct reader *reader);

/* The labels are the keys, axes, summaries and attributes. */
enum { CHECK_LABELS = 1, CHECK_RESULTS = 2 };

/* Fails unless the partial file opens and passes the `checks`. `written` is what it was made from.
 */
enum outcome read_back(const struct paths *paths, const struct contents *written, unsigned checks,
                       struct error *error);

/* The failure of read_back(). */
enum outcome refuse_new_file(const struct paths *paths, struct error *error);

#endif
