/* The pulse θ(t) of one control step, cut into the integrator's substeps. */
#ifndef FOURROLL_MODEL_PULSE_H
#define FOURROLL_MODEL_PULSE_H

#include "base/elementary.h"
#include "flow/solver.h"
#include "model/mill.h"

struct lane_substep {
    real length, drive[NODES], decay[NODES];
    mask sampled; /* a trace takes a sample at its start */
    mask jumps;   /* the speeds may differ from those at the end of the substep before */
};

struct pulse {
    struct substep substep[MAX_SUBSTEPS];
    int count;
    double span;            /* the sum of the lengths, overrun included */
    double corner[CORNERS]; /* when θ bends or jumps, in rising order */
};

/* A whole step of length `dt`. `math` is only used with `response_time`. */
void pulse_cut(const struct mill *mill, const struct elementary *math, struct pulse *pulse);

/* ∫ drive dt */
double pulse_area(const struct pulse *pulse);

/* Simpson's rule over a substep, divided by its length: how RK4 weighs its nodes. */
static inline double node_mean(const double value[NODES]) {
    return (value[NODE_START] + 4 * value[NODE_MIDDLE] + value[NODE_END]) / 6;
}

void PER_BUILD(load_substeps)(const struct pulse *pulse, mask lanes, struct lane_substep *substep);

/* A step as it is cut, one substep at a time. Its `duration` is `dt`, unless the paper's extension
 * control stretches it, so that each lane has its own. */
struct cutter {
    real lag, ramp_up, ramp_down, duration;
    real corner[CORNERS], top, rise, fall; /* when θ bends, when it would reach 1, and its slopes */
    real rounding;         /* a corner this near the end of a twentieth lies on it */
    real per_time;         /* twentieths */
    real time, twentieths; /* how far the cutting has got */
    mask split;            /* it stands at a corner within a twentieth */
    mask jumps;            /* θ may, where it stands */
};

/* a / b. Vectors cut their steps anew each time, and so multiply by 1 / b, which is faster. */
INLINE real quotient(real a, real b, real inverse) {
    return LANES == 1 ? a / b : a * inverse;
}

/* θ at time t, and its slope: 0 until `lag`, then a ramp to 1, and unless the speed is held a ramp
 * back to 0 at the step's end. */
INLINE real theta_at(const struct cutter *c, bool hold, real t, real *slope) {
    mask rising = (t >= c->lag) & (t < c->top);
    real rise = pick(rising, quotient(t - c->lag, c->ramp_up, c->rise),
                     pick(t < c->lag, splat(0), splat(1)));
    *slope = pick(rising, c->rise, splat(0));
    if (hold) {
        return rise;
    }
    mask ramps = c->ramp_down > 0;
    real fall = pick(ramps, quotient(c->duration - t, c->ramp_down, -c->fall),
                     pick(t < c->duration, splat(1), splat(0)));
    *slope = pick(fall < rise, c->fall, *slope);
    return smaller(fall, rise);
}

/* Completes a cutter whose first four members are set. In a step too short for both ramps, the
 * last two corners meet where the ramps cross. */
INLINE void cutter_begin(struct cutter *c, bool hold) {
    real top = c->top = c->lag + c->ramp_up;
    real fall = hold ? top : c->duration - c->ramp_down;
    real ramps = c->ramp_up + c->ramp_down;
    mask cross = (top > fall) & (ramps > 0);
    real crossing = (c->duration * c->ramp_up + c->lag * c->ramp_down) / ramps;
    c->rise = 1 / c->ramp_up;
    c->fall = pick(c->ramp_down > 0, -1 / c->ramp_down, splat(0));
    c->corner[0] = c->lag;
    c->corner[1] = pick(cross, crossing, top);
    c->corner[2] = pick(cross, crossing, fall);
    c->time = c->twentieths = splat(0);
    c->split = (mask){0};
    c->jumps = EVERY_LANE;
    c->rounding = splat(BY_PRECISION(1e-13, 512 * REAL_EPSILON)) * c->duration;
    c->per_time = SUBSTEPS / c->duration;
}

/* The twentieth at whose end the substep from `from` stops, unless it meets a corner first. */
INLINE real last_twentieth(const struct cutter *c, bool hold, real from, int longest) {
    if (longest <= 1) {
        return c->twentieths;
    }
    real fall = hold ? c->duration : c->corner[2];
    mask level = (from < c->corner[0]) | ((from > c->corner[1]) & (from < fall));
    real until = smaller(pick(from < c->corner[0], c->corner[0], fall), c->duration);
    real last = nearest_whole(fused(until, c->per_time, splat(-0.501)));
    return pick(level, larger(c->twentieths, smaller(last, c->twentieths + splat(longest - 1))),
                c->twentieths);
}

/* Cuts the next substep, which is empty in lanes that have done `twentieths`. Where θ is level, it
 * may span up to `longest` of them. θ is taken at the substep's middle, so that a ramp of length
 * zero is an exact jump between two.
 */
INLINE void cut_substep(struct cutter *restrict c, bool hold, int twentieths, int longest,
                        struct lane_substep *restrict substep) {
    mask going = c->twentieths < splat(twentieths);
    real from = c->time + c->rounding;
    real last = last_twentieth(c, hold, from, longest);
    real boundary = quotient(c->duration * (last + 1), splat(SUBSTEPS), splat(1. / SUBSTEPS));
    real end = boundary;
    UNROLLED (int n = CORNERS - 1; n >= 0; n--) {
        end = pick((c->corner[n] > from) & (c->corner[n] < boundary - c->rounding), c->corner[n],
                   end);
    }
    substep->sampled = (c->twentieths < SUBSTEPS) & ~c->split;
    substep->jumps = c->jumps;
    real length = substep->length = pick(going, end - c->time, splat(0));
    real slope;
    real middle = theta_at(c, hold, fused(length, splat(0.5), c->time), &slope);
    UNROLLED (int node = 0; node < NODES; node++) {
        substep->drive[node] = pick(going, fused(slope * splat((node - 1) / 2.), length, middle),
                                    substep->drive[NODE_END]);
    }
    c->jumps = smaller(c->ramp_up, c->ramp_down) <= c->rounding;
    c->split = end < boundary;
    c->twentieths = pick(c->split, last, last + 1);
    c->time = pick(going, end, c->time);
}

#endif
