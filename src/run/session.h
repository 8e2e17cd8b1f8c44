/* One run of a job: resume what the result file holds, compute the rest, write the file. */
#ifndef FOURROLL_RUN_SESSION_H
#define FOURROLL_RUN_SESSION_H

#include "kernel/kernel.h"
#include "run/scheduler.h"

#include <stdbool.h>

struct progress {
    uint64_t tasks, done;
    uint64_t resumed;       /* of `done`, those that earlier runs finished */
    uint64_t flows, solved; /* the flows that this run needs, which are solved before any task */
    double share;           /* of this run's work, from 0 to 1, unfinished tasks included */
    double steps;           /* control steps that this run simulated */
    double saved_steps;     /* those that earlier runs saved of unfinished tasks */
};

struct session_options {
    const char *path; /* of the result file */
    const struct kernel *kernel;
    int threads; /* at least 1 */
    bool overwrite;
    const char *command; /* for the file's history */

    /* Both are optional, and called on the caller's thread. `watch` is called at least ten times a
     * second while tasks run, and once at the end; it returns true to stop the run. */
    bool (*watch)(void *context, const struct progress *progress);
    void (*warn)(void *context, const char *message);
    void *context;
};

/* Runs the job in this process. OUTCOME_STOPPED: the file is written, with tasks pending. */
enum outcome session_run(const struct job *job, const struct session_options *options,
                         struct error *error);

/* How often unfinished tasks are saved: FOURROLL_CHECKPOINT_SECONDS, or else a minute. */
double checkpoint_seconds(void);

/* Refuses a job that the kernel cannot compute as it asks. */
enum outcome session_check_kernel(const struct job *job, const struct kernel *kernel,
                                  struct error *error);

/* The rest is session_run() step by step, for a master that has other processes to feed as well. */
struct session {
    const struct job *job;
    const struct session_options *options;
    int ranks, threads; /* of the whole run */
    double opened, checkpoint_due;
    struct store *store;
    struct flows flows;     /* to be solved before session_begin() */
    struct solving solving; /* how this process alone would solve them */
    struct scheduler scheduler;
    struct pool *pool; /* NULL if nothing is pending */
    struct assignment own;
    size_t last_assignment; /* the tasks and pieces that the pool got last */
    struct work others;     /* done by other processes */
    struct progress progress;
    bool begun, stopped;
};

/* `threads` counts those of all `ranks`. The job and the options must outlive the session, which
 * must not move, and must be closed also after a failure. */
enum outcome session_open(struct session *session, const struct job *job,
                          const struct session_options *options, int ranks, int threads,
                          struct error *error);

/* `solved` and `error` tell how solving the flows ended. Only now does anything on disk change. */
enum outcome session_begin(struct session *session, enum outcome solved, struct error *error);

/* Feeds this process's threads, waits up to `seconds` for their results, and stores them. */
enum outcome session_turn(struct session *session, double seconds, struct error *error);

/* Whether tasks are pending and `watch` lets the run go on. */
bool session_goes_on(struct session *session);

/* Ends this process's threads and stores what is finished or can be saved. */
enum outcome session_halt(struct session *session, struct error *error);

/* Releases the session. If `outcome`, that of the run so far, is OUTCOME_OK, it
 * writes the file; otherwise the journal stays for the next run. */
enum outcome session_close(struct session *session, enum outcome outcome, struct error *error);

#endif
