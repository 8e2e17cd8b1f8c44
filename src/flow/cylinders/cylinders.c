#include "flow/cylinders/cylinders.h"

enum outcome cylinders_check(const struct cylinders *problem, struct error *error) {
    if (!(problem->radius > 0 && problem->radius < 1)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "roller_radius is %g, but must lie between 0 and 1, where the rollers touch",
                    problem->radius);
    }
    if (!(problem->tank > 1 + problem->radius)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a tank of %g touches the rollers: it must be above 1 + roller_radius = %g",
                    problem->tank, 1 + problem->radius);
    }
    if (problem->tank > MAX_TANK) {
        return fail(error, OUTCOME_BAD_INPUT, "tank is %g, but can be at most %d", problem->tank,
                    MAX_TANK);
    }
    double room = 1 - problem->radius * sqrt(0.5);
    if (!(problem->box > 0 && problem->box < room)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a box of %g must lie between 0 and %g, where it reaches rollers of radius %g",
                    problem->box, room, problem->radius);
    }
    return OUTCOME_OK;
}

static bool has_a_step(const struct inertial_mill *problem) {
    bool valid = problem->substeps > 0 && problem->substeps <= MAX_SPEED_SUBSTEPS;
    for (int n = 0; valid && n < problem->substeps; n++) {
        valid = problem->substep[n].length > 0 && isfinite(problem->substep[n].length);
    }
    return valid;
}

enum outcome cylinders_check_inertia(const struct inertial_mill *problem, struct error *error) {
    TRY(cylinders_check(&problem->cylinders, error));
    if (!(problem->reynolds > 0 && problem->reynolds <= MAX_REYNOLDS)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "reynolds is %g, but a flow with inertia needs it above 0 and at most %d",
                    problem->reynolds, MAX_REYNOLDS);
    }
    if (!(problem->wiggle >= 0 && isfinite(problem->wiggle))) {
        return fail(error, OUTCOME_BAD_INPUT, "wiggle is %g, but must be 0 or more",
                    problem->wiggle);
    }
    if (!has_a_step(problem)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a control step needs 1 to %d substeps, each of some length",
                    MAX_SPEED_SUBSTEPS);
    }
    return OUTCOME_OK;
}
