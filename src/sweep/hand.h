/* One thread of a crew, as the code that it runs sees it. */
#ifndef FOURROLL_SWEEP_HAND_H
#define FOURROLL_SWEEP_HAND_H

#include "kernel/kernel.h"
#include "sweep/crew.h"

enum { HAND_EPISODES = 2048 };

struct hand {
    struct crew *crew;
    const struct kernel *kernel;
    const atomic_bool *stop;
    void *workspace;
    struct episode *episodes; /* HAND_EPISODES of them */
    struct plant *plants;     /* one for each of the kernel's lanes */
    int plant_count;          /* how many are left from the bundle before */
    double *states;           /* MAX_STATE for each lane */
};

typedef void chore_function(struct hand *hand, void *context, size_t index);

/* Runs chores 0 to count − 1, with the help of any idle threads, and returns when all are done. */
void hand_share(struct hand *hand, chore_function *chore, void *context, size_t count);

/* Takes the result. Waits while too many others have not been collected. */
void hand_deliver(struct hand *hand, struct result *result);

/* The rest is in bundle.c. */

/* Whether two tasks are likely to share a block of lanes, and to take about as long. */
bool bundle_alike(const struct task *a, const struct task *b);

/* The most tasks like this one that a bundle should hold. */
int bundle_limit(const struct kernel *kernel, const struct task *task);

/* Runs tasks that are alike and delivers their results, unless stopped. False when out of memory.
 */
bool run_bundle(struct hand *hand, const struct task *tasks, int count);

#endif
