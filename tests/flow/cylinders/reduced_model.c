/* The reduced model. */
#include "flow/cylinders/paths.h"
#include "flow/cylinders/reduced_check.h"
#include "flow/cylinders/stream_fit.h"

#include <stdlib.h>
#include <string.h>

static const double still[ROLLERS] = {0};

/* Of the paths' mills: the last is the most strongly driven. */
static const struct reduced_model *models[PATHS];

static int build_models(void **state) {
    (void)state;
    for (int n = 0; n < PATHS; n++) {
        struct course path = path_read(n);
        models[n] = flow_create(0, solution_of(&path.params.mill)).inertia;
    }
    return 0;
}

/* The reference takes the mill's substeps, and a tuned kernel the model's few intervals. */
TEST(each_kernel_gives_the_paths_of_independent_elements) {
    for (int n = 0; n < PATHS; n++) {
        struct course expected = path_read(n);
        struct course plain = path_by_kernel(&expected, "reference");
        struct course tuned = path_by_kernel(&expected, "auto");
        print_message("path %d: the reference errs by %.2f%%, the tuned kernel by %.2f%%\n", n,
                      100 * path_error(&plain, &expected), 100 * path_error(&tuned, &expected));
        assert_between(path_error(&plain, &expected), 0, 0.01);
        assert_between(path_error(&tuned, &expected), 0, 0.01);
        assert_between(models[n]->error, 1e-5, 0.01);
    }
}

/* The full solver's rollers turn at the speeds that the motors give, from long before the path. */
static struct course with_unequal_motors(const struct course *path) {
    const struct mill *mill = &path->params.mill;
    struct full_solver *solver = full_solver_create(&path->problem, (struct resolution){0});
    struct course found = *path;
    double change[ROLLERS];
    EACH_ROLLER (i) {
        solver->flow.carried[i] = (mill->motor_gain[i] - 1) * resting_speed[i];
    }
    for (int n = -(int)(2 * mill->reynolds / mill->dt); n <= PATH_STEPS; n++) {
        EACH_ROLLER (i) {
            double told = resting_speed[i] + (n > 0 ? path->change[n][i] : 0);
            change[i] = mill->motor_gain[i] * told - resting_speed[i];
        }
        struct point *tracer = &found.at[n > 0 ? n : 0];
        *tracer = found.at[n > 0 ? n - 1 : 0];
        assert_int_equal(navier_stokes_step(&solver->flow, change, tracer, n > 0), OUTCOME_OK);
    }
    full_solver_destroy(solver);
    return found;
}

TEST(the_model_of_equal_motors_follows_the_full_solver_with_errors_of_a_tenth) {
    for (int n = 0; n < PATHS; n++) {
        struct course path = path_read(n);
        memcpy(path.params.mill.motor_gain, (double[]){1.1, 0.9, 1.1, 1.04},
               sizeof(double[ROLLERS]));
        assert_ptr_equal(flow_create(0, solution_of(&path.params.mill)).inertia, models[n]);
        struct course expected = with_unequal_motors(&path);
        struct course tuned = path_by_kernel(&path, "auto");
        print_message("path %d (hold %d): %.2f%%\n", n, path.problem.hold,
                      100 * path_error(&tuned, &expected));
        assert_between(path_error(&tuned, &expected), 0, 0.01);
        assert_between(path_error(&path, &expected), 0.05,
                       10); /* that of equal motors is far off */
    }
}

TEST(a_mill_gives_the_same_bytes_again_and_a_copy_of_them_works) {
    struct course path = path_read(0);
    struct reduced_model *again = model_of(&path.problem);
    assert_int_equal(again->size, models[0]->size);
    assert_memory_equal(again, models[0], again->size);
    memset(again, 0, again->size);
    memcpy(again, models[0], models[0]->size);
    struct course copied = path_by_model(&path, again, GRID_COARSE);
    struct course original = path_by_model(&path, models[0], GRID_COARSE);
    assert_memory_equal(copied.at, original.at, sizeof copied.at);
    free(again);
}

TEST(mirrored_pushes_give_exactly_mirrored_paths) {
    struct course path = path_read(2);
    struct course across = path;
    struct course down = path;
    across.at[0].x *= -1;
    down.at[0].y *= -1;
    for (int n = 0; n <= PATH_STEPS; n++) {
        EACH_ROLLER (i) {
            across.change[n][i] = -path.change[n][i ^ 1];
            down.change[n][i] = -path.change[n][i ^ 2];
        }
    }
    struct point end = path_by_model(&path, models[2], GRID_COARSE).at[PATH_STEPS];
    struct point a = path_by_model(&across, models[2], GRID_COARSE).at[PATH_STEPS];
    struct point d = path_by_model(&down, models[2], GRID_COARSE).at[PATH_STEPS];
    assert_true(a.x == -end.x && a.y == end.y && d.x == end.x && d.y == -end.y);
}

TEST(the_resting_centre_stays_exactly_where_it_is) {
    double modes[MAX_MODES] = {0};
    struct point at = {0, 0};
    for (int n = 0; n < 10; n++) {
        reduced_carry(models[2], GRID_COARSE, modes, still, still, &at, 1);
    }
    assert_true(at.x == 0 && at.y == 0);
}

TEST(modes_stay_bounded_under_full_pushes_and_then_die_without_subnormals) {
    double modes[MAX_MODES] = {0};
    double change[ROLLERS] = {0};
    double carried[ROLLERS] = {0};
    for (int n = 0; n < 20000; n++) {
        EACH_ROLLER (i) {
            carried[i] = change[i];
            change[i] = uniform(0, 1) < 0.05 ? copysign(2, uniform(-1, 1)) : change[i];
        }
        inertia_advance(models[2], modes, change, carried);
    }
    assert_true(inertia_is_bounded(models[2], modes));
    for (int n = 0; n < 20000; n++) {
        inertia_advance(models[2], modes, still, still);
        for (int k = 0; k < models[2]->modes; k++) {
            assert_int_not_equal(fpclassify(modes[k]), FP_SUBNORMAL);
        }
    }
    assert_near(modes[0], 0, 1e-50);
    modes[1] = NAN;
    assert_false(inertia_is_bounded(models[2], modes));
}

TEST(a_small_lasting_push_settles_at_the_steady_response) {
    const double change[ROLLERS] = {[ROLLER_12] = 1e-6};
    const struct reduced_model *model = models[1];
    double modes[MAX_MODES] = {0};
    struct point at = {0, 0};
    for (int n = 0; n < 400; n++) {
        at = (struct point){0, 0};
        reduced_carry(model, GRID_FINE, modes, change, change, &at, 1);
    }
    /* dx/dt = λ0 x + push · change over a step of 0.1. The terms that move have fewer digits. */
    double time = expm1(0.1 * model->extension_rate) / model->extension_rate;
    assert_near(at.x / (1e-6 * time), model->push, 1e-3 * model->push);
}

TEST(a_vanishing_reynolds_number_gives_stokes_flow_even_where_speeds_jump) {
    struct flow_problem problem =
        problem_of("reynolds: 1e-9, wiggle: 1, hold: true, lag: 0, ramp_up: 0");
    struct reduced_model *model = model_of(&problem);
    double modes[MAX_MODES] = {0};
    struct inertia inertia;
    struct fluid fluid[NODES];
    inertia_begin(&inertia, model, 0, modes, (double[]){1, 0, -1, 1}, still); /* 12 turns alone */
    inertia_at_nodes(&inertia, &model->substep[GRID_FINE][0], fluid);
    for (int node = 0; node < NODES; node++) {
        struct point u =
            stream_velocity(fluid[node].psi, model->resting.degree, (struct point){-0.03, 0.02});
        assert_near(u.x, 0.0287577, 1e-5); /* from stokes.csv */
        assert_near(u.y, -0.0272612, 1e-5);
    }
    free(model);
}

TEST(pushes_that_move_nothing_leave_a_small_error) {
    struct flow_problem problem =
        problem_of("reynolds: 1, wiggle: 0, lag: 0.025, ramp_up: 0, ramp_down: 0");
    struct reduced_model *model = model_of(&problem);
    assert_between(model->error, 0, 0.01);
    free(model);
}

/* The flow then follows a roller within a few of the full solver's usual time steps. */
TEST(at_a_low_reynolds_number_the_check_does_not_report_its_own_error) {
    struct flow_problem problem = problem_of("reynolds: 0.1");
    struct reduced_model *model = model_of(&problem);
    assert_between(model->error, 0, 0.003);
    free(model);
}

/* tests/kernel/kernels_agree.c compares the extension-rate errors of both kinds. */
TEST(a_sluggish_flow_is_smooth_and_one_that_follows_each_pulse_is_not) {
    assert_false(models[0]->smooth);
    assert_true(models[1]->smooth);
}

TEST(the_model_follows_the_faint_pushes_of_thin_rollers) {
    struct course path = path_read(0);
    path.problem.radius = 0.03;
    path.problem.tank = 2.1;
    path.problem.box = 0.05;
    memset(path.at, 0, sizeof path.at);
    memset(path.unpushed, 0, sizeof path.unpushed);
    struct reduced_model *model = model_of(&path.problem);
    struct course expected = path_by_full_solver(&path, (struct resolution){0, 0});
    struct course found = path_by_model(&path, model, GRID_FINE);
    print_message("thin rollers: the model errs by %.2f%%, and says %.2f%%\n",
                  100 * path_error(&found, &expected), 100 * model->error);
    assert_between(path_error(&found, &expected), 0, 0.01);
    free(model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kernel_gives_the_paths_of_independent_elements),
        cmocka_unit_test(the_model_of_equal_motors_follows_the_full_solver_with_errors_of_a_tenth),
        cmocka_unit_test(a_mill_gives_the_same_bytes_again_and_a_copy_of_them_works),
        cmocka_unit_test(mirrored_pushes_give_exactly_mirrored_paths),
        cmocka_unit_test(the_resting_centre_stays_exactly_where_it_is),
        cmocka_unit_test(modes_stay_bounded_under_full_pushes_and_then_die_without_subnormals),
        cmocka_unit_test(a_small_lasting_push_settles_at_the_steady_response),
        cmocka_unit_test(a_vanishing_reynolds_number_gives_stokes_flow_even_where_speeds_jump),
        cmocka_unit_test(pushes_that_move_nothing_leave_a_small_error),
        cmocka_unit_test(at_a_low_reynolds_number_the_check_does_not_report_its_own_error),
        cmocka_unit_test(a_sluggish_flow_is_smooth_and_one_that_follows_each_pulse_is_not),
        cmocka_unit_test(the_model_follows_the_faint_pushes_of_thin_rollers),
    };
    return cmocka_run_group_tests(tests, build_models, NULL);
}
