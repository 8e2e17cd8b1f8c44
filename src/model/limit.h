/* The physical limit: a close upper bound on the starts from which any pushes can bring a noiseless
 * drop home. docs/controllers.md has the method, and how close it is. */
#ifndef FOURROLL_MODEL_LIMIT_H
#define FOURROLL_MODEL_LIMIT_H

#include "model/motion.h"
#include "model/polygon.h"

enum { LIMIT_SIDES = 2, LIMIT_STRIPS = 6 };

struct limit {
    struct mill mill; /* what it was found for */
    double success_radius;

    /* Where x ≥ 0, above and below the x axis. The rest is the same, turned by half a circle. */
    struct polygon part[LIMIT_SIDES][LIMIT_STRIPS];
    struct rectangle strip[LIMIT_SIDES][LIMIT_STRIPS]; /* that each lies in */
};

/* The keys that the method covers. Steps under the paper's extension control have no fixed length.
 */
static inline bool limit_is_known(const struct mill *mill) {
    struct mill covered = plain_mill(mill);
    covered.rollers = mill->rollers;
    covered.hold = mill->hold;
    covered.response_time = mill->response_time;
    covered.reynolds = mill->reynolds;
    covered.peclet = mill->peclet;
    covered.extension_control = mill->extension_control;
    covered.sensor_noise = mill->sensor_noise;
    /* With fewer rollers, a flawed camera lets others act than the method takes to. */
    struct mill moving = mill->rollers == ROLLERS ? without_camera(mill) : *mill;
    moving.sensor_noise = mill->sensor_noise;
    return same_mill(&covered, &moving) && mill->extension_control != EXTENSION_PAPER;
}

/* `limit` starts at zero. Nothing is done if it is already that of this mill and radius. False if
 * memory ran out. */
bool limit_update(const struct simulation *simulation, double success_radius, struct limit *limit);

/* The x within the limit at this y run from *left to *right. If there are none, *left > *right. */
void limit_row(const struct limit *limit, double y, double *left, double *right);

#endif
