/* Which tasks a job stands for. */
#include "job/keys.h"
#include "job/limits.h"
#include "support/jobs.h"
#include "task/datasets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VALUES(...) (const double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__}) / sizeof(double)

/* The key's value in each set of the last study. */
static void sets_hold(const char *text, const char *const *overrides, const char *key,
                      const double *values, size_t count) {
    struct job *job = accepted(text, overrides);
    const struct study *study = &job->study[job->studies - 1];
    assert_int_equal(study->sets, count);
    for (size_t set = 0; set < count; set++) {
        struct params params = study_params(study, set);
        double value = key_get(key_find(key), &params);
        assert_memory_equal(&value, &values[set], sizeof value);
    }
    job_destroy(job);
}

TEST(an_empty_job_is_the_papers_default_task) {
    struct params params = {.mill.roller_radius = 0.8,
                            .mill.tank = 3.6,
                            .mill.box = 0.05,
                            .mill.wiggle = 0.7,
                            .mill.dt = 0.025,
                            .mill.lag = 0.0125,
                            .mill.ramp_up = 0.005,
                            .mill.ramp_down = 0.005,
                            .mill.peclet = INFINITY,
                            .gamma = 0.95,
                            .peakedness = 1,
                            .alpha = 10,
                            .beta = 10,
                            .gain = 10,
                            .order = 4,
                            .mill.steps = 40,
                            .episodes = 100,
                            .mill.rollers = 1};
    params.test = params.mill;
    struct job *job = accepted("# nothing\n", NULL);
    struct task task = job_task(job, 1);
    assert_int_equal(job->tasks, 2);
    assert_string_equal(job->study->name, "main");
    for (const struct key *key = key_table; key < key_table + set_key_count(); key++) {
        assert_true(key->release > RELEASE_1_1 ||
                    key_get(key, &task.params) == key_get(key, &params));
    }
    assert_memory_equal(&task.params.test, &task.params.mill, sizeof params.mill);
    assert_true(task.start[0] == -0.03 && task.start[1] == 0.02 && task.seed == 1);
    assert_true(task.protocol->batches == 10 && task.protocol->eval_episodes == 100);
    assert_true(task.protocol->success_radius == 0.0078 && task.protocol->grid_episodes == 1);
    assert_true(task.protocol->test_peclets == 1 && isinf(task.protocol->test_peclet[0]));
    job_destroy(job);
}

TEST(lists_multiply_and_the_last_varies_fastest) {
    const char *text = "gamma: [0.3, 0.5]\nalpha: [1, 2, 3]";
    sets_hold(text, NULL, "gamma", VALUES(0.3, 0.3, 0.3, 0.5, 0.5, 0.5));
    sets_hold(text, NULL, "alpha", VALUES(1, 2, 3, 1, 2, 3));
}

TEST(tasks_run_through_seeds_then_starts_then_sets_then_studies) {
    struct job *job = accepted("studies:\n a:\n b: {gamma: [0.3, 0.5], seeds: 3, first_seed: 7,\n"
                               "  start: [[0, 0], [0.05, -0.05]]}\n c:",
                               NULL);
    assert_int_equal(job->tasks, 2 + 12 + 2);
    struct task task = job_task(job, 2 + (1 * 2 + 1) * 3 + 2);
    assert_true(task.params.gamma == 0.5 && task.start[1] == -0.05 && task.seed == 9);
    assert_string_equal(job_study_of(job, 1)->name, "a");
    assert_string_equal(job_study_of(job, 13)->name, "b");
    assert_string_equal(job_study_of(job, 14)->name, "c");
    job_destroy(job);
}

TEST(a_range_gives_the_values_that_one_would_type) {
    sets_hold("wiggle: {from: 0.5, to: 0.8, count: 4}", NULL, "wiggle", VALUES(0.5, 0.6, 0.7, 0.8));
    sets_hold("gamma: {from: 0.9, to: 0, count: 4}", NULL, "gamma", VALUES(0.9, 0.6, 0.3, 0));
    sets_hold("gamma: {from: 0, to: 1, count: 4}", NULL, "gamma", VALUES(0, 1.0 / 3, 2.0 / 3, 1));
    sets_hold("steps: {from: 10, to: 1000, count: 3, log: true}", NULL, "steps",
              VALUES(10, 100, 1000));
    sets_hold("alpha: {from: 0.3, to: 2.4, count: 4, log: yes}", NULL, "alpha",
              VALUES(0.3, 0.6, 1.2, 2.4));
    sets_hold("peclet: {from: 1e3, to: 1e5, count: 5, log: true}", NULL, "peclet",
              VALUES(1e3, 3162.27766017, 1e4, 31622.7766017, 1e5));
    char *list = repeated("gamma: [0", ", %de-3", 1000, "]");
    const char *range = "gamma: {from: 0, to: 1, count: 1001}";
    reads_as(range, strlen(range), list);
    free(list);
}

static void range_holds(const char *fine, const char *coarse, size_t first, size_t step) {
    struct job *a = accepted(fine, NULL);
    struct job *b = accepted(coarse, NULL);
    for (size_t set = 0; set < b->study->sets; set++) {
        assert_true(study_params(a->study, first + step * set).alpha ==
                    study_params(b->study, set).alpha);
    }
    job_destroy(a);
    job_destroy(b);
}

TEST(a_refined_or_extended_range_keeps_its_points) {
    range_holds("alpha: {from: 0, to: 10.1, count: 607}", "alpha: {from: 0.1, to: 0.8, count: 22}",
                6, 2);
    range_holds("alpha: {from: 0.1, to: 1e6, count: 99, log: true}",
                "alpha: {from: 1, to: 1e4, count: 29, log: true}", 14, 2);
}

TEST(zipped_lists_advance_together) {
    const char *text = "zip: [{steps: [40, 80], episodes: [100, 50]}, {gamma: [0.3, 0.5]}]";
    sets_hold(text, NULL, "steps", VALUES(40, 40, 80, 80));
    sets_hold(text, NULL, "episodes", VALUES(100, 100, 50, 50));
    sets_hold(text, NULL, "gamma", VALUES(0.3, 0.5, 0.3, 0.5));
}

TEST(a_study_multiplies_or_replaces_the_sweeps_at_the_top) {
    const char *text = "zip: {steps: [40, 80], episodes: [100, 50]}\ngamma: [0.3, 0.5]\n"
                       "studies:\n  a:\n    zip: {order: [2, 3], gamma: [0.1, 0.2]}";
    sets_hold(text, NULL, "episodes", VALUES(100, 100, 50, 50));
    sets_hold(text, NULL, "gamma", VALUES(0.1, 0.2, 0.1, 0.2));
}

TEST(beta_follows_alpha_unless_given) {
    sets_hold("alpha: [1, 2]", NULL, "beta", VALUES(1, 2));
    sets_hold("alpha: [1, 2]\nbeta: 7", NULL, "beta", VALUES(7, 7));
    sets_hold("beta: 7", WORDS("alpha=3", "beta=alpha"), "beta", VALUES(3));
}

TEST(an_override_reaches_every_study_and_keeps_the_order_of_sets) {
    const char *text = "studies: {a: {gamma: 0.1}, b: {gamma: [0.3, 0.5], alpha: [1, 2]}}";
    sets_hold(text, WORDS("gamma=0.7,0.9"), "gamma", VALUES(0.7, 0.7, 0.9, 0.9));
    sets_hold(text, WORDS("GAMMA={from: 0, to: 1, count: 2}", "alpha=[4]"), "gamma", VALUES(0, 1));
    struct job *job = accepted(text, WORDS("gamma=0.9", "start=-0.01,0.04"));
    struct task task = job_task(job, 0);
    assert_true(task.params.gamma == 0.9 && task.start[0] == -0.01 && task.start[1] == 0.04);
    job_destroy(job);
    job = accepted("", WORDS("start=[0,0],[0.01,0]"));
    assert_int_equal(job->study->starts, 2);
    job_destroy(job);
}

TEST(an_overridden_key_leaves_its_zip_and_equal_rows_collapse) {
    const char *text = "zip: {steps: [40, 40, 80], episodes: [100, 50, 25]}";
    sets_hold(text, WORDS("steps=9"), "episodes", VALUES(100, 50, 25));
    sets_hold(text, WORDS("episodes=1,2"), "steps", VALUES(40, 40, 80, 80));
}

TEST(aliases_and_merges_reuse_keys) {
    const char *text = "studies:\n  a: &base {alpha: 3, gamma: &g [0.3, 0.5]}\n"
                       "  b: {<<: *base, gamma: 0.9, wiggle: *g}";
    sets_hold(text, NULL, "alpha", VALUES(3, 3));
    sets_hold(text, NULL, "gamma", VALUES(0.9, 0.9));
    sets_hold(text, NULL, "wiggle", VALUES(0.3, 0.5));
}

/* Each pair is the same to PyYAML. */
TEST(a_merge_adds_only_the_keys_that_a_map_lacks) {
    static const char *const pairs[][2] = {
        {"{<<: *a, zip: {gamma: [.3, .4], alpha: [2, 3]}}",
         "{order: 2, zip: {gamma: [.3, .4], alpha: [2, 3]}}"},
        {"{<<: [{order: 3, zip: {steps: [1, 2]}}, *a]}", "{order: 3, zip: {steps: [1, 2]}}"},
        {"{<<: {<<: *a, zip: {steps: [1, 2]}}, order: 3}", "{order: 3, zip: {steps: [1, 2]}}"},
        {"{zip: {<<: *z, gamma: [.3, .4]}}", "{zip: {gamma: [.3, .4], wiggle: [.5, .6]}}"},
        {"{alpha: {<<: {from: 1, to: 3, count: 2}, count: 3}}", "{alpha: [1, 2, 3]}"},
    };
    const char *head = "studies:\n a: &a {order: 2, zip: &z {gamma: [.5, .9], wiggle: [.5, .6]}}";
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        char text[2][200];
        for (int side = 0; side < 2; side++) {
            (void)snprintf(text[side], sizeof text[side], "%s\n b: %s", head, pairs[i][side]);
        }
        reads_as(text[0], strlen(text[0]), text[1]);
    }
    sets_hold("studies: {a: &a {zip: {steps: [1, 2], order: [1, 2]}}, b: {<<: *a, steps: 7}}", NULL,
              "steps", VALUES(7, 7));
}

/* In the stored text every study also has every default. */
TEST(a_job_at_the_limits_can_be_read_back) {
    char *text = repeated("seeds: 1\nalpha: {from: 1, to: 400, count: 400}\nstudies:\n", "  s%d:\n",
                          MAX_STUDIES, "");
    for (int pass = 0; pass < 2; pass++) {
        struct job *job = NULL;
        struct error error;
        assert_int_equal(job_parse(text, strlen(text), "job", NULL, 0, &job, &error), OUTCOME_OK);
        assert_int_equal(job->values, MAX_VALUES);
        assert_true(job_task(job, MAX_VALUES - 1).params.alpha == 400);
        free(text);
        text = pass == 0 ? job_resolved(job) : NULL;
        job_destroy(job);
    }
}

TEST(only_keys_with_different_values_count_as_swept) {
    struct job *job = accepted("zip: {alpha: [1, 2], gamma: [0.5, 0.5]}", NULL);
    int swept[MAX_KEYS];
    assert_int_equal(study_swept_keys(job->study, swept), 1);
    assert_string_equal(key_table[swept[0]].name, "alpha");
    job_destroy(job);
}

static struct protocol protocol_of(const char *text) {
    struct job *job = accepted(text, NULL);
    struct protocol protocol = job->study->protocol;
    job_destroy(job);
    return protocol;
}

TEST(the_grid_fills_the_smallest_box_and_without_a_grid_the_box_does_not_matter) {
    assert_true(protocol_of("grid: 3\nbox: [0.1, 0.04]").grid_extent == 0.04);
    struct protocol a = protocol_of("");
    struct protocol b = protocol_of("box: [0.05, 0.04]");
    assert_memory_equal(&a, &b, sizeof a);
}

TEST(keep_chooses_bulky_datasets_by_word_or_name) {
    assert_int_equal(protocol_of("keep: curves").keep, 0);
    assert_int_equal(protocol_of("keep: [curves, episodes, trace_x]").keep,
                     DATASET_BIT(DATASET_FINAL_DISTANCE) | DATASET_BIT(DATASET_TEST_DISTANCE) |
                         DATASET_BIT(DATASET_TRACE_X));
    assert_int_equal(protocol_of("keep: [episodes, weights, grid, traces]").keep,
                     protocol_of("").keep);
}

TEST(differences_are_named) {
    char text[200];
    struct job *job = accepted("controller: [none, optimal]", NULL);
    struct params sets[] = {study_params(job->study, 0), study_params(job->study, 1)};
    job_destroy(job);
    assert_false(params_differ(&sets[0], &sets[0], text, sizeof text));
    assert_true(params_differ(&sets[0], &sets[1], text, sizeof text));
    assert_string_equal(text, "controller is none, not optimal");
    struct protocol protocol[] = {protocol_of(""), protocol_of("test_peclet: [inf, 1e5]"),
                                  protocol_of("keep: [actor, grid]")};
    assert_true(protocols_differ(&protocol[1], &protocol[0], text, sizeof text));
    assert_string_equal(text, "test_peclet is [inf, 1e5], not [inf]");
    assert_true(protocols_differ(&protocol[2], &protocol[0], text, sizeof text));
    assert_string_equal(text, "keep is grid, actor, not all");
}

TEST(odd_study_names_survive) {
    struct job *job =
        accepted("studies:\n  'a: \"b\" \\ #<c> ':\n  Péclet 🙂:\n  null:\n  1.0:\n"
                 "  \"\\u00a0\\u2028x\":\n  gamma: {gamma: 0.5}",
                 NULL);
    assert_int_equal(job->studies, 6);
    assert_string_equal(job->study[0].name, "a: \"b\" \\ #<c> ");
    assert_string_equal(job->study[1].name, "Péclet 🙂");
    job_destroy(job);
}

TEST(a_million_sets_load_from_a_list_or_from_ranges) {
    char *text = repeated("alpha: [0", ", %d.5", 999999, "]\nseeds: 10");
    struct job *job = accepted(text, NULL);
    assert_int_equal(job->tasks, 10000000);
    assert_true(job_task(job, job->tasks - 1).params.alpha == 999999.5);
    job_destroy(job);
    free(text);
    job = accepted("dt: {from: 0.025, to: 0.1, count: 1000}\nlag: {from: 0, to: 0.01, count: 1000}",
                   NULL);
    assert_int_equal(job->study->sets, 1000000);
    job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_empty_job_is_the_papers_default_task),
        cmocka_unit_test(lists_multiply_and_the_last_varies_fastest),
        cmocka_unit_test(tasks_run_through_seeds_then_starts_then_sets_then_studies),
        cmocka_unit_test(a_range_gives_the_values_that_one_would_type),
        cmocka_unit_test(a_refined_or_extended_range_keeps_its_points),
        cmocka_unit_test(zipped_lists_advance_together),
        cmocka_unit_test(a_study_multiplies_or_replaces_the_sweeps_at_the_top),
        cmocka_unit_test(beta_follows_alpha_unless_given),
        cmocka_unit_test(an_override_reaches_every_study_and_keeps_the_order_of_sets),
        cmocka_unit_test(an_overridden_key_leaves_its_zip_and_equal_rows_collapse),
        cmocka_unit_test(aliases_and_merges_reuse_keys),
        cmocka_unit_test(a_merge_adds_only_the_keys_that_a_map_lacks),
        cmocka_unit_test(a_job_at_the_limits_can_be_read_back),
        cmocka_unit_test(only_keys_with_different_values_count_as_swept),
        cmocka_unit_test(
            the_grid_fills_the_smallest_box_and_without_a_grid_the_box_does_not_matter),
        cmocka_unit_test(keep_chooses_bulky_datasets_by_word_or_name),
        cmocka_unit_test(differences_are_named),
        cmocka_unit_test(odd_study_names_survive),
        cmocka_unit_test(a_million_sets_load_from_a_list_or_from_ranges),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
