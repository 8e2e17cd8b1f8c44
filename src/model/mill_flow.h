/* A mill's flow: solving it, and how far its pushes reach. */
#ifndef FOURROLL_MODEL_MILL_FLOW_H
#define FOURROLL_MODEL_MILL_FLOW_H

#include "model/pulse.h"

/* A model of the flow that errs by more is warned of. */
#define LARGEST_MODEL_ERROR 0.01

/* Mills for which this gives the same bytes have the same solution. */
struct mill mill_flow_keys(const struct mill *mill);

/* The mill as the solvers of flow/ take it. */
struct inertial_mill mill_for_solver(const struct mill *mill);

/* Bad input unless the rollers, the tank and the box leave room for each other. */
enum outcome mill_check_flow(const struct mill *mill, struct error *error);

/* `*solution` is NULL where the flow has a formula, and else for free(). `stop` may be NULL. */
enum outcome mill_solve_flow(const struct mill *mill, const atomic_bool *stop,
                             struct solution **solution, struct error *error);

/* How far from the centre, along the outflow, full pushes just balance it:
 * rollers · push · wiggle · mean θ / λ0. */
double mill_reach(const struct mill *mill, const struct flow *flow);

#endif
