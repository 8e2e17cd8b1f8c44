/* A parameter set. The fields are the job keys of the same names; docs/model.md defines them. */
#ifndef FOURROLL_MODEL_PARAMS_H
#define FOURROLL_MODEL_PARAMS_H

#include <stdint.h>

enum { ROLLERS = 4, SUBSTEPS = 20, MAX_ORDER = 8 };
enum extension_control { EXTENSION_NONE, EXTENSION_PAPER, EXTENSION_EXACT };
enum train_start { TRAIN_START_FIXED, TRAIN_START_RANDOM };

/* Free of padding, so two sets compare with memcmp. */
struct params {
    double roller_radius, box, wiggle;
    double dt, lag, ramp_up, ramp_down;
    double peclet, sensor_noise, response_time;
    double gamma, peakedness, alpha, beta, stop_below;
    double effort_penalty, gain;
    int32_t overrun, order, steps, episodes;
    int32_t extension_control; /* enum extension_control */
    int32_t controller;        /* an index for controller_info(); files store the name */
    int32_t rollers;           /* 1 or 4 */
    int32_t train_start;       /* enum train_start */
};

#endif
