/* The whole step as a polynomial: Chebyshev interpolation, cut to the degrees of
 * kernel/integrator.h. */
#include "kernel/fit.h"

#include <string.h>

/* Samples form slices [x][y]: one for each node of the push s, and then the resting mill. */
enum { SIDE = 8, SLICE = SIDE * SIDE, REST = PUSH_POWERS, SLICES };

struct chebyshev_basis {
    int size;
    double node[SIDE];
    double from_values[SIDE][SIDE]; /* to Chebyshev coefficients */
    double to_powers[SIDE][SIDE];   /* from them */
};

/* `size` is a power of two, so that the nodes follow from halving angles, with no call of cos(). */
static struct chebyshev_basis make_basis(int size) {
    struct chebyshev_basis basis = {.size = size};
    for (int known = 1; known < size; known *= 2) {
        for (int n = 0; n < known; n++) {
            basis.node[n] = sqrt((1 + basis.node[n]) / 2);
            basis.node[n + known] = -basis.node[n];
        }
    }
    basis.to_powers[0][0] = basis.to_powers[1][1] = 1;
    for (int k = 2; k < size; k++) { /* T_k = 2 x T_(k−1) − T_(k−2) */
        for (int power = 0; power <= k; power++) {
            basis.to_powers[power][k] = (power > 0 ? 2 * basis.to_powers[power - 1][k - 1] : 0) -
                                        basis.to_powers[power][k - 2];
        }
    }
    for (int k = 0; k < size; k++) {
        for (int n = 0; n < size; n++) {
            double chebyshev = 0;
            for (int power = k; power >= 0; power--) {
                chebyshev = chebyshev * basis.node[n] + basis.to_powers[power][k];
            }
            basis.from_values[k][n] = chebyshev * (k == 0 ? 1 : 2) / size;
        }
    }
    return basis;
}

/* Multiplies by `matrix` along the axis of `values` that has this size and stride. */
static void along_axis(double matrix[SIDE][SIDE], int size, int stride, double *values, int total) {
    for (double *plane = values; plane < values + total; plane += size * stride) {
        double result[SLICES * SLICE];
        memset(result, 0, (size_t)(size * stride) * sizeof *result);
        for (int row = 0; row < size; row++) {
            for (int column = 0; column < size; column++) {
                for (int n = 0; n < stride; n++) {
                    result[row * stride + n] += matrix[row][column] * plane[column * stride + n];
                }
            }
        }
        memcpy(plane, result, (size_t)(size * stride) * sizeof *result);
    }
}

static void transform(double position[SIDE][SIDE], double push[SIDE][SIDE], double *values) {
    along_axis(position, SIDE, 1, values, SLICES * SLICE);
    along_axis(position, SIDE, SIDE, values, SLICES * SLICE);
    along_axis(push, PUSH_POWERS, SLICE, values, PUSH_POWERS * SLICE);
}

/* The resting step, and what a push adds to it, over s / d². */
static void sample(struct fitting *fitting, const struct chebyshev_basis *position,
                   const struct chebyshev_basis *push, double values[OUTPUTS][SLICES * SLICE]) {
    fitting->count = 0;
    for (int n = 0; n < SLICES * SLICE; n++) {
        fitting_add(fitting, position->node[n / SIDE % SIDE], position->node[n % SIDE],
                    n / SLICE == REST ? 0 : push->node[n / SLICE]);
    }
    fitting_measure(fitting);
    for (int n = SLICES * SLICE - 1; n >= 0; n--) {
        const struct probe *probe = &fitting->probe[n];
        const double output[OUTPUTS] = {probe->next.x - probe->at.x, probe->next.y - probe->at.y,
                                        probe->extension_error};
        double s = probe->push[ROLLER_12];
        const struct integrator *integrator = fitting->integrator;
        double dx = integrator->stretch.x * probe->at.x + integrator->shift.x * s - 1;
        double dy = integrator->stretch.y * probe->at.y + integrator->shift.y * s - 1;
        for (int o = 0; o < OUTPUTS; o++) {
            values[o][n] = n / SLICE == REST ? output[o]
                                             : (output[o] - values[o][REST * SLICE + n % SLICE]) *
                                                   (dx * dx + dy * dy) / s;
        }
    }
}

static void truncate_series(const struct degrees *degrees, double *series) {
    for (int n = 0; n < SLICES * SLICE; n++) {
        int slice = n / SLICE;
        int degree = slice == REST             ? 2 * degrees->rest + 1
                     : slice < degrees->powers ? degrees->g[slice]
                                               : -1;
        if (n / SIDE % SIDE + n % SIDE > degree) {
            series[n] = 0;
        }
    }
}

/* Writes every `stride`-th power from `first` on, in Horner's order. Returns the next free place.
 */
static double *pack(const double *first, int degree, int stride, double *packed) {
    for (int i = degree; i >= 0; i--) {
        for (int j = degree - i; j >= 0; j--) {
            *packed++ = first[(i * SIDE + j) * stride];
        }
    }
    return packed;
}

static void store(const struct degrees *degrees, enum output output, const double *powers,
                  double *packed) {
    static const int factor[OUTPUTS] = {[OUTPUT_X] = SIDE, [OUTPUT_Y] = 1};
    packed = pack(&powers[REST * SLICE + factor[output]], degrees->rest, 2, packed);
    for (int k = degrees->powers - 1; k >= 0; k--) {
        packed = pack(&powers[k * SLICE], degrees->g[k], 1, packed);
    }
}

/* The error of a cut Chebyshev series peaks on the edges, and in between its nodes. The polynomial
 * is fitted for roller 12 alone, so the probes are mirrored to each roller in turn: physics that
 * lacks the mill's symmetries then fails the check. */
static void add_checks(struct fitting *fitting) {
    static const double pushes[] = {-1, -0.5, 0, 0.5, 1};
    fitting->count = 0;
    for (int n = 0; n < 125; n++) {
        int roller = n % ROLLERS;
        struct point mirror = roller_centre[roller];
        struct probe *probe =
            fitting_add(fitting, mirror.x * pushes[n % 5], mirror.y * pushes[n / 5 % 5], 0);
        probe->seen = (struct point){-mirror.y, mirror.x};
        probe->push[roller] = mirror.x * mirror.y * pushes[n / 25];
    }
    fitting_measure(fitting);
}

/* Where the drop is, on average over the push, to first order. */
static void find_mean_place(struct integrator *integrator) {
    if (integrator->flow.solution) { /* a polynomial already: d stays constant */
        integrator->stretch = integrator->shift = (struct point){0, 0};
        return;
    }
    double time = 0;
    double pushed = pulse_area(&integrator->pulse);
    double pushed_time = 0;
    for (int n = 0; n < integrator->pulse.count; n++) {
        const struct substep *substep = &integrator->pulse.substep[n];
        pushed_time += substep->length * node_mean(substep->drive) * (time + substep->length / 2);
        time += substep->length;
    }

    double e = integrator->flow.rate * (pushed > 0 ? fmin(fabs(pushed_time / pushed), time) : 0);
    double half_way = integrator->flow.push * integrator->mill.wiggle * pushed / 2;
    integrator->stretch = (struct point){1 + e * (1 + e / 2), 1 - e * (1 - e / 2)};
    integrator->shift = (struct point){half_way, -half_way};
}

bool fit_polynomial(struct fitting *fitting) {
    struct integrator *integrator = fitting->integrator;
    find_mean_place(integrator);
    struct chebyshev_basis position = make_basis(SIDE);
    struct chebyshev_basis push = make_basis(PUSH_POWERS);
    double series[OUTPUTS][SLICES * SLICE];
    sample(fitting, &position, &push, series);
    double scale = 1;
    for (int power = 0; power < SIDE; power++) { /* from powers of x / box to those of x */
        for (int k = 0; k < SIDE; k++) {
            position.to_powers[power][k] *= scale;
        }
        scale /= integrator->mill.box;
    }
    for (int o = 0; o < OUTPUTS; o++) {
        transform(position.from_values, push.from_values, series[o]);
    }
    add_checks(fitting);
    bool single = integrator->mill.precision == PRECISION_SINGLE;
    for (enum method method = single ? METHOD_TINY_POLYNOMIAL : METHOD_SMALL_POLYNOMIAL;
         method < METHOD_COARSE; method++) {
        for (enum output o = OUTPUT_X; o < OUTPUTS; o++) {
            double cut[SLICES * SLICE];
            memcpy(cut, series[o], sizeof cut);
            truncate_series(&polynomial_degrees[method], cut);
            transform(position.to_powers, push.to_powers, cut);
            store(&polynomial_degrees[method], o, cut, integrator->polynomial[o]);
        }
        if (fitting_moves_alike(fitting, method, false)) {
            integrator->fastest = method;
            return fitting_measures_alike(fitting, method);
        }
    }
    return false;
}
