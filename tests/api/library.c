/* The public library, through its header alone. HDF5 reads the files independently. */
#include "expect.h"

#include <hdf5.h>
#include <math.h>

static const char FILE_NAME[] = "library.h5";
static const double RESTING[4] = {-1, 1, 1, -1};

static fourroll_status run(const char *const *keys, const fourroll_run_options *options) {
    fourroll_job *job = NULL;
    expect(fourroll_job_create(NULL, keys, &job, &error), FOURROLL_OK, "");
    fourroll_status status = fourroll_job_run(job, FILE_NAME, options, &error);
    fourroll_job_destroy(job);
    return status;
}

static void run_afresh(const char *const *keys) {
    expect(run(keys, &(fourroll_run_options){.threads = 2, .overwrite = true}), FOURROLL_OK, "");
}

static fourroll_policy *load(size_t set, size_t start, uint32_t seed) {
    fourroll_policy *policy = NULL;
    expect(fourroll_policy_create(FILE_NAME, NULL, set, start, seed, &policy, &error), FOURROLL_OK,
           "");
    return policy;
}

static void not_loaded(const char *path, const char *study, size_t set, uint32_t seed,
                       const char *words) {
    fourroll_policy *policy = NULL;
    assert_int_not_equal(fourroll_policy_create(path, study, set, 0, seed, &policy, &error),
                         FOURROLL_OK);
    expect(FOURROLL_FAILED, FOURROLL_FAILED, words);
    assert_null(policy);
}

static void read_dataset(const char *name, double *values, size_t size) {
    hid_t file = H5Fopen(FILE_NAME, H5F_ACC_RDONLY, H5P_DEFAULT);
    hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset);
    assert_int_equal(H5Sget_simple_extent_npoints(space), size / sizeof *values);
    assert_true(H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    assert_true(H5Sclose(space) >= 0 && H5Dclose(dataset) >= 0 && H5Fclose(file) >= 0);
}

enum { STEPS = 30, SAMPLES = 20 * STEPS + 1, TOP_OF_PULSE = 15 };

static void replay(fourroll_policy *policy, const double *x, const double *y, double omega[][4]) {
    for (int sample = 0; sample < 20 * STEPS; sample += 20) {
        double speeds[4];
        expect(fourroll_policy_speeds(policy, x[sample], y[sample], speeds, &error), FOURROLL_OK,
               "");
        for (int i = 0; i < 4; i++) {
            assert_true(fabs(speeds[i] - omega[sample + TOP_OF_PULSE][i]) < 1e-9);
        }
    }
}

TEST(a_loaded_policy_gives_the_speeds_of_its_own_trace) {
    enum { SETS = 8, STARTS = 2, SEEDS = 2, TASKS = SETS * STARTS * SEEDS };
    run_afresh(KEYS("controller=none,feedback,optimal,system-id", "rollers=1,4", "steps=30",
                    "start=[0.01,0.02],[-0.005,0.01]", "first_seed=5", "traces=1", "batches=1",
                    "episodes=20", "eval_episodes=1", "train_start=random"));
    static double x[TASKS][SAMPLES];
    static double y[TASKS][SAMPLES];
    static double omega[TASKS][SAMPLES][4];
    read_dataset("main/trace_x", x[0], sizeof x);
    read_dataset("main/trace_y", y[0], sizeof y);
    read_dataset("main/trace_omega", omega[0][0], sizeof omega);
    for (size_t t = 0; t < TASKS; t++) {
        fourroll_policy *policy = load(t / SEEDS / STARTS, t / SEEDS % STARTS, 5 + t % SEEDS);
        replay(policy, x[t], y[t], omega[t]);
        fourroll_policy_restart(policy);
        replay(policy, x[t], y[t], omega[t]);
        fourroll_policy_destroy(policy);
    }
}

/* The mean of a/box under exp(Σ w_ijk x^i y^j a^k), by the midpoint rule. */
static double mean_push(double weight[4][4][4], double x, double y) {
    double mass = 0;
    double moment = 0;
    for (int n = 0; n < 2000; n++) {
        double push = (n + 0.5) / 1000 - 1;
        double preference = 0;
        for (int w = 0; w < 64; w++) {
            int i = w / 16;
            int j = w / 4 % 4;
            int k = w % 4;
            preference += k > 0 ? weight[i][j][k] * pow(x, i) * pow(y, j) * pow(0.05 * push, k) : 0;
        }
        mass += exp(preference);
        moment += push * exp(preference);
    }
    return moment / mass;
}

TEST(the_actor_critic_draws_from_its_stored_weights_even_where_they_are_padded) {
    run_afresh(KEYS("order=3,4", "seeds=1", "batches=2", "eval_episodes=1"));
    double actor[2][4][4][4];
    read_dataset("main/actor", actor[0][0][0], sizeof actor);
    for (size_t set = 0; set < 2; set++) {
        fourroll_policy *policy = load(set, 0, 0);
        const int draws = 20000;
        double sum = 0;
        for (int n = 0; n < draws; n++) {
            double speeds[4];
            expect(fourroll_policy_speeds(policy, -0.02, 0.01, speeds, &error), FOURROLL_OK, "");
            assert_true(speeds[0] == -1 && speeds[2] == 1 && speeds[3] == -1);
            sum += (speeds[1] - 1) / 0.7;
        }
        double bound = 5 / sqrt(draws); /* a push has a standard deviation below 1 */
        double expected = mean_push(actor[set], -0.02, 0.01);
        assert_true(fabs(expected) > 2 * bound);
        assert_true(fabs(sum / draws - expected) < bound);
        fourroll_policy_destroy(policy);
    }
}

TEST(a_policy_tells_its_keys_and_rests_the_rollers_for_a_bad_position) {
    run_afresh(KEYS("controller=feedback", "dt=0.03", "batches=1"));
    fourroll_policy *policy = load(0, 0, 1);
    double value = 0;
    expect(fourroll_policy_key(policy, "dt", &value, &error), FOURROLL_OK, "");
    assert_true(value == 0.03);
    expect(fourroll_policy_key(policy, "seeds", &value, &error), FOURROLL_BAD_INPUT, "'seeds'");
    double speeds[4] = {0};
    expect(fourroll_policy_speeds(policy, 2.5, 0, speeds, &error), FOURROLL_BAD_INPUT, "spacing");
    assert_memory_equal(speeds, RESTING, sizeof speeds);
    assert_int_equal(fourroll_policy_speeds(policy, 0, INFINITY, speeds, NULL), FOURROLL_BAD_INPUT);
    fourroll_policy_destroy(policy);
}

TEST(a_policy_that_is_not_there_is_explained) {
    run_afresh(KEYS("alpha=10,1000", "batches=1", "first_seed=3"));
    not_loaded("nowhere.h5", NULL, 0, 3, "nowhere.h5");
    not_loaded(FILE_NAME, "mian", 0, 3, "'main'");
    not_loaded(FILE_NAME, "main", 2, 3, "sets 0 to 1");
    not_loaded(FILE_NAME, "main", 0, 2, "seeds 3 to 4");
    not_loaded(FILE_NAME, "main", 0, 5, "seeds 3 to 4");
    not_loaded(FILE_NAME, "main", 1, 3, "diverged");
    run_afresh(KEYS("keep=curves", "batches=1"));
    not_loaded(FILE_NAME, "main", 0, 0, "keep");
}

static bool stop_at_once(void *context, uint64_t done, uint64_t tasks) {
    *(uint64_t *)context = tasks - done;
    return true;
}

TEST(a_run_can_be_stopped_and_never_drops_finished_work) {
    uint64_t pending = 0;
    fourroll_run_options options = {.overwrite = true, .watch = stop_at_once, .context = &pending};
    expect(run(KEYS("episodes=1e6", "seeds=3"), &options), FOURROLL_STOPPED, "");
    assert_int_equal(pending, 3);
    not_loaded(FILE_NAME, NULL, 0, 0, "pending");

    run_afresh(KEYS("batches=1"));
    expect(run(KEYS("batches=1", "gamma=0.9"), NULL), FOURROLL_BAD_INPUT, "gamma");
    expect(run(KEYS("batches=1", "seeds=3"), NULL), FOURROLL_OK, "");
    fourroll_policy_destroy(load(0, 0, 2));
}

TEST(a_bad_job_or_option_is_explained) {
    fourroll_job *job = NULL;
    expect(fourroll_job_create(NULL, KEYS("gamam=1"), &job, &error), FOURROLL_BAD_INPUT, "'gamma'");
    assert_null(job);
    expect(fourroll_job_run(job, FILE_NAME, NULL, &error), FOURROLL_BAD_INPUT, "needs a job");
    expect(run(NULL, &(fourroll_run_options){.kernel = "gpu"}), FOURROLL_BAD_INPUT, "gpu");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_loaded_policy_gives_the_speeds_of_its_own_trace),
        cmocka_unit_test(the_actor_critic_draws_from_its_stored_weights_even_where_they_are_padded),
        cmocka_unit_test(a_policy_tells_its_keys_and_rests_the_rollers_for_a_bad_position),
        cmocka_unit_test(a_policy_that_is_not_there_is_explained),
        cmocka_unit_test(a_run_can_be_stopped_and_never_drops_finished_work),
        cmocka_unit_test(a_bad_job_or_option_is_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
