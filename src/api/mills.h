/* Mills outside a run, for policies and environments. These borrow their flows from the process,
 * which has one solution of each. Any thread may call these. */
#ifndef FOURROLL_API_MILLS_H
#define FOURROLL_API_MILLS_H

#include "kernel/kernel.h"
#include "task/flows.h"

/* Gives each entry its solution, and solves those that the process lacks. */
enum outcome borrow_flows(struct flows *flows, const struct solving *solving, struct error *error);

/* In place of flows_release(), also if the borrowing failed or was never tried. */
void return_flows(struct flows *flows);

/* The integrator of one mill for the tuned kernels. `flows` is empty, or is from an earlier call
 * for this mill; return it once the integrator is out of use. */
enum outcome prepare_mill(const struct mill *mill, struct flows *flows,
                          struct integrator *integrator, struct error *error);

enum outcome number_of_set(const struct params *params, const char *key, double *value,
                           struct error *error);

#endif
