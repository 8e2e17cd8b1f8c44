/* Trials of a frozen policy: a batch's evaluation, and the tests, grids and traces at the end. */
#ifndef FOURROLL_SWEEP_TRIAL_H
#define FOURROLL_SWEEP_TRIAL_H

#include "sweep/datasets.h"
#include "sweep/hand.h"

/* A task under way. */
struct pupil {
    const struct task *task;
    const struct plant *plant;
    double *state;
    struct record_layout layout;
    struct result *result;
    uint64_t steps;
    bool training;
};

/* Where a dataset's `index`-th number goes, or NULL if it is not kept. */
static inline double *pupil_cell(const struct pupil *pupil, enum dataset dataset, size_t index) {
    return pupil->layout.size[dataset] > 0
               ? &pupil->result->record[pupil->layout.offset[dataset] + index]
               : NULL;
}

static inline void pupil_record(const struct pupil *pupil, enum dataset dataset, size_t index,
                                double value) {
    double *cell = pupil_cell(pupil, dataset, index);
    if (cell) {
        *cell = value;
    }
}

/* Each records what it finds, counts its steps, and marks the result if the policy turns out to
 * have diverged. False when out of memory. */
bool evaluate_batch(struct hand *hand, struct pupil *pupil, int batch);
bool test_final_policy(struct hand *hand, struct pupil *pupil);

#endif
