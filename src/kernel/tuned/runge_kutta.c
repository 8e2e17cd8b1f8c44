/* A step by RK4: the twin of model/drop.c, on the substeps of the block's method. */
#include "kernel/tuned/block.h"
#include "kernel/tuned/elementary.h"

/* A drop's offsets from the rollers, and 1 / distance² for each, by one division. */
struct offsets {
    real left, right, top, bottom;
    real inverse[ROLLERS];
};

INLINE struct offsets offsets_of(struct spot at) {
    struct offsets d = {.left = at.x + 1, .right = at.x - 1, .top = at.y - 1, .bottom = at.y + 1};
    real r11 = fused(d.left, d.left, d.top * d.top);
    real r12 = fused(d.right, d.right, d.top * d.top);
    real r21 = fused(d.left, d.left, d.bottom * d.bottom);
    real r22 = fused(d.right, d.right, d.bottom * d.bottom);
    real all = 1 / ((r11 * r12) * (r21 * r22));
    real upper = all * (r21 * r22);
    real lower = all * (r11 * r12);
    d.inverse[ROLLER_11] = upper * r12;
    d.inverse[ROLLER_12] = upper * r11;
    d.inverse[ROLLER_21] = lower * r22;
    d.inverse[ROLLER_22] = lower * r21;
    return d;
}

/* flow_velocity() */
INLINE struct spot velocity(const real speed[ROLLERS], struct spot at) {
    struct offsets d = offsets_of(at);
    real w[ROLLERS];
    EACH_ROLLER (i) {
        w[i] = speed[i] * d.inverse[i];
    }
    return (struct spot){
        fused(-(w[ROLLER_11] + w[ROLLER_12]), d.top, -(w[ROLLER_21] + w[ROLLER_22]) * d.bottom),
        fused(w[ROLLER_11] + w[ROLLER_21], d.left, (w[ROLLER_12] + w[ROLLER_22]) * d.right)};
}

/* The stretch and shear of extension_rate(), over λ0. */
INLINE struct spot gradient(const real speed[ROLLERS], struct spot at) {
    struct offsets d = offsets_of(at);
    struct spot sum = {splat(0), splat(0)};
    EACH_ROLLER (i) {
        real dx = roller_centre[i].x < 0 ? d.left : d.right;
        real dy = roller_centre[i].y > 0 ? d.top : d.bottom;
        real weight = speed[i] * d.inverse[i] * d.inverse[i];
        sum.x = fused(weight, dx * dy, sum.x);
        sum.y = fused(weight, fused(dy, dy, -(dx * dx)), sum.y);
    }
    return (struct spot){sum.x, sum.y * 0.5};
}

INLINE struct spot moved(struct spot at, real time, struct spot u) {
    return (struct spot){fused(time, u.x, at.x), fused(time, u.y, at.y)};
}

/* λ/λ0 at the measured position: what exact control divides the speeds by. */
INLINE real seen_extension(const struct vector *v, int n, enum node node) {
    const struct integration *in = &v->integration;
    real drive = v->mill->substep[n].drive[node];
    return larger(length_of(moved(in->seen_resting, drive, in->seen_change)),
                  splat(LEAST_EXTENSION));
}

INLINE real extension_error(const struct shape *shape, const struct vector *v, int n,
                            enum node node) {
    real ratio = length_of(gradient(v->integration.speed[node], v->next));
    return (shape->extension_control == EXTENSION_EXACT ? ratio / seen_extension(v, n, node)
                                                        : ratio) -
           1;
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

/* The time that really passes, this substep's kick, and the error at its end. */
static void finish(const struct shape *shape, struct vector *v, int n) {
    struct integration *in = &v->integration;
    real length = v->mill->substep[n].length;
    if (shape->extension_control == EXTENSION_EXACT) {
        length *= (seen_extension(v, n, NODE_START) + 4 * seen_extension(v, n, NODE_MIDDLE) +
                   seen_extension(v, n, NODE_END)) *
                  (1. / 6);
    }
    if (shape->noisy && shape->method == METHOD_FINE) {
        v->next = moved(v->next, v->mill->diffusion * root(length),
                        normal_pairs(uniform_pairs(&v->drops.address, SLOT_THERMAL + n)));
    }
    if (shape->testing) {
        real before = in->error;
        in->error = extension_error(shape, v, n, NODE_END);
        in->square += length * MEAN_SQUARE_OF_LINE(before, in->error);
        in->elapsed += length;
    }
}

void PER_BUILD(runge_kutta_step)(struct block *block) {
    const struct shape *shape = &block->shape;
    EACH_VECTOR (v, block) {
        begin(shape, v);
    }
    for (int n = 0; n < shape->substeps; n++) {
        bool jumps = shape->testing && pulse_jumps_at(plant_pulse(block->plant, shape->method), n);
        EACH_VECTOR (v, block) {
            set_speeds(v, n);
            if (jumps) {
                v->integration.error = extension_error(shape, v, n, NODE_START);
            }
        }
        advance(block, n);
        EACH_VECTOR (v, block) {
            finish(shape, v, n);
        }
    }
    EACH_VECTOR (v, block) {
        if (shape->testing) {
            v->extension_error = v->integration.square / v->integration.elapsed;
        }
        EACH_ROLLER (i) {
            v->drops.carried[i] = v->mill->end_drive * v->integration.change[i] +
                                  v->mill->end_decay * v->drops.carried[i];
        }
    }
}
