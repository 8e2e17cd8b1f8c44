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
