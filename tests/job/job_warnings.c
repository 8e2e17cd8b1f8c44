/* A job that can run, but hardly as it was meant, gets a warning. A sound one gets none. */
#include "support/jobs.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WARNED(text, ...) warned(text, NULL, WORDS(__VA_ARGS__))

/* Exactly one warning, which holds each of `words`. */
static void warned(const char *text, const char *const *overrides, const char *const *words) {
    struct job *job = accepted(text, overrides);
    const char *message = job->warnings.item[0].message;
    for (; *words != NULL; words++) {
        if (job->warnings.count != 1 || strstr(message, *words) == NULL) {
            fail_msg("expected one warning with '%s' for '%.200s', but got %zu: %s", *words, text,
                     job->warnings.count, message);
        }
    }
    job_destroy(job);
}

static void assert_quiet(const struct job *job, const char *name) {
    if (job->warnings.count > 0) {
        fail_msg("'%.200s' got the warning: %s", name, job->warnings.item[0].message);
    }
}

/* Neither the job nor its stored text gets a warning. */
static void quiet_and_freed(struct job *job, const char *name) {
    assert_quiet(job, name);
    char *text = job_resolved(job);
    job_destroy(job);
    job = accepted(text, NULL);
    assert_quiet(job, name);
    job_destroy(job);
    free(text);
}

static void quiet(const char *text) {
    quiet_and_freed(accepted(text, NULL), text);
}

TEST(a_key_is_reported_until_it_gets_what_it_needs) {
    static const struct {
        const char *key, *idle, *cure;
    } cases[] = {
        {"test_peclet", "test_peclet: [1e3, 1e4]", "test_episodes=1"},
        {"test_peclet", "test_peclet: 1e3", "traces=1"},
        {"extension_control", "extension_control: exact", "grid=2"},
        {"grid_episodes", "grid_episodes: 4\ntest_episodes: 1", "grid=2"},
        {"grid_episodes", "{grid_episodes: 4, grid: 2, controller: optimal}", "test_peclet=1e4"},
        {"grid_extent", "grid_extent: 0.04", "grid=2"},
        {"grid_extent", "grid_extent: 0.04\ngrid: 1", "grid=2"},
        {"traces", "traces: 1\nkeep: curves", "keep=trace_x"},
        {"stop_below", "stop_below: 0.001\nbatches: 1", "batches=2"},
        {"gamma", "gamma: [0.5, 0.9]\ncontroller: system-id", "controller=none,actor-critic"},
        {"beta", "beta: 10\ncontroller: feedback", "controller=actor-critic"},
        {"order", "order: 3\ncontroller: optimal", "controller=actor-critic"},
        {"episodes", "episodes: 5\ncontroller: optimal", "controller=system-id"},
        {"train_start", "train_start: random\ncontroller: feedback", "controller=system-id"},
        {"wiggle", "wiggle: 1\ncontroller: none", "controller=feedback"},
        {"tank", "tank: 3", "flow=rotlets,cylinders"},
        {"tank", "{tank: 3, grid: 2, test_flow: cylinders, test_tank: 4}", "test_tank=tank"},
        {"test_tank", "test_tank: 3\ngrid: 2", "test_flow=cylinders"},
        {"ramp_down", "ramp_down: 0\nhold: true", "hold=false"},
        {"keep", "keep: [weights, grid]", "grid=2"},
        {"keep", "keep: trace_x", "traces=1"},
        {"keep", "keep: weights\ncontroller: feedback", "controller=system-id"},
        {"keep", "keep: [actor, learned]", "controller=actor-critic,system-id"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        WARNED(cases[i].idle, "job.yaml:1:", cases[i].key, "no effect");
        quiet_and_freed(accepted(cases[i].idle, WORDS(cases[i].cure)), cases[i].idle);
    }
    warned("", WORDS("test_peclet=1e3,1e4"), WORDS("command line: test_peclet", "test_episodes"));
}

TEST(every_key_of_the_test_mill_needs_a_test) {
    int twins = 0;
    for (const struct key *key = key_table; key < key_table + key_count(); key++) {
        if (key->test_name != NULL) {
            char text[100];
            (void)snprintf(text, sizeof text, "%s: %s", key->test_name, key->fallback);
            WARNED(text, key->test_name, "without a test");
            twins++;
        }
    }
    assert_true(twins > 0);
}

TEST(a_warning_has_its_code_and_key) {
    static const struct {
        const char *text, *key;
        enum warning_code code;
    } cases[] = {
        {"alpha: 05", "alpha", WARNING_SPELLING},
        {"grid: 1", "grid", WARNING_SURPRISE},
        {"tank: 3", "tank", WARNING_NEEDS_KEY},
        {"test_lag: 0", "test_lag", WARNING_NEEDS_TEST},
        {"order: 2\ncontroller: optimal", "order", WARNING_NEEDS_CONTROLLER},
        {"{test_lag: 0, grid: 2, controller: none}", "test_lag", WARNING_NEEDS_PUSHES},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct job *job = accepted(cases[i].text, NULL);
        warnings_drop(&job->warnings, ~(unsigned)cases[i].code);
        assert_int_equal(job->warnings.count, 1);
        assert_ptr_equal(job->warnings.key[0], key_find(cases[i].key));
        warnings_drop(&job->warnings, cases[i].code);
        assert_int_equal(job->warnings.count, 0);
        job_destroy(job);
    }
}

TEST(only_common_warnings_are_kept) {
    struct job *first = accepted("alpha: 05\ntank: 3", NULL);
    struct job *second = accepted("grid: 1\ntank: 2", NULL);
    warnings_keep_common(&first->warnings, &second->warnings);
    assert_int_equal(first->warnings.count, 1);
    assert_int_equal(first->warnings.code[0], WARNING_NEEDS_KEY);
    assert_non_null(strstr(first->warnings.item[0].message, "job.yaml:2: tank"));
    job_destroy(first);
    job_destroy(second);
}

TEST(a_job_without_an_origin_names_no_place) {
    const char *text = "box: 0.001\nstart: [0, 0]\ntank: 3";
    struct job *job = NULL;
    struct error error;
    assert_int_equal(job_parse(text, strlen(text), NULL, NULL, 0, &job, &error), OUTCOME_OK);
    assert_int_equal(job->warnings.count, 2); /* of tank, and of the default success_radius */
    for (size_t i = 0; i < 2; i++) {
        const char *name = job->warnings.key[i]->name;
        assert_memory_equal(job->warnings.item[i].message, name, strlen(name));
    }
    job_destroy(job);
}

TEST(a_shared_value_needs_one_study_that_uses_it) {
    quiet("gamma: 0.9\ntest_peclet: [1e3, 1e4]\nstudies: {a: {grid: 2}, b: {controller: none}}");
    quiet("studies: {a: &a {gamma: 0.9}, b: {<<: *a, controller: none}}");
    quiet("zip: {steps: [1, 2], episodes: [2, 1]}\nstudies: {a: , b: {controller: none}}");
    WARNED("studies: {a: {gamma: 0.9}, b: {gamma: 0.9, controller: none}}", "in study 'b'");
    WARNED("studies: {a: {controller: feedback}, b: {gain: 2}}", "gain: in study 'b'");
    WARNED("gamma: [0.5, 0.9]\nstudies: {a: , b: {controller: none}}", "in study 'b', the sweep");
    WARNED("gamma: 0.9\nstudies: {a: {gamma: 0.5}, b: {gamma: 0.6}}", "job.yaml:1:", "its own");
    quiet_and_freed(accepted("gamma: 0.9", WORDS("gamma=0.5")), "an override");
}

TEST(many_warnings_are_cut_short) {
    char *text = repeated("studies:\n", "  s%d: {grid_episodes: 2}\n", 100, "");
    WARNED(text, "in studies 's1', 's2', 's3', 's4', and 96 more");
    free(text);
    text = repeated("studies:\n", "  s%d: {seeds: [2]}\n", 100, "");
    struct job *job = accepted(text, NULL);
    assert_int_equal(job->warnings.count, MAX_WARNINGS);
    assert_non_null(strstr(job->warnings.item[MAX_WARNINGS - 1].message, "left out"));
    job_destroy(job);
    free(text);
}

TEST(what_likely_means_something_else_is_read_as_ever_and_reported) {
    WARNED("seeds: [5]", "job.yaml:1: seeds", "first_seed: 5");
    reads_as("seeds: [5]", strlen("seeds: [5]"), "seeds: 5");
    warned("", WORDS("seeds=[5]"), WORDS("first_seed: 5"));
    quiet_and_freed(accepted("", WORDS("seeds=5")), "seeds=5");
    WARNED("alpha: 05", "'05' is read as 5");
    WARNED("alpha: !linspace [1, 10, 5]", "'!linspace' has no effect");
    quiet("start: !!python/tuple [0, 0.0]\nalpha: !!float 0");
    WARNED("studies:\n  a:\n  zip: {steps: [1, 2], order: [1, 2]}", "job.yaml:3:", "indent");
    WARNED("peclet: [inf, 1e4]\ngrid: 2", "not in the tests", "test_peclet");
    quiet("peclet: 1e4\ngrid: 2\ntest_peclet: inf");
    WARNED("success_radius: 0.5", "whole box");
    WARNED("stop_below: 0.9", "a distance");
    WARNED("precision: single\nroller_radius: [0.01, 0.8]", "rounds away");
    quiet("precision: single\nroller_radius: 0.1");
    quiet("roller_radius: 0.01");
    WARNED("precision: single\ntraces: 1\ntest_steps: 100000", "sums of time");
    WARNED("precision: single\nstop_below: [1e-9, 1e-3]", "cannot resolve");
    WARNED("box: [0.005, 0.05]\nstart: [0, 0.001]", "whole box");
    quiet("flow: [rotlets, cylinders]\nroller_radius: 0.995\nbox: 0.05");
    WARNED("precision: single\nsuccess_radius: 1e-9", "precision: double");
    quiet("success_radius: 1e-9\nstop_below: 1e-9");
    WARNED("box: [0.05, 0.1]\ngrid: 2", "smallest box");
    quiet("box: [0.05, 0.1]\ngrid: 2\ngrid_extent: 0.05");
    WARNED("grid: 1", "centre alone");
    WARNED("peclet: 100.000", "read as 100;");
    quiet("gamma: 1.000\nalpha: 2.154");
}

TEST(an_invisible_character_within_a_number_is_reported) {
    WARNED("seeds: 2\r\nstudies: {é: {alpha: 1\u200B5}}", "job.yaml:2: alpha", "U+200B", "as 15");
    WARNED("start: [-\u00AD0.03, 0.02]", "U+00AD", "as -0.03");
    quiet("\uFEFFalpha: \u200E15\u200E # \u00AD5\ncon\u00ADtroller: actor-cri\u00ADtic\nseeds: "
          "3\x1A");
}

TEST(the_shipped_jobs_get_no_warning) {
    glob_t found;
    assert_int_equal(glob("../../jobs/*.yaml", 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct job *job = NULL;
        struct error error = {""};
        if (job_load(found.gl_pathv[i], NULL, 0, &job, &error) != OUTCOME_OK) {
            fail_msg("%s", error.message);
        }
        quiet_and_freed(job, found.gl_pathv[i]);
    }
    globfree(&found);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_key_is_reported_until_it_gets_what_it_needs),
        cmocka_unit_test(every_key_of_the_test_mill_needs_a_test),
        cmocka_unit_test(a_warning_has_its_code_and_key),
        cmocka_unit_test(only_common_warnings_are_kept),
        cmocka_unit_test(a_job_without_an_origin_names_no_place),
        cmocka_unit_test(a_shared_value_needs_one_study_that_uses_it),
        cmocka_unit_test(many_warnings_are_cut_short),
        cmocka_unit_test(what_likely_means_something_else_is_read_as_ever_and_reported),
        cmocka_unit_test(an_invisible_character_within_a_number_is_reported),
        cmocka_unit_test(the_shipped_jobs_get_no_warning),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
