/* How well a reduced model follows the full solver, and whether it stays bounded. */
#ifndef FOURROLL_FLOW_CYLINDERS_REDUCED_CHECK_H
#define FOURROLL_FLOW_CYLINDERS_REDUCED_CHECK_H

#include "flow/cylinders/navier_stokes.h"
#include "flow/cylinders/reduced_model.h"

/* Advances the modes by a control step, and carries the tracers by an RK4 step for each substep. */
void reduced_carry(const struct reduced_model *model, enum time_grid grid, double modes[MAX_MODES],
                   const double change[ROLLERS], const double carried[ROLLERS],
                   struct point *tracers, int count);

struct check_run;

/* Records the paths of tracers in a few runs of the full solver, under other random pushes than
 * those that models are built from. */
enum outcome check_runs_record(struct arena *arena, const struct steady *steady,
                               struct check_run **runs);

/* The worst path's largest distance from the full solver's, over the largest distance that the
 * pushes moved it. The worst is one that pushes hardly move, so a typical path errs by less.
 * Infinite if the model blows up. */
double reduced_error(const struct check_run *runs, const struct reduced_model *model,
                     enum time_grid grid);

/* Whether λ changes so slowly that the coarse nodes give the RMS of λ/λ0 − 1 to 0.5%. */
bool reduced_is_smooth(const struct check_run *runs, const struct reduced_model *model);

/* Finds whether the modes stay bounded under the hardest pushes, lasting and changing. */
enum outcome reduced_check_stability(const struct arena *arena, const struct flow_problem *problem,
                                     const struct reduced_model *model, bool *stable);

#endif
