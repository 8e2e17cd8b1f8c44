/* One control step: RK4 through the pulse's substeps, thermal noise, and extension control. */
#include "model/motion.h"

/* Extension control takes λ/λ0 to be at least this: large pushes can stop the extension. */
#define LEAST_EXTENSION 1e-3

/* The time that really passes in the substep. */
INLINE real real_length(const struct motion *motion, const struct path *path) {
    real length = path->substep->length;
    if (motion->control == EXTENSION_EXACT) {
        const real *clock = path->clock;
        length *= (clock[NODE_START] + 4 * clock[NODE_MIDDLE] + clock[NODE_END]) * splat(1. / 6);
    }
    return length;
}

/* Thermal noise: x += sqrt(2 Δt / Pe) · N(0, 1). */
INLINE void kick(struct motion *motion, ptrdiff_t k, int substep) {
    const struct step *step = motion->path[k].step;
    struct lane_point normal =
        normal_pairs(uniform_pairs(&step->drop.address, SLOT_THERMAL + substep));
    real size = step->mill->diffusion * root(real_length(motion, &motion->path[k]));
    motion->fluid[k].at = lane_moved(motion->fluid[k].at, size, normal);
}

void PER_BUILD(move)(struct motion *motion) {
    PER_BUILD(begin_step)(motion);
    for (int n = 0; PER_BUILD(next_substep)(motion, n); n++) {
        PER_BUILD(begin_substep)(motion);
        PER_BUILD(runge_kutta)(motion);
        if (motion->variant->noisy) {
            INTERLEAVED(k, motion->count, kick(motion, k, n))
        }
        PER_BUILD(end_substep)(motion);
    }
    PER_BUILD(end_step)(motion);
}

INLINE void set_speeds(struct motion *motion, enum time_node node, bool lags, bool scaled) {
    EACH_PATH (k, motion) {
        roller_speeds(&motion->path[k], node, lags, scaled, motion->fluid[k].speed);
    }
}

void PER_BUILD(find_flow)(struct motion *motion, enum time_node node) {
    if (motion->variant->inertia) {
        PER_BUILD(inertia_stream)(&motion->inertia, node, motion->fluid);
    }
    if (motion->control != EXTENSION_NONE) { /* which a job may not combine with a lag */
        set_speeds(motion, node, false, true);
    } else if (motion->variant->lags) {
        set_speeds(motion, node, true, false);
    } else {
        set_speeds(motion, node, false, false);
    }
    if (motion->variant->unequal_motors) {
        EACH_PATH (k, motion) {
            const real *gain = motion->path[k].step->mill->motor_gain;
            EACH_ROLLER (i) {
                motion->fluid[k].speed[i] *= gain[i];
            }
        }
    }
}

INLINE void find_extension(struct motion *motion) {
    PER_BUILD(fluid_evaluate)(motion->variant->solution, motion->fluid, motion->count, EXTENSION);
}

/* Sets the scale at a node so that λ is λ0 at the measured position, if the motors are equal. */
static void restore_extension(struct motion *motion, enum time_node node) {
    EACH_PATH (k, motion) {
        motion->path[k].from = copied(&motion->fluid[k].at);
        motion->fluid[k].at = copied(&motion->path[k].step->seen);
        roller_speeds(&motion->path[k], node, false, false, motion->fluid[k].speed);
    }
    find_extension(motion);
    EACH_PATH (k, motion) {
        struct path *path = &motion->path[k];
        motion->fluid[k].at = copied(&path->from);
        path->clock[node] = larger(motion->fluid[k].extension, splat(LEAST_EXTENSION));
        path->scale[node] = 1 / path->clock[node];
    }
}

/* The paper's extension control: Λ restores λ0 at the top of the pulse, and a step lasts dt / Λ. */
static void stretch_step(struct motion *motion) {
    EACH_PATH (k, motion) {
        motion->path[k].cut.drive[NODE_END] = splat(1);
        motion->path[k].substep = &motion->path[k].cut;
    }
    restore_extension(motion, NODE_END);
    EACH_PATH (k, motion) {
        struct path *path = &motion->path[k];
        const struct lane_mill *mill = path->step->mill;
        path->boost = path->scale[NODE_END];
        path->cutter.lag = mill->lag;
        path->cutter.ramp_up = mill->ramp_up;
        path->cutter.ramp_down = mill->ramp_down;
        path->cutter.duration = mill->dt * path->clock[NODE_END];
        cutter_begin(&path->cutter, motion->variant->hold);
    }
}

INLINE void begin_paths(struct motion *motion, int rollers) {
    EACH_PATH (k, motion) {
        struct path *restrict path = &motion->path[k];
        const struct step *step = path->step;
        UNROLLED (int i = 0; i < ROLLERS; i++) {
            real target = path->target[i] = step->mill->wiggle * push_of(rollers, step, i);
            path->start[i] = splat(resting_speed[i]) + step->drop.held[i];
            path->change[i] = target - step->drop.held[i];
        }
        path->elapsed = path->square = splat(0);
        motion->fluid[k].at = copied(&step->drop.at);
        motion->fluid[k].a_squared = step->mill->roller_radius * step->mill->roller_radius;
    }
}

/* The model takes the motors' errors as changes of speed, to which the resting flow has settled. */
static void begin_unequal_inertia(struct motion *motion, int k) {
    const struct path *path = &motion->path[k];
    const struct lane_mill *mill = path->step->mill;
    struct drop *drop = &path->step->drop;
    mask first = (mask)(drop->address.step == 0);
    for (int n = lanes_set(first) ? motion->variant->modes : 0; n-- > 0;) {
        drop->history[n] = pick(first, mill->modes[n], drop->history[n]);
    }
    real target[ROLLERS];
    real held[ROLLERS];
    EACH_ROLLER (i) {
        real resting = splat(resting_speed[i]);
        target[i] = mill->motor_gain[i] * (resting + path->target[i]) - resting;
        held[i] = mill->motor_gain[i] * path->start[i] - resting;
    }
    inertia_begin(&motion->inertia, motion->variant->inertia, k, drop->history, target, held);
}

void PER_BUILD(begin_step)(struct motion *motion) {
    const struct variant *variant = motion->variant;
    variant->rollers == ROLLERS ? begin_paths(motion, ROLLERS)
    : variant->rollers == 1     ? begin_paths(motion, 1)
                                : begin_paths(motion, 2);
    for (int k = 0; variant->inertia && k < WAYS; k++) {
        struct drop *drop = &motion->path[k].step->drop;
        variant->unequal_motors ? begin_unequal_inertia(motion, k)
                                : inertia_begin(&motion->inertia, variant->inertia, k,
                                                drop->history, motion->path[k].target, drop->held);
    }
    if (motion->control == EXTENSION_PAPER) {
        stretch_step(motion);
    }
}

/* Λ comes and goes with the pulse. */
static bool next_stretched_substep(struct motion *motion) {
    const struct variant variant = *motion->variant;
    mask going = {0};
    EACH_PATH (k, motion) {
        going |= motion->path[k].cutter.twentieths < splat(variant.substeps);
    }
    if (!lanes_set(going)) {
        return false;
    }
    EACH_PATH (k, motion) {
        struct path *path = &motion->path[k];
        cut_substep(&path->cutter, variant.hold, variant.substeps, variant.longest, &path->cut);
        real before = 1 + path->step->drop.held_boost;
        UNROLLED (int node = 0; node < NODES; node++) {
            path->scale[node] = fused(path->boost - before, path->cut.drive[node], before);
        }
    }
    return true;
}

bool PER_BUILD(next_substep)(struct motion *motion, int n) {
    const struct variant *variant = motion->variant;
    if (motion->control == EXTENSION_PAPER) {
        return next_stretched_substep(motion);
    }
    if (n == variant->substeps) {
        return false;
    }
    EACH_PATH (k, motion) {
        motion->path[k].substep = &motion->path[k].step->mill->substep[n];
    }
    if (variant->inertia) {
        PER_BUILD(inertia_enter)(&motion->inertia, &variant->inertia->substep[GRID_FINE][n]);
    }
    return true;
}

/* Whether begin_substep() leaves the flow as that of the substep's start. Unless the speeds jump,
 * that is the flow with which the substep before ended. */
INLINE bool flow_continues(const struct motion *motion) {
    return motion->measures && !motion->variant->inertia && motion->control != EXTENSION_EXACT;
}

INLINE void keep(double *series, int index, double value) {
    if (series) {
        series[index] = value;
    }
}

/* The flow must be that of the instant. */
static void sample(struct motion *motion, bool ends_step) {
    /* Otherwise the rate that was last found, at the end of the substep before, still holds. */
    if (!flow_continues(motion)) {
        find_extension(motion);
    }
    for (int k = 0; k < motion->used; k++) {
        const struct path *path = &motion->path[k];
        const struct fluid *fluid = &motion->fluid[k];
        const struct drop *drop = &path->step->drop;
        real time = drop->time + path->elapsed;
        EACH_SET_LANE (lane, ends_step ? drop->live : drop->live & path->substep->sampled) {
            struct trace *trace = path->step->trace[lane];
            int n = trace->count;
            keep(trace->t, n, LANE(time, lane));
            keep(trace->x, n, LANE(fluid->at.x, lane));
            keep(trace->y, n, LANE(fluid->at.y, lane));
            keep(trace->extension, n, LANE(fluid->extension, lane));
            EACH_ROLLER (i) {
                keep(trace->omega, n * ROLLERS + i, LANE(fluid->speed[i], lane));
            }
            trace->count += !ends_step;
        }
    }
}

void PER_BUILD(begin_substep)(struct motion *motion) {
    bool jumps = motion->measures && lanes_set(motion->path[0].substep->jumps);
    if (motion->control == EXTENSION_EXACT) {
        for (int k = 0; !jumps && k < motion->count; k++) {
            motion->path[k].scale[NODE_START] = motion->path[k].scale[NODE_END];
            motion->path[k].clock[NODE_START] = motion->path[k].clock[NODE_END];
        }
        for (int node = jumps ? NODE_START : NODE_MIDDLE; node < NODES; node++) {
            restore_extension(motion, node);
        }
    }
    if (jumps || (motion->variant->traced && !flow_continues(motion))) {
        PER_BUILD(find_flow)(motion, NODE_START);
    }
    if (jumps) {
        find_extension(motion);
        EACH_PATH (k, motion) {
            motion->path[k].error = motion->fluid[k].extension - 1;
        }
    }
    if (motion->variant->traced) {
        sample(motion, false);
    }
}

/* For one or two paths. Both slopes are found before anything is stored, which lets the
 * compiler interleave their chains of operations. */
INLINE void take_stage(int stage, bool rotlets, bool exact, struct path *path, struct fluid *fluid,
                       int count) {
    struct lane_point slope[2];
    UNROLLED (int k = 0; k < count; k++) {
        struct lane_point u =
            rotlets ? rotlets_velocity(fluid[k].a_squared, fluid[k].speed, fluid[k].at)
                    : fluid[k].u;
        slope[k] = slope_at(&path[k], stage_node[stage], exact, u);
    }
    UNROLLED (int k = 0; k < count; k++) {
        runge_kutta_stage(stage, path[k].substep->length, slope[k], &path[k], &fluid[k].at);
    }
}

/* The flow is left as that of the substep's end. */
INLINE void runge_kutta(struct motion *motion, bool rotlets, bool exact) {
    const struct variant *variant = motion->variant;
    UNROLLED (int stage = 0; stage < 4; stage++) {
        if (stage == 0 || (stage != 2 && !variant->steady)) {
            if (stage > 0 || !flow_continues(motion)) {
                PER_BUILD(find_flow)(motion, stage_node[stage]);
            }
            if (!rotlets && !variant->inertia) {
                PER_BUILD(fluid_superpose)(variant->solution, motion->fluid, motion->count);
            }
        }
        if (!rotlets) {
            PER_BUILD(fluid_evaluate)
            (variant->solution, motion->fluid, motion->count, VELOCITY | SUPERPOSED);
        }
        int k = 0;
        for (; LANES > 1 && k + 2 <= motion->count; k += 2) {
            take_stage(stage, rotlets, exact, &motion->path[k], &motion->fluid[k], 2);
        }
        for (; k < motion->count; k++) {
            take_stage(stage, rotlets, exact, &motion->path[k], &motion->fluid[k], 1);
        }
    }
}

void PER_BUILD(runge_kutta)(struct motion *motion) {
    bool exact = motion->control == EXTENSION_EXACT;
    if (motion->variant->solution) {
        runge_kutta(motion, false, exact);
    } else {
        exact ? runge_kutta(motion, true, true) : runge_kutta(motion, true, false);
    }
}

void PER_BUILD(end_substep)(struct motion *motion) {
    bool measures = motion->measures;
    if (measures) {
        find_extension(motion);
    }
    EACH_PATH (k, motion) {
        struct path *path = &motion->path[k];
        real length = real_length(motion, path);
        path->elapsed += length;
        if (measures) {
            add_error(path, length, motion->fluid[k].extension - 1);
        }
    }
}

/* What the rollers and the flow take into the next step. */
INLINE void carry_over(const struct variant *variant, const struct path *path, struct drop *drop) {
    const struct lane_mill *mill = path->step->mill;
    drop->time += path->elapsed;
    for (int i = 0; variant->lags && i < ROLLERS; i++) {
        drop->carried[i] =
            flush(mill->end_drive * path->change[i] + mill->end_decay * drop->carried[i]);
    }
    for (int i = 0; variant->hold && i < ROLLERS; i++) {
        drop->held[i] = path->target[i];
    }
    if (variant->hold && variant->extension_control == EXTENSION_PAPER) {
        drop->held_boost = path->boost - 1;
    }
    if (variant->inertia) {
        drop->blown_up |= drop->live & ~inertia_is_bounded(variant->inertia, drop->history);
    }
}

void PER_BUILD(end_step)(struct motion *motion) {
    const struct variant variant = *motion->variant;
    if (variant.traced) {
        sample(motion, true);
    }
    for (int k = 0; k < motion->used; k++) {
        const struct path *path = &motion->path[k];
        path->step->next =
            (struct lane_point){flush(motion->fluid[k].at.x), flush(motion->fluid[k].at.y)};
        if (motion->measures) {
            path->step->extension_error = path->square / path->elapsed;
        }
        carry_over(&variant, path, &path->step->drop);
    }
}

void PER_BUILD(load_mill)(const struct simulation *simulation, const struct pulse *pulse,
                          mask lanes, struct lane_mill *mill) {
    const struct mill *keys = &simulation->mill;
    for (size_t n = 0; n < offsetof(struct lane_mill, steps) / sizeof(real); n++) {
        set_lanes(lanes, ((const double *)keys)[n], &((real *)mill)[n]);
    }
    mill->steps += ((lane_bits)keys->steps - mill->steps) * ONE_WHERE(lanes);
    const struct substep *last = &simulation->pulse->substep[simulation->pulse->count - 1];
    const struct flow *flow = simulation->flow;
    set_point(lanes, 1, flow->home, &mill->home);
    set_point(lanes, 1, camera_turn(keys), &mill->turn);
    for (int n = 0; flow->inertia && n < flow->inertia->modes; n++) {
        set_lanes(lanes, flow->modes[n], &mill->modes[n]);
    }
    set_lanes(lanes, sqrt(2 / keys->peclet), &mill->diffusion);
    set_lanes(lanes, simulation->pulse->span, &mill->span);
    set_lanes(lanes, last->drive[NODE_END] - keys->hold, &mill->end_drive);
    set_lanes(lanes, last->decay[NODE_END], &mill->end_decay);
    PER_BUILD(load_substeps)(pulse, lanes, mill->substep);
}

#if LANES == 1

struct variant variant_of(const struct simulation *simulation) {
    const struct mill *mill = &simulation->mill;
    const struct flow *flow = simulation->flow;
    bool stretches = mill->extension_control == EXTENSION_PAPER;
    struct variant variant = {.solution = flow->solution,
                              .inertia = flow->inertia,
                              .substeps =
                                  stretches ? SUBSTEPS + mill->overrun : simulation->pulse->count,
                              .modes = flow->inertia ? flow->inertia->modes : 0,
                              .lags = mill->response_time > 0,
                              .noisy = isfinite(mill->peclet),
                              .noisy_sensor = mill->sensor_noise > 0,
                              .testing = simulation->testing,
                              .unequal_motors = gain_error(mill) > 0,
                              .crooked_camera = camera_is_crooked(mill),
                              .loses_frames = mill->lost_frames > 0};
    size_t switches = offsetof(struct mill, flow) - offsetof(struct mill, hold);
    memcpy((char *)&variant + offsetof(struct variant, hold),
           (const char *)mill + offsetof(struct mill, hold), switches);
    return variant;
}

void move_drop(const struct variant *variant, struct step *step) {
    struct motion motion;
    motion_open(&motion, variant);
    motion.count = motion.used = 1;
    motion.path[0].step = step;
    move_scalar(&motion);
}

#endif
