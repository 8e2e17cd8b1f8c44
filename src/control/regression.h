/* Linear least squares, for the controllers that learn a model. A row is its terms and then its
 * targets, and all that is kept of the rows is their sums: the lower triangle of Σ row rowᵀ. */
#ifndef FOURROLL_CONTROL_REGRESSION_H
#define FOURROLL_CONTROL_REGRESSION_H

enum { MAX_COLUMNS = 25 };

#define SUMS_OF(columns) ((columns) * ((columns) + 1) / 2)

static inline void regression_add_row(int columns, const double *restrict row,
                                      double *restrict sums) {
    for (int i = 0; i < columns; i++) {
        for (int j = 0; j <= i; j++) {
            *sums++ += row[i] * row[j];
        }
    }
}

/* Set the first three members. */
struct regression {
    int terms, targets;
    double least; /* a term is left out unless this share of it is not explained by those before */
    double factor[MAX_COLUMNS][MAX_COLUMNS]; /* Cholesky's */
};

/* `ridge` is NULL, or for each term the variance of the noise over that of the term's prior. */
void regression_factorise(struct regression *fit, const double *sums, const double *ridge);

/* These two fit a target by the first `used` terms alone. This gives the sum of squares that is
 * left. */
double regression_unexplained(const struct regression *fit, int target, int used);
void regression_solve(const struct regression *fit, int target, int used, double *coefficient);

/* The covariance of each coefficient with that of `term`, over the variance of the noise. */
void regression_covariance(const struct regression *fit, int term, double *covariance);

#endif
