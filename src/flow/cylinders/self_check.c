#include "flow/cylinders/self_check.h"

#include "flow/cylinders/pushes.h"
#include "flow/cylinders/reduced_step.h"
#include "flow/cylinders/reduced_tracer.h"
#include "flow/cylinders/unsteady.h"
#include "flow/stream_lanes.h"

#include <string.h>

/* Tracers start on a 3 × 3 grid, once in the resting flow and once halfway through the pushes. */
enum { STARTS = 9, TRACERS = 2 * STARTS, USUAL_STEPS = 20, MAX_STEPS = 240 };

/* Of the full solver, in a run. Its own error is then under 0.1%. */
enum { TIME_STEPS = 300 };

/* Pushes that move a tracer more slowly than this count as moving it so. The resting flow's own
 * error of about 2e-6 would else decide. With thin rollers both shrink as the radius squared. */
static double least_drift(const struct cylinders *mill) {
    double thinness = fmin(mill->radius / THIN_RADIUS, 1);
    return 5e-4 * thinness * thinness;
}

/* One run of the full solver from rest. */
struct check_run {
    struct inertial_mill mill;
    int steps;
    double change[1 + MAX_STEPS][ROLLERS]; /* from the step before the first */
    struct point path[MAX_STEPS][TRACERS]; /* at each step's end */
    bool counts[MAX_STEPS][TRACERS];       /* until the tracer leaves the box */
};

struct self_check {
    int runs;
    struct check_run run[3];
};

/* Returns how many tracers move in this step. */
static int release(const struct check_run *run, int step, struct point tracer[TRACERS]) {
    bool late = step >= run->steps / 2;
    if (step == 0 || step == run->steps / 2) {
        double box = run->mill.cylinders.box;
        for (int k = 0; k < STARTS; k++) {
            int column = k % 3 - 1;
            int row = k / 3 - 1;
            tracer[late * STARTS + k] = (struct point){0.4 * box * column, 0.8 * box * row};
        }
    }
    return late ? TRACERS : STARTS;
}

/* The flow of one time step: Stokes flow, and what inertia adds on the mesh. */
struct full_flow {
    struct unsteady unsteady;
    const struct stream *roller;
    struct stream stokes;
    struct value *inertia;
};

static void split_flow(struct full_flow *flow) {
    const double *part = flow->unsteady.speed;
    steady_less_stokes(flow->unsteady.steady, flow->unsteady.field, part, flow->inertia);
    flow->stokes.degree = flow->roller->degree;
    for (int i = 0; i <= flow->stokes.degree; i++) {
        for (int j = 0; i + j <= flow->stokes.degree; j++) {
            flow->stokes.c[stream_term(i, j)] =
                PARITIES * part[term_parity(i, j)] * flow->roller->c[stream_term(i, j)];
        }
    }
}

/* `from`, moved for a time with the velocity at `at`. */
static struct point drift(const struct full_flow *flow, struct point from, double time,
                          struct point at) {
    struct point u = stream_velocity(&flow->stokes, at);
    struct point more = field_velocity(&flow->unsteady.steady->mesh, flow->inertia, at);
    return (struct point){from.x + time * (u.x + more.x), from.y + time * (u.y + more.y)};
}

/* Only tracers that still count are moved, by the midpoint rule. */
static enum outcome step_full(const struct work *work, struct full_flow *flow,
                              struct check_run *run, int n, int time_steps) {
    double h = flow->unsteady.length;
    struct point *tracer = run->path[n];
    for (int m = 0; m < time_steps; m++) {
        TRY(unsteady_follow(work, &flow->unsteady, &run->mill, m, run->change[n + 1],
                            run->change[n]));
        split_flow(flow);
        for (int k = 0; k < TRACERS; k++) {
            if (run->counts[n][k]) {
                tracer[k] = drift(flow, tracer[k], h, drift(flow, tracer[k], h / 2, tracer[k]));
            }
        }
    }
    return OUTCOME_OK;
}

static enum outcome run_full(const struct work *work, struct full_flow *flow, int time_steps,
                             struct pushes pushes, struct check_run *run) {
    struct point tracer[TRACERS] = {{0}};
    int before = 0;
    for (int n = 0; n < run->steps; n++) {
        int count = release(run, n, tracer);
        memcpy(run->change[n + 1], pushes_next(&pushes), sizeof *run->change);
        memcpy(run->path[n], tracer, sizeof tracer);
        for (int k = 0; k < count; k++) {
            run->counts[n][k] = k >= before || run->counts[n - 1][k];
        }
        TRY(step_full(work, flow, run, n, time_steps));
        memcpy(tracer, run->path[n], sizeof tracer);
        for (int k = 0; k < before; k++) { /* a first step counts wherever it ends */
            run->counts[n][k] &= inside_box(run->mill.cylinders.box, tracer[k]);
        }
        before = count;
    }
    return OUTCOME_OK;
}

static enum outcome record(struct work *work, const struct steady *steady,
                           const struct stream *stokes, struct pushes pushes,
                           struct check_run *run) {
    int time_steps = unsteady_steps(steady, &run->mill, (TIME_STEPS - 1) / run->steps + 1);
    struct full_flow flow = {.roller = stokes};
    ALLOCATE(work, flow.inertia, steady->mesh.nodes);
    TRY(unsteady_make(work, steady, inertial_mill_duration(&run->mill) / time_steps,
                      &flow.unsteady));
    return run_full(work, &flow, time_steps, pushes, run);
}

/* The runs have pushes that are kept for up to 8 steps, pushes that change in every step, and a
 * longer time where the flow needs it: a push takes about Re / 5 to reach the box. Within a time of
 * 5 the tracers have left it. */
enum outcome self_check_record(struct work *work, const struct inertial_mill *mill,
                               const struct steady *steady, const struct stream *stokes,
                               struct self_check **check) {
    double duration = inertial_mill_duration(mill);
    int usual = (int)fmax(fmin(USUAL_STEPS, 5 / duration), 2);
    int slow = (int)fmin(0.4 * mill->reynolds / duration, MAX_STEPS);
    ALLOCATE(work, *check, 1);
    (*check)->runs = slow > usual ? 3 : 2;
    for (int n = 0; n < (*check)->runs; n++) {
        struct check_run *run = &(*check)->run[n];
        run->mill = *mill;
        run->steps = n < 2 ? usual : slow;
        struct pushes pushes = {.state = 4 + (uint64_t)n,
                                .size = fmax(mill->wiggle, 0.05),
                                .shortest = 1 + run->steps / (2 * USUAL_STEPS),
                                .octaves = n == 1 ? 1 : 4};
        struct work scratch = work_nested(work);
        TRY(work_free(&scratch, record(&scratch, steady, stokes, pushes, run)));
    }
    return OUTCOME_OK;
}

/* Each path's largest distance from the full solver's, with the pushes or without. */
static void compare(const struct check_run *run, const struct reduced_model *model,
                    enum time_grid grid, bool pushed, double largest[TRACERS]) {
    double modes[MAX_MODES] = {0};
    struct point tracer[TRACERS];
    for (int n = 0; n < run->steps; n++) {
        int count = release(run, n, tracer);
        reduced_carry(model, grid, modes, run->change[pushed ? n + 1 : 0],
                      run->change[pushed ? n : 0], tracer, count);
        for (int k = 0; k < count; k++) {
            struct point full = run->path[n][k];
            double distance =
                distance_from_centre((struct point){tracer[k].x - full.x, tracer[k].y - full.y});
            if (run->counts[n][k]) {
                largest[k] = isnan(distance) ? INFINITY : fmax(largest[k], distance);
            }
        }
    }
}

static double run_error(const struct check_run *run, const struct reduced_model *model,
                        enum time_grid grid) {
    double missed[TRACERS] = {0};
    double moved[TRACERS] = {0};
    compare(run, model, grid, true, missed);
    compare(run, model, grid, false, moved);
    double least =
        least_drift(&run->mill.cylinders) * run->steps * inertial_mill_duration(&run->mill);
    double error = 0;
    for (int k = 0; k < TRACERS; k++) {
        error = isinf(missed[k]) ? INFINITY : fmax(error, missed[k] / fmax(moved[k], least));
    }
    return error;
}

double self_check_error(const struct self_check *check, const struct reduced_model *model,
                        enum time_grid grid) {
    double error = 0;
    for (int n = 0; n < check->runs; n++) {
        error = fmax(error, run_error(&check->run[n], model, grid));
    }
    return error;
}

/* ∫ (λ/λ0 − 1)² dt at each start, through a run. */
static void gather_extension(const struct check_run *run, const struct reduced_model *model,
                             enum time_grid grid, double square[STARTS]) {
    struct point at[TRACERS];
    struct reduced_step step;
    double modes[MAX_MODES] = {0};
    double psi[TIME_NODES][MAX_STREAM_TERMS];
    release(run, 0, at);
    reduced_rest(model, psi);
    for (int n = 0; n < run->steps; n++) {
        reduced_advance(model, modes, run->change[n + 1], run->change[n], &step);
        for (int p = 0; p < model->pieces[grid]; p++) {
            reduced_stream(model, &step, &model->piece[grid][p], psi);
            for (int k = 0; k < STARTS; k++) {
                double e[TIME_NODES];
                for (int node = 0; node < TIME_NODES; node++) {
                    double rate = psi_extension_rate(psi[node], model->resting.degree,
                                                     (struct lane_point){at[k].x, at[k].y});
                    e[node] = rate / fabs(model->extension_rate) - 1;
                }
                square[k] += model->piece[grid][p].length * parabola_square(e[0], e[1], e[2]);
            }
        }
    }
}

/* A kernel takes λ at the stages of RK4, which in a long piece lie too far from the path. */
bool self_check_smoothness(const struct self_check *check, const struct reduced_model *model) {
    bool smooth = model->piece[GRID_COARSE][0].length < 0.125;
    for (int n = 0; smooth && n < check->runs; n++) {
        double square[TIME_GRIDS][STARTS] = {{0}};
        gather_extension(&check->run[n], model, GRID_FINE, square[GRID_FINE]);
        gather_extension(&check->run[n], model, GRID_COARSE, square[GRID_COARSE]);
        for (int k = 0; k < STARTS; k++) {
            double right = sqrt(square[GRID_FINE][k]);
            smooth &= fabs(sqrt(square[GRID_COARSE][k]) - right) <= 0.005 * right;
        }
    }
    return smooth;
}

/* Every corner of the pushes' range is held until the flow has settled; then the rollers jump
 * between corners at random. */
enum outcome self_check_stability(const struct work *work, const struct inertial_mill *mill,
                                  const struct reduced_model *model, bool *stable) {
    enum { CORNERS = 1 << ROLLERS };
    int settle = (int)fmin(mill->reynolds / inertial_mill_duration(mill) + 20, 200);
    struct pushes pushes = {.state = 3, .size = 1, .shortest = 1, .octaves = 6};
    struct reduced_step step;
    double modes[MAX_MODES] = {0};
    double carried[ROLLERS] = {0};
    *stable = true;
    for (int n = 0; *stable && n < 2 * CORNERS * settle; n++) {
        TRY(work_poll(work));
        const double *random = pushes_next(&pushes);
        double change[ROLLERS];
        EACH_ROLLER (i) {
            bool up = n < CORNERS * settle ? n / settle >> i & 1 : random[i] > 0;
            change[i] = up ? mill->wiggle : -mill->wiggle;
        }
        reduced_advance(model, modes, change, carried, &step);
        memcpy(carried, change, sizeof carried);
        *stable = reduced_is_bounded(model, modes);
    }
    return OUTCOME_OK;
}
