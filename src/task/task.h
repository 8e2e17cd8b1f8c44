/* One task: train from a start with a seed, evaluate after each batch, test the final policy. */
#ifndef FOURROLL_TASK_TASK_H
#define FOURROLL_TASK_TASK_H

#include "control/params.h"

#include <stdbool.h>
#include <stddef.h>

enum { MAX_TEST_PECLETS = 64, TRACES_AT_ONCE = 64 };
enum status { STATUS_PENDING = 0, STATUS_DONE = 1, STATUS_DIVERGED = 2 };

/* The keys of a study that say how each of its tasks is measured. Free of padding, and unused
 * entries are zero, so two protocols compare with memcmp. */
struct protocol {
    double success_radius, grid_extent;
    double test_peclet[MAX_TEST_PECLETS];
    int32_t precision; /* enum precision */
    int32_t test_peclets;
    int32_t batches, eval_episodes, test_episodes, grid, grid_episodes, traces;
    uint64_t keep; /* bit d: dataset d is kept. Only bulky datasets have a bit. */
};

/* The results depend on the first four fields alone. */
struct task {
    struct params params;
    const struct protocol *protocol; /* borrowed */
    double start[2];
    uint32_t seed;
    uint64_t id; /* the caller's name for it */

    /* All zero for a whole task from its beginning. If `pieces` is 0, it goes on from the
     * checkpoint in `saved`. Otherwise only those pieces of its tests are run, with the
     * acting part of the controller's state in `saved`. */
    uint32_t first_piece, pieces;
    const double *saved; /* borrowed */
    size_t saved_size;
};

/* A finished task, or a part of one as in task/part.h. */
enum result_kind { RESULT_TASK, RESULT_CHECKPOINT, RESULT_PIECE };

/* It is one allocation, for free(). */
struct result {
    struct result *next;
    uint64_t id;
    enum status status; /* of a finished task */
    enum result_kind kind;
    size_t size;
    double record[]; /* of a finished task, laid out by record_layout() */
};

/* The numbers are not set. NULL when out of memory. */
struct result *result_create(enum result_kind kind, uint64_t id, size_t size);

/* Frees a list. */
void results_free(struct result *results);

static inline size_t result_bytes(const struct result *result) {
    return sizeof *result + result->size * sizeof *result->record;
}

/* What has been computed: the steps simulated, and their work in default steps. A step that is ten
 * times as slow counts as ten, and those that an escape has spared count too. */
struct work {
    double steps, work;
};

static inline void work_add(struct work *sum, struct work more) {
    sum->steps += more.steps;
    sum->work += more.work;
}

static inline struct work work_since(struct work now, struct work before) {
    return (struct work){now.steps - before.steps, now.work - before.work};
}

/* The rough work of one episode on `mill`, which is one of the set's two. */
double episode_work(const struct params *params, const struct mill *mill);

/* Of all batches with their evaluations, and of the tests, grids and traces. */
double learning_work(const struct task *task);
double testing_work(const struct task *task);

/* Whether the tests are so large that a run hands out their pieces apart from the task. */
bool tests_are_large(const struct task *task);

/* The work of the task without such tests. */
double task_work(const struct task *task);

/* The episodes of a frozen policy are divided into pieces, at places that depend on the task alone.
 * Sums go over each piece and then over the pieces in order, so they have the same bits whoever
 * runs which piece, and when. */
struct piece {
    enum phase phase;
    size_t peclet; /* the index of its Péclet number */
    uint64_t first, episodes;
    uint64_t row; /* `first`, counted through all Péclet numbers */
};

/* A phase of the tests has the same episodes and pieces at each Péclet number; these count them at
 * one. Every piece but the last has piece_size() episodes. */
uint64_t phase_episodes(const struct task *task, enum phase phase);
uint64_t piece_size(const struct task *task, enum phase phase);
size_t phase_pieces(const struct task *task, enum phase phase);

/* All pieces of the test episodes, the grid and the traces. */
size_t test_pieces(const struct task *task);

/* `index` counts from the first piece of `phase`, through all Péclet numbers and the later phases.
 */
struct piece piece_of(const struct task *task, enum phase phase, size_t index);

/* Position `index` of the grid along either axis. */
static inline double grid_coordinate(const struct protocol *protocol, int index) {
    int intervals = protocol->grid - 1;
    /* In this form the edges, the centre and the mirror symmetry are exact. */
    return intervals > 0 ? protocol->grid_extent * ((double)(2 * index - intervals) / intervals)
                         : 0;
}

#endif
