/* Builds the reduced model: takes the equations of reduced_modes.h through a control step at
 * several sizes, and keeps the cheapest that passes the checks of reduced_check.h. */
#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/reduced_check.h"
#include "flow/cylinders/reduced_modes.h"

struct model_size {
    int modes, products; /* of each part */
    int intervals;       /* at most the step's substeps */
    int passes;          /* 1 or 2 */
};

/* ---- From continuous time to the matrices of a control step ---- */

/* One part, while it is integrated through a control step. Its matrices have a column for each of
 * the sources in reduced_model.h. */
struct part_step {
    const struct balanced *balanced;
    struct reduced_model *model;
    int parity, modes;
    double length; /* for which `phi` holds */
    struct matrix phi[PHI_FUNCTIONS];
    struct matrix state; /* the modes z */
};

static void store(const struct part_step *part, int matrix, int columns, int i, int j,
                  double value) {
    /* A product of tiny factors must not turn subnormal. */
    part->model->data[matrix + (i * columns + j) * PARITIES + part->parity] =
        fabs(value) < 1e-30 ? 0 : value;
}

static void store_matrix(const struct part_step *part, int matrix, const struct matrix *from) {
    for (int i = 0; i < from->rows; i++) {
        for (int j = 0; j < from->columns; j++) {
            store(part, matrix, from->columns, i, j, from->at[i][j]);
        }
    }
}

/* Stores the matrix from the sources to ψ's moving terms, given those to Ω and a at each node. */
static void store_stream(const struct part_step *part, int matrix,
                         const struct matrix nodes[NODES]) {
    int columns = part->state.columns;
    int terms = part->model->moving_terms;
    for (int row = 0; row < NODES * terms; row++) {
        int term = part->model->term[row % terms][part->parity];
        for (int j = 0; j < columns; j++) {
            double sum = 0;
            for (int k = 0; k <= part->modes; k++) {
                sum += part->balanced->stream[k].c[term] * nodes[row / terms].at[k][j];
            }
            store(part, matrix, columns, row, j, sum);
        }
    }
}

/* lag += factor · settled · Ω at a node */
static void add_settled(const struct part_step *part, double factor, const struct substep *substep,
                        int node, struct matrix *lag) {
    for (int k = 0; k < part->modes; k++) {
        double settled = factor * part->balanced->settled[k][part->parity];
        lag->at[k][SOURCE_CHANGE] += settled * substep->drive[node];
        lag->at[k][SOURCE_CARRIED] += settled * substep->decay[node];
    }
}

static void prepare_phi(struct part_step *part, double length) {
    if (fabs(length - part->length) > 1e-12 * length) {
        struct matrix linear = part->balanced->linear[part->parity];
        linear.rows = linear.columns = part->modes;
        matrix_phi(&linear, length, part->phi);
        part->length = length;
    }
}

/* Integrates the linear part exactly, however stiff. Over τ from 0 to 1, da/dτ = h · linear · a + g
 * with a constant g. Then φ_k a(0) + φ_(k+1) g is a(1) for k = 0, and else the moment
 * ∫ a (1 − τ)^(k−1) / (k − 1)! dτ. `nodes` gets Ω, and the values of a from which Simpson's rule
 * gives those three moments. */
static void cross_substep(struct part_step *part, const struct substep *substep,
                          struct matrix nodes[NODES]) {
    static const double from_moments[NODES][3] = {{0, -6, 24}, {0, 6, -12}, {6, -18, 24}};
    prepare_phi(part, substep->length);
    struct matrix lag = part->state;
    struct matrix forcing = {.rows = lag.rows, .columns = lag.columns};
    add_settled(part, -1, substep, 0, &lag);
    add_settled(part, 1, substep, 0, &forcing);
    add_settled(part, -1, substep, NODE_END, &forcing);
    for (int k = 0; k < part->modes; k++) {
        forcing.at[k][SOURCE_MODES + part->modes + k] = substep->length;
    }
    struct matrix moment[PHI_FUNCTIONS - 1];
    for (int k = 0; k < PHI_FUNCTIONS - 1; k++) {
        struct matrix forced = matrix_product(&part->phi[k + 1], &forcing);
        moment[k] = matrix_product(&part->phi[k], &lag);
        matrix_add(1, &forced, &moment[k]);
    }
    part->state = moment[0];
    add_settled(part, 1, substep, NODE_END, &part->state);
    for (int node = 0; node < NODES; node++) {
        struct matrix *at = &nodes[node];
        *at = (struct matrix){.rows = 1 + lag.rows, .columns = lag.columns};
        at->at[0][SOURCE_CHANGE] = substep->drive[node];
        at->at[0][SOURCE_CARRIED] = substep->decay[node];
        for (int n = 0; n < 3 * lag.rows * lag.columns; n++) {
            int i = n / 3 / lag.columns;
            int j = n / 3 % lag.columns;
            at->at[1 + i][j] += from_moments[node][n % 3] * moment[1 + n % 3].at[i][j];
        }
    }
}

static const double simpson[NODES] = {1.0 / 6, 4.0 / 6, 1.0 / 6};

/* Adds a substep's share to its interval's nodes, so that both have the same moments. The interval
 * spans u = −1 to 1, and the substep `from` to `to`. */
static void merge_nodes(const struct matrix *fine, double from, double to, struct matrix *coarse) {
    for (int node = 0; node < NODES; node++) {
        double u = from + (to - from) * node / 2;
        double weight = simpson[node] * (to - from) / 2;
        matrix_add(weight * 3 * u * (u - 1), &fine[node], &coarse[0]);
        matrix_add(weight * 1.5 * (1 - u * u), &fine[node], &coarse[1]);
        matrix_add(weight * 3 * u * (u + 1), &fine[node], &coarse[2]);
    }
}

static void cross_interval(struct part_step *part, const struct flow_problem *problem,
                           int interval) {
    const struct reduced_model *model = part->model;
    const struct reduced_substep *whole = &model->substep[GRID_COARSE][interval];
    part->state = (struct matrix){.rows = part->modes, .columns = SOURCE_MODES + 2 * part->modes};
    for (int k = 0; k < part->modes; k++) {
        part->state.at[k][SOURCE_MODES + k] = 1;
    }
    struct matrix fine[NODES];
    struct matrix coarse[NODES] = {{0}};
    double from = -1;
    for (int n = 0; n < problem->substeps; n++) {
        const struct reduced_substep *substep = &model->substep[GRID_FINE][n];
        if (substep->interval == interval) {
            double to = from + 2 * substep->length / whole->length;
            cross_substep(part, &problem->substep[n], fine);
            store_stream(part, substep->stream, fine);
            merge_nodes(fine, from, to, coarse);
            from = to;
        }
    }
    struct matrix mean = {0};
    for (int node = 0; node < NODES; node++) {
        matrix_add(simpson[node], &coarse[node], &mean);
    }
    store_stream(part, whole->stream, coarse);
    store_matrix(part, model->interval[interval].mean, &mean);
    store_matrix(part, model->interval[interval].advance, &part->state);
}

struct product {
    double weight;
    int p, q;
};

static int by_falling_weight(const void *left, const void *right) {
    const struct product *a = left;
    const struct product *b = right;
    if (a->weight != b->weight) {
        return a->weight < b->weight ? 1 : -1;
    }
    return a->p != b->p ? a->p - b->p : a->q - b->q;
}

/* The mean square of what v_p v_q drives in the modes, each weighted by its flow in the box. */
static struct product weigh_product(const struct part_step *part, int p, int q) {
    const struct balanced *balanced = part->balanced;
    double sum = 0;
    for (int k = 0; k < part->modes; k++) {
        double rate = balanced->convection[p][q][k];
        sum += balanced->weight[k][part->parity] * rate * rate;
    }
    double square = balanced->typical_speed * balanced->typical_speed;
    return (struct product){sum * (p < PARITIES ? square : 1) * (q < PARITIES ? square : 1), p, q};
}

/* Keeps the products v_p v_q that matter most to the flow in the box. */
static void choose_products(const struct part_step *part) {
    struct product product[MAX_VARIABLES * PART_VARIABLES];
    int count = 0;
    for (int q = 0; q < PARITIES * (1 + part->modes); q++) {
        for (int p = product_parity(q % PARITIES, part->parity); p <= q; p += PARITIES) {
            product[count++] = weigh_product(part, p, q);
        }
    }
    qsort(product, (size_t)count, sizeof *product, by_falling_weight);
    struct reduced_model *model = part->model;
    for (int n = 0; n < model->products && n < count; n++) {
        model->factor[n][part->parity][0] = (uint8_t)product[n].p;
        model->factor[n][part->parity][1] = (uint8_t)product[n].q;
        for (int k = 0; k < part->modes; k++) {
            store(part, model->convection, model->products, k, n,
                  part->balanced->convection[product[n].p][product[n].q][k]);
        }
    }
}

/* Lists the terms of ψ that move, by parity. The constant term has no velocity, and is left out. */
static void list_terms(int degree, struct reduced_model *model) {
    int count[PARITIES] = {0};
    for (int i = 0; i <= degree; i++) {
        for (int j = i == 0; i + j <= degree; j++) {
            int parity = term_parity(i, j);
            model->term[count[parity]++][parity] = (uint16_t)stream_term(i, j);
            model->moving_terms =
                count[parity] > model->moving_terms ? count[parity] : model->moving_terms;
        }
    }
}

/* Reserves room in `data` for a matrix of this shape, and returns where it starts. */
static int reserve(struct reduced_model *model, int rows, int columns) {
    int start = model->entries;
    model->entries += rows * columns * PARITIES;
    return start;
}

/* The matrices that the tuned kernel reads in every step come first, to share the cache. */
static void lay_out(const struct flow_problem *problem, struct model_size size,
                    struct reduced_model *model) {
    int sources = SOURCE_MODES + 2 * size.modes;
    model->modes = PARITIES * size.modes;
    model->products = size.products;
    model->passes = size.passes;
    model->convection = reserve(model, size.modes, size.products);
    model->substeps[GRID_COARSE] = size.intervals;
    model->substeps[GRID_FINE] = problem->substeps;
    for (int n = 0; n < size.intervals; n++) {
        model->interval[n].mean = reserve(model, 1 + size.modes, sources);
        model->interval[n].advance = reserve(model, size.modes, sources);
        model->substep[GRID_COARSE][n].interval = n;
        model->substep[GRID_COARSE][n].stream =
            reserve(model, NODES * model->moving_terms, sources);
    }
    for (int n = 0; n < problem->substeps; n++) {
        struct reduced_substep *substep = &model->substep[GRID_FINE][n];
        substep->length = problem->substep[n].length;
        substep->interval = n * size.intervals / problem->substeps;
        substep->stream = reserve(model, NODES * model->moving_terms, sources);
        model->substep[GRID_COARSE][substep->interval].length += substep->length;
    }
    model->size = sizeof *model + (sizeof(double) + sizeof(float)) * model->entries;
}

/* The caller frees the model. Its `error`, `range`, `map` and `smooth` are left at zero. */
static enum outcome discretise(const struct arena *arena, const struct flow_problem *problem,
                               const struct balanced *balanced, struct model_size size,
                               struct reduced_model **model) {
    struct reduced_model head;
    memset(&head, 0, sizeof head); /* padding too, so that models compare as bytes */
    list_terms(balanced->stream[0].degree, &head);
    lay_out(problem, size, &head);
    head.resting = balanced->resting;
    head.roller = balanced->roller;
    memcpy(head.settled, balanced->settled, sizeof head.settled);
    head.extension_rate = head.resting.c[stream_term(1, 1)];
    head.push = head.roller.c[stream_term(0, 1)];
    *model = calloc(1, head.size);
    if (!*model) {
        return arena_out_of_memory(arena);
    }
    memcpy(*model, &head, sizeof head);
    EACH_PARITY (c) {
        struct part_step part = {
            .balanced = balanced, .model = *model, .parity = c, .modes = size.modes};
        choose_products(&part);
        for (int n = 0; n < size.intervals; n++) {
            cross_interval(&part, problem, n);
        }
    }
    float *single = (float *)((*model)->data + head.entries);
    for (int n = 0; n < head.entries; n++) {
        single[n] = (float)(*model)->data[n];
    }
    return OUTCOME_OK;
}

/* ---- The search for the cheapest good model ---- */

/* The search ends at a model with this error, or with the second if its cost() is over DEAR. */
#define TARGET_ERROR 0.003
#define DEAR_TARGET_ERROR 0.005
enum { DEAR = 4000 };

/* While the best error is above this, the search makes another attempt. */
#define FAIR_ERROR 0.006

/* Each pairing of a part's {modes, products} with a step's {intervals, passes} is a candidate. */
static const int ladder[][2] = {{2, 4},  {3, 8},    {4, 16},   {6, 32},
                                {8, 64}, {10, 110}, {12, 180}, {MAX_PART_MODES, MAX_PRODUCTS}};
static const int cuts[][2] = {{1, 1}, {1, 2}, {2, 2}, {4, 2}, {8, 2}, {MAX_SUBSTEPS, 2}};

enum { RUNGS = sizeof ladder / sizeof *ladder, CANDIDATES = RUNGS * (sizeof cuts / sizeof *cuts) };

struct model_search {
    const struct flow_problem *problem;
    struct steady steady;
    struct check_run *runs;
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

/* Swaps the candidate with the best model so far if it is stable, and errs 15% less or meets the
 * target. The first model must err by less than `ceiling`. */
static enum outcome judge(const struct arena *arena, struct model_search *search, double ceiling,
                          struct reduced_model **candidate) {
    struct reduced_model *model = *candidate;
    double bar = search->best ? fmax(0.85 * search->best->error, TARGET_ERROR) : ceiling;
    model->error = reduced_error(search->runs, model, GRID_COARSE);
    if (model->error < bar) {
        model->error = fmax(model->error, reduced_error(search->runs, model, GRID_FINE));
    }
    bool stable = false;
    if (model->error < bar) {
        TRY(reduced_check_stability(arena, search->problem, model, &stable));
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

/* One balanced truncation of the snapshots, and which of its models are tried. */
struct attempt {
    double caution;
    int least_modes, most_modes; /* of each part */
    double ceiling;              /* no larger error is taken */
};

static enum outcome try_candidates(const struct arena *arena, struct model_search *search,
                                   struct reduction *reduction, struct attempt attempt) {
    TRY(balance(arena, reduction, attempt.caution, search->balanced));
    for (int n = 0; n < CANDIDATES; n++) {
        const struct model_size *size = &search->size[n];
        if (size->modes >= attempt.least_modes && size->modes <= attempt.most_modes &&
            !is_within(search, cost(size) < DEAR ? TARGET_ERROR : DEAR_TARGET_ERROR)) {
            struct reduced_model *candidate = NULL;
            TRY(poll_stop(arena));
            TRY(discretise(arena, search->problem, search->balanced, *size, &candidate));
            enum outcome outcome = judge(arena, search, attempt.ceiling, &candidate);
            free(candidate);
            TRY(outcome);
        }
    }
    return OUTCOME_OK;
}

/* √(dt / Re): how far a roller's change of speed diffuses into the fluid in one control step. */
static double layer(const struct flow_problem *problem) {
    return sqrt(step_duration(problem) / problem->reynolds);
}

/* Where inertia is weak, half the modes are likely to do, and take a third of the time to find.
 * Where convection is strong, the most accurate models may be unstable, so cautious ones are tried
 * too. */
static enum outcome try_attempts(struct arena *arena, struct model_search *search) {
    static const struct attempt attempts[] = {{3e-10, 0, MAX_PART_MODES / 2, DEAR_TARGET_ERROR},
                                              {3e-10, 0, MAX_PART_MODES, 1},
                                              {1e-8, 12, MAX_PART_MODES, 1},
                                              {3e-7, MAX_PART_MODES, MAX_PART_MODES, 1}};
    const struct flow_problem *problem = search->problem;
    struct reduction *reduction = NULL;
    int modes = 0;
    bool weak = problem->reynolds * lasting_wiggle(problem) < 4 && layer(problem) > 0.1;
    for (size_t n = weak ? 0 : 1;
         n < sizeof attempts / sizeof *attempts && !is_within(search, FAIR_ERROR); n++) {
        if (modes != attempts[n].most_modes) {
            modes = attempts[n].most_modes;
            TRY(reduction_make(arena, &search->steady, modes, &reduction));
        }
        TRY(try_candidates(arena, search, reduction, attempts[n]));
    }
    return OUTCOME_OK;
}

/* The least order at which the mesh gives what inertia adds to about 0.1%. Thin rollers have more
 * elements, and so need less. */
static int element_order(const struct flow_problem *problem) {
    double radius = problem->radius;
    return (radius < 0.45 ? 5 : radius < 0.85 ? 6 : 7) + (layer(problem) < 0.18 ? 2 : 0);
}

static enum outcome choose(struct arena *arena, struct model_search *search) {
    const struct flow_problem *problem = search->problem;
    struct steady *steady = &search->steady;
    struct solution *stokes = NULL;
    ALLOCATE(arena, stokes, 1);
    TRY(stokes_solve(problem, arena->stop, stokes, arena->error));
    TRY(steady_solve(arena, problem, element_order(problem), &stokes->roller, steady));
    TRY(check_runs_record(arena, steady, &search->runs));
    list_candidates(problem->substeps, search->size);
    ALLOCATE(arena, search->balanced, 1);
    TRY(try_attempts(arena, search));
    if (!search->best) {
        return fail(arena->error, OUTCOME_FAILED,
                    "the reduced model blew up at reynolds %g, wiggle %g and a step of %g: lower "
                    "one of them",
                    problem->reynolds, problem->wiggle, step_duration(problem));
    }
    search->best->range = stokes->range;
    field_map(&steady->mesh, steady->resting, 1, &search->best->map);
    search->best->smooth = reduced_is_smooth(search->runs, search->best);
    /* The check runs on the full solver's mesh, and so cannot see the error of that mesh. */
    double error = fmax(search->balanced->mesh_error, stokes->model_error);
    if (error > TARGET_ERROR) { /* less is what element_order() allows for */
        search->best->error = fmax(search->best->error, error);
    }
    return OUTCOME_OK;
}

static bool has_a_step(const struct flow_problem *problem) {
    bool valid = problem->substeps > 0 && problem->substeps <= MAX_SUBSTEPS;
    for (int n = 0; valid && n < problem->substeps; n++) {
        valid = problem->substep[n].length > 0 && isfinite(problem->substep[n].length);
    }
    return valid;
}

static enum outcome check_inertia(const struct flow_problem *problem, struct error *error) {
    TRY(cylinders_check(problem, error));
    if (!(problem->reynolds > 0 && problem->reynolds <= MAX_REYNOLDS)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "reynolds is %g, but a flow with inertia needs it above 0 and at most %d",
                    problem->reynolds, MAX_REYNOLDS);
    }
    if (!(problem->wiggle >= 0 && isfinite(problem->wiggle))) {
        return fail(error, OUTCOME_BAD_INPUT, "wiggle is %g, but must be 0 or more",
                    problem->wiggle);
    }
    if (!has_a_step(problem)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a control step needs 1 to %d substeps, each of some length", MAX_SUBSTEPS);
    }
    return OUTCOME_OK;
}

enum outcome reduced_model_create(const struct flow_problem *problem, const atomic_bool *stop,
                                  struct reduced_model **model, struct error *error) {
    *model = NULL;
    TRY(check_inertia(problem, error));
    struct arena arena = {.stop = stop, .error = error};
    struct model_search search = {.problem = problem};
    enum outcome outcome = arena_free(&arena, choose(&arena, &search));
    if (outcome == OUTCOME_OK) {
        *model = search.best;
    } else {
        free(search.best);
    }
    return outcome;
}
