/* Reading a result file. Whatever it returns has passed its checksum. */
#ifndef FOURROLL_STORE_RESULT_READER_H
#define FOURROLL_STORE_RESULT_READER_H

#include "store/contents.h"
#include "store/input.h"

/* The root's attribute that lists the datasets which the file's writer knew. */
#define NAMES_ATTRIBUTE "fourroll_datasets"

struct reader;

/* `*reader` is NULL if there is no such file. One that is not ours, or too damaged to tell its job,
 * is bad input. So is one of Python's evaluate(), unless it is opened `to_show`. The path is
 * borrowed. */
enum outcome reader_open(const char *path, bool to_show, struct reader **reader,
                         struct error *error);

const struct contents *reader_contents(const struct reader *reader);
struct hdf_input *reader_input(struct reader *reader);
int reader_format(const struct reader *reader);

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

#endif
