/* For a given timing, the model is linear in its coefficients, and least squares finds them. The
 * timing is searched for the one that makes the log most likely. */
#include "control/identify.h"

#include "base/lanes.h"
#include "control/regression.h"
#include "model/mill.h"

/* The last eight terms, the felt pushes times x and y, say how a push also strains and turns the
 * flow. They are fitted so that they do not pass for something else, but not used. */
enum rig_term {
    TERM_ONE,
    TERM_X,
    TERM_Y,
    TERM_PUSH,
    LINEAR_TERMS = TERM_PUSH + ROLLERS,
    ALL_TERMS = LINEAR_TERMS + 2 * ROLLERS
};

struct timing {
    int delay, still;
    double lag, ratio; /* the longer lag, and the shorter one over it */
    double trust;      /* the steady gain of the filter that goes with the noises */
};

struct trial {
    struct timing timing;
    struct regression fit;
    double variance; /* of a frame's surprise */
    double cost;     /* −log likelihood */
};

struct search {
    struct rig_log log;
    double noise; /* a guess at the variance, which needs no model */
    int longest;  /* episode */
    int passes;   /* that are left */
    struct timing best;
    double cost;
};

struct lag_filters lag_filters_of(const double lag[2]) {
    double slow = lag[0] / (1 + lag[0]);
    double fast = lag[1] / (1 + lag[1]);
    double share = slow > fast ? slow * (1 - fast) / (slow - fast) : 1;
    return (struct lag_filters){{slow, fast}, {share, 1 - share}};
}

/* To 1e-7, and with the same bits on every machine, which libm does not promise. */
static double logarithm(double x) {
    int exponent = 0;
    double mantissa = M_SQRT2 * frexp(x, &exponent);
    double s = (mantissa - 1) / (mantissa + 1);
    return (exponent - 0.5) * M_LN2 + 2 * s * (1 + s * s * (1. / 3 + s * s * (1. / 5 + s * s / 7)));
}

/* A Kalman filter that follows one episode. Its forecast is linear in the model's coefficients: it
 * is  base + Σ coefficient · term, so each frame gives a row of the regression. */
struct follower {
    double term[ALL_TERMS];
    struct point base, last;
    double variance; /* of the forecast, over a steady surprise's; 0 before the first frame */
    double slow[ROLLERS], felt[ROLLERS];
};

struct rows {
    double sums[SUMS_OF(ALL_TERMS + 2)];
    double count, spread, log_spread; /* the product of the surprises' variances is in two parts */
};

INLINE void take_frame(int terms, double trust, struct point seen, struct follower *f,
                       struct rows *rows) {
    double sensor = 1 - trust;
    double left = 0; /* the share of the forecast that the frame leaves */
    if (f->variance > 0) {
        double spread = f->variance + sensor;
        double weight = 1 / sqrt(spread);
        double row[ALL_TERMS + 2];
        for (int n = 0; n < terms; n++) {
            row[n] = weight * f->term[n];
        }
        row[terms] = weight * (seen.x - f->base.x);
        row[terms + 1] = weight * (seen.y - f->base.y);
        regression_add_row(terms + 2, row, rows->sums);
        rows->count++;
        rows->spread *= spread;
        if (rows->spread > 1e100) {
            rows->log_spread += logarithm(rows->spread);
            rows->spread = 1;
        }
        left = sensor * weight * weight;
    }
    for (int n = 0; n < terms; n++) {
        f->term[n] *= left;
    }
    f->base = lane_moved(seen, left, (struct point){f->base.x - seen.x, f->base.y - seen.y});
    f->variance = sensor * (1 - left) + 1e-100;
    f->last = seen;
}

INLINE void take_step(int terms, const double pole[2], const double *push, bool drifts,
                      struct follower *f) {
    if (drifts) {
        f->term[TERM_ONE] += 1;
        f->term[TERM_X] += f->last.x;
        f->term[TERM_Y] += f->last.y;
    }
    EACH_ROLLER (i) {
        f->slow[i] = pole[0] * (f->slow[i] - push[i]) + push[i] + 1e-20; /* never subnormal */
        f->felt[i] = pole[1] * (f->felt[i] - f->slow[i]) + f->slow[i];
        f->term[TERM_PUSH + i] += f->felt[i];
        if (terms > LINEAR_TERMS) {
            f->term[LINEAR_TERMS + i] += f->felt[i] * f->last.x;
            f->term[LINEAR_TERMS + ROLLERS + i] += f->felt[i] * f->last.y;
        }
    }
}

INLINE void gather_rows(int terms, struct rig_log log, struct timing timing, struct rows *rows) {
    static const double no_push[ROLLERS];
    struct lag_filters filters = lag_filters_of((double[]){timing.lag, timing.lag * timing.ratio});
    struct follower follower = {0};
    *rows = (struct rows){.spread = 1};
    for (int n = 0, first = 0; n < log.count; n++) {
        if (log.entry[n].step == 0) {
            follower = (struct follower){0};
            first = n;
        }
        if (!is_lost(log.entry[n].seen)) {
            take_frame(terms, timing.trust, log.entry[n].seen, &follower, rows);
        }
        const double *push = n - timing.delay >= first ? log.entry[n - timing.delay].push : no_push;
        take_step(terms, filters.pole, push, log.entry[n].step >= timing.still, &follower);
        follower.variance += follower.variance > 0 ? timing.trust * timing.trust : 0;
    }
}

/* The prior says only that the flow takes some tens of steps to stretch, that home is more likely
 * near the middle of the view, and that a push moves the drop by about `strength` of the view. */
static double prior_deviation(int term, double box, double strength) {
    if (term >= LINEAR_TERMS) {
        return 0.002;
    }
    return term == TERM_ONE ? 0.006 * box : term < TERM_PUSH ? 0.015 : strength * box;
}

/* The cost is that of the marginal likelihood, so a model pays for what it could have fitted. Quick
 * rigs are taken to be somewhat likelier than slow ones. */
static void fit_rows(const struct search *search, const struct rows *rows, double strength,
                     struct trial *trial) {
    enum { PRIOR_ROWS = 4 }; /* what the guess at the noise is worth */
    struct regression *fit = &trial->fit;
    double ridge[ALL_TERMS];
    for (int term = 0; term < fit->terms; term++) {
        double deviation = prior_deviation(term, search->log.box, strength);
        ridge[term] = search->noise / (deviation * deviation);
    }
    regression_factorise(fit, rows->sums, ridge);
    double left =
        regression_unexplained(fit, 0, fit->terms) + regression_unexplained(fit, 1, fit->terms);
    trial->variance = (left / 2 + PRIOR_ROWS * search->noise) / (rows->count + PRIOR_ROWS);
    trial->cost = (rows->count + PRIOR_ROWS) * logarithm(trial->variance) + rows->log_spread +
                  logarithm(rows->spread) + 0.35 * (trial->timing.delay + trial->timing.lag);
    for (int term = 0; term < fit->terms; term++) {
        trial->cost +=
            logarithm(fmax(fit->factor[term][term] * fit->factor[term][term] / ridge[term], 1));
    }
}

/* One pass over the log. Mills differ tenfold in strength, so the likelier of two priors is taken.
 */
static void try_timing(const struct search *search, int terms, struct trial *trial) {
    const double weak = 0.012;
    const double strong = 0.12;
    struct rows rows;
    terms == LINEAR_TERMS ? gather_rows(LINEAR_TERMS, search->log, trial->timing, &rows)
                          : gather_rows(ALL_TERMS, search->log, trial->timing, &rows);
    trial->fit.terms = terms;
    trial->fit.targets = 2;
    trial->fit.least = 0;
    fit_rows(search, &rows, strong, trial);
    double cost = trial->cost;
    fit_rows(search, &rows, weak, trial);
    if (cost < trial->cost) {
        fit_rows(search, &rows, strong, trial);
    }
}

/* Keeps the timing if it is allowed, and the best so far. */
static bool improves(struct search *search, struct timing timing) {
    if (search->passes <= 0 || timing.still < 0 || timing.still > timing.delay ||
        timing.delay > MAX_DELAY || timing.delay > search->longest || timing.lag < 0.05 ||
        timing.lag > 200 || timing.ratio < 0.01 || timing.ratio > 0.8 || timing.trust < 0.02 ||
        timing.trust > 1) {
        return false;
    }
    search->passes--;
    struct trial trial;
    trial.timing = timing;
    try_timing(search, LINEAR_TERMS, &trial);
    if (!(trial.cost < search->cost - 0.1)) {
        return false;
    }
    search->best = timing;
    search->cost = trial.cost;
    return true;
}

enum { SCAN_STRIDE = 3, SCAN_PASSES = 2 * (MAX_DELAY / SCAN_STRIDE + 1) };

static void scan(struct search *search) {
    double trust = search->best.trust;
    int still = search->best.still;
    for (int delay = 0; delay <= MAX_DELAY; delay += SCAN_STRIDE) {
        (void)improves(search, (struct timing){delay, delay, 0.5, 0.75, trust});
        (void)improves(search,
                       (struct timing){delay, delay < still ? delay : still, 3, 0.75, trust});
    }
}

enum { MOVES = 6 };

/* A longer delay and a shorter lag look much alike, so one move trades them. */
static struct timing moved(struct timing timing, int move, int sign) {
    double total = timing.lag * (1 + timing.ratio);
    if (move == 0) {
        timing.still += timing.still == timing.delay ? sign : 0;
        timing.delay += sign;
    } else if (move == 1) {
        timing.delay += sign;
        total -= sign;
    } else if (move == 2) {
        total *= sign > 0 ? 1.15 : 1 / 1.15;
    } else if (move == 3) {
        timing.ratio *= sign > 0 ? 3 : 1 / 3.0;
    } else if (move == 4) {
        timing.still += sign;
    } else {
        timing.trust = sign > 0 ? fmin(1.5 * timing.trust, 1) : timing.trust / 1.5;
    }
    timing.lag = total / (1 + timing.ratio);
    return timing;
}

/* Repeats each move while it helps, until none does. */
static void climb(struct search *search) {
    for (int move = 0, idle = 0; idle < MOVES; move = (move + 1) % MOVES, idle++) {
        for (int sign = 1; sign >= -1; sign -= 2) {
            double before = search->cost;
            while (improves(search, moved(search->best, move, sign))) {
                idle = 0;
            }
            if (search->cost < before) {
                break;
            }
        }
    }
}

/* From second differences, in which a steady drift cancels. */
static void survey(struct search *search) {
    const struct log_entry *entry = search->log.entry;
    double least = 1e-3 * search->log.box;
    double sum = 12 * least * least;
    double count = 12;
    for (int n = 2; n < search->log.count; n++) {
        double x = entry[n].seen.x - 2 * entry[n - 1].seen.x + entry[n - 2].seen.x;
        double y = entry[n].seen.y - 2 * entry[n - 1].seen.y + entry[n - 2].seen.y;
        if (entry[n].step >= 2 && !isnan(x)) {
            sum += x * x + y * y;
            count += 12;
        }
        search->longest = (int)fmax(search->longest, fmin(entry[n].step, MAX_DELAY));
    }
    search->noise = sum / count;
}

/* Where drift · home + constant = 0. While `doubt`, the variance of the drift, is not small beside
 * its square, that is drawn towards the middle of the view, as by least squares with a ridge. */
static void find_home(const double constant[2], double doubt, double box, struct rig_model *model) {
    double sums[SUMS_OF(3)] = {0};
    for (int axis = 0; axis < 2; axis++) {
        regression_add_row(
            3, (double[]){model->drift[axis][0], model->drift[axis][1], -constant[axis]}, sums);
    }
    struct regression fit = {.terms = 2, .targets = 1};
    double ridge = 2 * doubt * doubt / (doubt + (sums[0] + sums[2]) / 8);
    regression_factorise(&fit, sums, (double[]){ridge, ridge});
    regression_solve(&fit, 0, 2, model->home);
    for (int axis = 0; axis < 2; axis++) {
        model->home[axis] = clamp(model->home[axis], 2 * box);
    }
}

static void conclude(const struct search *search, struct rig_model *model) {
    struct trial trial = {.timing = search->best};
    try_timing(search, ALL_TERMS, &trial);
    double trust = trial.timing.trust;
    *model = (struct rig_model){.delay = trial.timing.delay,
                                .still = trial.timing.still,
                                .lag = {trial.timing.lag, trial.timing.lag * trial.timing.ratio},
                                .sensor_variance = (1 - trust) * trial.variance,
                                .step_variance = trust * trust * trial.variance};
    double coefficient[2][ALL_TERMS];
    double covariance[2][ALL_TERMS]; /* with the stretching along each axis, over a surprise's */
    for (int axis = 0; axis < 2; axis++) {
        regression_solve(&trial.fit, axis, ALL_TERMS, coefficient[axis]);
        regression_covariance(&trial.fit, TERM_X + axis, covariance[axis]);
    }
    /* A fluid keeps its area, in any camera's image. So the fit is conditioned on that. */
    double variance = covariance[0][TERM_X] + covariance[1][TERM_Y];
    double gained = (1 + coefficient[0][TERM_X]) * (1 + coefficient[1][TERM_Y]) -
                    coefficient[0][TERM_Y] * coefficient[1][TERM_X] - 1;
    double constant[2];
    for (int axis = 0; axis < 2; axis++) {
        for (int term = 0; term < LINEAR_TERMS; term++) {
            coefficient[axis][term] -= covariance[axis][term] * gained / variance;
        }
        constant[axis] = coefficient[axis][TERM_ONE];
        memcpy(model->drift[axis], coefficient[axis] + TERM_X, sizeof model->drift[axis]);
        memcpy(model->effect[axis], coefficient[axis] + TERM_PUSH, sizeof model->effect[axis]);
    }
    find_home(constant, trial.variance * variance, search->log.box, model);
}

void identify(struct rig_log log, int passes, struct rig_model *model) {
    struct search search = {
        .log = log, .passes = passes, .best = {0, 0, 0.5, 0.75, 0.1}, .cost = INFINITY};
    survey(&search);
    if (model->lag[0] > 0) {
        /* step variance / sensor variance = trust² / (1 − trust) */
        double step = model->step_variance;
        double trust =
            fmin(2 * step / (step + sqrt(step * (step + 4 * model->sensor_variance))), 1);
        search.best = (struct timing){(int)model->delay, (int)model->still, model->lag[0],
                                      model->lag[1] / model->lag[0], trust};
    }
    (void)improves(&search, search.best);
    if (passes > SCAN_PASSES) {
        scan(&search);
    }
    climb(&search);
    conclude(&search, model);
}
