/* A controller's state, seen from outside. All of this is scalar, and shared by every kernel. */
#ifndef FOURROLL_CONTROL_STATE_H
#define FOURROLL_CONTROL_STATE_H

#include "control/catalog.h"
#include "control/params.h"
#include "model/drop.h"

#include <stdbool.h>

int state_size(const struct params *params);
bool state_is_trained(const struct params *params); /* whether the controller learns at all */

/* Makes the state ready to act; see `plan` in control/controller.h. */
void state_plan(const struct params *params, const struct simulation *model, double *state);

/* Ends a batch of training. False if the weights have diverged. */
bool state_conclude(const struct params *params, double *state);

/* The numbers that training has set: the actor followed by the critic, or `learned`. */
int weights_offset(const struct params *params);
int weights_count(const struct params *params);

/* Lists all that training has set or gathered, in the state's order, and returns the count. */
int state_sections(const struct params *params, struct state_section section[MAX_SECTIONS]);

#endif
