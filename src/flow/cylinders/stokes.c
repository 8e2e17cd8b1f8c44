#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/stream_fit.h"
#include "flow/cylinders/viscous.h"

#include <math.h>

enum { FIRST_ORDER = 6 };

/* The shares of the largest velocity by which the mesh and the polynomial may miss it. The second
 * is smaller, since it is spent only where that velocity is many times the one at the centre. */
#define LARGEST_MESH_ERROR 0.1
#define LARGEST_FIT_ERROR 0.01

enum outcome cylinders_check(const struct cylinders *mill, struct error *error) {
    if (!(mill->radius > 0 && mill->radius < 1)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "roller_radius is %g, but must lie between 0 and 1, where the rollers touch",
                    mill->radius);
    }
    if (!(mill->tank > 1 + mill->radius)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a tank of %g touches the rollers: it must be above 1 + roller_radius = %g",
                    mill->tank, 1 + mill->radius);
    }
    if (mill->tank > MAX_TANK) {
        return fail(error, OUTCOME_BAD_INPUT, "tank is %g, but can be at most %d", mill->tank,
                    MAX_TANK);
    }
    double room = 1 - mill->radius * sqrt(0.5);
    if (!(mill->box > 0 && mill->box < room)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a box of %g must lie between 0 and %g, where it reaches rollers of radius %g",
                    mill->box, room, mill->radius);
    }
    return OUTCOME_OK;
}

static enum outcome sample_roller(struct work *work, const struct cylinders *mill, int order,
                                  bool for_thin_roller, const struct stream_fit *fit,
                                  struct samples *samples, struct stream_map *map) {
    struct mesh mesh;
    struct viscous *viscous = NULL;
    struct value *field = NULL;
    TRY(mesh_make(work, mill, order, for_thin_roller, &mesh));
    TRY(viscous_factor(work, &mesh, 0, &viscous));
    ALLOCATE(work, field, mesh.nodes);
    viscous_solve(viscous, ALL_PARTS(0.25), field);
    stream_fit_sample(fit, &mesh, field, samples);
    field_map(&mesh, field, PARITIES, map);
    return OUTCOME_OK;
}

/* Thin rollers drive a slow flow, which needs the same digits. */
static double tolerance(const struct samples *samples) {
    return fmin(1e-6, 1e-4 * samples_peak(samples));
}

static bool has_settled(const struct samples *samples, double change) {
    return change < 2 * tolerance(samples);
}

/* Raises the elements' order until the velocity settles. The last change is then the error. Where
 * it does not settle, the changes still to come are added as a geometric series. */
static enum outcome refine(struct work *work, const struct cylinders *mill, bool for_thin_roller,
                           const struct stream_fit *fit, struct samples *samples,
                           struct stokes_flow *flow) {
    *samples = (struct samples){{{0}}};
    double before = INFINITY;
    flow->error = INFINITY;
    for (int order = FIRST_ORDER; order <= MAX_ELEMENT_ORDER && !has_settled(samples, flow->error);
         order += 2) {
        struct samples difference = *samples;
        struct work scratch = work_nested(work);
        TRY(work_free(&scratch, sample_roller(&scratch, mill, order, for_thin_roller, fit, samples,
                                              &flow->map)));
        EACH_PARITY (c) {
            for (int row = 0; row < FIT_ROWS; row++) {
                difference.part[c][row] -= samples->part[c][row];
            }
        }
        before = flow->error;
        flow->error = samples_peak(&difference);
    }
    if (!has_settled(samples, flow->error)) {
        flow->error /= 1 - fmin(flow->error / before, 0.9);
    }
    return OUTCOME_OK;
}

/* Roller 12 lies on the diagonal, so c_ij = c_ji but for rounding. */
static void mirror_in_diagonal(struct stream *stream) {
    for (int i = 0; i <= stream->degree; i++) {
        for (int j = 0; j < i && i + j <= stream->degree; j++) {
            stream->c[stream_term(j, i)] = stream->c[stream_term(i, j)];
        }
    }
}

static enum outcome solve(struct work *work, const struct cylinders *mill,
                          struct stokes_flow *flow) {
    struct stream_fit *fit = NULL;
    struct samples samples;

    TRY(stream_fit_make(work, mill, &fit));
    TRY(refine(work, mill, false, fit, &samples, flow));
    if (!has_settled(&samples, flow->error) && mill->radius < THIN_RADIUS) {
        TRY(refine(work, mill, true, fit, &samples, flow));
    }
    double peak = samples_peak(&samples);
    if (!(flow->error / peak <= LARGEST_MESH_ERROR)) {
        return fail(
            work->error, OUTCOME_FAILED,
            "the Stokes flow did not converge, and may err by %.0f%%: the rollers are too near "
            "to the walls; use a larger tank",
            100 * flow->error / peak);
    }
    bool settled = has_settled(&samples, flow->error);
    double wanted = settled ? tolerance(&samples) : flow->error / 4; /* or noise would be fitted */
    double missed = stream_fit_within(fit, &samples, wanted, &flow->roller);
    if (missed > fmax(LARGEST_FIT_ERROR * peak, flow->error)) {
        return fail(work->error, OUTCOME_FAILED,
                    "the flow's polynomial did not converge, and misses the velocity by %.1f%%: "
                    "the box is too near to the rollers; use a smaller box",
                    100 * missed / peak);
    }
    mirror_in_diagonal(&flow->roller);
    flow->extension_rate = 4 * flow->roller.c[stream_term(1, 1)];
    flow->push = flow->roller.c[stream_term(0, 1)];
    flow->range = stream_fit_range(fit, flow->roller.degree, missed / peak);
    flow->error += missed;
    /* Either of the two can vanish where the flow reverses. */
    double speed = fmax(fabs(flow->push), fabs(flow->extension_rate) / 4);
    flow->model_error = settled && missed <= wanted ? 0 : flow->error / speed;
    return OUTCOME_OK;
}

enum outcome stokes_solve(const struct cylinders *mill, const atomic_bool *stop,
                          struct stokes_flow *flow, struct error *error) {
    TRY(cylinders_check(mill, error));
    struct work work = {.stop = stop, .error = error};
    return work_free(&work, solve(&work, mill, flow));
}
