/* An episode, step by step: what is sensed, what is measured, and how it ends. Like model/motion.h,
 * this is compiled by every kernel. episode.c puts the parts together for one drop. */
#ifndef FOURROLL_CONTROL_EPISODE_H
#define FOURROLL_CONTROL_EPISODE_H

#include "control/controller.h"

#include <stdatomic.h>

/* A frame of the camera. */
struct sighting {
    struct lane_point seen; /* or where it is lost, the last one that was not */
    mask lost;
};

/* What the camera reports of a drop at `at`: R(−angle) · (position − offset) + noise, where the
 * position is `delay` steps old. `step->seen` must be from this step or the one before. */
INLINE struct sighting sense(const struct variant *variant, const struct step *step,
                             struct lane_point at) {
    const struct lane_mill *mill = step->mill;
    const struct drop *drop = &step->drop;
    mask first = (mask)(drop->address.step == 0);
    if (variant->delay > 0) {
        const real *oldest = drop->history + variant->modes + 2 * (variant->delay - 1);
        at = pick_point(first, at, (struct lane_point){oldest[0], oldest[1]});
    }
    if (variant->crooked_camera) {
        struct lane_point off = {at.x - mill->camera_x, at.y - mill->camera_y};
        at = (struct lane_point){mill->turn.x * off.x + mill->turn.y * off.y,
                                 mill->turn.x * off.y - mill->turn.y * off.x};
    }
    if (variant->noisy_sensor) {
        at = lane_moved(at, mill->sensor_noise,
                        normal_pairs(uniform_pairs(&drop->address, SLOT_SENSOR)));
    }
    mask lost = {0};
    if (variant->loses_frames) {
        lost = uniform_pairs(&drop->address, SLOT_LOST).x < mill->lost_frames;
        at = pick_point(lost,
                        pick_point(first, (struct lane_point){splat(0), splat(0)}, step->seen), at);
    }
    return (struct sighting){at, lost};
}

INLINE void look(const struct variant *variant, struct step *step) {
    struct sighting frame = sense(variant, step, step->drop.at);
    step->seen = frame.seen;
    step->lost = frame.lost;
}

/* Adds the position at the step's start to those that the camera has yet to report. Call it before
 * outcome(). Before the episode, the drop stood at its start. */
INLINE void queue_position(const struct variant *variant, struct drop *drop) {
    if (variant->delay == 0) {
        return;
    }
    real *queue = drop->history + variant->modes;
    mask first = (mask)(drop->address.step == 0);
    for (int n = 2 * variant->delay - 2; n > 0; n -= 2) {
        queue[n] = pick(first, drop->at.x, queue[n - 2]);
        queue[n + 1] = pick(first, drop->at.y, queue[n - 1]);
    }
    queue[0] = drop->at.x;
    queue[1] = drop->at.y;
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

/* Adds the step to the measures of model/measures.h. */
INLINE void measure_step(const struct variant *variant, struct step *step) {
    struct drop *drop = &step->drop;
    mask holding = drop->live & ((mask)drop->address.step >= (mask)(step->mill->steps >> 1));
#define VALUE_OF_MEASURE(name, heading, meaning, how, value) value,
    const real value[MEASURES] = {MEASURE_ROWS(VALUE_OF_MEASURE)};
    UNROLLED (int m = 0; m < MEASURES; m++) {
        real now = pick(measure_is(m, WHILE_HOLDING) ? holding : drop->live, value[m], splat(0));
        drop->measure[m] =
            measure_is(m, AS_LARGEST) ? larger(drop->measure[m], now) : drop->measure[m] + now;
    }
}

/* How many of an episode's steps are those of holding. */
static inline int holding_steps(const struct mill *mill) {
    return mill->steps - mill->steps / 2;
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

/* For an episode that is over, at this distance from home. */
static inline bool is_success(bool escaped, double distance, double success_radius) {
    return !escaped && distance < success_radius;
}

/* An episode as its caller sees it. */
struct episode {
    struct point start;
    struct address address; /* of its first step */
    struct trace *trace;    /* or NULL */

    /* As in struct drop at its end. */
    double distance, measure[MEASURES];
    int steps;
    bool escaped, diverged, blown_up;
};

INLINE void end_episode(const struct drop *drop, int lane, struct point home,
                        struct episode *episode) {
    episode->distance =
        distance_between((struct point){LANE(drop->at.x, lane), LANE(drop->at.y, lane)}, home);
    for (int m = 0; m < MEASURES; m++) {
        episode->measure[m] = LANE(drop->measure[m], lane);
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
