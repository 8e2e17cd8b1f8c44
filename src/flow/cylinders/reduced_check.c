#include "flow/cylinders/reduced_check.h"

#include "flow/cylinders/stream_fit.h"
#include "flow/inertia.h"
#include "flow/stream.h"

static struct point runge_kutta(const struct fluid fluid[NODES], int degree, double h,
                                struct point at) {
    struct point k1 = stream_velocity(fluid[0].psi, degree, at);
    struct point k2 = stream_velocity(fluid[1].psi, degree, point_moved(at, h / 2, k1));
    struct point k3 = stream_velocity(fluid[1].psi, degree, point_moved(at, h / 2, k2));
    struct point k4 = stream_velocity(fluid[2].psi, degree, point_moved(at, h, k3));
    at = point_moved(point_moved(at, h / 6, k1), h / 3, k2);
    return point_moved(point_moved(at, h / 3, k3), h / 6, k4);
}

void reduced_carry(const struct reduced_model *model, enum time_grid grid, double modes[MAX_MODES],
                   const double change[ROLLERS], const double carried[ROLLERS],
                   struct point *tracers, int count) {
    struct inertia inertia;
    struct fluid fluid[NODES];
    inertia_begin(&inertia, model, 0, modes, change, carried);
    for (int n = 0; n < model->substeps[grid]; n++) {
        const struct reduced_substep *substep = &model->substep[grid][n];
        inertia_at_nodes(&inertia, substep, fluid);
        for (int k = 0; k < count; k++) {
            tracers[k] = runge_kutta(fluid, model->resting.degree, substep->length, tracers[k]);
        }
    }
}

/* Tracers start on a 3 × 3 grid, once in the resting flow and once halfway through the pushes. */
enum { STARTS = 9, TRACERS = 2 * STARTS, USUAL_STEPS = 20, MAX_STEPS = 240 };

/* The least number of the full solver's time steps in a run, which keeps its own error under
 * 0.1%. */
enum { TIME_STEPS = 300 };

/* Errors are measured against the distance that the pushes moved a tracer, but at least against
 * this speed times the time. Otherwise the resting flow's own error, about 2e-6, would decide. With
 * thin rollers, both shrink as the radius squared. */
static double least_drift(const struct flow_problem *problem) {
    double thinness = fmin(problem->radius / THIN_RADIUS, 1);
    return 5e-4 * thinness * thinness;
}

/* One run of the full solver from rest. A list of runs ends with one that has no steps. */
struct check_run {
    const struct flow_problem *problem;
    int steps;
    double change[1 + MAX_STEPS][ROLLERS]; /* from the step before the first */
    struct point path[MAX_STEPS][TRACERS]; /* at each step's end */
    int end[TRACERS];                      /* the first step that no longer counts */
};

/* What step `n` takes over from the step before. */
static const double *carried_into(const struct check_run *run, int n) {
    return run->change[run->problem->hold ? n : 0];
}

/* Places the tracers that start in this step, and returns how many have started. */
static int release(const struct check_run *run, int step, struct point tracer[TRACERS]) {
    bool late = step >= run->steps / 2;
    if (step == 0 || step == run->steps / 2) {
        double box = run->problem->box;
        for (int k = 0; k < STARTS; k++) {
            int column = k % 3 - 1;
            int row = k / 3 - 1;
            tracer[late * STARTS + k] = (struct point){0.4 * box * column, 0.8 * box * row};
        }
    }
    return late ? TRACERS : STARTS;
}

/* A tracer counts in its first step, wherever that ends, and then until it leaves the box. */
static enum outcome record(struct arena *arena, const struct steady *steady, struct pushes pushes,
                           struct check_run *run) {
    int time_steps = time_steps_needed(steady, (TIME_STEPS - 1) / run->steps + 1);
    struct navier_stokes flow;
    TRY(navier_stokes_start(arena, steady, step_duration(run->problem) / time_steps, &flow));
    struct point tracer[TRACERS] = {{0}};
    int before = 0;
    for (int n = 0; n < run->steps; n++) {
        int count = release(run, n, tracer);
        memcpy(run->change[n + 1], pushes_next(&pushes), sizeof *run->change);
        TRY(navier_stokes_step(&flow, run->change[n + 1], tracer, count));
        memcpy(run->path[n], tracer, sizeof tracer);
        for (int k = 0; k < count; k++) {
            if (k >= before || inside_box(run->problem->box, tracer[k])) {
                run->end[k] = n + 1;
            } else {
                tracer[k].x = NAN;
            }
        }
        before = count;
    }
    return OUTCOME_OK;
}

/* In the first run a push lasts up to 8 steps, and in the second one step. Neither takes more than
 * a time of 5, after which the tracers have left the box. A sluggish flow gets a third and longer
 * run, since a push takes about Re / 5 to reach the box. */
enum outcome check_runs_record(struct arena *arena, const struct steady *steady,
                               struct check_run **runs) {
    const struct flow_problem *problem = &steady->problem;
    double duration = step_duration(problem);
    int usual = (int)fmax(fmin(USUAL_STEPS, 5 / duration), 2);
    int slow = (int)fmin(0.4 * problem->reynolds / duration, MAX_STEPS);
    int count = slow > usual ? 3 : 2;
    ALLOCATE(arena, *runs, count + 1);
    for (int n = 0; n < count; n++) {
        struct check_run *run = *runs + n;
        run->problem = problem;
        run->steps = n < 2 ? usual : slow;
        struct pushes pushes = {.state = 4 + (uint64_t)n,
                                .size = fmax(problem->wiggle, 0.05),
                                .shortest = 1 + run->steps / (2 * USUAL_STEPS),
                                .octaves = n == 1 ? 1 : 4};
        struct arena scratch = arena_nested(arena);
        TRY(arena_free(&scratch, record(&scratch, steady, pushes, run)));
    }
    return OUTCOME_OK;
}

/* The largest distance of each of the model's paths from the full solver's. Without the pushes,
 * that is how far they moved the tracer. */
static void compare(const struct check_run *run, const struct reduced_model *model,
                    enum time_grid grid, bool pushed, double largest[TRACERS]) {
    double modes[MAX_MODES] = {0};
    struct point tracer[TRACERS];
    for (int n = 0; n < run->steps; n++) {
        int count = release(run, n, tracer);
        reduced_carry(model, grid, modes, run->change[pushed ? n + 1 : 0],
                      carried_into(run, pushed ? n : 0), tracer, count);
        for (int k = 0; k < count; k++) {
            double distance = distance_between(tracer[k], run->path[n][k]);
            if (n < run->end[k]) {
                largest[k] = isnan(distance) ? INFINITY : fmax(largest[k], distance);
            }
        }
    }
}

double reduced_error(const struct check_run *runs, const struct reduced_model *model,
                     enum time_grid grid) {
    double error = 0;
    for (const struct check_run *run = runs; run->steps > 0; run++) {
        double missed[TRACERS] = {0};
        double moved[TRACERS] = {0};
        compare(run, model, grid, true, missed);
        compare(run, model, grid, false, moved);
        double least = least_drift(run->problem) * run->steps * step_duration(run->problem);
        for (int k = 0; k < TRACERS; k++) {
            error = isinf(missed[k]) ? INFINITY : fmax(error, missed[k] / fmax(moved[k], least));
        }
    }
    return error;
}

/* ∫ (λ/λ0 − 1)² dt at each start, through a run. */
static void gather_extension(const struct check_run *run, const struct reduced_model *model,
                             enum time_grid grid, double square[STARTS]) {
    struct point at[TRACERS];
    struct inertia inertia;
    double modes[MAX_MODES] = {0};
    struct fluid fluid[NODES];
    release(run, 0, at);
    for (int n = 0; n < run->steps; n++) {
        inertia_begin(&inertia, model, 0, modes, run->change[n + 1], carried_into(run, n));
        for (int p = 0; p < model->substeps[grid]; p++) {
            inertia_at_nodes(&inertia, &model->substep[grid][p], fluid);
            for (int k = 0; k < STARTS; k++) {
                double e[NODES];
                for (int node = 0; node < NODES; node++) {
                    double rate = psi_extension_rate(fluid[node].psi, model->resting.degree,
                                                     (struct lane_point){at[k].x, at[k].y});
                    e[node] = rate / fabs(model->extension_rate) - 1;
                }
                square[k] += model->substep[grid][p].length * parabola_square(e[0], e[1], e[2]);
            }
        }
    }
}

/* A long interval is never smooth: a kernel takes λ at the stages of RK4, which then lie too far
 * from the path. */
bool reduced_is_smooth(const struct check_run *runs, const struct reduced_model *model) {
    bool smooth = model->substep[GRID_COARSE][0].length < 0.125;
    for (const struct check_run *run = runs; smooth && run->steps > 0; run++) {
        double square[TIME_GRIDS][STARTS] = {{0}};
        gather_extension(run, model, GRID_FINE, square[GRID_FINE]);
        gather_extension(run, model, GRID_COARSE, square[GRID_COARSE]);
        for (int k = 0; k < STARTS; k++) {
            double right = sqrt(square[GRID_FINE][k]);
            smooth &= fabs(sqrt(square[GRID_COARSE][k]) - right) <= 0.005 * right;
        }
    }
    return smooth;
}

/* Each of the 16 combinations of full pushes is held until the flow has settled. Then the rollers
 * jump between them at random. */
enum outcome reduced_check_stability(const struct arena *arena, const struct flow_problem *problem,
                                     const struct reduced_model *model, bool *stable) {
    enum { COMBINATIONS = 1 << ROLLERS };
    int settle = (int)fmin(problem->reynolds / step_duration(problem) + 20, 200);
    struct pushes pushes = {.state = 3, .size = 1, .shortest = 1, .octaves = 6};
    double modes[MAX_MODES] = {0};
    double carried[ROLLERS] = {0};
    *stable = true;
    for (int n = 0; *stable && n < 2 * COMBINATIONS * settle; n++) {
        TRY(poll_stop(arena));
        const double *random = pushes_next(&pushes);
        double change[ROLLERS];
        EACH_ROLLER (i) {
            bool up = n < COMBINATIONS * settle ? n / settle >> i & 1 : random[i] > 0;
            change[i] = up ? problem->wiggle : -problem->wiggle;
        }
        inertia_advance(model, modes, change, carried);
        if (problem->hold) {
            memcpy(carried, change, sizeof carried);
        }
        *stable = inertia_is_bounded(model, modes);
    }
    return OUTCOME_OK;
}
