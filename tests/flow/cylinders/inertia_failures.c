/* What the solvers with inertia refuse and report, and one small run of each. */
#include "flow/cylinders/paths.h"
#include "flow/cylinders/reduced_check.h"
#include "run/mills.h"

#include <stdlib.h>
#include <string.h>

static void no_model(struct flow_problem problem, const atomic_bool *stop, enum outcome outcome,
                     const char *words) {
    struct reduced_model *model = NULL;
    struct error error = {""};
    assert_int_equal(reduced_model_create(&problem, stop, &model, &error), outcome);
    assert_null(model);
    assert_non_null(strstr(error.message, words));
}

TEST(bad_input_is_refused) {
    const struct flow_problem good = problem_of("reynolds: 1");
    struct flow_problem problem = good;
    problem.reynolds = 5.1;
    no_model(problem, NULL, OUTCOME_BAD_INPUT, "reynolds");
    problem = good;
    problem.wiggle = NAN;
    no_model(problem, NULL, OUTCOME_BAD_INPUT, "wiggle");
    problem = good;
    problem.substep[3].length = 0;
    no_model(problem, NULL, OUTCOME_BAD_INPUT, "substeps");
    problem = good;
    problem.tank = 1.7;
    no_model(problem, NULL, OUTCOME_BAD_INPUT, "tank");
    struct error error;
    struct arena arena = {.error = &error};
    struct steady steady;
    assert_int_equal(arena_free(&arena, steady_solve(&arena, &good, 17, NULL, &steady)),
                     OUTCOME_BAD_INPUT);
}

TEST(a_stop_is_heard) {
    atomic_bool stop = true;
    struct flow_problem problem = problem_of("reynolds: 1");
    struct full_solver *solver = full_solver_create(&problem, (struct resolution){3, 0});
    solver->arena.stop = &stop;
    assert_int_equal(navier_stokes_step(&solver->flow, (double[ROLLERS]){0}, NULL, 0),
                     OUTCOME_STOPPED);
    full_solver_destroy(solver);
    no_model(problem, &stop, OUTCOME_STOPPED, "stopped");
}

TEST(a_time_step_too_long_for_convection_is_reported_as_a_blow_up) {
    struct flow_problem problem = problem_of("reynolds: 5, dt: 1, hold: true");
    struct full_solver *solver = full_solver_create(&problem, (struct resolution){3, 1});
    enum outcome outcome = OUTCOME_OK;
    for (int n = 0; outcome == OUTCOME_OK && n < 100; n++) {
        outcome = navier_stokes_step(&solver->flow, (double[]){30, 0, 0, 0}, NULL, 0);
    }
    assert_int_equal(outcome, OUTCOME_FAILED);
    assert_non_null(strstr(solver->error.message, "blew up"));
    full_solver_destroy(solver);
}

TEST(a_steady_flow_that_does_not_converge_is_reported) {
    struct error error;
    struct arena arena = {.error = &error};
    struct steady steady;
    const struct flow_problem problem = {.radius = 0.8, .tank = 2, .box = 0.05, .reynolds = 1e5};
    assert_int_equal(arena_free(&arena, steady_solve(&arena, &problem, 2, NULL, &steady)),
                     OUTCOME_FAILED);
    assert_non_null(strstr(error.message, "did not converge"));
}

/* Makes a mode grow tenfold in each step. */
static void unsettle(struct reduced_model *model) {
    model->data[model->interval[0].advance + SOURCE_MODES * PARITIES] = 10;
}

TEST(a_model_follows_the_full_solver_and_its_check_finds_an_unstable_one) {
    struct course path = path_read(0);
    struct reduced_model *model = model_of(&path.problem);
    struct course found = path_by_model(&path, model, GRID_FINE);
    assert_between(path_error(&found, &path), 0, 0.01);

    struct error error;
    struct arena arena = {.error = &error};
    bool stable = false;
    assert_int_equal(reduced_check_stability(&arena, &path.problem, model, &stable), OUTCOME_OK);
    assert_true(stable);
    unsettle(model);
    assert_int_equal(reduced_check_stability(&arena, &path.problem, model, &stable), OUTCOME_OK);
    assert_false(stable);
    free(model);
}

static void run_fails(const char *kernel, const struct flows *flows, const struct task *task) {
    struct pool *pool = NULL;
    struct result *result = NULL;
    struct error error = {""};
    assert_int_equal(pool_create(kernel_named(kernel), flows, 1, &pool, &error), OUTCOME_OK);
    enum outcome outcome = pool_submit(pool, task, 1, &error);
    while (outcome == OUTCOME_OK && result == NULL) {
        outcome = pool_collect(pool, 1, &result, &error);
    }
    pool_destroy(pool);
    assert_null(result);
    assert_int_equal(outcome, OUTCOME_FAILED);
    assert_non_null(strstr(error.message, "blew up"));
}

/* In training, and in a test alone. */
TEST(a_model_that_blows_up_in_a_task_gives_no_result) {
    static const char *const mills[] = {"reynolds=0.5", "test_reynolds=0.5"};
    const char *text = "{flow: cylinders, start: [0, 0.01], seeds: 1, batches: 1, episodes: 2, "
                       "eval_episodes: 1, test_episodes: 1}";
    struct flows flows = {0};
    struct error error;
    for (int n = 0; n < COUNT(mills); n++) {
        struct job *job = NULL;
        assert_int_equal(job_parse(text, strlen(text), "test", &mills[n], 1, &job, &error),
                         OUTCOME_OK);
        struct task task = job_task(job, 0);
        assert_int_equal(flows_add(&flows, &task.params.mill, &error), OUTCOME_OK);
        assert_int_equal(flows_solve(&flows, &(struct solving){.stride = 1, .threads = 1}, &error),
                         OUTCOME_OK);
        unsettle((struct reduced_model *)flows_find(&flows, &task.params.test)->inertia);
        run_fails("reference", &flows, &task);
        run_fails("auto", &flows, &task);
        job_destroy(job);
    }
    flows_release(&flows);
}

static void keep_warning(void *context, const char *message) {
    struct error *kept = context;
    (void)snprintf(kept->message, sizeof kept->message, "%s", message);
}

/* A mill whose model errs so much takes long to solve, so Stokes flow stands in for it. */
TEST(a_run_warns_where_the_error_of_a_test_mill_passes_one_percent) {
    const char *text = "{test_flow: cylinders, test_episodes: 1, start: [0, 0.01]}";
    struct job *job = NULL;
    struct flows flows = {0};
    struct error error;
    assert_int_equal(job_parse(text, strlen(text), "test", NULL, 0, &job, &error), OUTCOME_OK);
    assert_int_equal(list_flows(job, NULL, &flows, &error), OUTCOME_OK);
    assert_int_equal(flows_solve(&flows, &(struct solving){.stride = 1, .threads = 1}, &error),
                     OUTCOME_OK);
    struct error warning = {""};
    flows.entry->solution->model_error = 0.009;
    warn_of_mills(job, NULL, &flows, false, keep_warning, &warning);
    assert_string_equal(warning.message, "");
    flows.entry->solution->model_error = 0.012;
    warn_of_mills(job, NULL, &flows, false, keep_warning, &warning);
    assert_non_null(strstr(warning.message, "over 1% in 1 of 1 sets, by 1.2%"));
    flows_release(&flows);
    job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_input_is_refused),
        cmocka_unit_test(a_stop_is_heard),
        cmocka_unit_test(a_time_step_too_long_for_convection_is_reported_as_a_blow_up),
        cmocka_unit_test(a_steady_flow_that_does_not_converge_is_reported),
        cmocka_unit_test(a_model_follows_the_full_solver_and_its_check_finds_an_unstable_one),
        cmocka_unit_test(a_model_that_blows_up_in_a_task_gives_no_result),
        cmocka_unit_test(a_run_warns_where_the_error_of_a_test_mill_passes_one_percent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
