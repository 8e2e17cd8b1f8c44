#include "flow/cylinders/sparse.h"

#include <string.h>

struct elimination {
    const cs_di *upper;
    const int *tree;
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
static void add_row(const struct elimination *e, int k, struct sparse_factors *factors) {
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

static enum outcome eliminate(struct work *work, struct elimination *e,
                              struct sparse_factors *factors) {
    int size = factors->size;
    ALLOCATE(work, e->columns, size);
    ALLOCATE(work, e->marks, size);
    ALLOCATE(work, e->end, size);
    ALLOCATE(work, e->x, size);
    ALLOCATE(work, factors->start, size + 1);
    ALLOCATE(work, factors->diagonal, size);
    find_starts(e, size, factors->start);
    memcpy(e->end, factors->start, size * sizeof *e->end);
    ALLOCATE(work, factors->row, factors->start[size]);
    ALLOCATE(work, factors->lower, factors->start[size]);
    for (int k = 0; k < size; k++) {
        add_row(e, k, factors);
        if (factors->diagonal[k] == 0) {
            return fail(work->error, OUTCOME_FAILED, "the mill's flow has a singular matrix");
        }
    }
    return OUTCOME_OK;
}

enum outcome sparse_factor(struct work *work, const cs_di *upper, struct sparse_factors *factors) {
    factors->size = upper->n;
    int *tree = cs_di_etree(upper, 0);
    enum outcome outcome =
        tree ? eliminate(work, &(struct elimination){.upper = upper, .tree = tree}, factors)
             : work_out_of_memory(work);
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
