/* The probes, and the coarse shortcut: RK4 with fewer substeps. */
#include "kernel/fit.h"

#include <string.h>

struct probe *fitting_add(struct fitting *fitting, double x, double y, double s) {
    double box = fitting->integrator->mill.box;
    struct probe *probe = &fitting->probe[fitting->count++];
    *probe = (struct probe){.at = {x * box, y * box}, .seen = {0, 0}, .push[ROLLER_12] = s};
    return probe;
}

void fitting_measure(struct fitting *fitting) {
    fitting->kernel->step(fitting->workspace, fitting->integrator, METHOD_FINE, true,
                          fitting->probe, fitting->count);
}

/* The probes go in small groups, since a method that fails mostly does so at once. */
static bool all_alike(const struct fitting *fitting, enum method method, bool testing,
                      bool (*alike)(const struct fitting *, const struct probe *,
                                    const struct probe *)) {
    enum { PROBES_AT_ONCE = 64 };
    for (int first = 0; first < fitting->count; first += PROBES_AT_ONCE) {
        int count =
            fitting->count - first < PROBES_AT_ONCE ? fitting->count - first : PROBES_AT_ONCE;
        struct probe tried[PROBES_AT_ONCE];
        memcpy(tried, fitting->probe + first, (size_t)count * sizeof *tried);
        fitting->kernel->step(fitting->workspace, fitting->integrator, method, testing, tried,
                              count);
        for (int n = 0; n < count; n++) {
            if (!alike(fitting, &fitting->probe[first + n], &tried[n])) {
                return false;
            }
        }
    }
    return true;
}

/* Both bounds are about half of those promised, as a margin between the probes. */
static bool same_place(const struct fitting *fitting, const struct probe *right,
                       const struct probe *tried) {
    const struct mill *mill = &fitting->integrator->mill;
    double tolerance =
        mill->precision == PRECISION_SINGLE ? 1e-7 * mill->box : fmin(4e-11, 1e-9 * mill->box);
    return inside_box(tolerance,
                      (struct point){tried->next.x - right->next.x, tried->next.y - right->next.y});
}

static bool same_error(const struct fitting *fitting, const struct probe *right,
                       const struct probe *tried) {
    (void)fitting;
    double rms = sqrt(right->extension_error);
    return fabs(sqrt(tried->extension_error) - rms) <= 0.005 * rms + 4e-5;
}

bool fitting_moves_alike(const struct fitting *fitting, enum method method, bool testing) {
    return all_alike(fitting, method, testing, same_place);
}

bool fitting_measures_alike(const struct fitting *fitting, enum method method) {
    return all_alike(fitting, method, true, same_error);
}

/* Adds a substep's share to three nodes, so that Simpson's rule gives them the same moments 0, 1
 * and 2 as it gives the whole run. That keeps a line as it is, and follows a lagging flow far
 * better than its own values would. The run spans u = −1 to 1, and the substep `from` to `to`. */
static void add_moments(const double value[NODES], double from, double to, double merged[NODES]) {
    for (int node = 0; node < NODES; node++) {
        double u = from + (to - from) * node / 2;
        double weight = value[node] * (to - from) * (node == NODE_MIDDLE ? 4 : 1) / 12;
        merged[NODE_START] += weight * 3 * u * (u - 1);
        merged[NODE_MIDDLE] += weight * 1.5 * (1 - u * u);
        merged[NODE_END] += weight * 3 * u * (u + 1);
    }
}

static struct substep merge(const struct substep *run, int count) {
    struct substep merged = {.length = 0};
    for (int n = 0; n < count; n++) {
        merged.length += run[n].length;
    }
    double from = -1;
    for (int n = 0; n < count; n++) {
        double to = from + 2 * run[n].length / merged.length;
        add_moments(run[n].drive, from, to, merged.drive);
        add_moments(run[n].decay, from, to, merged.decay);
        from = to;
    }
    return merged;
}

/* Splits each straight piece of θ evenly into runs of at most longest[0] substeps, or longest[1] on
 * the ramps, where RK4 errs most. */
static void coarsen(const struct pulse *fine, const int longest[2], struct pulse *coarse) {
    coarse->count = 0;
    coarse->span = fine->span;
    double time = 0;
    int end = 0;
    for (int piece = 0; piece <= CORNERS; piece++) {
        int begin = end;
        while (end < fine->count &&
               (piece == CORNERS || time + fine->substep[end].length / 2 < fine->corner[piece])) {
            time += fine->substep[end++].length;
        }
        int most = longest[piece % 2];
        for (int runs = (end - begin + most - 1) / most; runs > 0; runs--) {
            int count = (end - begin) / runs;
            coarse->substep[coarse->count++] = merge(&fine->substep[begin], count);
            begin += count;
        }
    }
}

/* `signs` has a bit for each roller's push, and a fifth that sets the speeds of the step before
 * against them. By symmetry, a lone roller may as well be 12, and a pair 11 and 12. */
static void add_check(struct fitting *fitting, struct point at, double size, int signs) {
    const struct mill *mill = &fitting->integrator->mill;
    struct probe *probe = fitting_add(fitting, at.x, at.y, 0);
    if (gain_error(mill) > 0) { /* there is no symmetry */
        probe->seen = probe->at;
    }
    EACH_ROLLER (i) {
        double push = signs >> i & 1 ? size : -size;
        double before = mill->wiggle * (signs < 16 ? push : -push);
        probe->push[i] = may_act(mill->rollers, i, probe->seen) ? push : 0;
        probe->held[i] = mill->hold ? before : 0;
        probe->carried[i] = mill->response_time > 0 ? before * (mill->hold ? -2 : 1) : 0;
    }
    if (mill->rollers > 1 || may_act(1, ROLLER_12, probe->at)) {
        probe->seen = probe->at;
    }
}

void fitting_add_checks(struct fitting *fitting) {
    static const struct point rim[] = {{1, 1},   {0, 1},  {-1, 1}, {-1, 0},
                                       {-1, -1}, {0, -1}, {1, -1}, {1, 0}};
    fitting->count = 0;
    const struct mill *mill = &fitting->integrator->mill;
    int patterns = mill->response_time > 0 || mill->hold ? 32 : 16;
    for (int n = 0; n < 8 * patterns; n++) {
        add_check(fitting, rim[n % 8], 1, n / 8);
    }
    for (struct address address = {0}; address.episode < 64; address.episode++) {
        struct point chance = uniform_pair(&address, SLOT_ACTION);
        add_check(fitting, random_start(&address, 1), chance.x, (int)(32 * chance.y));
    }
    fitting_measure(fitting);
}

/* The longest runs to merge, on level pieces and on ramps. */
static const int longest[][2] = {{MAX_SUBSTEPS, MAX_SUBSTEPS},
                                 {MAX_SUBSTEPS, 3},
                                 {5, 3},
                                 {MAX_SUBSTEPS, 1},
                                 {5, 1},
                                 {2, 1},
                                 {1, 1}};
enum { MERGINGS = sizeof longest / sizeof *longest };

enum method fit_motion(struct fitting *fitting) {
    struct integrator *integrator = fitting->integrator;
    integrator->steady = true;
    for (int sides = 1; sides <= MAX_SIDES;
         sides += sides == 3 ? 2 : 1) { /* four seldom do where three do not */
        fit_polygon(&integrator->pulse, integrator->mill.response_time > 0, sides,
                    &integrator->coarse);
        if (fitting_moves_alike(fitting, METHOD_COARSE, false)) {
            return METHOD_COARSE;
        }
    }
    integrator->steady = false;
    for (int n = 0; n < MERGINGS; n++) {
        coarsen(&integrator->pulse, longest[n], &integrator->coarse);
        if (fitting_moves_alike(fitting, METHOD_COARSE, false)) {
            return METHOD_COARSE;
        }
    }
    return METHOD_FINE;
}

/* Each step has a length of its own, so no pulse can be fitted beforehand. */
static enum method fit_paper_control(struct fitting *fitting) {
    static const int runs[] = {SUBSTEPS, 5, 2};
    for (size_t n = 0; n < sizeof runs / sizeof *runs; n++) {
        fitting->integrator->longest = runs[n];
        if (fitting_moves_alike(fitting, METHOD_COARSE, true) &&
            fitting_measures_alike(fitting, METHOD_COARSE)) {
            return METHOD_COARSE;
        }
    }
    return METHOD_FINE;
}

enum method fit_test(struct fitting *fitting, bool can_stall) {
    struct integrator *integrator = fitting->integrator;
    if (integrator->mill.extension_control == EXTENSION_PAPER) {
        return fit_paper_control(fitting);
    }
    for (int n = can_stall ? MERGINGS - 1 : 0; n < MERGINGS && integrator->fastest != METHOD_FINE;
         n++) {
        coarsen(&integrator->pulse, longest[n], &integrator->measuring);
        if (fitting_measures_alike(fitting, integrator->fastest)) {
            return integrator->fastest;
        }
    }
    return METHOD_FINE;
}
