/* The flow around four no-slip rollers in a square tank; docs/flows.md has the methods.
 * Every function is re-entrant, gives the same bits on any processor, and returns OUTCOME_STOPPED
 * soon after `*stop` is set (`stop` may be NULL). */
#ifndef FOURROLL_FLOW_CYLINDERS_CYLINDERS_H
#define FOURROLL_FLOW_CYLINDERS_CYLINDERS_H

#include "flow/solver.h"

struct reduced_model;

/* OUTCOME_BAD_INPUT if the rollers touch each other, the tank or the box. */
enum outcome cylinders_check(const struct flow_problem *problem, struct error *error);

/* The Stokes flow, or with `reynolds` above 0 a reduced model. The caller frees the solution. */
enum outcome cylinders_solve(const struct flow_problem *problem, const atomic_bool *stop,
                             struct solution **solution, struct error *error);

/* In stokes.c. Ignores `reynolds` and the control step. */
enum outcome stokes_solve(const struct flow_problem *problem, const atomic_bool *stop,
                          struct solution *solution, struct error *error);

/* In reduced_build.c. Builds the cheapest model that follows the full solver to 0.3% under random
 * pushes (0.5% if it is a large one), or else the best: see its `error`. The caller frees it. */
enum outcome reduced_model_create(const struct flow_problem *problem, const atomic_bool *stop,
                                  struct reduced_model **model, struct error *error);

#endif
