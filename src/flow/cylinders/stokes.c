/* Each element's inner unknowns are eliminated once for all four parts. That leaves a sparse system
 * on the elements' edges for each part. The matrix is indefinite, but needs no pivoting as long as
 * each node's ω is eliminated before its ψ. */
#include "flow/cylinders/stokes.h"

#include "flow/cylinders/algebra.h"
#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/stream_fit.h"

#include <cs.h>

/* ---- The factorisation ---- */

/* Unknown 2n is ω at node n, and 2n + 1 is ψ. */
enum { OMEGA, PSI, KINDS, MAX_UNKNOWNS = KINDS * MAX_ELEMENT_NODES };

/* One part's system on the edges, in the order of elimination. */
struct edge_system {
    int size;
    int *row_of; /* each unknown's row; −1 if it is zero or inside an element */
    struct sparse_factors factors;
    double *vector;
};

struct stokes_solver {
    const struct mesh *mesh;
    int size, inner;              /* an element's unknowns, and how many are inside it */
    int order[MAX_ELEMENT_NODES]; /* its nodes, the inner ones first */
    double *factors;              /* [element][inner][size]: D on the diagonal, Lᵀ right of it */
    struct edge_system edges[PARITIES];
    double x[MAX_UNKNOWNS][PARITIES]; /* an element's, during a solve */
};

static void order_element(struct stokes_solver *solver) {
    int count = solver->mesh->rule.count;
    int inner = 0;
    int outer = (count - 2) * (count - 2);
    solver->size = KINDS * count * count;
    solver->inner = KINDS * outer;
    for (int n = 0; n < count * count; n++) {
        bool on_edge = n % count % (count - 1) == 0 || n / count % (count - 1) == 0;
        solver->order[on_edge ? outer++ : inner++] = n;
    }
}

/* The mesh's unknown that is the element's k-th. */
static int unknown_of(const struct stokes_solver *solver, int element, int k) {
    return KINDS * mesh_element(solver->mesh, element)[solver->order[k / KINDS]].node + k % KINDS;
}

/* The two equations of stokes.h on one element. Only the upper triangle is used. */
static void element_matrix(const struct stokes_solver *solver, int element, double shift,
                           double *matrix) {
    const struct mesh *mesh = solver->mesh;
    const struct element_node *local = mesh_element(mesh, element);
    for (int m = 0; m < mesh->size; m++) {
        double *omega_row = matrix + (ptrdiff_t)KINDS * m * solver->size;
        double *psi_row = omega_row + solver->size;
        for (int n = m; n < mesh->size; n++) {
            double entry = mesh_stiffness(&mesh->rule, local, solver->order[m], solver->order[n]);
            omega_row[KINDS * n + OMEGA] = m == n ? -local[solver->order[m]].mass : 0;
            omega_row[KINDS * n + PSI] = entry;
            psi_row[KINDS * n + OMEGA] = entry;
            psi_row[KINDS * n + PSI] = shift * entry;
        }
    }
}

static void eliminate_inner(int size, int inner, double *matrix) {
    for (int k = 0; k < inner; k++) {
        double *pivot = matrix + (ptrdiff_t)k * size;
        for (int i = k + 1; i < size; i++) {
            double *row = matrix + (ptrdiff_t)i * size;
            double factor = pivot[i] / pivot[k];
            for (int j = i; j < size; j++) {
                row[j] -= factor * pivot[j];
            }
            pivot[i] = factor;
        }
    }
}

/* Eliminates each element's inner unknowns. `remainder` gets the Schur complements, which couple
 * the unknowns on the edges, as [element][outer][outer]. */
static enum outcome condense(struct arena *scratch, struct stokes_solver *solver, double shift,
                             double *remainder) {
    int size = solver->size;
    int inner = solver->inner;
    double *matrix = NULL;
    ALLOCATE(scratch, matrix, size * size);
    for (int e = 0; e < solver->mesh->elements; e++) {
        TRY(poll_stop(scratch));
        element_matrix(solver, e, shift, matrix);
        eliminate_inner(size, inner, matrix);
        memcpy(solver->factors + (ptrdiff_t)e * inner * size, matrix,
               sizeof *matrix * inner * size);
        for (int i = inner; i < size; i++) {
            for (int j = inner; j < size; j++) {
                *remainder++ = i < j ? matrix[i * size + j] : matrix[j * size + i];
            }
        }
    }
    return OUTCOME_OK;
}

/* Orders the nodes on edges to keep the fill low. `sequence` ends with −1. */
static enum outcome order_edges(struct arena *scratch, const struct stokes_solver *solver,
                                int **sequence) {
    const struct mesh *mesh = solver->mesh;
    int outer = (solver->size - solver->inner) / KINDS;
    ALLOCATE(scratch, *sequence, mesh->nodes + 1);
    cs_di *pairs = cs_di_spalloc(mesh->nodes, mesh->nodes, mesh->elements * outer * outer, 0, 1);
    for (int e = 0; pairs && e < mesh->elements; e++) {
        const int *on_edge = solver->order + solver->inner / KINDS;
        for (int n = 0; n < outer * outer; n++) {
            pairs->i[pairs->nz] = mesh_element(mesh, e)[on_edge[n / outer]].node;
            pairs->p[pairs->nz++] = mesh_element(mesh, e)[on_edge[n % outer]].node;
        }
    }
    cs_di *graph = cs_di_compress(pairs);
    int *order = cs_di_amd(1, graph);
    bool ordered = order != NULL;
    int count = 0;
    for (int n = 0; ordered && n < mesh->nodes; n++) {
        if (graph->p[order[n] + 1] > graph->p[order[n]]) {
            (*sequence)[count++] = order[n];
        }
    }
    (*sequence)[count] = -1;
    cs_di_spfree(pairs);
    cs_di_spfree(graph);
    cs_di_free(order);
    return ordered ? OUTCOME_OK : arena_out_of_memory(scratch);
}

/* ψ is one constant on the roller, and another on the walls and odd mirrors. One of the two is
 * zero, and the other is the last unknown. A thin roller's must be the zero: its tiny elements
 * would turn the rounding of any other into a force 1 / radius² times as large. */
static void number_rows(const struct mesh *mesh, const int *sequence, int parity,
                        struct edge_system *system) {
    memset(system->row_of, -1, sizeof(int) * KINDS * mesh->nodes);
    for (const int *n = sequence; *n >= 0; n++) {
        const struct mesh_node *node = &mesh->node[*n];
        if (!(node->mirrors & parity)) {
            system->row_of[KINDS * *n + OMEGA] = system->size++;
            system->row_of[KINDS * *n + PSI] =
                node->on_wall || node->on_roller ? -1 : system->size++;
        }
    }
    for (int n = 0; n < mesh->nodes; n++) {
        const struct mesh_node *node = &mesh->node[n];
        if (mesh->for_thin_roller ? node->on_wall || node->mirrors & parity : node->on_roller) {
            system->row_of[KINDS * n + PSI] = system->size;
        }
    }
    system->size++;
}

/* One part's matrix on the edges: its upper triangle, with repeated entries. NULL if memory is
 * short. */
static cs_di *assemble(const struct stokes_solver *solver, const struct edge_system *system,
                       const double *remainder) {
    int outer = solver->size - solver->inner;
    int elements = solver->mesh->elements;
    cs_di *entries = cs_di_spalloc(system->size, system->size, elements * outer * outer, 1, 1);
    for (int e = 0; entries && e < elements; e++) {
        int row[MAX_UNKNOWNS];
        for (int k = 0; k < outer; k++) {
            row[k] = system->row_of[unknown_of(solver, e, solver->inner + k)];
        }
        for (int i = 0; i < outer; i++, remainder += outer) {
            for (int j = 0; j < outer && row[i] >= 0; j++) {
                if (row[i] <= row[j]) {
                    entries->i[entries->nz] = row[i];
                    entries->p[entries->nz] = row[j];
                    entries->x[entries->nz++] = remainder[j];
                }
            }
        }
    }
    cs_di *matrix = cs_di_compress(entries);
    cs_di_spfree(entries);
    return matrix;
}

static enum outcome factor(struct arena *arena, struct arena *scratch, struct stokes_solver *solver,
                           double shift) {
    const struct mesh *mesh = solver->mesh;
    int outer = solver->size - solver->inner;
    double *remainder = NULL;
    int *sequence = NULL;
    ALLOCATE(arena, solver->factors, mesh->elements * solver->inner * solver->size);
    ALLOCATE(scratch, remainder, mesh->elements * outer * outer);
    TRY(condense(scratch, solver, shift, remainder));
    TRY(order_edges(scratch, solver, &sequence));
    EACH_PARITY (c) {
        TRY(poll_stop(arena));
        struct edge_system *system = &solver->edges[c];
        ALLOCATE(arena, system->row_of, KINDS * mesh->nodes);
        number_rows(mesh, sequence, c, system);
        ALLOCATE(arena, system->vector, system->size);
        cs_di *matrix = assemble(solver, system, remainder);
        enum outcome outcome =
            matrix ? sparse_factor(arena, matrix, &system->factors) : arena_out_of_memory(arena);
        cs_di_spfree(matrix);
        TRY(outcome);
    }
    return OUTCOME_OK;
}

enum outcome stokes_factor(struct arena *arena, const struct mesh *mesh, double shift,
                           struct stokes_solver **solver) {
    ALLOCATE(arena, *solver, 1);
    (*solver)->mesh = mesh;
    order_element(*solver);
    struct arena scratch = arena_nested(arena);
    return arena_free(&scratch, factor(arena, &scratch, *solver, shift));
}

/* ---- Substitution ---- */

static double *parts_of(struct field *field, int unknown) {
    return unknown % KINDS == PSI ? field[unknown / KINDS].psi : field[unknown / KINDS].omega;
}

static void solve_edges(struct edge_system *system, int parity, int nodes, struct field *field) {
    memset(system->vector, 0, sizeof(double) * system->size);
    for (int n = 0; n < KINDS * nodes; n++) {
        if (system->row_of[n] >= 0) {
            system->vector[system->row_of[n]] += parts_of(field, n)[parity];
        }
    }
    sparse_solve(&system->factors, system->vector);
}

/* Forward substitution through an element's inner unknowns. */
static void substitute_forward(const struct stokes_solver *solver, const double *factors,
                               double (*x)[PARITIES]) {
    for (int k = 0; k < solver->inner; k++, factors += solver->size) {
        double known[PARITIES] = {0};
        parts_add(-1, x[k], known);
        for (int j = k + 1; j < solver->size; j++) {
            parts_add(factors[j], known, x[j]);
        }
    }
}

static void substitute_back(const struct stokes_solver *solver, const double *factors,
                            double (*x)[PARITIES]) {
    for (int k = solver->inner - 1; k >= 0; k--) {
        const double *row = factors + (ptrdiff_t)k * solver->size;
        double sum[PARITIES] = {0};
        for (int j = solver->size - 1; j > k; j--) { /* the newest x last, so that rows overlap */
            parts_add(row[j], x[j], sum);
        }
        EACH_PARITY (c) {
            x[k][c] = x[k][c] / row[k] - sum[c];
        }
    }
}

/* Substitutes forward or back in every element. */
static void sweep(struct stokes_solver *solver, bool forward, struct field *field) {
    double(*x)[PARITIES] = solver->x;
    for (int e = 0; e < solver->mesh->elements; e++) {
        for (int k = 0; k < solver->size; k++) {
            memcpy(x[k], parts_of(field, unknown_of(solver, e, k)), sizeof *x);
        }
        (forward ? substitute_forward : substitute_back)(
            solver, solver->factors + (ptrdiff_t)e * solver->inner * solver->size, x);
        for (int k = 0; k < solver->size; k++) {
            memcpy(parts_of(field, unknown_of(solver, e, k)), x[k], sizeof *x);
        }
    }
}

static int first_on_wall(const struct mesh *mesh) {
    int n = 0;
    while (!mesh->node[n].on_wall) {
        n++;
    }
    return n;
}

/* Where the walls' ψ is the unknown constant, their load is minus the sum of all others. */
static void balance_load(const struct mesh *mesh, struct field *load) {
    double total[PARITIES] = {0};
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add(1, load[n].psi, total);
    }
    parts_add(-1, total, load[first_on_wall(mesh)].psi);
}

static void make_walls_zero(const struct mesh *mesh, struct field *field) {
    struct field wall = field[first_on_wall(mesh)];
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add(-1, wall.psi, field[n].psi);
    }
}

void stokes_substitute(struct stokes_solver *solver, const double speed[PARITIES],
                       struct field *field) {
    const struct mesh *mesh = solver->mesh;
    for (int n = 0; n < mesh->nodes; n++) {
        EACH_PARITY (c) {
            field[n].omega[c] = speed[c] * mesh->node[n].drive;
        }
    }
    if (mesh->for_thin_roller) {
        balance_load(mesh, field);
    }
    sweep(solver, true, field);
    EACH_PARITY (c) {
        struct edge_system *system = &solver->edges[c];
        solve_edges(system, c, mesh->nodes, field);
        for (int e = 0; e < mesh->elements; e++) {
            for (int k = solver->inner; k < solver->size; k++) {
                int unknown = unknown_of(solver, e, k);
                int row = system->row_of[unknown];
                parts_of(field, unknown)[c] = row < 0 ? 0 : system->vector[row];
            }
        }
    }
    sweep(solver, false, field);
    if (mesh->for_thin_roller) {
        make_walls_zero(mesh, field);
    }
}

/* ---- The Stokes flow of a mill ---- */

enum { FIRST_ORDER = 6 };

/* Where the highest order or degree misses the tolerance, as in the narrowest gaps, the mesh and
 * the polynomial may err by these shares of the largest velocity, which is reported as a model
 * error. The polynomial errs only in a large box, where that velocity is many times the one at the
 * centre. */
#define LARGEST_MESH_ERROR 0.1
#define LARGEST_FIT_ERROR 0.01

/* Solves the flow of roller 12 alone at unit speed, on a mesh of this order. */
static enum outcome sample_roller(struct arena *arena, const struct flow_problem *problem,
                                  int order, bool for_thin_roller, const struct stream_fit *fit,
                                  struct samples *samples, struct stream_map *map) {
    struct mesh mesh;
    struct stokes_solver *solver = NULL;
    struct field *field = NULL;
    TRY(mesh_make(arena, problem, order, for_thin_roller, &mesh));
    TRY(stokes_factor(arena, &mesh, 0, &solver));
    ALLOCATE(arena, field, mesh.nodes);
    stokes_substitute(solver, ALL_PARTS(0.25), field);
    stream_fit_sample(fit, &mesh, field, samples);
    field_map(&mesh, field, PARITIES, map);
    return OUTCOME_OK;
}

/* The error allowed in the velocity. It is relative in a slow flow, such as thin rollers drive. */
static double tolerance(const struct samples *samples) {
    return fmin(1e-6, 1e-4 * samples_peak(samples));
}

static bool has_settled(const struct samples *samples, double change) {
    return change < 2 * tolerance(samples);
}

/* Raises the elements' order until the velocity settles. The last change is then the error. Where
 * it does not settle, the changes still to come are added as a geometric series. */
static enum outcome refine(struct arena *arena, const struct flow_problem *problem,
                           bool for_thin_roller, const struct stream_fit *fit,
                           struct samples *samples, struct stream_map *map, double *error) {
    *samples = (struct samples){{{0}}};
    double before = INFINITY;
    *error = INFINITY;
    for (int order = FIRST_ORDER; order <= MAX_ELEMENT_ORDER && !has_settled(samples, *error);
         order += 2) {
        struct samples difference = *samples;
        struct arena scratch = arena_nested(arena);
        TRY(arena_free(
            &scratch, sample_roller(&scratch, problem, order, for_thin_roller, fit, samples, map)));
        EACH_PARITY (c) {
            for (int row = 0; row < FIT_ROWS; row++) {
                difference.part[c][row] -= samples->part[c][row];
            }
        }
        before = *error;
        *error = samples_peak(&difference);
    }
    if (!has_settled(samples, *error)) {
        *error /= 1 - fmin(*error / before, 0.9);
    }
    return OUTCOME_OK;
}

/* Roller 12 lies on the diagonal, so c_ij = c_ji but for rounding. */
static void mirror_in_diagonal(struct stream *stream) {
    for (int i = 0; i <= stream->degree; i++) {
        for (int j = 0; j < i && i + j <= stream->degree; j++) {
            stream->c[stream_term(j, i)] = stream->c[stream_term(i, j)];
        }
    }
}

static enum outcome solve(struct arena *arena, const struct flow_problem *problem,
                          struct solution *solution) {
    struct stream_fit *fit = NULL;
    struct samples samples;
    double error = 0;
    TRY(stream_fit_make(arena, problem, &fit));
    TRY(refine(arena, problem, false, fit, &samples, &solution->map, &error));
    if (!has_settled(&samples, error) && problem->radius < THIN_RADIUS) {
        TRY(refine(arena, problem, true, fit, &samples, &solution->map, &error));
    }
    double peak = samples_peak(&samples);
    if (!(error / peak <= LARGEST_MESH_ERROR)) {
        return fail(
            arena->error, OUTCOME_FAILED,
            "the Stokes flow did not converge, and may err by %.0f%%: the rollers are too near "
            "to the walls; use a larger tank",
            100 * error / peak);
    }
    bool settled = has_settled(&samples, error);
    /* A fit much closer than the mesh's error would only follow that error. */
    double wanted = settled ? tolerance(&samples) : error / 4;
    double missed = stream_fit_within(fit, &samples, wanted, &solution->roller);
    if (missed > fmax(LARGEST_FIT_ERROR * peak, error)) {
        return fail(arena->error, OUTCOME_FAILED,
                    "the flow's polynomial did not converge, and misses the velocity by %.1f%%: "
                    "the box is too near to the rollers; use a smaller box",
                    100 * missed / peak);
    }
    mirror_in_diagonal(&solution->roller);
    solution->stretch = 4 * solution->roller.c[stream_term(1, 1)];
    solution->push = solution->roller.c[stream_term(0, 1)];
    solution->range = stream_fit_range(fit, solution->roller.degree, missed / peak);
    solution->velocity_error = error + missed;
    /* The speed at the centre. The push or λ0 alone can vanish, where the flow reverses. */
    double speed = fmax(fabs(solution->push), fabs(solution->stretch) / 4);
    solution->model_error = settled && missed <= wanted ? 0 : solution->velocity_error / speed;
    return OUTCOME_OK;
}

enum outcome stokes_solve(const struct flow_problem *problem, const atomic_bool *stop,
                          struct solution *solution, struct error *error) {
    TRY(cylinders_check(problem, error));
    struct arena arena = {.stop = stop, .error = error};
    return arena_free(&arena, solve(&arena, problem, solution));
}
