/* The thread pool: the OpenMP threads of one process. They work through a queue of tasks in the
 * background, so the caller's thread stays free for messages and files. */
#ifndef FOURROLL_TASK_POOL_H
#define FOURROLL_TASK_POOL_H

#include "base/error.h"
#include "kernel/kernel.h"
#include "task/flows.h"
#include "task/task.h"

#include <stddef.h>

struct pool;

/* `flows` is borrowed, and must hold those of every task by the time it is submitted. */
enum outcome pool_create(const struct kernel *kernel, const struct flows *flows, int threads,
                         struct pool **pool, struct error *error);

/* From now on the results include checkpoints, at this interval and on a stop, and a task whose
 * tests are large ends with one. Call it before anything is submitted. */
void pool_deliver_parts(struct pool *pool, double checkpoint_seconds);

/* Queues copies of the tasks and of what they have saved. Their protocols must outlive the pool. */
enum outcome pool_submit(struct pool *pool, const struct task *tasks, size_t count,
                         struct error *error);

/* A thread takes its even share of the queue, if the tasks are alike, but no more than this. */
int tasks_at_once(const struct kernel *kernel, const struct task *task);

/* How many submitted tasks and pieces no thread has taken yet. */
size_t pool_queued(struct pool *pool);

/* What the threads have computed so far, also of unfinished tasks. */
struct work pool_done(struct pool *pool);

/* Hands over the list of results so far, or NULL. It first waits up to `seconds`, and wakes early
 * when a thread ends its tasks or results pile up. Threads pause while over 32 MB of results wait.
 * Fails if a thread has; `*results` is set even then. */
enum outcome pool_collect(struct pool *pool, double seconds, struct result **results,
                          struct error *error);

/* Ends the unfinished tasks and joins the threads, within milliseconds. What they delivered can
 * still be collected. */
void pool_stop(struct pool *pool);

/* Stops the pool if need be. Accepts NULL. */
void pool_destroy(struct pool *pool);

#endif
