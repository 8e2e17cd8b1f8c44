/* Dense and sparse linear algebra. CXSparse finds where a sparse matrix has entries, but all
 * arithmetic is done here: a library's rounding depends on the processor and on how it was
 * compiled. */
#ifndef FOURROLL_FLOW_CYLINDERS_ALGEBRA_H
#define FOURROLL_FLOW_CYLINDERS_ALGEBRA_H

#include "flow/cylinders/arena.h"

struct cs_di_sparse;

enum { MAX_MATRIX = 48, PHI_FUNCTIONS = 5 };

/* Small and dense, and returned by value. */
struct matrix {
    int rows, columns;
    double at[MAX_MATRIX][MAX_MATRIX];
};

struct matrix matrix_identity(int size);
struct matrix matrix_product(const struct matrix *a, const struct matrix *b);

/* aᵀ m b */
struct matrix matrix_between(const struct matrix *a, const struct matrix *m,
                             const struct matrix *b);

/* sum += factor · a. A zeroed sum takes a's shape. */
void matrix_add(double factor, const struct matrix *a, struct matrix *sum);

/* The eigenvectors of a symmetric matrix as columns, by falling eigenvalue. */
struct matrix matrix_eigenvectors(const struct matrix *a, double value[MAX_MATRIX]);

/* φ_k(time · a), where φ_0 = exp and φ_k(z) = Σ_n z^n / (n + k)!. */
void matrix_phi(const struct matrix *a, double time, struct matrix phi[PHI_FUNCTIONS]);

/* ∫ exp(t a)ᵀ weight exp(t a) dt from 0 to at least `horizon`. */
struct matrix matrix_gramian(const struct matrix *a, const struct matrix *weight, double horizon);

/* A = L D Lᵀ for a sparse symmetric matrix, without pivoting. Below its unit diagonal, column j of
 * L has the entries from start[j] to before start[j + 1]. */
struct sparse_factors {
    int size;
    int *start, *row;
    double *lower, *diagonal;
};

/* `upper` is A's upper triangle by columns, in CXSparse's form; repeated entries are summed. The
 * factors live in `arena`. */
enum outcome sparse_factor(struct arena *arena, const struct cs_di_sparse *upper,
                           struct sparse_factors *factors);

/* `x` holds the right side, and then the solution. */
void sparse_solve(const struct sparse_factors *factors, double *x);

#endif
