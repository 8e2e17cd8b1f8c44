/* A task under way: its controller's state, and the record that it fills. */
#ifndef FOURROLL_TASK_AGENT_H
#define FOURROLL_TASK_AGENT_H

#include "control/state.h"
#include "kernel/integrator.h"
#include "task/datasets.h"

/* Over some episodes. Journals hold the members that task/partial.c names, as of struct position.
 */
struct totals {
    double distance, least, most, measure[MEASURES];
    uint64_t episodes, successes, escapes, steps;
    uint32_t diverged, blown_up;
};

enum stage {
    STAGE_TRAINING,
    STAGE_EVALUATION,
    STAGE_TRAINED,
    STAGE_SPREAD, /* the record lacks only the tests, whose pieces are handed out */
};

/* How far a task has come. */
struct position {
    struct amount done;
    uint32_t stage, diverged;
    uint32_t batch;       /* how many are trained and evaluated */
    uint32_t episode;     /* how many of this stage's are done */
    struct totals totals; /* over those */
    uint64_t needs_plan;  /* another version saved the state, of which only the training is left */
};

struct agent {
    const struct task *task;
    const struct integrator *integrator, *test_integrator;
    double *state;
    struct record_layout layout;
    struct result *result;
    struct position at;
    double saved_work; /* `at.done.work` at the last checkpoint */
    bool blown_up;
};

/* Where a dataset's `index`-th number goes, or NULL if it is not kept. */
static inline double *agent_cell(const struct agent *agent, enum dataset dataset, size_t index) {
    return agent->layout.size[dataset] > 0
               ? &agent->result->record[agent->layout.offset[dataset] + index]
               : NULL;
}

static inline void agent_record(const struct agent *agent, enum dataset dataset, size_t index,
                                double value) {
    double *cell = agent_cell(agent, dataset, index);
    if (cell) {
        *cell = value;
    }
}

/* Fills the datasets from `first` to before `end` with NaN. */
static inline void agent_blank(const struct agent *agent, enum dataset first, enum dataset end) {
    for (enum dataset d = first; d < end; d++) {
        double *cell = agent_cell(agent, d, 0);
        for (size_t n = 0, size = agent->layout.size[d]; n < size; n++) {
            cell[n] = NAN;
        }
    }
}

/* Makes `state`, the agent's own or a copy, ready to act at this Péclet number. */
static inline void agent_plan(const struct agent *agent, double peclet, double *state) {
    const struct params *params = &agent->task->params;
    struct simulation model = integrator_simulation(agent->integrator, &params->mill, false);
    model.mill.peclet = peclet;
    state_plan(params, &model, state);
}

#endif
