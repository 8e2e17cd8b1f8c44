/* A step by RK4: the twin of model/drop.c. METHOD_FINE takes its substeps and its rotlets, and the
 * coarse methods take fewer substeps through a series of the flow. */
#include "kernel/tuned/block.h"
#include "kernel/tuned/elementary.h"
#include "kernel/tuned/flow.h"

/* λ/λ0 at the measured position: what exact control divides the speeds by. */
INLINE real seen_extension(const struct vector *v, int n, enum node node) {
    const struct integration *in = &v->integration;
    real drive = v->mill->substep[n].drive[node];
    return larger(length_of(moved(in->seen_resting, drive, in->seen_change)),
                  splat(LEAST_EXTENSION));
}

INLINE real extension_error(const struct shape *shape, const struct vector *v, int n,
                            enum node node, struct spot gradient) {
    bool exact = shape->extension_control == EXTENSION_EXACT;
    return (exact ? length_of(gradient) / seen_extension(v, n, node) : length_of(gradient)) - 1;
}

static void begin(const struct shape *shape, struct vector *v) {
    struct integration *in = &v->integration;
    real resting[ROLLERS];
    v->next = v->drops.at;
    v->boost = in->square = in->elapsed = splat(0);
    EACH_ROLLER (i) {
        real push = push_of(shape, v, i);
        resting[i] = splat(resting_speed[i]);
        v->boost = fused(resting[i], push, v->boost);
        in->change[i] = v->mill->wiggle * push;
    }
    if (shape->extension_control == EXTENSION_EXACT) {
        in->seen_resting = gradient(resting, v->seen);
        in->seen_change = gradient(in->change, v->seen);
    }
}

static void set_speeds(struct vector *v, int n) {
    for (int node = 0; node < NODES; node++) {
        real drive = v->mill->substep[n].drive[node];
        real decay = v->mill->substep[n].decay[node];
        EACH_ROLLER (i) {
            real speed = fused(drive, v->integration.change[i], splat(resting_speed[i]));
            v->integration.speed[node][i] = fused(decay, v->drops.carried[i], speed);
        }
    }
}

static void advance(struct block *block, int n) {
    static const enum node node[4] = {NODE_START, NODE_MIDDLE, NODE_MIDDLE, NODE_END};
    static const double weight[4] = {1, 2, 2, 1};
    static const double reach[4] = {0.5, 0.5, 1, 1. / 6};
    UNROLLED (int stage = 0; stage < 4; stage++) {
        EACH_VECTOR (v, block) {
            struct integration *in = &v->integration;
            struct spot k = velocity(in->speed[node[stage]], stage == 0 ? v->next : in->stage);
            real time = reach[stage] * v->mill->strength * v->mill->substep[n].length;
            in->sum = stage == 0 ? k : moved(in->sum, splat(weight[stage]), k);
            if (stage < 3) {
                in->stage = moved(v->next, time, k);
            } else {
                v->next = moved(v->next, time, in->sum);
            }
        }
    }
}

/* The time that really passes. */
INLINE real real_length(const struct shape *shape, const struct vector *v, int n) {
    real length = v->mill->substep[n].length;
    if (shape->extension_control == EXTENSION_EXACT) {
        length *= (seen_extension(v, n, NODE_START) + 4 * seen_extension(v, n, NODE_MIDDLE) +
                   seen_extension(v, n, NODE_END)) *
                  (1. / 6);
    }
    return length;
}

INLINE void measure(const struct shape *shape, struct vector *v, int n, struct spot gradient) {
    struct integration *in = &v->integration;
    real length = real_length(shape, v, n);
    real before = in->error;
    in->error = extension_error(shape, v, n, NODE_END, gradient);
    in->square += length * MEAN_SQUARE_OF_LINE(before, in->error);
    in->elapsed += length;
}

static void fine_substep(struct block *block, int n, bool jumps) {
    const struct shape *shape = &block->shape;
    EACH_VECTOR (v, block) {
        struct integration *in = &v->integration;
        set_speeds(v, n);
        if (jumps) {
            in->error =
                extension_error(shape, v, n, NODE_START, gradient(in->speed[NODE_START], v->next));
        }
    }
    advance(block, n);
    EACH_VECTOR (v, block) {
        if (shape->noisy) {
            v->next = moved(v->next, v->mill->diffusion * root(real_length(shape, v, n)),
                            normal_pairs(uniform_pairs(&v->drops.address, SLOT_THERMAL + n)));
        }
        if (shape->testing) {
            measure(shape, v, n, gradient(v->integration.speed[NODE_END], v->next));
        }
    }
}

/* About the middle of the step's path. `next` becomes the offset from there. */
static void expand(struct vector *v) {
    struct integration *in = &v->integration;
    real speed[ROLLERS];
    EACH_ROLLER (i) {
        speed[i] = fused(v->mill->mean_drive, in->change[i], splat(resting_speed[i]));
        speed[i] = fused(v->mill->mean_decay, v->drops.carried[i], speed[i]);
    }
    in->centre = moved(v->next, v->mill->strength * v->mill->span * 0.5, velocity(speed, v->next));
    v->next = (struct spot){v->next.x - in->centre.x, v->next.y - in->centre.y};
    struct expansion roller[ROLLERS];
    expand_rollers(in->centre, roller);
    in->resting = superpose(roller, (real[]){splat(resting_speed[0]), splat(resting_speed[1]),
                                             splat(resting_speed[2]), splat(resting_speed[3])});
    in->pushed = superpose(roller, in->change);
    in->carried = superpose(roller, v->drops.carried);
}

INLINE struct expansion series_at(const struct vector *v, int n, enum node node, bool lags) {
    const struct integration *in = &v->integration;
    struct expansion series = in->resting;
    add_series(v->mill->substep[n].drive[node], &in->pushed, &series);
    if (lags) {
        add_series(v->mill->substep[n].decay[node], &in->carried, &series);
    }
    return series;
}

INLINE void coarse_substep(struct block *block, int n, bool jumps, bool lags) {
    const struct shape *shape = &block->shape;
    EACH_VECTOR (v, block) {
        real h = v->mill->strength * v->mill->substep[n].length;
        struct spot at = v->next;
        struct expansion series = series_at(v, n, NODE_START, lags);
        if (jumps) {
            v->integration.error =
                extension_error(shape, v, n, NODE_START, series_gradient(&series, at));
        }
        struct spot k1 = series_velocity(&series, at);
        series = series_at(v, n, NODE_MIDDLE, lags);
        struct spot k2 = series_velocity(&series, moved(at, h * 0.5, k1));
        struct spot k3 = series_velocity(&series, moved(at, h * 0.5, k2));
        series = series_at(v, n, NODE_END, lags);
        struct spot k4 = series_velocity(&series, moved(at, h, k3));
        struct spot sum = moved(moved(k1, splat(2), k2), splat(2), k3);
        v->next = moved(moved(at, h * (1. / 6), sum), h * (1. / 6), k4);
        if (shape->testing) {
            measure(shape, v, n, series_gradient(&series, v->next));
        }
    }
}

static void finish(const struct shape *shape, struct vector *v) {
    const struct integration *in = &v->integration;
    if (shape->method != METHOD_FINE) {
        v->next = (struct spot){v->next.x + in->centre.x, v->next.y + in->centre.y};
    }
    v->next = (struct spot){flush(v->next.x), flush(v->next.y)};
    if (shape->testing) {
        v->extension_error = in->square / in->elapsed;
    }
    for (int i = 0; shape->lags && i < ROLLERS; i++) {
        v->drops.carried[i] =
            v->mill->end_drive * in->change[i] + v->mill->end_decay * v->drops.carried[i];
    }
}

void PER_BUILD(runge_kutta_step)(struct block *block) {
    const struct shape *shape = &block->shape;
    const struct pulse *measured = shape->testing ? plant_pulse(block->plant, shape->method) : NULL;
    EACH_VECTOR (v, block) {
        begin(shape, v);
        if (shape->method != METHOD_FINE) {
            expand(v);
        }
    }
    for (int n = 0; n < shape->substeps; n++) {
        bool jumps = measured && pulse_jumps_at(measured, n);
        if (shape->method == METHOD_FINE) {
            fine_substep(block, n, jumps);
        } else if (shape->lags) {
            coarse_substep(block, n, jumps, true);
        } else {
            coarse_substep(block, n, jumps, false);
        }
    }
    EACH_VECTOR (v, block) {
        finish(shape, v);
    }
}
