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

/* The status that this run or an earlier one stored. It needs store_begin(), or a store that is up
 * to date, and holds until store_finish(). */
enum status store_status(const struct store *store, uint64_t id);

/* Calls `warn`, unless it is NULL, with what was found or set aside since the last call. */
void store_warn(struct store *store, void (*warn)(void *context, const char *message),
                void *context);

/* Whether store_begin() would discard a file or a journal. */
bool store_would_discard(const struct store *store);

/* Visits the last checkpoint and the pieces of each unfinished task, in the order of their saving.
 */
typedef enum outcome part_visitor(void *context, const struct result *part, struct error *error);
enum outcome store_each_part(struct store *store, part_visitor *visit, void *context,
                             struct error *error);

/* The control steps that those parts hold. */
enum outcome store_saved_steps(struct store *store, double *steps, struct error *error);

/* Whether the file holds this very job, finished, so that there is nothing to do. */
bool store_up_to_date(const struct store *store);

/* The history's command for a run in which a function stands in for the controller. */
#define EVALUATION_COMMAND "fourroll_job_evaluate"

/* Opens the journal for a run that `line` describes in the history. STORE_OVERWRITE takes effect
 * once that is written. */
enum outcome store_begin(struct store *store, const char *line, struct error *error);

/* What is added survives a kill after store_flush(), and a loss of power two seconds later. */
enum outcome store_add(struct store *store, uint64_t id, enum status status, const double *record,
                       size_t size, struct error *error);
enum outcome store_add_part(struct store *store, const struct result *part, struct error *error);
enum outcome store_flush(struct store *store, struct error *error);

/* Takes over the job's last task, which goes straight into the file: all ranks would wait while a
 * large one passed through the journal. It is put there only if writing the file fails, or
 * could crash. */
void store_add_last(struct store *store, struct result *task);

/* What an earlier run saved of a pending task, or NULL. It is valid until the next call. */
enum outcome store_checkpoint(struct store *store, uint64_t id, const struct result **checkpoint,
                              struct error *error);

/* Writes the journal anew if outdated parts may have come to be half of it. */
enum outcome store_compact(struct store *store, struct error *error);

/* Writes the file, with `ending` added to the run's line. A journal stays only if there are
 * parts of unfinished tasks, and holds just those. */
enum outcome store_finish(struct store *store, const char *ending, struct error *error);

/* Accepts NULL. */
void store_close(struct store *store);

/* Writes what has finished at `from` as a result file at `to`. Without `overwrite`, it replaces
 * only a file whose finished tasks are all in the new one. */
enum outcome store_snapshot(const char *from, const char *to, bool overwrite,
                            void (*warn)(void *context, const char *message), struct error *error);

#endif
