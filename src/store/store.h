/* The writer's side of a result file: the lock, what earlier runs finished, and the journal. */
#ifndef FOURROLL_STORE_STORE_H
#define FOURROLL_STORE_STORE_H

#include "store/archive.h"

struct store;

enum store_mode {
    STORE_OVERWRITE = 1, /* discard what is there, whoever's it is */
    STORE_LOOK_ONLY = 2, /* take no lock and write nothing */
};

/* Finds out which tasks are finished. It refuses a job that would drop any, and changes nothing
 * yet. Close the store also after a failure. The job must outlive it. */
enum outcome store_open(const char *path, const struct job *job, bool reference, unsigned mode,
                        struct store **store, struct error *error);

/* By task id, whether an earlier run finished it. */
const bool *store_resumed(const struct store *store);
uint64_t store_resumed_count(const struct store *store);

/* The bytes of the journal that were torn or damaged. */
uint64_t store_damaged(const struct store *store);

/* Whether the file holds this very job, finished, so that there is nothing to do. */
bool store_up_to_date(const struct store *store);

/* Opens the journal for a run that `line` describes in the history. */
enum outcome store_begin(struct store *store, const char *line, struct error *error);

/* What is added survives a kill after store_flush(), and a loss of power two seconds later. */
enum outcome store_add(struct store *store, uint64_t id, enum status status, const double *record,
                       size_t size, struct error *error);
enum outcome store_flush(struct store *store, struct error *error);

/* Writes the file, with `ending` added to the run's line, and removes the journal. */
enum outcome store_finish(struct store *store, const char *ending, struct error *error);

/* Accepts NULL. */
void store_close(struct store *store);

/* Writes what has finished at `from` as a result file at `to`. Without `overwrite`, it replaces
 * only a file whose finished tasks are all in the new one. */
enum outcome store_snapshot(const char *from, const char *to, bool overwrite, struct error *error);

#endif
