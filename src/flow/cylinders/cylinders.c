#include "flow/cylinders/cylinders.h"

#include "flow/cylinders/arena.h"
#include "flow/cylinders/reduced_model.h"

#include <string.h>

enum outcome cylinders_check(const struct flow_problem *problem, struct error *error) {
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

enum outcome cylinders_solve(const struct flow_problem *problem, const atomic_bool *stop,
                             struct solution **solution, struct error *error) {
    struct solution head = {.bytes = sizeof head};
    struct reduced_model *model = NULL;
    if (problem->reynolds > 0) {
        TRY(reduced_model_create(problem, stop, &model, error));
        head = (struct solution){.bytes = sizeof head + model->size,
                                 .roller = model->roller,
                                 .stretch = model->extension_rate,
                                 .push = model->push,
                                 .model_error = model->error,
                                 .range = model->range,
                                 .map = model->map};
    } else {
        TRY(stokes_solve(problem, stop, &head, error));
    }
    *solution = malloc(head.bytes);
    if (*solution) {
        **solution = head;
        if (model) {
            memcpy((*solution)->inertia, model, model->size);
        }
    }
    free(model);
    return *solution ? OUTCOME_OK : arena_out_of_memory(&(struct arena){.error = error});
}
