/* A parameter set: a mill, and the keys of the controller that learns to drive it. And what
 * the rest of the program needs to know of that controller, which is the same for every kernel. */
#ifndef FOURROLL_CONTROL_PARAMS_H
#define FOURROLL_CONTROL_PARAMS_H

#include "model/mill.h"

/* Within these ranges every draw of model/random.h has an address of its own. */
enum {
    MAX_STEPS = 1000000,
    MAX_EPISODES = 100000000, /* in a batch, an evaluation, a test or one grid point */
    MAX_BATCHES = 1000000,
    MAX_GRID = 16001,
};
#define MAX_SEED 4294967295U

enum { MAX_ORDER = 8, MAX_SECTIONS = 24 };
enum { CONTROLLER_ACTOR_CRITIC = 0 };
enum phase { PHASE_TRAINING, PHASE_EVALUATION, PHASE_TEST, PHASE_GRID, PHASE_TRACE, PHASE_LIBRARY };
enum train_start { TRAIN_START_FIXED, TRAIN_START_RANDOM };

/* Free of padding, so two sets compare with memcmp. */
struct params {
    struct mill mill;
    struct mill test; /* of the tests, grids and traces: `mill`, but for the keys test_KEY */
    double gamma, peakedness, alpha, beta, stop_below;
    double effort_penalty, gain;
    int32_t order, episodes;
    int32_t controller;  /* an index for controller_info(); files store the name */
    int32_t train_start; /* enum train_start */
};

struct controller_info {
    const char *name;
    const char *one_roller_only; /* why more rollers are refused, or NULL */
    bool uses_effort_penalty, uses_gain;
    bool knows_flow; /* `plan` reads the flow, which must therefore be solved */
    bool plans;      /* with control/planner.h, which makes a step ten times as slow */
    int learned;     /* how many numbers it keeps in the dataset `learned` */
};

/* A run of a controller's state, which checkpoints save under this name. */
struct state_section {
    const char *name;
    int first, count;
};

int controller_count(void);
const struct controller_info *controller_info(int controller);

/* A frozen policy needs only the first acting_size() numbers of its state, at most MAX_STATE. */
int state_size(const struct params *params);
int acting_size(const struct params *params);
bool state_is_trained(const struct params *params); /* whether the controller learns at all */

struct simulation;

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
