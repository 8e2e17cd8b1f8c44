/* Bad jobs are refused with the file, the line, the key and what is allowed. */
#include "job/limits.h"
#include "job/spelling.h"
#include "support/jobs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REFUSED(text, ...) refused(text, NULL, WORDS(__VA_ARGS__))

static void refused_and_freed(char *text, const char *word) {
    REFUSED(text, "job.yaml", "limit", word);
    free(text);
}

TEST(a_typo_gets_the_nearest_key) {
    REFUSED("seeds: 2\ngamam: 0.9", "job.yaml:2:", "'gamam'", "nearest is 'gamma'");
    REFUSED("studies:\n  a:\n    test_pe: 1", "job.yaml:3:", "'test_peclet'");
    REFUSED("studys: {a: }", "'studies'");
    REFUSED("Pe: 1e5", "'peclet'");
    refused("", WORDS("wigle=1"), WORDS("command line", "'wiggle'"));
}

TEST(only_a_near_miss_gets_a_suggestion) {
    REFUSED("radius: 0.5", "nearest is 'roller_radius'");
    REFUSED("sensr_nois: 0", "nearest is 'sensor_noise'");
    for (const char *const *name =
             WORDS("surfactant", "speed", "stress", "theta", "ill", "q", "zz");
         *name != NULL; name++) {
        char text[40];
        char message[100];
        (void)snprintf(text, sizeof text, "%s: 1", *name);
        (void)snprintf(message, sizeof message, "unknown key '%s'; 'fourroll keys' lists", *name);
        REFUSED(text, message);
    }
    assert_false(is_near_miss("capillary", "rollers"));
    assert_false(is_near_miss("-x", "-o"));
    assert_false(is_near_miss("--best", "--csv"));
    assert_true(is_near_miss("-thraeds", "--threads"));
    assert_true(is_near_miss("rn", "run"));
}

TEST(the_library_is_not_told_of_a_command_line) {
    static const char *const cases[][2] = {
        {"gamma=2", "gamma: '2' is out of range; allowed: 0 to 1"},
        {"zz=1", "unknown key 'zz'; docs/jobs.md lists the keys"},
        {"threads=2", "unknown key 'threads'; only the function that runs a job takes `threads`"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct job *job = NULL;
        struct error error;
        assert_int_equal(job_load_for(CALLER_LIBRARY, NULL, cases[i], 1, &job, &error),
                         OUTCOME_BAD_INPUT);
        assert_string_equal(error.message, cases[i][1]);
    }
}

TEST(only_an_environment_with_random_starts_may_leave_the_default_start_outside) {
    const char *const *keys = WORDS("box=0.01", "train_start=random", "start=[0.02, 0]");
    struct job *job = NULL;
    struct error error;
    assert_int_equal(job_load_for(CALLER_LIBRARY, NULL, keys, 2, &job, &error), OUTCOME_BAD_INPUT);
    for (size_t count = 1; count <= 3; count++) {
        assert_int_equal(job_load_for(CALLER_ENVIRONMENT, NULL, keys, count, &job, &error),
                         count == 2 ? OUTCOME_OK : OUTCOME_BAD_INPUT);
        job_destroy(job);
    }
}

TEST(a_repeated_key_or_study_is_refused) {
    REFUSED("gamma: 0.9\nseeds: 1\nGamma: 0.5", "job.yaml:3: gamma", "repeated", "line 1");
    REFUSED("steps: 4\nzip: {steps: [1, 2]}", "job.yaml:2: steps", "repeated");
    REFUSED("zip: {steps: [1]}\nzip: {order: [1]}", "job.yaml:2: zip", "repeated");
    REFUSED("studies: {a: }\nstudies: {b: }", "job.yaml:2: studies", "repeated");
    REFUSED("studies:\n  a:\n  a:", "job.yaml:3:", "'a' is repeated");
    REFUSED("gamma: {from: 0, from: 0, to: 1, count: 2}", "'from' is repeated");
    refused("", WORDS("gamma=0.9", "gamma=0.5"), WORDS("command line: gamma", "repeated"));
}

TEST(a_repeated_value_is_refused) {
    REFUSED("gamma: [0.5, 0.9, 5e-1]", "job.yaml:1: gamma: 0.5 is repeated");
    REFUSED("start: [[0, 0.01], [0.01, 0], [-0, 0.01]]", "start: [0, 0.01] is repeated");
    REFUSED("zip: {steps: [1, 2, 1], order: [3, 3, 3]}", "zip: entry 3");
    REFUSED("test_peclet: [inf, .inf]", "inf is repeated");
}

TEST(a_value_out_of_range_is_told_the_range) {
    REFUSED("gamma:\n  - 0.5\n  - 1.5", "job.yaml:3: gamma: '1.5'", "allowed: 0 to 1");
    REFUSED("order: 9", "order", "1 to 8");
    REFUSED("order: 2.5", "not a whole number");
    REFUSED("roller_radius: 1", "below 1");
    REFUSED("rollers: 3", "1, 2 or 4");
    REFUSED("alpha: inf", "0 or more");
    REFUSED("peclet: nan", "not a number");
    REFUSED("peclet: 1e999", "not a number");
    REFUSED("steps: 1e30", "out of range");
    REFUSED("success_radius: 0", "above 0");
    REFUSED("overrun: maybe", "true, false");
    REFUSED("controller: pid", "actor-critic", "system-id");
    REFUSED("keep: some", "weights");
    REFUSED("first_seed: 4294967295", "first_seed", "last seed");
    job_destroy(accepted("gamma: [0, 1]\nwiggle: 0\nalpha: 0\nfirst_seed: 4294967294", NULL));
}

TEST(a_value_of_the_wrong_shape_is_explained) {
    REFUSED("gamma:", "gamma", "missing");
    REFUSED("gamma: []", "gamma", "missing");
    REFUSED("gamma: [[0.5]]", "a single value");
    REFUSED("seeds: [1, 2]", "seeds: takes one value");
    REFUSED("start: 0.01", "[x, y]");
    REFUSED("start: [[0, 0], 0]", "[x, y]");
    REFUSED("zip: {steps: [1, 2], order: [1]}", "equally long");
    REFUSED("zip: {seeds: [1, 2]}", "seeds: cannot be swept");
    REFUSED("controller: {from: none, to: optimal, count: 2}", "a value or a list");
    REFUSED("studies:\n  - a:", "job.yaml:1: studies");
    REFUSED("studies:\n  a:\n  gamma: 0.9", "job.yaml:3:", "indented further");
    REFUSED("studies: {a: {studies: {b: }}}", "not allowed here");
    REFUSED("```yaml\ngamma: 0.9\n```", "job.yaml:1:", "Markdown");
    REFUSED("gamma = 0.9", "'key: value'");
    REFUSED("seeds: 2\ngamma:0.9\nalpha: 1", "job.yaml:2:", "space after the colon");
    REFUSED("gamma: [0.5, 0.9\nalpha: 1\nseeds: 2", "job.yaml:1:", "brackets");
    REFUSED("seeds: 1\n---\nseeds: 2", "job.yaml:3:", "second YAML document");
    refused("", WORDS("gamma"), WORDS("key=value"));
    refused("", WORDS("gamma="), WORDS("gamma", "missing"));
}

TEST(a_bad_range_is_explained) {
    REFUSED("gamma: {from: 0, to: 1}", "'count' is missing");
    REFUSED("gamma: {from: 0, to: 1, step: 0.1}", "'step' is unknown");
    REFUSED("gamma: {from: 0, to: 2, count: 3}", "gamma: to: '2'", "0 to 1");
    REFUSED("gamma: {from: 0, to: 1, count: 1}", "both ends");
    REFUSED("gamma: {from: 0, to: 1, count: 3, log: true}", "above 0");
    REFUSED("peclet: {from: 1, to: inf, count: 3}", "finite");
    REFUSED("steps: {from: 1, to: 2, count: 3}", "1.5", "whole");
}

TEST(geometry_and_times_are_checked_for_every_set) {
    REFUSED("seeds: 1\nstart: [0.06, 0]", "job.yaml:2: start", "outside the box", "-0.05 to 0.05");
    REFUSED("box: [0.05, 0.02]", "job.yaml:1: box", "[-0.03, 0.02]");
    REFUSED("box: [0.05, 0.435]", "job.yaml:1: box", "reaches the rollers", "below 0.434315");
    REFUSED("grid: 5\ngrid_extent: 0.06", "job.yaml:2: grid_extent", "at most 0.05");
    REFUSED("studies:\n  a:\n  b:\n    dt: [0.03, 0.02]", "job.yaml:4: dt", "study 'b'", "0.0125");
    refused("studies: {a: {dt: 0.03}}", WORDS("lag=0.025"), WORDS("command line: lag"));
    REFUSED("dt: [0.025, 0.1]\nlag: [0.01, 0.05]", "job.yaml:2: lag");
    job_destroy(accepted("zip: {dt: [0.025, 0.1], lag: [0.01, 0.05]}\nbox: 0.434", NULL));
    job_destroy(accepted("{dt: 0.3, lag: 0.1, ramp_up: 0.1, ramp_down: 0.1}", NULL));
}

TEST(a_combination_that_means_nothing_is_given_the_reason) {
    REFUSED("rollers: 4", "job.yaml:1: rollers", "actor-critic");
    REFUSED("extension_control: exact\nresponse_time: [0, 0.1]", "job.yaml:2:", "memory");
    REFUSED("gain: 5", "job.yaml:1: gain", "feedback");
    REFUSED("controller: none\neffort_penalty: 1", "job.yaml:2: effort_penalty", "optimal");
    job_destroy(accepted("gain: 5\nstudies: {a: {}, b: {controller: feedback}}", NULL));
}

TEST(a_study_name_must_suit_the_result_file_and_a_terminal) {
    REFUSED("studies: {a/b: }", "'/'");
    REFUSED("studies: {.: }", "dots");
    REFUSED("studies: {'': }", "dots");
    REFUSED("studies: {\"a\\0b\": }", "control character");
    REFUSED("studies: {\"\\e[2Jx\": }", "'?[2Jx'", "control characters");
}

TEST(sizes_past_the_limits_are_refused) {
    REFUSED("seeds: 1e7\ngamma: [0.5, 0.9]", "limit of 10000000 tasks");
    REFUSED("seeds: 6e6\nstudies:\n  a:\n  b:", "job.yaml:4:", "limit of 10000000 tasks");
    REFUSED("alpha: &r {from: 0, to: 1, count: 65536}\nbeta: *r\ngamma: *r\nwiggle: *r", "tasks");
    REFUSED("gamma: {from: 0, to: 1, count: 1e18}", "count", "out of range");
    REFUSED("grid: 16001", "job.yaml:1: grid", "one task", "limit");
    REFUSED("{traces: 1e6, steps: 1e6, test_peclet: {from: 1, to: 64, count: 64}}", "one task");
    REFUSED("steps: 1e6\ntraces: 1\neval_episodes: 1", "job.yaml:2: traces", "trace_omega",
            "traces, steps");
    REFUSED("seeds: 1e6\ngrid: 501", "job.yaml:2: grid", "GiB", "keep");
    REFUSED("test_peclet: {from: 1, to: 65, count: 65}", "limit of 64");
    job_destroy(accepted("seeds: 1e6\ngrid: 16001\nkeep: curves", NULL));
}

TEST(documents_past_the_limits_are_refused) {
    refused_and_freed(repeated("gamma: ", "[", 1000000, ""), "nesting");
    refused_and_freed(repeated("a: &a [1]\n", "k%d: &a [*a]\n", MAX_NESTING, ""), "nesting");
    refused_and_freed(repeated("a: &a [1]\n", "k%d: &a [*a,*a,*a,*a,*a,*a,*a,*a,*a]\n", 9, ""),
                      "aliases written out");
    refused_and_freed(repeated("a: [&a 1", ", *a", MAX_ALIASES + 1, "]"), "aliases");
    refused_and_freed(repeated("a: [1", ", &a%d 1", MAX_ALIASES + 1, "]"), "anchors");
    refused_and_freed(repeated("gamma: 0.", "1", MAX_TEXT_BYTES, ""), "longer");
    refused_and_freed(repeated("studies:\n", "  s%d:\n", MAX_STUDIES + 1, ""), "studies");
    refused_and_freed(repeated("<<: [{}", ", {}", MAX_NESTING, "]"), "merges");
    refused_and_freed(repeated("alpha: {from: 0, to: 1, count: 1e5}\nseeds: 1\nstudies:\n",
                               "  s%d: {alpha: 1}\n", 100, ""),
                      "every study");
    REFUSED("gamma: &a [*a]", "alias *a");
    REFUSED("%TAG ! x\n---\nseeds: 1", "%TAG");
}

TEST(a_file_that_is_no_job_is_named) {
    const char *const cases[][2] = {{"/dev/zero", "limit of 16 MiB"},
                                    {"no-such-job.yaml", "No such file"},
                                    {".", "directory"},
                                    {"/proc/self/exe", "not a text file"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct job *job = NULL;
        struct error error;
        assert_int_equal(job_load(cases[i][0], NULL, 0, &job, &error), OUTCOME_BAD_INPUT);
        assert_non_null(strstr(error.message, cases[i][0]));
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_typo_gets_the_nearest_key),
        cmocka_unit_test(only_a_near_miss_gets_a_suggestion),
        cmocka_unit_test(the_library_is_not_told_of_a_command_line),
        cmocka_unit_test(
            only_an_environment_with_random_starts_may_leave_the_default_start_outside),
        cmocka_unit_test(a_repeated_key_or_study_is_refused),
        cmocka_unit_test(a_repeated_value_is_refused),
        cmocka_unit_test(a_value_out_of_range_is_told_the_range),
        cmocka_unit_test(a_value_of_the_wrong_shape_is_explained),
        cmocka_unit_test(a_bad_range_is_explained),
        cmocka_unit_test(geometry_and_times_are_checked_for_every_set),
        cmocka_unit_test(a_combination_that_means_nothing_is_given_the_reason),
        cmocka_unit_test(a_study_name_must_suit_the_result_file_and_a_terminal),
        cmocka_unit_test(sizes_past_the_limits_are_refused),
        cmocka_unit_test(documents_past_the_limits_are_refused),
        cmocka_unit_test(a_file_that_is_no_job_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
