#include "flow/cylinders/paths.h"

#include "support/stepped.h"

#include "flow/cylinders/reduced_check.h"
#include "kernel/kernel.h"
#include "model/mill.h"

#include <stdlib.h>

enum {
    CASE,
    RADIUS,
    TANK,
    REYNOLDS,
    WIGGLE,
    DT,
    LAG,
    RAMP_UP,
    RAMP_DOWN,
    HOLD,
    STEP,
    PUSH,
    X = PUSH + ROLLERS,
    Y,
    X_UNPUSHED,
    Y_UNPUSHED
};

struct flow_problem problem_of(const char *keys) {
    char text[512];
    assert_in_range(snprintf(text, sizeof text, "{flow: cylinders, %s}", keys), 1, sizeof text - 1);
    struct params params = params_of(text);
    return mill_flow_problem(&params.mill);
}

struct full_solver *full_solver_create(const struct flow_problem *problem,
                                       struct resolution resolution) {
    struct full_solver *solver = calloc(1, sizeof *solver);
    assert_non_null(solver);
    solver->arena.error = &solver->error;
    int order = resolution.order ? resolution.order : 7;
    assert_int_equal(steady_solve(&solver->arena, problem, order, NULL, &solver->steady),
                     OUTCOME_OK);
    int steps =
        resolution.time_steps ? resolution.time_steps : time_steps_needed(&solver->steady, 20);
    assert_int_equal(navier_stokes_start(&solver->arena, &solver->steady,
                                         step_duration(problem) / steps, &solver->flow),
                     OUTCOME_OK);
    return solver;
}

void full_solver_destroy(struct full_solver *solver) {
    arena_free(&solver->arena, OUTCOME_OK);
    free(solver);
}

static struct params params_in(char *const *field, double box) {
    char keys[400];
    assert_in_range(
        snprintf(keys, sizeof keys,
                 "{flow: cylinders, controller: none, rollers: 4, roller_radius: %s, tank: %s, "
                 "reynolds: %s, wiggle: %s, dt: %s, lag: %s, ramp_up: %s, ramp_down: %s, "
                 "hold: %s, box: %g}",
                 field[RADIUS], field[TANK], field[REYNOLDS], field[WIGGLE], field[DT], field[LAG],
                 field[RAMP_UP], field[RAMP_DOWN], field[HOLD], box),
        1, sizeof keys - 1);
    return params_of(keys);
}

struct course path_read(int index) {
    struct course path = {0};
    struct row row;
    int count = 0;
    FILE *file = fopen("inertia.csv", "r");
    assert_true(read_row(file, &row));
    while (read_row(file, &row)) {
        if (number(row.field[CASE]) == index) {
            assert_true(number(row.field[STEP]) == count && count <= PATH_STEPS);
            path.at[count] = (struct point){number(row.field[X]), number(row.field[Y])};
            path.unpushed[count] =
                (struct point){number(row.field[X_UNPUSHED]), number(row.field[Y_UNPUSHED])};
            path.params = params_in(row.field, inside_box(0.05, path.at[0]) ? 0.05 : 0.35);
            path.problem = mill_flow_problem(&path.params.mill);
            EACH_ROLLER (i) {
                path.change[count][i] = path.problem.wiggle * number(row.field[PUSH + i]);
            }
            count++;
        }
    }
    assert_int_equal(fclose(file), 0);
    assert_int_equal(count, 1 + PATH_STEPS);
    return path;
}

struct course path_by_full_solver(const struct course *path, struct resolution resolution) {
    struct course found = *path;
    struct full_solver *solver = full_solver_create(&path->problem, resolution);
    for (int n = 1; n <= PATH_STEPS; n++) {
        found.at[n] = found.at[n - 1];
        assert_int_equal(navier_stokes_step(&solver->flow, path->change[n], &found.at[n], 1),
                         OUTCOME_OK);
    }
    full_solver_destroy(solver);
    return found;
}

struct course path_by_model(const struct course *path, const struct reduced_model *model,
                            enum time_grid grid) {
    struct course found = *path;
    double modes[MAX_MODES] = {0};
    for (int n = 1; n <= PATH_STEPS; n++) {
        found.at[n] = found.at[n - 1];
        const double *carried = path->change[path->problem.hold ? n - 1 : 0];
        reduced_carry(model, grid, modes, path->change[n], carried, &found.at[n], 1);
    }
    return found;
}

struct course path_by_kernel(const struct course *path, const char *kernel_name) {
    struct stepped *drop = stepped_create(kernel_name, &path->params.mill);
    stepped_begin(drop, path->at[0], (struct address){0});
    struct course found = *path;
    for (int n = 1; n <= PATH_STEPS; n++) {
        double push[ROLLERS];
        EACH_ROLLER (i) {
            push[i] = path->change[n][i] / path->params.mill.wiggle;
        }
        stepped_push(drop, push);
        found.at[n] = drop->at;
    }
    stepped_destroy(drop);
    return found;
}

static double largest_distance(const struct point *a, const struct point *b) {
    double largest = 0;
    for (int n = 0; n <= PATH_STEPS; n++) {
        double distance = hypot(a[n].x - b[n].x, a[n].y - b[n].y);
        assert_true(isfinite(distance));
        largest = fmax(largest, distance);
    }
    return largest;
}

double path_error(const struct course *path, const struct course *reference) {
    return largest_distance(path->at, reference->at) /
           largest_distance(reference->at, reference->unpushed);
}

struct reduced_model *model_of(const struct flow_problem *problem) {
    struct reduced_model *model = NULL;
    struct error error = {""};
    reduced_model_create(problem, NULL, &model, &error);
    assert_string_equal(error.message, "");
    assert_non_null(model);
    return model;
}
