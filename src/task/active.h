/* Computing tasks on one thread. task/pool.c calls these steps in turn, and does all that needs a
 * lock or a clock. */
#ifndef FOURROLL_TASK_ACTIVE_H
#define FOURROLL_TASK_ACTIVE_H

#include "base/system.h"
#include "control/params.h"
#include "kernel/kernel.h"
#include "model/limit.h"
#include "task/datasets.h"
#include "task/flows.h"

/* Sums over some episodes. Here and in struct position, task/part.c names each member. */
struct totals {
    double distance, least, most, measure[MEASURES];
    uint64_t episodes, successes, escapes, steps;
    uint32_t diverged, blown_up;
};

/* Journals store the values. */
enum stage {
    STAGE_TRAINING,
    STAGE_EVALUATION,
    STAGE_TRAINED,
    STAGE_LARGE_TESTS, /* the record lacks only the tests, whose pieces are handed out */
};

/* How far a task has come. A piece has only `done`, `totals` and `piece`. */
struct position {
    struct work done;
    uint32_t stage, diverged;
    uint32_t batch;       /* how many are trained and evaluated */
    uint32_t episode;     /* how many of this stage's are done */
    struct totals totals; /* over those */
    uint64_t needs_plan;  /* the state is from another version, and its plan must be made anew */
    uint64_t piece;       /* its index among those of the tests */
};

/* A task while it is computed: its controller's state, and the record that it fills. */
struct active_task {
    const struct task *task;
    const struct integrator *integrator, *test_integrator;
    double *state;
    struct record_layout layout;
    struct result *result;
    struct position at;
    double saved_work; /* `at.done.work` at the last checkpoint */
    bool blown_up;
};

enum { EPISODES_AT_ONCE = 2048 };

struct thread {
    struct pool *pool;
    atomic_bool *stop;
    const struct flows *flows;
    const struct kernel *kernel;
    void *workspace;
    struct episode *episodes;       /* EPISODES_AT_ONCE of them */
    struct integrator *integrators; /* two for each of MAX_BLOCK_TASKS */
    struct buffer states;           /* two for each task: its own, and a copy to train */
    struct limit limit;             /* of the last test mill with a grid */

    struct active_task tasks[MAX_BLOCK_TASKS]; /* those that train side by side, or one piece */
    int count;
    struct work reported; /* of what they have done, to the pool */
    double report_due, checkpoint_due;
};

/* Where a dataset's `index`-th number goes, or NULL if it is not kept. */
static inline double *record_cell(const struct active_task *active, enum dataset dataset,
                                  size_t index) {
    return active->layout.size[dataset] > 0
               ? &active->result->record[active->layout.offset[dataset] + index]
               : NULL;
}

static inline void record_value(const struct active_task *active, enum dataset dataset,
                                size_t index, double value) {
    double *cell = record_cell(active, dataset, index);
    if (cell) {
        *cell = value;
    }
}

/* Sets to NaN the datasets whose filler is among these bits. */
void record_blank(const struct active_task *active, unsigned fillers);

/* Makes `state`, the task's own or a copy, ready to act at this Péclet number. */
static inline void plan_state(const struct active_task *active, double peclet, double *state) {
    const struct params *params = &active->task->params;
    struct simulation model = integrator_simulation(active->integrator, &params->mill, false);
    model.mill.peclet = peclet;
    state_plan(params, &model, state);
}

/* Makes these the thread's tasks, each from its checkpoint if it has one. False when out of memory.
 */
bool start_tasks(struct thread *thread, const struct task *const *tasks, int count);

/* Trains those that are in training, to the end of their batch or of a slice of it. */
void train_tasks(struct thread *thread);

/* Gives the record its full size, and fills in the weights and the mill. False when out of memory.
 */
bool end_training(struct thread *thread, struct active_task *active);

/* Records the piece's episodes. If a stop cuts it short, its totals are of no episodes. */
struct totals run_piece(struct thread *thread, const struct active_task *active,
                        struct piece piece);

/* Adds the next pieces of the batch's evaluation, and after the last one ends the batch. */
void record_evaluation(struct active_task *active, const struct totals *totals, size_t count);

/* Completes the record and its status from the totals of all test pieces. A task that diverged in
 * training has none. */
void end_task(struct active_task *active, const struct totals *totals);

#endif
