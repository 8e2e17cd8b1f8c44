/* An episode, step by step: what is sensed, what is measured, and how it ends. Like model/motion.h,
 * this is compiled by every kernel. episode.c puts the parts together for one drop. */
#ifndef FOURROLL_CONTROL_EPISODE_H
#define FOURROLL_CONTROL_EPISODE_H

#include "control/controller.h"

#include <stdatomic.h>

/* What the camera reports of a drop at `at`. */
INLINE struct lane_point sense(const struct variant *variant, const struct step *step,
                               struct lane_point at) {
    if (variant->noisy_sensor) {
        struct lane_point error = normal_pairs(uniform_pairs(&step->drop.address, SLOT_SENSOR));
        at = lane_moved(at, step->mill->sensor_noise, error);
    }
    return at;
}

/* Gives the step its pushes, from those of all four rollers, which are 0 where one may not act. */
INLINE void take_pushes(int rollers, const real push[ROLLERS], struct step *step) {
    real left = push[0] + push[2];
    real right = push[1] + push[3];
    step->push[0] = rollers == 1 ? left + right : rollers == 2 ? left : push[0];
    step->push[1] = rollers == 2 ? right : push[1];
    step->push[2] = push[2];
    step->push[3] = push[3];
}

/* Adds the step to the sums of model/measures.h. */
INLINE void measure_step(const struct variant *variant, struct step *step) {
#define ADD_MEASURE(name, heading, meaning, is_rms, is_percent, value)                             \
    step->drop.sum[MEASURE_##name] += pick(step->drop.live, value, splat(0));
    MEASURE_ROWS(ADD_MEASURE)
}

/* Takes a live drop to where the step ended. Its episode is over if that is outside the box, or
 * if this was its last step. Returns where a drop has moved and is still inside. */
INLINE mask outcome(struct step *step) {
    struct drop *drop = &step->drop;
    real box = step->mill->box;
    mask inside = (absolute(step->next.x) <= box) & (absolute(step->next.y) <= box);
    mask moved = drop->live & inside;
    drop->escaped |= drop->live & ~inside;
    drop->at = pick_point(moved, step->next, drop->at);
    drop->address.step += ONE_WHERE(drop->live);
    drop->live = moved & (mask)(drop->address.step != step->mill->steps);
    return moved;
}

/* For an episode that is over. */
static inline bool is_success(bool escaped, double distance, double success_radius) {
    return !escaped && distance < success_radius;
}

/* An episode as its caller sees it. */
struct episode {
    struct point start;
    struct address address; /* of its first step */
    struct trace *trace;    /* or NULL */

    /* As in struct drop at its end. */
    double distance, sum[MEASURES];
    int steps;
    bool escaped, diverged, blown_up;
};

INLINE void end_episode(const struct drop *drop, int lane, struct episode *episode) {
    episode->distance =
        distance_from_centre((struct point){LANE(drop->at.x, lane), LANE(drop->at.y, lane)});
    for (int m = 0; m < MEASURES; m++) {
        episode->sum[m] = LANE(drop->sum[m], lane);
    }
    episode->steps = (int)LANE(drop->address.step, lane);
    episode->escaped = LANE(drop->escaped, lane) != 0;
    episode->diverged = LANE(drop->diverged, lane) != 0;
    episode->blown_up = LANE(drop->blown_up, lane) != 0;
}

/* The reference. `learning` is `state` itself in training, else NULL. Once `*stop` is set, the
 * episode ends early and its results mean nothing. */
void episode_run(const struct simulation *simulation, const struct params *params,
                 const double *state, double *learning, struct episode *episode,
                 const atomic_bool *stop);

#endif
