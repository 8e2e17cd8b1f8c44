/* A block's motion by the methods of kernel/integrator.h. All but the polynomial are put together
 * from the parts of model/motion.h, and the polynomial is fitted to those. */
#include "flow/stream.h"
#include "kernel/tuned/block.h"

void PER_BUILD(load_integrator)(const struct simulation *simulation, enum method method, mask lanes,
                                struct lane_integrator *integrator) {
    const struct integrator *from = simulation->integrator;
    PER_BUILD(load_mill)
    (simulation, method == METHOD_FINE ? &from->pulse : &from->coarse, lanes, &integrator->mill);
    if (method != METHOD_FINE) {
        PER_BUILD(load_substeps)(&from->measuring, lanes, integrator->measuring);
    }
    if (method < METHOD_COARSE) {
        double diffusion = sqrt(2 / simulation->mill.peclet);
        set_point(lanes, diffusion, from->kick, &integrator->kick);
        set_point(lanes, diffusion, from->kick_slope, &integrator->kick_slope);
        set_point(lanes, 1, from->stretch, &integrator->stretch);
        set_point(lanes, 1, from->shift, &integrator->shift);
        int terms = polynomial_terms(&polynomial_degrees[method]);
        for (int n = 0; n < OUTPUTS * terms; n += terms) {
            for (int k = 0; k < terms; k++) {
                set_lanes(lanes, from->polynomial[n / terms][k], &integrator->polynomial[n + k]);
            }
        }
    }
}

/* Σ c x^i y^j over i + j ≤ degree. Moves `*c` past the coefficients. */
INLINE real triangle(const real **c, int degree, real x, real y) {
    real sum = *(*c)++;
    UNROLLED (int i = degree - 1; i >= 0; i--) {
        real row = *(*c)++;
        UNROLLED (int j = degree - i; j > 0; j--) {
            row = fused(row, y, *(*c)++);
        }
        sum = fused(sum, x, row);
    }
    return sum;
}

INLINE real evaluate(const struct degrees *degrees, const struct lane_integrator *integrator,
                     enum output output, real x, real y, real s, real swirl) {
    const real *c = &integrator->polynomial[output * polynomial_terms(degrees)];
    real rest = triangle(&c, degrees->rest, x * x, y * y);
    real pushed = triangle(&c, degrees->g[degrees->powers - 1], x, y);
    UNROLLED (int k = degrees->powers - 2; k >= 0; k--) {
        pushed = fused(pushed, s, triangle(&c, degrees->g[k], x, y));
    }
    return fused(pushed, swirl,
                 output == OUTPUT_X   ? rest * x
                 : output == OUTPUT_Y ? rest * y
                                      : rest);
}

/* A mirror takes the acting roller to roller 12, and reverses its sense of rotation. */
INLINE void step_with(struct block *block, const struct degrees *degrees) {
    bool measures = block->variant.testing && !block->variant.measuring;
    EACH_VECTOR (v, block) {
        const struct lane_integrator *integrator = integrator_of(&v->step);
        struct lane_point at = v->step.drop.at;
        struct lane_point mirror = acting_centre(v->step.seen);
        real x = at.x * mirror.x;
        real y = at.y * mirror.y;
        real s = v->mirrored_push = v->step.push[0] * (mirror.x * mirror.y);
        real dx = fused(integrator->stretch.x, x, fused(integrator->shift.x, s, splat(-1)));
        real dy = fused(integrator->stretch.y, y, fused(integrator->shift.y, s, splat(-1)));
        real swirl = s / fused(dx, dx, dy * dy);
        v->step.next.x =
            fused(mirror.x, evaluate(degrees, integrator, OUTPUT_X, x, y, s, swirl), at.x);
        v->step.next.y =
            fused(mirror.y, evaluate(degrees, integrator, OUTPUT_Y, x, y, s, swirl), at.y);
        if (measures) {
            v->step.extension_error = larger(
                evaluate(degrees, integrator, OUTPUT_EXTENSION_ERROR, x, y, s, swirl), splat(0));
        }
    }
}

static void polynomial_step(struct block *block) {
    if (block->variant.method == METHOD_TINY_POLYNOMIAL) {
        step_with(block, &polynomial_degrees[METHOD_TINY_POLYNOMIAL]);
    } else if (block->variant.method == METHOD_SMALL_POLYNOMIAL) {
        step_with(block, &polynomial_degrees[METHOD_SMALL_POLYNOMIAL]);
    } else if (block->variant.method == METHOD_MEDIUM_POLYNOMIAL) {
        step_with(block, &polynomial_degrees[METHOD_MEDIUM_POLYNOMIAL]);
    } else {
        step_with(block, &polynomial_degrees[METHOD_LARGE_POLYNOMIAL]);
    }
}

/* The one kick that follows a polynomial. */
static void kick(struct block *block) {
    bool exact = block->variant.extension_control == EXTENSION_EXACT;
    EACH_VECTOR (v, block) {
        const struct lane_integrator *integrator = integrator_of(&v->step);
        struct lane_point size =
            lane_moved(integrator->kick, v->mirrored_push, integrator->kick_slope);
        if (exact) {
            real longer = root(v->elapsed / integrator->mill.span);
            size = (struct lane_point){longer * size.x, longer * size.y};
        }
        v->step.next.x = fused(size.x, v->normal.x, v->step.next.x);
        v->step.next.y = fused(size.y, v->normal.y, v->step.next.y);
    }
}

INLINE struct vector *vector_of(const struct motion *motion, int k) {
    return (struct vector *)motion->path[k].step;
}

/* The extension-rate error of a Stokes flow needs no exact path: Euler's method will do. */
static void measure_stokes(struct motion *motion) {
    const struct variant *variant = motion->variant;
    motion->control = (enum extension_control)variant->extension_control;
    motion->measures = true;
    PER_BUILD(begin_step)(motion);
    for (int n = 0; n < variant->measuring; n++) {
        EACH_PATH (k, motion) {
            motion->path[k].substep = &integrator_of(motion->path[k].step)->measuring[n];
        }
        PER_BUILD(begin_substep)(motion);
        PER_BUILD(find_flow)(motion, NODE_MIDDLE);
        PER_BUILD(fluid_evaluate)(variant->solution, motion->fluid, motion->count, VELOCITY);
        bool exact = motion->control == EXTENSION_EXACT;
        EACH_PATH (k, motion) {
            const struct path *path = &motion->path[k];
            struct fluid *fluid = &motion->fluid[k];
            fluid->at = lane_moved(fluid->at, path->substep->length,
                                   slope_at(path, NODE_MIDDLE, exact, fluid->u));
        }
        PER_BUILD(find_flow)(motion, NODE_END);
        PER_BUILD(end_substep)(motion);
    }
    EACH_PATH (k, motion) {
        const struct path *path = &motion->path[k];
        path->step->extension_error = path->square / path->elapsed;
        vector_of(motion, k)->elapsed = path->elapsed;
    }
    /* Exact extension control changes only the pace along a path, not where it leads. */
    motion->control = EXTENSION_NONE;
    motion->measures = false;
}

/* The step's one draw of noise, as a velocity that gathers a variance of 2/Pe for each unit of the
 * time that really passes. */
INLINE struct lane_point noise_velocity(const struct motion *motion, int k) {
    const struct variant *variant = motion->variant;
    const struct vector *v = vector_of(motion, k);
    if (!variant->noisy) {
        return (struct lane_point){splat(0), splat(0)};
    }
    real span = v->step.mill->span;
    if (variant->extension_control == EXTENSION_PAPER) {
        span /= motion->path[k].boost;
    }
    real elapsed = variant->extension_control == EXTENSION_EXACT ? v->elapsed : span;
    real size = v->step.mill->diffusion * root(elapsed) / span;
    return (struct lane_point){size * v->normal.x, size * v->normal.y};
}

INLINE void add_half_the_noise(struct motion *motion, const struct lane_point noise[MAX_PATHS]) {
    for (int k = 0; motion->variant->noisy && k < motion->count; k++) {
        motion->fluid[k].at =
            lane_moved(motion->fluid[k].at, motion->path[k].substep->length * 0.5F, noise[k]);
    }
}

static void coarse_stokes(struct motion *motion) {
    PER_BUILD(begin_step)(motion);
    struct lane_point noise[MAX_PATHS];
    for (int k = 0; motion->variant->noisy && k < motion->count; k++) {
        noise[k] = noise_velocity(motion, k);
    }
    for (int n = 0; PER_BUILD(next_substep)(motion, n); n++) {
        if (motion->measures) {
            PER_BUILD(begin_substep)(motion);
        }
        add_half_the_noise(motion, noise);
        PER_BUILD(runge_kutta)(motion);
        add_half_the_noise(motion, noise);
        if (motion->measures) {
            PER_BUILD(end_substep)(motion);
        }
    }
    PER_BUILD(end_step)(motion);
}

/* RK4 through a coarse substep of the reduced model. If that is `smooth`, the stages give the
 * extension-rate error too. */
static void through_substep(struct motion *motion, const struct lane_point noise[WAYS],
                            bool smooth) {
    real length = splat(motion->inertia.substep->length);
    real extension[NODES][WAYS];
    UNROLLED (int stage = 0; stage < 4; stage++) {
        enum time_node node = stage_node[stage];
        if (stage != 2) {
            PER_BUILD(inertia_stream)(&motion->inertia, node, motion->fluid);
        }
        PER_BUILD(fluid_evaluate)
        (motion->variant->solution, motion->fluid, WAYS,
         smooth && stage != 1 ? VELOCITY | EXTENSION : VELOCITY);
        EACH_WAY (k) {
            struct fluid *fluid = &motion->fluid[k];
            struct lane_point slope = derivative(motion->path[k].step->mill, fluid->u);
            runge_kutta_stage(stage, length, lane_moved(slope, splat(1), noise[k]),
                              &motion->path[k], &fluid->at);
            extension[node][k] = smooth ? fluid->extension : splat(0);
        }
    }
    for (int k = 0; smooth && k < WAYS; k++) {
        motion->path[k].square +=
            length * parabola_square(extension[NODE_START][k] - 1, extension[NODE_MIDDLE][k] - 1,
                                     extension[NODE_END][k] - 1);
    }
}

/* Otherwise a noiseless drop follows the fine substeps by Heun's method, in the runs of them that
 * `measuring` lists.
 */
struct tracer {
    struct lane_point at[WAYS], u[WAYS];
    int substep, run; /* the next of each */
    double time;      /* since the last run ended */
};

/* Gathers the error over the time `length` up to a node, and leaves the velocity there in `u`. */
static void gather(struct motion *motion, enum time_node node, real length, struct tracer *tracer) {
    PER_BUILD(inertia_stream)(&motion->inertia, node, motion->fluid);
    EACH_WAY (k) {
        motion->path[k].from = copied(&motion->fluid[k].at);
        motion->fluid[k].at = copied(&tracer->at[k]);
    }
    PER_BUILD(fluid_evaluate)(motion->variant->solution, motion->fluid, WAYS, VELOCITY | EXTENSION);
    EACH_WAY (k) {
        motion->fluid[k].at = copied(&motion->path[k].from);
        tracer->u[k] = derivative(motion->path[k].step->mill, motion->fluid[k].u);
        add_error(&motion->path[k], length, motion->fluid[k].extension - 1);
    }
}

static void measure_inertia(struct motion *motion, int interval, struct tracer *tracer) {
    const struct reduced_model *model = motion->inertia.model;
    const struct lane_substep *runs = integrator_of(motion->path[0].step)->measuring;
    for (const struct reduced_substep *substep = &model->substep[GRID_FINE][tracer->substep];
         tracer->substep < model->substeps[GRID_FINE] && substep->interval == interval;
         tracer->substep++, substep++) {
        const struct lane_substep *run = &runs[tracer->run];
        PER_BUILD(inertia_enter)(&motion->inertia, substep);
        if (tracer->time == 0 && lanes_set(run->jumps)) {
            gather(motion, NODE_START, splat(0), tracer);
        }
        tracer->time += substep->length;
        if (tracer->time < run->length[0] * (1 - BY_PRECISION(1e-9, 2e-7))) {
            continue;
        }
        struct lane_point before[WAYS];
        EACH_WAY (k) {
            before[k] = copied(&tracer->u[k]);
            tracer->at[k] = lane_moved(tracer->at[k], run->length, before[k]);
        }
        gather(motion, NODE_END, run->length, tracer);
        EACH_WAY (k) {
            struct lane_point change = {tracer->u[k].x - before[k].x, tracer->u[k].y - before[k].y};
            tracer->at[k] = lane_moved(tracer->at[k], run->length / 2, change);
        }
        tracer->time = 0;
        tracer->run++;
    }
}

static void coarse_inertia(struct motion *motion) {
    const struct variant *variant = motion->variant;
    PER_BUILD(begin_step)(motion);
    struct lane_point noise[WAYS];
    struct tracer tracer = {0};
    EACH_WAY (k) {
        noise[k] = noise_velocity(motion, k);
        tracer.at[k] = copied(&motion->fluid[k].at);
        motion->path[k].error = splat(0);
        motion->path[k].elapsed = motion->path[k].step->mill->span;
    }
    for (int n = 0; n < variant->inertia->substeps[GRID_COARSE]; n++) {
        PER_BUILD(inertia_enter)(&motion->inertia, &variant->inertia->substep[GRID_COARSE][n]);
        through_substep(motion, noise, variant->testing && !variant->measuring);
        if (variant->measuring) {
            measure_inertia(motion, n, &tracer);
        }
    }
    PER_BUILD(end_step)(motion);
}

/* All that goes by substeps. Not inlined, since a polynomial has no use for its large frame. */
static __attribute__((noinline)) void take_substeps(struct block *block) {
    const struct variant *variant = &block->variant;
    struct motion motion;
    motion_open(&motion, variant);
    bool wide = fluid_is_wide(variant->solution);
    for (int first = 0, most = wide ? WAYS : MAX_PATHS; first < block->count; first += most) {
        motion.used = block->count - first < most ? block->count - first : most;
        motion.count = wide ? WAYS : motion.used;
        EACH_PATH (k, &motion) {
            motion.path[k].step =
                &block->vector[first + (k < motion.used ? k : motion.used - 1)].step;
        }
        if (variant->measuring && !variant->inertia) {
            measure_stokes(&motion);
        }
        if (variant->method == METHOD_FINE) {
            PER_BUILD(move)(&motion);
        } else if (variant->method == METHOD_COARSE) {
            (variant->inertia ? coarse_inertia : coarse_stokes)(&motion);
        }
    }
}

INLINE void make_normal(struct vector *v, int odd) {
    v->normal = normal_pairs(v->thermal[odd]);
}

void PER_BUILD(move_block)(struct block *block, int odd) {
    const struct variant *variant = &block->variant;
    if (kicks_once(variant)) {
        interleave(block, make_normal, odd);
    }
    if (variant->measuring || variant->method >= METHOD_COARSE) {
        take_substeps(block);
    }
    if (variant->method < METHOD_COARSE) {
        polynomial_step(block);
        if (variant->noisy) {
            kick(block);
        }
    }
}
