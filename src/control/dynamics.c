/* Fitting the model of control/dynamics.h, by least squares with a prior. */
#include "control/dynamics.h"

/* No flow here remembers for much longer than two units of time, and no episode for longer than it
 * lasts. */
double dynamics_memory(const struct mill *mill) {
    return fmax(4, fmin(fmin(mill->steps, 2 / mill->dt), 1000));
}

void dynamics_set_poles(const struct mill *mill, double *dynamics) {
    _Static_assert(FILTERS == 6, "four ratios lie between the last five");
    double ratio = sqrt(sqrt(dynamics_memory(mill)));
    double steps = 1;
    dynamics[DYNAMICS_POLES] = 0;
    for (int filter = 1; filter < FILTERS; filter++) {
        dynamics[DYNAMICS_POLES + filter] = steps / (1 + steps);
        steps *= ratio;
    }
}

void dynamics_add_row(const double row[COLUMNS], double *sums) {
    for (int i = 0; i < COLUMNS; i++) {
        for (int j = 0; j <= i; j++) {
            sums[sum_index(i, j)] += row[i] * row[j];
        }
    }
}

/* The prior says only that velocities are of the order of the rollers' speeds, and that what lasts
 * is shared among several terms. */
static double prior_variance(const struct mill *mill, int term) {
    double speed = term < PROMPT_TERMS ? 0.2 : 0.06;
    double size = mill->dt * (term < DRIFT_TERMS ? 2 : speed * mill->wiggle);
    return size * size + 1e-100;
}

/* Cholesky's factor of the sums, with the prior's ridge for noise of this variance. A term that
 * rounding does not tell apart from those before it gets a column of zeros. */
static void factorise(const struct mill *mill, const double *sums, double variance,
                      double factor[COLUMNS][COLUMNS]) {
    for (int i = 0; i < COLUMNS; i++) {
        for (int j = 0; j <= i; j++) {
            double whole = sums[sum_index(i, j)];
            double rest = whole + (j == i && i < TERMS ? variance / prior_variance(mill, i) : 0);
            for (int k = 0; k < j; k++) {
                rest -= factor[i][k] * factor[j][k];
            }
            if (j == i) {
                factor[i][i] = rest > 1e-13 * whole ? sqrt(rest) : 0;
            } else {
                factor[i][j] = factor[j][j] > 0 ? rest / factor[j][j] : 0;
            }
        }
    }
}

/* The sum of squares that the first `used` terms leave, over both axes. */
static double unexplained(double factor[AXES][COLUMNS][COLUMNS], int used) {
    double sum = 0;
    for (int axis = 0; axis < AXES; axis++) {
        for (int term = used; term < COLUMNS; term++) {
            sum += factor[axis][TERMS][term] * factor[axis][TERMS][term];
        }
    }
    return sum;
}

/* Older pushes are kept only if their terms explain four times more than chance would, and a
 * thousandth of what all pushes do: without noise, they would fit the model's own errors. */
static int terms_that_matter(double factor[AXES][COLUMNS][COLUMNS], double variance) {
    static const int choices[] = {RECENT_TERMS, TERMS};
    double least = 1e-3 * (unexplained(factor, DRIFT_TERMS) - unexplained(factor, TERMS));
    int used = PROMPT_TERMS;
    for (int n = 0; n < 2; n++) {
        double gain = unexplained(factor, used) - unexplained(factor, choices[n]);
        used = gain > fmax(4 * AXES * (choices[n] - used) * variance, least) ? choices[n] : used;
    }
    return used;
}

static void back_substitute(double factor[COLUMNS][COLUMNS], int used, double *coefficient) {
    for (int term = TERMS - 1; term >= 0; term--) {
        double rest = factor[TERMS][term];
        for (int k = term + 1; k < used; k++) {
            rest -= factor[k][term] * coefficient[k];
        }
        coefficient[term] = term < used && factor[term][term] > 0 ? rest / factor[term][term] : 0;
    }
}

double dynamics_fit(const struct mill *mill, const double *sums, double rows, double *dynamics) {
    double factor[AXES][COLUMNS][COLUMNS];
    double count = AXES * fmax(rows, 1);
    double variance = 1e-4 * (sums[ROW_SUMS - 1] + sums[2 * ROW_SUMS - 1]) / count;
    for (int round = 0; round < 4; round++) { /* the ridge and the noise depend on each other */
        for (int axis = 0; axis < AXES; axis++) {
            factorise(mill, sums + axis * ROW_SUMS, variance, factor[axis]);
        }
        variance = unexplained(factor, TERMS) / count;
    }
    int used = terms_that_matter(factor, variance);
    for (int axis = 0; axis < AXES; axis++) {
        back_substitute(factor[axis], used, dynamics + DYNAMICS_COEFFICIENTS + axis * TERMS);
    }
    return unexplained(factor, used) / count;
}

double dynamics_misfit(const double *dynamics, const double *sums, double rows) {
    double square = 0;
    for (int axis = 0; axis < AXES; axis++) {
        const double *coefficient = dynamics + DYNAMICS_COEFFICIENTS + axis * TERMS;
        for (int i = 0; i < COLUMNS; i++) {
            for (int j = 0; j <= i; j++, sums++) {
                square += (j < i ? 2 : 1) * *sums * (i < TERMS ? coefficient[i] : -1) *
                          (j < TERMS ? coefficient[j] : -1);
            }
        }
    }
    return fmax(square, 0) / (AXES * fmax(rows, 1));
}

/* Each roller's pushes last from one step to about half the filters' memory. */
static void vary_pushes(const struct address *address, double memory, double push[ROLLERS],
                        double left[ROLLERS]) {
    EACH_ROLLER (i) {
        if (--left[i] <= 0) {
            struct point draw = uniform_pair(address, SLOT_ACTION + i);
            push[i] = draw.x < 0.5 ? -1 : 1;
            left[i] = draw.y * draw.y * draw.y * memory / 2;
        }
    }
}

/* The flow runs on under changing pushes, while the drop is put somewhere else before each step. */
double dynamics_probe(const struct simulation *model, double *dynamics) {
    struct simulation still = *model;
    still.mill.peclet = INFINITY;
    still.mill.extension_control = EXTENSION_NONE;
    still.mill.rollers = ROLLERS;
    struct variant variant = variant_of(&still);
    struct lane_mill keys = {0};
    load_mill_scalar(&still, still.pulse, EVERY_LANE, &keys);
    const struct mill *mill = &model->mill;
    bool remembers = mill->response_time > 0 || model->flow->inertia;
    double memory = remembers ? dynamics_memory(mill) : 0;
    /* Where a step is long, the drop must not go far beyond the box in it. */
    double strain = model->flow->rate * mill->dt;
    double size =
        fmin(mill->rollers == 1 ? 0.5 : 1,
             mill->box / (4 * fabs(model->flow->push) * mill->wiggle * mill->dt + 1e-100));
    double sums[AXES * ROW_SUMS] = {0};
    double filtered[PATTERNS * FILTERS] = {0};
    double sign[ROLLERS] = {0};
    double left[ROLLERS] = {0};
    struct step step = {.mill = &keys};
    struct address address = {0};
    for (; address.step < 8 * TERMS + (uint32_t)(3 * memory); address.step++) {
        vary_pushes(&address, memory, sign, left);
        EACH_ROLLER (i) {
            step.push[i] = size * sign[i];
        }
        step.drop.at = random_start(&address, 0.7 * mill->box / (1 + strain));
        const double from[AXES] = {step.drop.at.x, step.drop.at.y};
        move_drop(&variant, &step);
        double now[PATTERNS];
        patterns_of(step.push, now);
        for (int axis = 0; axis < AXES; axis++) {
            double row[COLUMNS];
            terms_of(from, axis, now, filtered, row);
            row[TERMS] = (axis == 0 ? step.next.x : step.next.y) - from[axis];
            dynamics_add_row(row, sums + axis * ROW_SUMS);
        }
        remember(dynamics, now, filtered);
    }
    return dynamics_fit(mill, sums, (double)address.step, dynamics);
}
