#include "store/delta.h"

#include <math.h>

double curve_delta(const double *first, const double *second, size_t batches) {
    double sum = 0;
    size_t count = 0;
    for (size_t b = 0; b < batches; b++) {
        if (!isnan(first[b]) && !isnan(second[b])) {
            /* Two drops that rest at the centre agree, although the quotient is 0/0. */
            sum += first[b] == second[b] ? 0 : fabs(first[b] - second[b]) / first[b];
            count++;
        }
    }
    return count > 0 ? sum / (double)count : NAN;
}
