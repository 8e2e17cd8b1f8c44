/* Each element's inner unknowns are eliminated once for all four parts. What is left, on the
 * elements' edges, goes to sparse.c. The matrix is indefinite, but needs no pivoting
 * as long as each node's ω is eliminated before its ψ. */
#include "flow/cylinders/viscous.h"

#include "flow/cylinders/sparse.h"

#include <string.h>

/* Unknown 2n is ω at node n, and 2n + 1 is ψ. */
enum { OMEGA, PSI, KINDS, MAX_UNKNOWNS = KINDS * MAX_ELEMENT_NODES };

/* One part's system on the edges, in the order of elimination. */
struct edge_system {
    int size;
    int *row_of; /* each unknown's row; −1 if it is zero or inside an element */
    struct sparse_factors factors;
    double *vector;
};

struct viscous {
    const struct mesh *mesh;
    int size, inner;              /* an element's unknowns, and how many are inside it */
    int order[MAX_ELEMENT_NODES]; /* its nodes, the inner ones first */
    double *factors;              /* [element][inner][size]: D on the diagonal, Lᵀ right of it */
    struct edge_system edges[PARITIES];
    double x[MAX_UNKNOWNS][PARITIES]; /* an element's, during a solve */
};

static void order_element(struct viscous *viscous) {
    int count = viscous->mesh->rule.count;
    int inner = 0;
    int outer = (count - 2) * (count - 2);
    viscous->size = KINDS * count * count;
    viscous->inner = KINDS * outer;
    for (int n = 0; n < count * count; n++) {
        bool on_edge = n % count % (count - 1) == 0 || n / count % (count - 1) == 0;
        viscous->order[on_edge ? outer++ : inner++] = n;
    }
}

/* The mesh's unknown that is the element's k-th. */
static int unknown_of(const struct viscous *viscous, int element, int k) {
    return KINDS * mesh_element(viscous->mesh, element)[viscous->order[k / KINDS]].node + k % KINDS;
}

/* Only the upper triangle is used. */
static void element_matrix(const struct viscous *viscous, int element, double shift,
                           double *matrix) {
    const struct mesh *mesh = viscous->mesh;
    const struct element_node *local = mesh_element(mesh, element);
    for (int m = 0; m < mesh->size; m++) {
        double *omega_row = matrix + (ptrdiff_t)KINDS * m * viscous->size;
        double *psi_row = omega_row + viscous->size;
        for (int n = m; n < mesh->size; n++) {
            double entry = mesh_stiffness(&mesh->rule, local, viscous->order[m], viscous->order[n]);
            omega_row[KINDS * n + OMEGA] = m == n ? -local[viscous->order[m]].mass : 0;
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

/* Factors each element, and keeps what that leaves on its edges as [element][outer][outer]. */
static enum outcome condense(struct work *scratch, struct viscous *viscous, double shift,
                             double *remainder) {
    int size = viscous->size;
    int inner = viscous->inner;
    double *matrix = NULL;
    ALLOCATE(scratch, matrix, size * size);
    for (int e = 0; e < viscous->mesh->elements; e++) {
        TRY(work_poll(scratch));
        element_matrix(viscous, e, shift, matrix);
        eliminate_inner(size, inner, matrix);
        memcpy(viscous->factors + (ptrdiff_t)e * inner * size, matrix,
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
static enum outcome order_edges(struct work *scratch, const struct viscous *viscous,
                                int **sequence) {
    const struct mesh *mesh = viscous->mesh;
    int outer = (viscous->size - viscous->inner) / KINDS;
    ALLOCATE(scratch, *sequence, mesh->nodes + 1);
    cs_di *pairs = cs_di_spalloc(mesh->nodes, mesh->nodes, mesh->elements * outer * outer, 0, 1);
    for (int e = 0; pairs && e < mesh->elements; e++) {
        const int *on_edge = viscous->order + viscous->inner / KINDS;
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
    return ordered ? OUTCOME_OK : work_out_of_memory(scratch);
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

/* The upper triangle, with repeated entries. NULL if memory is short. */
static cs_di *assemble(const struct viscous *viscous, const struct edge_system *system,
                       const double *remainder) {
    int outer = viscous->size - viscous->inner;
    int elements = viscous->mesh->elements;
    cs_di *entries = cs_di_spalloc(system->size, system->size, elements * outer * outer, 1, 1);
    for (int e = 0; entries && e < elements; e++) {
        int row[MAX_UNKNOWNS];
        for (int k = 0; k < outer; k++) {
            row[k] = system->row_of[unknown_of(viscous, e, viscous->inner + k)];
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

static enum outcome factor(struct work *work, struct work *scratch, struct viscous *viscous,
                           double shift) {
    const struct mesh *mesh = viscous->mesh;
    int outer = viscous->size - viscous->inner;
    double *remainder = NULL;
    int *sequence = NULL;
    ALLOCATE(work, viscous->factors, mesh->elements * viscous->inner * viscous->size);
    ALLOCATE(scratch, remainder, mesh->elements * outer * outer);
    TRY(condense(scratch, viscous, shift, remainder));
    TRY(order_edges(scratch, viscous, &sequence));
    EACH_PARITY (c) {
        TRY(work_poll(work));
        struct edge_system *system = &viscous->edges[c];
        ALLOCATE(work, system->row_of, KINDS * mesh->nodes);
        number_rows(mesh, sequence, c, system);
        ALLOCATE(work, system->vector, system->size);
        cs_di *matrix = assemble(viscous, system, remainder);
        enum outcome outcome =
            matrix ? sparse_factor(work, matrix, &system->factors) : work_out_of_memory(work);
        cs_di_spfree(matrix);
        TRY(outcome);
    }
    return OUTCOME_OK;
}

enum outcome viscous_factor(struct work *work, const struct mesh *mesh, double shift,
                            struct viscous **viscous) {
    ALLOCATE(work, *viscous, 1);
    (*viscous)->mesh = mesh;
    order_element(*viscous);
    struct work scratch = work_nested(work);
    return work_free(&scratch, factor(work, &scratch, *viscous, shift));
}

static double *parts_of(struct value *field, int unknown) {
    return unknown % KINDS == PSI ? field[unknown / KINDS].psi : field[unknown / KINDS].omega;
}

static void solve_edges(struct edge_system *system, int parity, int nodes, struct value *field) {
    memset(system->vector, 0, sizeof(double) * system->size);
    for (int n = 0; n < KINDS * nodes; n++) {
        if (system->row_of[n] >= 0) {
            system->vector[system->row_of[n]] += parts_of(field, n)[parity];
        }
    }
    sparse_solve(&system->factors, system->vector);
}

/* Forward substitution through an element's inner unknowns. */
static void substitute_forward(const struct viscous *viscous, const double *factors,
                               double (*x)[PARITIES]) {
    for (int k = 0; k < viscous->inner; k++, factors += viscous->size) {
        double known[PARITIES] = {0};
        parts_add(-1, x[k], known);
        for (int j = k + 1; j < viscous->size; j++) {
            parts_add(factors[j], known, x[j]);
        }
    }
}

static void substitute_back(const struct viscous *viscous, const double *factors,
                            double (*x)[PARITIES]) {
    for (int k = viscous->inner - 1; k >= 0; k--) {
        const double *row = factors + (ptrdiff_t)k * viscous->size;
        double sum[PARITIES] = {0};
        for (int j = viscous->size - 1; j > k; j--) { /* the newest x last, so that rows overlap */
            parts_add(row[j], x[j], sum);
        }
        EACH_PARITY (c) {
            x[k][c] = x[k][c] / row[k] - sum[c];
        }
    }
}

static void sweep(struct viscous *viscous, bool forward, struct value *field) {
    double(*x)[PARITIES] = viscous->x;
    for (int e = 0; e < viscous->mesh->elements; e++) {
        for (int k = 0; k < viscous->size; k++) {
            memcpy(x[k], parts_of(field, unknown_of(viscous, e, k)), sizeof *x);
        }
        (forward ? substitute_forward : substitute_back)(
            viscous, viscous->factors + (ptrdiff_t)e * viscous->inner * viscous->size, x);
        for (int k = 0; k < viscous->size; k++) {
            memcpy(parts_of(field, unknown_of(viscous, e, k)), x[k], sizeof *x);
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

/* Where the walls' ψ is an unknown, they bear the opposite of all other loads. */
static void balance_load(const struct mesh *mesh, struct value *load) {
    double total[PARITIES] = {0};
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add(1, load[n].psi, total);
    }
    parts_add(-1, total, load[first_on_wall(mesh)].psi);
}

static void make_walls_zero(const struct mesh *mesh, struct value *field) {
    struct value wall = field[first_on_wall(mesh)];
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add(-1, wall.psi, field[n].psi);
    }
}

void viscous_solve(struct viscous *viscous, const double speed[PARITIES], struct value *field) {
    const struct mesh *mesh = viscous->mesh;
    for (int n = 0; n < mesh->nodes; n++) {
        EACH_PARITY (c) {
            field[n].omega[c] = speed[c] * mesh->node[n].drive;
        }
    }
    if (mesh->for_thin_roller) {
        balance_load(mesh, field);
    }
    sweep(viscous, true, field);
    EACH_PARITY (c) {
        struct edge_system *system = &viscous->edges[c];
        solve_edges(system, c, mesh->nodes, field);
        for (int e = 0; e < mesh->elements; e++) {
            for (int k = viscous->inner; k < viscous->size; k++) {
                int unknown = unknown_of(viscous, e, k);
                int row = system->row_of[unknown];
                parts_of(field, unknown)[c] = row < 0 ? 0 : system->vector[row];
            }
        }
    }
    sweep(viscous, false, field);
    if (mesh->for_thin_roller) {
        make_walls_zero(mesh, field);
    }
}
