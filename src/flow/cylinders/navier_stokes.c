#include "flow/cylinders/navier_stokes.h"

#include "flow/cylinders/stokes.h"
#include "flow/cylinders/stream_fit.h"

/* ---- The rollers' speeds ---- */

double step_duration(const struct flow_problem *problem) {
    double duration = 0;
    for (int n = 0; n < problem->substeps; n++) {
        duration += problem->substep[n].length;
    }
    return duration;
}

/* The value at this share of the way through a substep. */
static double along(const double value[NODES], double share) {
    return value[0] + share * (value[NODE_END] - value[0]);
}

/* A roller's mean change of speed between two times of the step. */
static double mean_change(const struct flow_problem *problem, double from, double to, double change,
                          double carried) {
    double drive = 0;
    double decay = 0;
    double start = 0;
    for (int n = 0; n < problem->substeps; n++) {
        const struct substep *substep = &problem->substep[n];
        double low = fmax(from, start);
        double high = fmin(to, start + substep->length);
        if (high > low) {
            double middle = ((low + high) / 2 - start) / substep->length;
            drive += (high - low) / (to - from) * along(substep->drive, middle);
            decay += (high - low) / (to - from) * along(substep->decay, middle);
        }
        start += substep->length;
    }
    return drive * change + decay * carried;
}

double lasting_wiggle(const struct flow_problem *problem) {
    return problem->wiggle * mean_change(problem, 0, step_duration(problem), 1, problem->hold);
}

/* In [0, 1), from the high bits of Knuth's linear congruential generator. */
static double pushes_uniform(struct pushes *pushes) {
    pushes->state = pushes->state * 6364136223846793005U + 1442695040888963407U;
    return (double)(pushes->state >> 11) * 0x1p-53;
}

const double *pushes_next(struct pushes *pushes) {
    EACH_ROLLER (i) {
        if (pushes->left[i] == 0) {
            double push = (1 + pushes->overdrive) * (2 * pushes_uniform(pushes) - 1);
            pushes->change[i] = pushes->size * fmax(-1, fmin(push, 1));
            pushes->left[i] = pushes->shortest << (int)(pushes->octaves * pushes_uniform(pushes));
        }
        pushes->left[i]--;
    }
    return pushes->change;
}

/* ---- Steady flow ---- */

enum { HISTORY = 40, MAX_ITERATIONS = 400 };

/* Each iteration solves Stokes flow under the convection of the last one. Anderson's acceleration
 * then combines the iterates so that their changes cancel best. */
struct iteration {
    const struct steady *steady;
    struct stokes_solver *stokes;
    struct field *image, *change; /* G(x) and G(x) − x, for the iterate x and the map G */
    /* Their differences between successive iterates. Those of `change` are kept orthogonal. */
    struct field *images[HISTORY + 1], *changes[HISTORY + 1];
};

void steady_add_convection(const struct steady *steady, double factor, const struct field *field,
                           struct field *load) {
    field_add_convection(&steady->mesh, factor, steady->resting, field, load);
    field_add_convection(&steady->mesh, factor, field, steady->resting, load);
}

void steady_less_stokes(const struct steady *steady, const struct field *field,
                        const double speed[PARITIES], struct field *inertia) {
    field_copy(&steady->mesh, field, inertia);
    field_add(&steady->mesh, (double[]){-speed[0], -speed[1], -speed[2], -speed[3]}, steady->stokes,
              inertia);
}

static double dot(const struct mesh *mesh, const struct field *a, const struct field *b) {
    double part[PARITIES];
    field_test(mesh, a, b, part);
    return part[0] + part[1] + part[2] + part[3];
}

/* G: the Stokes flow under the load −Re u·∇u, which is linearised for the response. */
static void map(const struct iteration *iteration, const struct field *field) {
    const struct steady *steady = iteration->steady;
    const struct mesh *mesh = &steady->mesh;
    field_clear(mesh, iteration->image);
    if (field == steady->resting) {
        field_add_convection(mesh, -steady->problem.reynolds, field, field, iteration->image);
        stokes_substitute(iteration->stokes, resting_parts, iteration->image);
    } else {
        steady_add_convection(steady, -steady->problem.reynolds, field, iteration->image);
        stokes_substitute(iteration->stokes, ALL_PARTS(1), iteration->image);
    }
    field_copy(mesh, iteration->image, iteration->change);
    field_add(mesh, ALL_PARTS(-1), field, iteration->change);
}

/* Takes from `change` its components along the first `count` differences of changes, and from
 * `image` the same multiples of the differences of images. */
static void cancel(const struct iteration *iteration, int count, struct field *change,
                   struct field *image) {
    const struct mesh *mesh = &iteration->steady->mesh;
    for (int k = 0; k < count; k++) {
        const struct field *past = iteration->changes[k];
        double share = dot(mesh, past, change) / dot(mesh, past, past);
        field_add(mesh, ALL_PARTS(-share), past, change);
        field_add(mesh, ALL_PARTS(-share), iteration->images[k], image);
    }
}

static enum outcome iterate(struct arena *arena, const struct iteration *iteration,
                            struct field *field) {
    const struct mesh *mesh = &iteration->steady->mesh;
    for (int n = 0; n < MAX_ITERATIONS; n++) {
        TRY(poll_stop(arena));
        map(iteration, field);
        field_copy(mesh, iteration->image, field);
        if (dot(mesh, iteration->change, iteration->change) < 1e-16 * dot(mesh, field, field)) {
            return OUTCOME_OK;
        }
        int known = n % (HISTORY + 1);
        if (known > 0) {
            field_add(mesh, ALL_PARTS(-1), iteration->change, iteration->changes[known - 1]);
            field_add(mesh, ALL_PARTS(-1), iteration->image, iteration->images[known - 1]);
            cancel(iteration, known - 1, iteration->changes[known - 1],
                   iteration->images[known - 1]);
        }
        field_copy(mesh, iteration->change, iteration->changes[known]);
        field_copy(mesh, iteration->image, iteration->images[known]);
        cancel(iteration, known, iteration->change, field);
    }
    return fail(arena->error, OUTCOME_FAILED,
                "the resting mill's steady flow did not converge at reynolds %g",
                iteration->steady->problem.reynolds);
}

static enum outcome solve(struct arena *arena, struct steady *steady) {
    struct iteration iteration = {.steady = steady};
    TRY(stokes_factor(arena, &steady->mesh, 0, &iteration.stokes));
    ALLOCATE(arena, iteration.image, steady->mesh.nodes);
    ALLOCATE(arena, iteration.change, steady->mesh.nodes);
    for (int k = 0; k <= HISTORY; k++) {
        ALLOCATE(arena, iteration.images[k], steady->mesh.nodes);
        ALLOCATE(arena, iteration.changes[k], steady->mesh.nodes);
    }
    stokes_substitute(iteration.stokes, ALL_PARTS(1), steady->stokes);
    TRY(iterate(arena, &iteration, steady->resting));
    return iterate(arena, &iteration, steady->response);
}

enum outcome steady_solve(struct arena *arena, const struct flow_problem *problem, int order,
                          const struct stream *roller, struct steady *steady) {
    *steady = (struct steady){.problem = *problem, .roller = roller};
    /* Keeps 1 / Re finite. No flow tells smaller values apart. */
    steady->problem.reynolds = fmax(problem->reynolds, 1e-30);
    TRY(mesh_make(arena, problem, order, problem->radius < THIN_RADIUS, &steady->mesh));
    ALLOCATE(arena, steady->stokes, steady->mesh.nodes);
    ALLOCATE(arena, steady->resting, steady->mesh.nodes);
    ALLOCATE(arena, steady->response, steady->mesh.nodes);
    struct arena scratch = arena_nested(arena);
    return arena_free(&scratch, solve(&scratch, steady));
}

/* ---- Time steps ---- */

enum { MAX_TIME_STEPS = 1000 };

/* Viscosity damps a wave of number k at the rate k² / Re. That must outweigh the growth that
 * extrapolated convection gives it, of order h (U k)², so h Re U² is bounded on any mesh. */
double longest_time_step(const struct steady *steady, double speed) {
    double rim = speed * steady->mesh.radius;
    return 1 / (steady->problem.reynolds * rim * rim);
}

/* At low Re the flow follows a roller within a few time steps, which then misjudge its lag. So they
 * are shortened towards Re / 200, unless the whole lag is too small to matter. */
int time_steps_needed(const struct steady *steady, int least) {
    const struct flow_problem *problem = &steady->problem;
    double duration = step_duration(problem);
    double for_lag = problem->reynolds > duration / 10 ? 200 * duration / problem->reynolds : 0;
    double longest = fmin(0.02, longest_time_step(steady, 1 + problem->wiggle));
    double steps = fmax(fmin(for_lag, 4 * least), duration / longest + 1);
    return (int)fmin(fmax(least, steps), MAX_TIME_STEPS);
}

/* With m the momentum and C the convection of the last three steps, newest first, the load is
 * Re [(3 m_0 − 3/2 m_1 + 1/3 m_2) / h − 3 C_0 + 3 C_1 − C_2]. This adds the last step's share to
 * the next three loads, and puts the first of them in place of the field. */
static void take_load(struct navier_stokes *flow) {
    static const double of_momentum[TIME_ORDER] = {3, -1.5, 1.0 / 3};
    static const double of_convection[TIME_ORDER] = {-3, 3, -1};
    const struct mesh *mesh = &flow->steady->mesh;
    double reynolds = flow->steady->problem.reynolds;
    field_clear(mesh, flow->scratch);
    field_add_convection(mesh, reynolds, flow->field, flow->field, flow->scratch);
    for (int k = 0; k < TIME_ORDER; k++) {
        field_add(mesh, ALL_PARTS(of_convection[k]), flow->scratch, flow->load[k]);
        field_add_momentum(mesh, of_momentum[k] * reynolds / flow->length, flow->field, flow->speed,
                           flow->load[k]);
    }
    struct field *spent = flow->field;
    flow->field = flow->load[0];
    for (int k = 1; k < TIME_ORDER; k++) {
        flow->load[k - 1] = flow->load[k];
    }
    flow->load[TIME_ORDER - 1] = spent;
    field_clear(mesh, spent);
}

void navier_stokes_rest(struct navier_stokes *flow) {
    memcpy(flow->speed, resting_parts, sizeof flow->speed);
    memset(flow->carried, 0, sizeof flow->carried);
    for (int k = 0; k <= TIME_ORDER; k++) { /* until all loads are those of the resting flow */
        take_load(flow);
        field_copy(&flow->steady->mesh, flow->steady->resting, flow->field);
    }
}

enum outcome navier_stokes_start(struct arena *arena, const struct steady *steady, double length,
                                 struct navier_stokes *flow) {
    *flow = (struct navier_stokes){.arena = arena, .steady = steady, .length = length};
    TRY(stokes_factor(arena, &steady->mesh, 11.0 / 6 * steady->problem.reynolds / length,
                      &flow->solver));
    ALLOCATE(arena, flow->field, steady->mesh.nodes);
    ALLOCATE(arena, flow->scratch, steady->mesh.nodes);
    for (int k = 0; k < TIME_ORDER; k++) {
        ALLOCATE(arena, flow->load[k], steady->mesh.nodes);
    }
    navier_stokes_rest(flow);
    return OUTCOME_OK;
}

enum outcome navier_stokes_advance(struct navier_stokes *flow, const double change[PARITIES]) {
    const struct mesh *mesh = &flow->steady->mesh;
    TRY(poll_stop(flow->arena));
    take_load(flow);
    EACH_PARITY (c) {
        flow->speed[c] = resting_parts[c] + change[c];
    }
    stokes_substitute(flow->solver, flow->speed, flow->field);
    /* ψ is at most about a roller's speed times its radius. NaN fails the test too. */
    if (!(dot(mesh, flow->field, flow->field) < 1e6 * mesh->nodes)) {
        return fail(flow->arena->error, OUTCOME_FAILED,
                    "the Navier-Stokes solver blew up at reynolds %g, with a time step of %g",
                    flow->steady->problem.reynolds, flow->length);
    }
    return OUTCOME_OK;
}

/* The velocity of a field, plus that of a polynomial unless its degree is 0. */
static struct point velocity(const struct mesh *mesh, const struct field *field,
                             const struct stream *stream, struct point at) {
    struct point u = field_velocity(mesh, field, at);
    return stream->degree ? point_moved(u, 1, stream_velocity(stream->c, stream->degree, at)) : u;
}

/* Moves the tracers through the last time step by the midpoint rule. */
static void carry(const struct navier_stokes *flow, struct point *tracers, int count) {
    const struct steady *steady = flow->steady;
    const struct field *field = flow->field;
    struct stream stokes = {0};
    if (steady->roller) {
        stokes.degree = steady->roller->degree;
        stream_of_parts(steady->roller, flow->speed, stokes.c);
        steady_less_stokes(steady, flow->field, flow->speed, flow->scratch);
        field = flow->scratch;
    }
    for (int k = 0; k < count; k++) {
        if (!isnan(tracers[k].x)) {
            struct point u = velocity(&steady->mesh, field, &stokes, tracers[k]);
            u = velocity(&steady->mesh, field, &stokes,
                         point_moved(tracers[k], flow->length / 2, u));
            tracers[k] = point_moved(tracers[k], flow->length, u);
        }
    }
}

enum outcome navier_stokes_step(struct navier_stokes *flow, const double change[ROLLERS],
                                struct point *tracers, int count) {
    const struct flow_problem *problem = &flow->steady->problem;
    double h = flow->length;
    double duration = step_duration(problem);
    for (int n = 0; (n + 0.5) * h < duration; n++) {
        double mean[ROLLERS];
        EACH_ROLLER (i) {
            mean[i] = mean_change(problem, n * h, (n + 1) * h, change[i], flow->carried[i]);
        }
        TRY(navier_stokes_advance(flow, (double[])SPEEDS_BY_PARITY(mean)));
        carry(flow, tracers, count);
    }
    if (problem->hold) {
        memcpy(flow->carried, change, sizeof flow->carried);
    }
    return OUTCOME_OK;
}
