#include "flow/cylinders/stream_fit.h"

#include "flow/stream.h"

/* A QR factorisation of the terms' velocities, which grows with the degree. Terms of different
 * parity are orthogonal as they stand. */
struct stream_fit {
    double line[FIT_LINES];
    int degree;
    int parity[MAX_STREAM_TERMS];
    double q[MAX_STREAM_TERMS][FIT_ROWS];
    double r[MAX_STREAM_TERMS][MAX_STREAM_TERMS]; /* [column][row] */
};

enum outcome stream_fit_make(struct arena *arena, const struct flow_problem *problem,
                             struct stream_fit **fit) {
    ALLOCATE(arena, *fit, 1);
    /* The margin is for a drop's last step. In a box below 0.05, the velocity would be too small
     * against the tolerance to give λ0. */
    double reach = fmin(fmax(1.1 * problem->box, 0.05), 1 - problem->radius * sqrt(0.5));
    for (int n = 0; n < FIT_LINES; n++) {
        double t = (n + 0.5) / (FIT_LINES - 0.5);
        (*fit)->line[n] = reach * t * (3 - t * t) / 2; /* dense at the rim, like Chebyshev's */
    }
    return OUTCOME_OK;
}

/* Rows come in pairs, for u and v. */
static struct point point_of(const struct stream_fit *fit, int row) {
    return (struct point){fit->line[row / 2 % FIT_LINES], fit->line[row / 2 / FIT_LINES]};
}

void stream_fit_sample(const struct stream_fit *fit, const struct mesh *mesh,
                       const struct field *field, struct samples *samples) {
    for (int row = 0; row < FIT_ROWS; row += 2) {
        double velocity[2][PARITIES];
        field_velocities(mesh, field, point_of(fit, row), velocity);
        EACH_PARITY (c) {
            samples->part[c][row] = velocity[0][c];
            samples->part[c][row + 1] = velocity[1][c];
        }
    }
}

double samples_peak(const struct samples *samples) {
    double peak = 0;
    for (int row = 0; row < FIT_ROWS; row++) {
        double part[PARITIES];
        EACH_PARITY (c) {
            part[c] = samples->part[c][row];
        }
        /* The four sums of ± each part, over 4: the velocity in each quarter, up to its sign. */
        double quarter[PARITIES] = SPEEDS_BY_PARITY(part);
        EACH_PARITY (c) {
            peak = isnan(quarter[c]) ? INFINITY : fmax(peak, 4 * fabs(quarter[c]));
        }
    }
    return peak;
}

/* x^n, and 0 for the n = −1 of a constant's derivative. */
static double power(double x, int n) {
    double product = n >= 0;
    for (int k = 0; k < n; k++) {
        product *= x;
    }
    return product;
}

struct point stream_velocity(const double *psi, int degree, struct point at) {
    struct lane_point u = psi_velocity(psi, degree, (struct lane_point){at.x, at.y});
    return (struct point){u.x, u.y};
}

/* One roller at unit speed has a speed of 1/4 in each part. */
void stream_of_parts(const struct stream *roller, const double speed[PARITIES], double *psi) {
    for (int i = 0; i <= roller->degree; i++) {
        for (int j = 0; i + j <= roller->degree; j++) {
            psi[stream_term(i, j)] = 4 * speed[term_parity(i, j)] * roller->c[stream_term(i, j)];
        }
    }
}

void stream_fit_add(const struct stream_fit *fit, const struct stream *roller,
                    const double speed[PARITIES], struct samples *samples) {
    EACH_PARITY (c) {
        double alone[PARITIES] = {0};
        double psi[MAX_STREAM_TERMS];
        alone[c] = speed[c];
        stream_of_parts(roller, alone, psi);
        for (int row = 0; row < FIT_ROWS; row += 2) {
            struct point u = stream_velocity(psi, roller->degree, point_of(fit, row));
            samples->part[c][row] += u.x;
            samples->part[c][row + 1] += u.y;
        }
    }
}

static double dot(const double a[FIT_ROWS], const double b[FIT_ROWS]) {
    double sum = 0;
    for (int row = 0; row < FIT_ROWS; row++) {
        sum += a[row] * b[row];
    }
    return sum;
}

/* Gram-Schmidt: takes from `rest` its components along the first `terms` columns of Q that have
 * this parity, and adds their sizes to `share`. */
static void project(const struct stream_fit *fit, int terms, int parity, double rest[FIT_ROWS],
                    double *share) {
    for (int term = 1; term < terms; term++) {
        if (fit->parity[term] == parity) {
            double along = dot(fit->q[term], rest);
            share[term] += along;
            for (int row = 0; row < FIT_ROWS; row++) {
                rest[row] -= along * fit->q[term][row];
            }
        }
    }
}

/* Adds the velocity of ψ = x^i y^j to the factorisation, as its next column. */
static void add_term(struct stream_fit *fit, int i, int j) {
    int term = stream_term(i, j);
    double *column = fit->q[term];
    for (int row = 0; row < FIT_ROWS; row += 2) {
        struct point at = point_of(fit, row);
        column[row] = j * power(at.x, i) * power(at.y, j - 1);
        column[row + 1] = -i * power(at.x, i - 1) * power(at.y, j);
    }
    fit->parity[term] = term_parity(i, j);
    for (int pass = 0; pass < 2; pass++) { /* high powers are nearly dependent */
        project(fit, term, fit->parity[term], column, fit->r[term]);
    }
    fit->r[term][term] = sqrt(dot(column, column));
    for (int row = 0; row < FIT_ROWS; row++) {
        column[row] /= fit->r[term][term];
    }
}

double stream_fit(struct stream_fit *fit, const struct samples *samples, int degree,
                  struct stream *stream) {
    for (; fit->degree < degree; fit->degree++) {
        for (int j = 0; j <= fit->degree + 1; j++) {
            add_term(fit, fit->degree + 1 - j, j);
        }
    }
    memset(stream, 0, sizeof *stream);
    stream->degree = degree;
    struct samples rest = *samples;
    EACH_PARITY (c) {
        project(fit, STREAM_TERMS(degree), c, rest.part[c], stream->c);
    }
    for (int term = STREAM_TERMS(degree) - 1; term > 0; term--) {
        stream->c[term] /= fit->r[term][term];
        for (int before = 1; before < term; before++) {
            stream->c[before] -= fit->r[term][before] * stream->c[term];
        }
    }
    return samples_peak(&rest);
}

double stream_fit_within(struct stream_fit *fit, const struct samples *samples, double tolerance,
                         struct stream *stream) {
    double missed = INFINITY;
    for (int degree = 2; degree <= MAX_STREAM_DEGREE && missed > tolerance; degree++) {
        missed = stream_fit(fit, samples, degree, stream);
    }
    return missed;
}

static double chebyshev(int degree, double x) {
    double before = x;
    double value = 1;
    for (int n = 0; n < degree; n++) {
        double next = 2 * x * value - before;
        before = value;
        value = next;
    }
    return value;
}

/* Beyond the points of the fit, no polynomial grows faster than Chebyshev's. The range ends where
 * that would make the error a tenth of the peak, and at the rollers' axes. */
double stream_fit_range(const struct stream_fit *fit, int degree, double missed_share) {
    const double stride = 1.01;
    double rim = fit->line[FIT_LINES - 1];
    double range = rim;
    while (stride * range < 1 && missed_share * chebyshev(degree, stride * range / rim) < 0.1) {
        range *= stride;
    }
    return range;
}
