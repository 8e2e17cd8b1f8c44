/* Finding a rig's model from a log of its frames and pushes, with no knowledge of the mill. */
#ifndef FOURROLL_CONTROL_IDENTIFY_H
#define FOURROLL_CONTROL_IDENTIFY_H

#include "flow/rollers.h"

/* Only doubles, since it is the head of a controller's state, and its dataset `learned`.
 *
 * In the image, a step adds  drift · (position − home) + effect · felt pushes. A push is felt
 * `delay` steps later, through two low-pass filters in a row. */
struct rig_model {
    double home[2], drift[2][2], effect[2][ROLLERS];
    double delay, lag[2]; /* in steps; the second lag is the shorter */
    double sensor_variance, step_variance;
    double still; /* the steps of the delay for which a new drop seems to stand at its start */
};

/* The two filters in a row act as two side by side, whose outputs are added with these shares. */
struct lag_filters {
    double pole[2], share[2];
};

struct lag_filters lag_filters_of(const double lag[2]);

struct log_entry {
    double step;       /* of its episode */
    struct point seen; /* NaN where it tells nothing */
    double push[ROLLERS];
};

struct rig_log {
    const struct log_entry *entry;
    int count;
    double box; /* the half-width of the view */
};

/* Improves `model`, which may be all zero, within about this many passes over the log. */
void identify(struct rig_log log, int passes, struct rig_model *model);

#endif
