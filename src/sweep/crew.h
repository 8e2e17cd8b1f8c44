/* The OpenMP threads of one process. They work through a queue of tasks in the background, so the
 * caller's thread stays free for messages and files. */
#ifndef FOURROLL_SWEEP_CREW_H
#define FOURROLL_SWEEP_CREW_H

#include "base/error.h"
#include "kernel/choice.h"
#include "sweep/task.h"

#include <stddef.h>

struct crew;

/* A finished task. It is one allocation, which the receiver frees with free(). */
struct result {
    struct result *next;
    uint64_t id;
    enum status status;
    size_t size;
    double record[]; /* laid out by record_layout() */
};

enum outcome crew_create(const struct kernel *kernel, int threads, struct crew **crew,
                         struct error *error);

/* Queues copies of the tasks. Their protocols must outlive the crew. A thread takes its even share
 * of the queue, up to kernel_lanes() tasks that are alike. */
enum outcome crew_submit(struct crew *crew, const struct task *tasks, size_t count,
                         struct error *error);

/* How many submitted tasks no thread has taken yet. */
size_t crew_queued(struct crew *crew);

/* Hands over the list of results so far, or NULL. It first waits up to `seconds`, and wakes early
 * when a thread ends a bundle or results pile up. Threads pause while over 32 MB of results wait.
 * Fails if a thread ran out of memory; `*results` is set even then. */
enum outcome crew_collect(struct crew *crew, double seconds, struct result **results,
                          struct error *error);

/* Abandons the unfinished tasks and joins the threads, within milliseconds. What had finished can
 * still be collected. */
void crew_stop(struct crew *crew);

/* Stops the crew if need be. Accepts NULL. */
void crew_destroy(struct crew *crew);

#endif
