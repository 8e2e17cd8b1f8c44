#include "flow/cylinders/algebra.h"

#include <cs.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

struct matrix matrix_identity(int size) {
    struct matrix identity = {.rows = size, .columns = size};
    for (int i = 0; i < size; i++) {
        identity.at[i][i] = 1;
    }
    return identity;
}

struct matrix matrix_product(const struct matrix *a, const struct matrix *b) {
    struct matrix product = {.rows = a->rows, .columns = b->columns};
    for (int i = 0; i < a->rows; i++) {
        for (int k = 0; k < a->columns; k++) {
            for (int j = 0; j < b->columns; j++) {
                product.at[i][j] += a->at[i][k] * b->at[k][j];
            }
        }
    }
    return product;
}

struct matrix matrix_between(const struct matrix *a, const struct matrix *m,
                             const struct matrix *b) {
    struct matrix left = {.rows = a->columns, .columns = a->rows};
    for (int i = 0; i < a->rows; i++) {
        for (int j = 0; j < a->columns; j++) {
            left.at[j][i] = a->at[i][j];
        }
    }
    struct matrix right = matrix_product(m, b);
    return matrix_product(&left, &right);
}

void matrix_add(double factor, const struct matrix *a, struct matrix *sum) {
    sum->rows = a->rows;
    sum->columns = a->columns;
    for (int i = 0; i < a->rows; i++) {
        for (int j = 0; j < a->columns; j++) {
            sum->at[i][j] += factor * a->at[i][j];
        }
    }
}

static void turn(double *a, double *b, double cosine, double sine) {
    double turned = cosine * *a - sine * *b;
    *b = sine * *a + cosine * *b;
    *a = turned;
}

/* Jacobi's rotation that zeroes a[p][q]. False if that entry is negligible already. */
static bool rotate(struct matrix *a, struct matrix *vectors, int p, int q) {
    if (!(fabs(a->at[p][q]) > 1e-15 * sqrt(fabs(a->at[p][p] * a->at[q][q])) + 1e-100)) {
        return false;
    }
    double ratio = (a->at[q][q] - a->at[p][p]) / (2 * a->at[p][q]);
    double tangent = (ratio < 0 ? -1 : 1) / (fabs(ratio) + sqrt(1 + ratio * ratio));
    double cosine = 1 / sqrt(1 + tangent * tangent);
    for (int k = 0; k < a->rows; k++) {
        turn(&a->at[k][p], &a->at[k][q], cosine, tangent * cosine);
        turn(&vectors->at[k][p], &vectors->at[k][q], cosine, tangent * cosine);
    }
    for (int k = 0; k < a->rows; k++) {
        turn(&a->at[p][k], &a->at[q][k], cosine, tangent * cosine);
    }
    a->at[p][q] = 0;
    a->at[q][p] = 0;
    return true;
}

struct matrix matrix_eigenvectors(const struct matrix *a, double value[MAX_MATRIX]) {
    int size = a->rows;
    struct matrix diagonal = *a;
    struct matrix vectors = matrix_identity(size);
    bool turned = true;
    for (int sweep = 0; turned && sweep < 50; sweep++) { /* about ten are needed */
        turned = false;
        for (int p = 0; p < size; p++) {
            for (int q = p + 1; q < size; q++) {
                turned |= rotate(&diagonal, &vectors, p, q);
            }
        }
    }
    struct matrix sorted = {.rows = size, .columns = size};
    for (int j = 0; j < size; j++) {
        int largest = 0;
        for (int k = 1; k < size; k++) {
            largest = diagonal.at[k][k] > diagonal.at[largest][largest] ? k : largest;
        }
        value[j] = diagonal.at[largest][largest];
        diagonal.at[largest][largest] = -INFINITY;
        for (int i = 0; i < size; i++) {
            sorted.at[i][j] = vectors.at[i][largest];
        }
    }
    return sorted;
}

/* Halves `time` until time · a has a norm of at most `norm`, and returns how often. */
static int halve_until(const struct matrix *a, double norm, double *time) {
    double square = 0;
    for (int i = 0; i < a->rows; i++) {
        for (int j = 0; j < a->columns; j++) {
            square += a->at[i][j] * a->at[i][j];
        }
    }
    int halvings = 0;
    for (; *time * sqrt(square) > norm; halvings++) {
        *time /= 2;
    }
    return halvings;
}

static double factorial(int n) {
    return n > 1 ? n * factorial(n - 1) : 1;
}

/* Sums the series by φ_k(z) = z φ_(k+1)(z) + 1 / k!, for a norm of time · a up to 1/4. */
static void phi_by_series(const struct matrix *a, double time, struct matrix phi[PHI_FUNCTIONS]) {
    struct matrix identity = matrix_identity(a->rows);
    struct matrix sum = {.rows = a->rows, .columns = a->rows};
    for (int k = PHI_FUNCTIONS + 9; k >= 0; k--) {
        struct matrix product = matrix_product(a, &sum);
        sum = (struct matrix){0};
        matrix_add(time, &product, &sum);
        matrix_add(1 / factorial(k), &identity, &sum);
        if (k < PHI_FUNCTIONS) {
            phi[k] = sum;
        }
    }
}

/* Scales the time down for the series, and then doubles it by
 *     2^k φ_k(2z) = φ_0(z) φ_k(z) + Σ_(j=1..k) φ_j(z) / (k − j)! */
void matrix_phi(const struct matrix *a, double time, struct matrix phi[PHI_FUNCTIONS]) {
    int halvings = halve_until(a, 0.25, &time);
    phi_by_series(a, time, phi);
    for (int n = 0; n < halvings; n++) {
        for (int k = PHI_FUNCTIONS - 1; k >= 0; k--) {
            struct matrix sum = matrix_product(&phi[0], &phi[k]);
            for (int j = 1; j <= k; j++) {
                matrix_add(1 / factorial(k - j), &phi[j], &sum);
            }
            phi[k] = (struct matrix){0};
            matrix_add(1.0 / (1 << k), &sum, &phi[k]);
        }
    }
}

/* The trapezoid rule over a tiny time t, and then G(2t) = G(t) + exp(t a)ᵀ G(t) exp(t a). */
struct matrix matrix_gramian(const struct matrix *a, const struct matrix *weight, double horizon) {
    int halvings = halve_until(a, 1e-3, &horizon);
    struct matrix phi[PHI_FUNCTIONS];
    phi_by_series(a, horizon, phi);
    struct matrix later = matrix_between(&phi[0], weight, &phi[0]);
    struct matrix gramian = {0};
    matrix_add(horizon / 2, weight, &gramian);
    matrix_add(horizon / 2, &later, &gramian);
    for (int n = 0; n < halvings; n++) {
        later = matrix_between(&phi[0], &gramian, &phi[0]);
        matrix_add(1, &later, &gramian);
        phi[0] = matrix_product(&phi[0], &phi[0]);
    }
    return gramian;
}

/* The state of a sparse factorisation, which adds one row of L at a time. */
struct elimination {
    const cs_di *upper;
    const int *tree;      /* the elimination tree */
    int *columns, *marks; /* for cs_di_ereach() */
    int *end;             /* of each column of L, so far */
    double *x;            /* zero between rows */
};

/* The columns in which row k of L has entries, each after those that it depends on. They run from
 * the pointer returned to the end of `columns`. */
static const int *columns_of_row(const struct elimination *e, int k) {
    return e->columns + cs_di_ereach(e->upper, k, e->tree, e->columns, e->marks);
}

/* x −= factor · column j of L, as far as `end`. */
static inline void subtract_column(const struct sparse_factors *factors, int j, int end,
                                   double factor, double *x) {
#pragma GCC unroll 4
    for (int n = factors->start[j]; n < end; n++) {
        x[factors->row[n]] -= factors->lower[n] * factor;
    }
}

/* With the rows before it known, row k is l = D⁻¹ y, where L y is A's column k above the diagonal.
 * Its pivot is a_kk − l · y. */
static void factor_row(const struct elimination *e, int k, struct sparse_factors *factors) {
    for (int n = e->upper->p[k]; n < e->upper->p[k + 1]; n++) {
        e->x[e->upper->i[n]] += e->upper->x[n];
    }
    double pivot = e->x[k];
    e->x[k] = 0;
    for (const int *j = columns_of_row(e, k); j < e->columns + factors->size; j++) {
        double y = e->x[*j];
        double l = y / factors->diagonal[*j];
        e->x[*j] = 0;
        subtract_column(factors, *j, e->end[*j], y, e->x);
        pivot -= l * y;
        factors->row[e->end[*j]] = k;
        factors->lower[e->end[*j]++] = l;
    }
    factors->diagonal[k] = pivot;
}

static void find_starts(const struct elimination *e, int size, int *start) {
    for (int k = 0; k < size; k++) {
        for (const int *j = columns_of_row(e, k); j < e->columns + size; j++) {
            start[*j + 1]++;
        }
    }
    for (int j = 0; j < size; j++) {
        start[j + 1] += start[j];
    }
}

static enum outcome eliminate(struct arena *arena, struct elimination *e,
                              struct sparse_factors *factors) {
    int size = factors->size;
    ALLOCATE(arena, e->columns, size);
    ALLOCATE(arena, e->marks, size);
    ALLOCATE(arena, e->end, size);
    ALLOCATE(arena, e->x, size);
    ALLOCATE(arena, factors->start, size + 1);
    ALLOCATE(arena, factors->diagonal, size);
    find_starts(e, size, factors->start);
    memcpy(e->end, factors->start, size * sizeof *e->end);
    ALLOCATE(arena, factors->row, factors->start[size]);
    ALLOCATE(arena, factors->lower, factors->start[size]);
    for (int k = 0; k < size; k++) {
        factor_row(e, k, factors);
        if (factors->diagonal[k] == 0) {
            return fail(arena->error, OUTCOME_FAILED, "the mill's flow has a singular matrix");
        }
    }
    return OUTCOME_OK;
}

enum outcome sparse_factor(struct arena *arena, const cs_di *upper,
                           struct sparse_factors *factors) {
    factors->size = upper->n;
    int *tree = cs_di_etree(upper, 0);
    enum outcome outcome =
        tree ? eliminate(arena, &(struct elimination){.upper = upper, .tree = tree}, factors)
             : arena_out_of_memory(arena);
    cs_di_free(tree);
    return outcome;
}

void sparse_solve(const struct sparse_factors *factors, double *x) {
    for (int j = 0; j < factors->size; j++) {
        subtract_column(factors, j, factors->start[j + 1], x[j], x);
    }
    for (int j = factors->size - 1; j >= 0; j--) {
        double rest = x[j] / factors->diagonal[j];
        for (int n = factors->start[j]; n < factors->start[j + 1]; n++) {
            rest -= factors->lower[n] * x[factors->row[n]];
        }
        x[j] = rest;
    }
}
