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

/* The prior says only that velocities are of the order of the rollers' speeds, and that what lasts
 * is shared among several terms. */
static double prior_variance(const struct mill *mill, int term) {
    double speed = term < PROMPT_TERMS ? 0.2 : 0.06;
    double size = mill->dt * (term < DRIFT_TERMS ? 2 : speed * mill->wiggle);
    return size * size + 1e-100;
}

/* The sum of squares that the first `used` terms leave, over both axes. */
static double unexplained(const struct regression fit[AXES], int used) {
    return regression_unexplained(&fit[0], 0, used) + regression_unexplained(&fit[1], 0, used);
}

/* Older pushes are kept only if their terms explain four times more than chance would, and a
 * thousandth of what all pushes do: without noise, they would fit the model's own errors. */
static int terms_that_matter(const struct regression fit[AXES], double variance) {
    static const int choices[] = {RECENT_TERMS, TERMS};
    double least = 1e-3 * (unexplained(fit, DRIFT_TERMS) - unexplained(fit, TERMS));
    int used = PROMPT_TERMS;
    for (int n = 0; n < 2; n++) {
        double gain = unexplained(fit, used) - unexplained(fit, choices[n]);
        used = gain > fmax(4 * AXES * (choices[n] - used) * variance, least) ? choices[n] : used;
    }
    return used;
}

double dynamics_fit(const struct mill *mill, const double *sums, double rows, double *dynamics) {
    struct regression fit[AXES] = {{.terms = TERMS, .targets = 1, .least = 1e-13},
                                   {.terms = TERMS, .targets = 1, .least = 1e-13}};
    double count = AXES * fmax(rows, 1);
    double variance = 1e-4 * (sums[ROW_SUMS - 1] + sums[2 * ROW_SUMS - 1]) / count;
    for (int round = 0; round < 4; round++) { /* the ridge and the noise depend on each other */
        double ridge[TERMS];
        for (int term = 0; term < TERMS; term++) {
            ridge[term] = variance / prior_variance(mill, term);
        }
        for (int axis = 0; axis < AXES; axis++) {
            regression_factorise(&fit[axis], sums + axis * ROW_SUMS, ridge);
        }
        variance = unexplained(fit, TERMS) / count;
    }
    int used = terms_that_matter(fit, variance);
    for (int axis = 0; axis < AXES; axis++) {
        regression_solve(&fit[axis], 0, used, dynamics + DYNAMICS_COEFFICIENTS + axis * TERMS);
    }
    return unexplained(fit, used) / count;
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
double dynamics_probe(const struct simulation *model, const double *alignment, double *dynamics) {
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
        step.drop.address.step = address.step;
        move_drop(&variant, &step);
        double from[AXES];
        double to[AXES];
        double now[PATTERNS];
        align_position(alignment, step.drop.at, from);
        align_position(alignment, step.next, to);
        patterns_of(alignment, step.push, now);
        for (int axis = 0; axis < AXES; axis++) {
            double row[COLUMNS];
            terms_of(from, axis, now, filtered, row);
            row[TERMS] = to[axis] - from[axis] - alignment[ALIGN_COUPLING + axis] * from[1 - axis];
            regression_add_row(COLUMNS, row, sums + axis * ROW_SUMS);
        }
        remember(dynamics, now, filtered);
    }
    return dynamics_fit(mill, sums, (double)address.step, dynamics);
}
