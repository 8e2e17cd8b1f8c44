#include "flow/cylinders/reduced.h"

#include "flow/cylinders/discretise.h"
#include "flow/cylinders/self_check.h"
#include "flow/cylinders/stream_fit.h"

#include <stdlib.h>

/* The error that ends the search. Beyond a cost of DEAR, the last digit is not worth the time. */
#define TARGET_ERROR 0.003
#define DEAR_TARGET_ERROR 0.005
enum { DEAR = 4000 };

/* Above this, the snapshots are balanced anew. */
#define FAIR_ERROR 0.006

/* A part's modes and products; a step's intervals and passes. Each pairing is a candidate. */
static const int ladder[][2] = {{2, 4},  {3, 8},    {4, 16},   {6, 32},
                                {8, 64}, {10, 110}, {12, 180}, {MAX_PART_MODES, MAX_PRODUCTS}};
static const int cuts[][2] = {{1, 1}, {1, 2}, {2, 2}, {4, 2}, {8, 2}, {MAX_SPEED_SUBSTEPS, 2}};

enum { RUNGS = sizeof ladder / sizeof *ladder, CANDIDATES = RUNGS * (sizeof cuts / sizeof *cuts) };

struct model_search {
    const struct inertial_mill *mill;
    struct stokes_flow stokes;
    struct steady steady;
    struct self_check *check;
    struct balanced *balanced;
    struct model_size size[CANDIDATES]; /* by cost */
    struct reduced_model *best;
};

/* About the multiply-adds of a step, for each part. */
static int cost(const struct model_size *size) {
    int convection = size->passes * (size->modes + size->products);
    return size->intervals * (size->modes * (2 * size->modes + 40 + convection) + 100);
}

static int by_cost(const void *left, const void *right) {
    const struct model_size *a = left;
    const struct model_size *b = right;
    return cost(a) != cost(b) ? cost(a) - cost(b) : a->modes - b->modes;
}

static void list_candidates(int substeps, struct model_size size[CANDIDATES]) {
    for (int n = 0; n < CANDIDATES; n++) {
        const int *cut = cuts[n / RUNGS];
        size[n] = (struct model_size){.modes = ladder[n % RUNGS][0],
                                      .products = ladder[n % RUNGS][1],
                                      .intervals = cut[0] < substeps ? cut[0] : substeps,
                                      .passes = cut[1]};
    }
    qsort(size, CANDIDATES, sizeof *size, by_cost);
}

/* Swaps the candidate with the best so far if it is stable, and enough better to be worth it. */
static enum outcome judge(const struct work *work, struct model_search *search, double ceiling,
                          struct reduced_model **candidate) {
    struct reduced_model *model = *candidate;
    double bar = search->best ? fmax(0.85 * search->best->error, TARGET_ERROR) : ceiling;
    model->error = self_check_error(search->check, model, GRID_COARSE);
    if (model->error < bar) {
        model->error = fmax(model->error, self_check_error(search->check, model, GRID_FINE));
    }
    bool stable = false;
    if (model->error < bar) {
        TRY(self_check_stability(work, search->mill, model, &stable));
    }
    if (stable) {
        *candidate = search->best;
        search->best = model;
    }
    return OUTCOME_OK;
}

static bool is_within(const struct model_search *search, double error) {
    return search->best && search->best->error < error;
}

/* Candidates that a new balance of the same snapshots offers. */
struct attempt {
    double caution;
    int least_modes, most_modes; /* of each part */
    double ceiling;              /* no larger error is taken */
};

static enum outcome try_candidates(const struct work *work, struct model_search *search,
                                   struct reduction *reduction, struct attempt attempt) {
    TRY(balance(work, reduction, attempt.caution, search->balanced));
    for (int n = 0; n < CANDIDATES; n++) {
        const struct model_size *size = &search->size[n];
        if (size->modes >= attempt.least_modes && size->modes <= attempt.most_modes &&
            !is_within(search, cost(size) < DEAR ? TARGET_ERROR : DEAR_TARGET_ERROR)) {
            struct reduced_model *candidate = NULL;
            TRY(work_poll(work));
            TRY(discretise(work, search->mill, search->balanced, *size, &candidate));
            enum outcome outcome = judge(work, search, attempt.ceiling, &candidate);
            free(candidate);
            TRY(outcome);
        }
    }
    return OUTCOME_OK;
}

/* How far a roller's change of speed diffuses into the fluid in one control step. */
static double layer(const struct inertial_mill *mill) {
    return sqrt(inertial_mill_duration(mill) / mill->reynolds);
}

/* Where inertia is weak, half the modes are likely to do, and take a third of the time. Where
 * convection is strong, the most accurate models may be unstable, and cautious ones are tried too.
 */
static enum outcome try_attempts(struct work *work, struct model_search *search) {
    static const struct attempt attempts[] = {{3e-10, 0, MAX_PART_MODES / 2, DEAR_TARGET_ERROR},
                                              {3e-10, 0, MAX_PART_MODES, 1},
                                              {1e-8, 12, MAX_PART_MODES, 1},
                                              {3e-7, MAX_PART_MODES, MAX_PART_MODES, 1}};
    const struct inertial_mill *mill = search->mill;
    struct reduction *reduction = NULL;
    int modes = 0;
    bool weak = mill->reynolds * inertial_mill_lasting_wiggle(mill) < 4 && layer(mill) > 0.1;
    for (size_t n = weak ? 0 : 1;
         n < sizeof attempts / sizeof *attempts && !is_within(search, FAIR_ERROR); n++) {
        if (modes != attempts[n].most_modes) {
            modes = attempts[n].most_modes;
            TRY(reduction_make(work, mill, &search->steady, &search->stokes.roller, modes,
                               &reduction));
        }
        TRY(try_candidates(work, search, reduction, attempts[n]));
    }
    return OUTCOME_OK;
}

/* The least at which what inertia adds is good to about 0.1%. Thin rollers have more elements. */
static int element_order(const struct inertial_mill *mill) {
    double radius = mill->cylinders.radius;
    return (radius < 0.45 ? 5 : radius < 0.85 ? 6 : 7) + (layer(mill) < 0.18 ? 2 : 0);
}

/* The check shares the full solver's mesh, and so is blind to its error. Stokes flow on that mesh
 * shows it, as a share of the largest velocity. Below the target, it is what element_order()
 * allows. */
static enum outcome add_mesh_error(struct work *work, const struct model_search *search) {
    struct stream_fit *fit = NULL;
    struct samples samples;
    TRY(stream_fit_make(work, &search->mill->cylinders, &fit));
    stream_fit_sample(fit, &search->steady.mesh, search->steady.stokes, &samples);
    double peak = samples_peak(&samples);
    stream_fit_add(fit, ALL_PARTS(-PARITIES), &search->stokes.roller, &samples);
    double error = fmax(samples_peak(&samples) / peak, search->stokes.model_error);
    if (error > TARGET_ERROR) {
        search->best->error = fmax(search->best->error, error);
    }
    return OUTCOME_OK;
}

static enum outcome choose(struct work *work, struct model_search *search) {
    const struct inertial_mill *mill = search->mill;
    TRY(stokes_solve(&mill->cylinders, work->stop, &search->stokes, work->error));
    TRY(steady_solve(work, &mill->cylinders, mill->reynolds, element_order(mill), &search->steady));
    TRY(self_check_record(work, mill, &search->steady, &search->stokes.roller, &search->check));
    list_candidates(mill->substeps, search->size);
    ALLOCATE(work, search->balanced, 1);
    TRY(try_attempts(work, search));
    if (!search->best) {
        return fail(work->error, OUTCOME_FAILED,
                    "the reduced model blew up at reynolds %g, wiggle %g and a step of %g: lower "
                    "one of them",
                    mill->reynolds, mill->wiggle, inertial_mill_duration(mill));
    }
    search->best->range = search->stokes.range;
    search->best->smooth = self_check_smoothness(search->check, search->best);
    return add_mesh_error(work, search);
}

enum outcome reduced_model_create(const struct inertial_mill *mill, const atomic_bool *stop,
                                  struct reduced_model **model, struct error *error) {
    *model = NULL;
    TRY(inertial_mill_check(mill, error));
    struct work work = {.stop = stop, .error = error};
    struct model_search search = {.mill = mill};
    enum outcome outcome = work_free(&work, choose(&work, &search));
    if (outcome == OUTCOME_OK) {
        *model = search.best;
    } else {
        free(search.best);
    }
    return outcome;
}
