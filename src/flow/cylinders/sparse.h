/* A = L D Lᵀ for a sparse symmetric matrix, without pivoting. CXSparse finds where the entries are,
 * but all arithmetic is done here: a library's rounding depends on how it was compiled. */
#ifndef FOURROLL_FLOW_CYLINDERS_SPARSE_H
#define FOURROLL_FLOW_CYLINDERS_SPARSE_H

#include "flow/cylinders/work.h"

#include <cs.h>

/* Below its unit diagonal, column j of L has the entries from start[j] to before start[j + 1]. */
struct sparse_factors {
    int size;
    int *start, *row;
    double *lower, *diagonal;
};

/* `upper` is A's upper triangle by columns; repeated entries are summed. The factors live in
 * `work`. */
enum outcome sparse_factor(struct work *work, const cs_di *upper, struct sparse_factors *factors);

/* `x` holds the right side, and then the solution. */
void sparse_solve(const struct sparse_factors *factors, double *x);

#endif
