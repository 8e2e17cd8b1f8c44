/* Who computes what. The scheduler hands out a run's pending tasks, and the pieces of their large
 * tests, in assignments that shrink as the work runs out. It stores what comes back. */
#ifndef FOURROLL_RUN_SCHEDULER_H
#define FOURROLL_RUN_SCHEDULER_H

#include "base/system.h"
#include "job/job.h"
#include "store/store.h"
#include "task/pool.h"

/* What one process can compute at once. */
struct capacity {
    int threads, lanes, cores;
};

/* The tasks or pieces that a process gets at one time, as flat words that can go to another rank.
 * Start it at zero, and free() the buffer's data. */
struct assignment {
    struct buffer words; /* of 8 bytes each */
    size_t size;         /* in words */
};

/* Reads the task that begins at `*word`, and moves that on. False at the end. */
bool assignment_next(const struct assignment *assignment, size_t *word, struct cursor *cursor,
                     struct task *task);

/* `*count` is how many tasks and pieces the pool got. */
enum outcome assignment_submit(const struct assignment *assignment, const struct job *job,
                               struct pool *pool, size_t *count, struct error *error);

/* Start it at zero. */
struct scheduler {
    struct store *store;
    struct cursor cursor;
    int threads;       /* of all processes */
    uint64_t finished; /* the tasks that this run has stored */
    double work;       /* that this run had before it at its start */

    bool *trained;     /* by id: finished, or with only large tests to go */
    uint64_t next;     /* the first task that is not handed out */
    double task_work;  /* of the tasks from there on, counted as in struct cursor */
    double last_share; /* what each thread gets in the last round, once that has begun */

    struct large_test *tests; /* oldest first */
    size_t pieces;            /* of those, still to hand out */
    double piece_work;
};

/* Takes up what earlier runs have saved. It borrows the job and the store, which must have begun.
 * Release it also after a failure. */
enum outcome scheduler_start(struct scheduler *scheduler, const struct job *job,
                             struct store *store, int threads, struct error *error);

/* Replaces `assignment` with the next, which is empty while there is nothing to hand out. One of
 * tasks has `least` or more if there are as many. */
enum outcome scheduler_assign(struct scheduler *scheduler, struct capacity capacity, size_t least,
                              struct assignment *assignment, struct error *error);

/* Takes a copy of a result of any process. */
enum outcome scheduler_accept(struct scheduler *scheduler, const struct result *result,
                              struct error *error);

/* Puts the pieces that have come since the last call in the journal. */
enum outcome scheduler_save(struct scheduler *scheduler, struct error *error);

void scheduler_release(struct scheduler *scheduler);

#endif
