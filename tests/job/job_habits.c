/* The habits of Python, MATLAB, R and machine learning are answered with the right form. */
#include "support/jobs.h"

#include <stdio.h>

#define REFUSED(text, ...) refused(text, NULL, WORDS(__VA_ARGS__))

/* In a file, within braces and on the command line. The advice must itself be accepted. */
static void advised(const char *key, const char *habit, const char *form) {
    char text[200];
    char advice[200];
    (void)snprintf(advice, sizeof advice, "write %s", form);
    (void)snprintf(text, sizeof text, "%s: %s", key, habit);
    REFUSED(text, "job.yaml:1:", advice);
    (void)snprintf(text, sizeof text, "{%s: %s, batches: 1}", key, habit);
    REFUSED(text, advice);
    (void)snprintf(text, sizeof text, "%s=%s", key, habit);
    refused("", WORDS(text), WORDS(advice));
    (void)snprintf(text, sizeof text, "%s: %s", key, form);
    job_destroy(accepted(text, NULL));
}

TEST(a_foreign_range_is_translated) {
    for (const char *const *habit =
             WORDS("linspace(0.5, 0.9, 5)", "np.linspace(0.5,0.9,num=5)", "[linspace(.5, .9, 5)]",
                   "np.arange(0.5, 1, 0.1)", "0.5:0.1:0.9", "[0.5:0.1:0.95]", "0.5:0.9:0.1",
                   "0.5:0.9:5", "seq(0.5, 0.9, by=0.1)", "seq(0.5, 0.9, length.out=5)");
         *habit != NULL; habit++) {
        advised("gamma", *habit, "{from: 0.5, to: 0.9, count: 5}");
    }
    advised("peclet", "logspace(3, 8, 6)", "{from: 1000, to: 1e8, count: 6, log: true}");
    advised("peclet", "np.geomspace(1, 1e5, 3)", "{from: 1, to: 1e5, count: 3, log: true}");
    advised("steps", "range(10, 50, 10)", "{from: 10, to: 40, count: 4}");
    advised("steps", "range(50, 10, -10)", "{from: 50, to: 20, count: 4}");
    advised("order", "list(range(1, 5))", "{from: 1, to: 4, count: 4}");
    advised("order", "1:5", "{from: 1, to: 5, count: 5}");
    REFUSED("gamma: linspace(0, 1, 5, endpoint=False)", "{from: A, to: B, count: N}");
    REFUSED("alpha: 10**np.linspace(0, 2, 3)", "{from: A, to: B, count: N}");
    REFUSED("order: 1..5", "{from: A, to: B, count: N}");
}

TEST(a_foreign_list_or_number_is_translated) {
    for (const char *const *habit = WORDS("(0.5, 0.9)", "c(0.5,0.9)", "[0.5 0.9]", "[0.5; 0.9]");
         *habit != NULL; habit++) {
        advised("gamma", *habit, "[0.5, 0.9]");
    }
    advised("start", "(-0.03, 0.02)", "[-0.03, 0.02]");
    advised("start", "[(-0.03, 0.02), (0.01, 0)]", "[[-0.03, 0.02], [0.01, 0]]");
    advised("start", "[-0.03 0.02; 0.01 0]", "[[-0.03, 0.02], [0.01, 0]]");
    advised("gamma", "np.float64(0.5)", "0.5");
    advised("gamma", "0.5;", "0.5");
    for (const char *const *habit = WORDS("np.inf", "float('inf')", "None", "0"); *habit != NULL;
         habit++) {
        advised("peclet", *habit, "inf");
    }
    REFUSED("gamma: np.array([0.5, 0.9])", "write [0.5, 0.9]");
    REFUSED("gamma: 0.5, 0.9", "write [0.5, 0.9]");
    REFUSED("controller: none, optimal", "write [a, b]");
    REFUSED("peclet: 1 500", "[1, 500]", "if it is one number");
    REFUSED("beta: None", "leave the key out");
    REFUSED("gamma: 0.9 % discount", "starts with #");
    REFUSED("gamma: 95%", "fraction");
    REFUSED("episodes: 2**10", "no arithmetic");
    REFUSED("gamma: exp(0.5)", "no tuples or functions");
    REFUSED("box: 5mm", "fourroll units");
    REFUSED("start: random", "train_start: random");
}

TEST(a_list_of_seeds_is_told_that_seeds_is_a_count) {
    REFUSED("seeds: [3, 4, 5]", "write seeds: 3 and first_seed: 3");
    REFUSED("seeds: range(5)", "write seeds: 5 and first_seed: 0");
    REFUSED("seeds: [0]", "write seeds: 1 and first_seed: 0");
    REFUSED("seeds: [1, 42, 7]", "how many seeds");
    REFUSED("seed: 42", "write first_seed: 42", "seeds: 1");
}

TEST(a_foreign_name_gets_the_key) {
    REFUSED("lr: 3", "write alpha: 3");
    REFUSED("Learning-Rate: [1, 2]", "'alpha'");
    REFUSED("critic_lr: 3", "'beta'");
    REFUSED("discount: 0.9", "write gamma: 0.9");
    REFUSED("n_epochs: 5", "write batches: 5");
    REFUSED("diffusivity: 1e-5", "default inf); Pe = L²Ω/D, so less noise is a larger number");
    REFUSED("test_Re: 1", "write test_reynolds: 1");
    REFUSED("eta: 0.001", "a job has no dimensions");
    REFUSED("num_episodes: 5", "write episodes: 5");
    REFUSED("Re: 1", "write reynolds: 1");
    REFUSED("n_jobs: 4", "--threads");
    REFUSED("viscosity: 1", "fourroll units");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_foreign_range_is_translated),
        cmocka_unit_test(a_foreign_list_or_number_is_translated),
        cmocka_unit_test(a_list_of_seeds_is_told_that_seeds_is_a_count),
        cmocka_unit_test(a_foreign_name_gets_the_key),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
