/* Which flows a process solves again. The library's sources are built into this program with room
 * for two unused flows, and the linker sends each solve past a counter. */
#include "model/mill.h"

/* After it, since cmocka defines fail(). */
#include "expect.h"

#define OK(call) expect(call, FOURROLL_OK, "")

static atomic_int solves;

__typeof__(mill_solve_flow) __real_mill_solve_flow, __wrap_mill_solve_flow;

enum outcome __wrap_mill_solve_flow(const struct mill *mill, const atomic_bool *stop,
                                    struct solution **solution, struct error *reason) {
    solves++;
    return __real_mill_solve_flow(mill, stop, solution, reason);
}

static fourroll_environment *create(const char *tank, int expected_solves) {
    const char *const *keys[] = {KEYS("flow=cylinders", tank), KEYS("flow=cylinders", tank)};
    fourroll_environment *environment = NULL;
    solves = 0;
    OK(fourroll_environment_create(keys, 2, NULL, &environment, &error));
    assert_int_equal(solves, expected_solves);
    return environment;
}

static void use(const char *tank, int expected_solves) {
    fourroll_environment_destroy(create(tank, expected_solves));
}

TEST(flows_in_use_stay_and_of_the_others_the_latest) {
    fourroll_environment *held = create("tank=3", 1);
    use("tank=3", 0);
    use("tank=4", 1);
    use("tank=5", 1);
    use("tank=4", 0);
    use("tank=6", 1);
    use("tank=4", 0);
    use("tank=5", 1);
    use("tank=3", 0);
    fourroll_environment_destroy(held);
    use("tank=5", 0);
    use("tank=4", 1);
    use("tank=3", 1);
}

TEST(a_policy_holds_its_flow_until_it_is_destroyed) {
    fourroll_job *job = NULL;
    fourroll_policy *policy = NULL;
    OK(fourroll_job_create(NULL,
                           KEYS("controller=optimal", "flow=cylinders", "tank=7", "seeds=1",
                                "batches=1", "episodes=1", "eval_episodes=1"),
                           &job, &error));
    OK(fourroll_job_run(job, "kept_flows.h5", &(fourroll_run_options){.overwrite = true}, &error));
    fourroll_job_destroy(job);
    OK(fourroll_policy_create("kept_flows.h5", NULL, 0, 0, 0, &policy, &error));
    use("tank=8", 1);
    use("tank=9", 1);
    solves = 0;
    OK(fourroll_policy_expect(policy, 1e4, &error));
    assert_int_equal(solves, 0);
    fourroll_policy_destroy(policy);
    use("tank=9", 0);
    use("tank=8", 1);
    use("tank=7", 1);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(flows_in_use_stay_and_of_the_others_the_latest),
        cmocka_unit_test(a_policy_holds_its_flow_until_it_is_destroyed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
