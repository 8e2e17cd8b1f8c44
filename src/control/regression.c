#include "control/regression.h"

#include <math.h>

/* A term that is left out gets a column of zeros. */
void regression_factorise(struct regression *fit, const double *sums, const double *ridge) {
    for (int i = 0; i < fit->terms + fit->targets; i++) {
        for (int j = 0; j <= i; j++) {
            double whole = *sums++;
            double rest = whole + (ridge && j == i && i < fit->terms ? ridge[i] : 0);
            for (int k = 0; k < j && k < fit->terms; k++) {
                rest -= fit->factor[i][k] * fit->factor[j][k];
            }
            if (j == i) {
                fit->factor[i][i] = rest > fit->least * whole ? sqrt(rest) : 0;
            } else {
                fit->factor[i][j] = fit->factor[j][j] > 0 ? rest / fit->factor[j][j] : 0;
            }
        }
    }
}

double regression_unexplained(const struct regression *fit, int target, int used) {
    const double *row = fit->factor[fit->terms + target];
    double sum = 0;
    for (int term = used; term < fit->terms; term++) {
        sum += row[term] * row[term];
    }
    return sum + row[fit->terms + target] * row[fit->terms + target];
}

/* Solves Lᵀ x = right. */
static void substitute_back(const struct regression *fit, const double *right, int used,
                            double *x) {
    for (int term = fit->terms - 1; term >= 0; term--) {
        double rest = right[term];
        for (int k = term + 1; k < used; k++) {
            rest -= fit->factor[k][term] * x[k];
        }
        double pivot = fit->factor[term][term];
        x[term] = term < used && pivot > 0 ? rest / pivot : 0;
    }
}

void regression_solve(const struct regression *fit, int target, int used, double *coefficient) {
    substitute_back(fit, fit->factor[fit->terms + target], used, coefficient);
}

/* A column of (L Lᵀ)⁻¹. */
void regression_covariance(const struct regression *fit, int term, double *covariance) {
    double half[MAX_COLUMNS] = {0};
    for (int i = term; i < fit->terms; i++) {
        double rest = i == term;
        for (int k = term; k < i; k++) {
            rest -= fit->factor[i][k] * half[k];
        }
        half[i] = fit->factor[i][i] > 0 ? rest / fit->factor[i][i] : 0;
    }
    substitute_back(fit, half, fit->terms, covariance);
}
