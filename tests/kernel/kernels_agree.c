/* Whole tasks: the tuned kernel follows the reference, and its bits depend on the task alone. */
#include "job/keys.h"
#include "support/numerics.h"

#define SMALL                                                                                      \
    "seeds: 1, batches: 2, episodes: 6, eval_episodes: 5, test_episodes: 3, grid: 3, traces: 1, "

/* Each key of the table is changed alone in each of these. */
static const char *const bases[] = {"start: [-0.03, 0.02]",
                                    "flow: cylinders, start: [-0.005, 0.02], controller: feedback, "
                                    "gain: 3, rollers: 4, hold: true"};

/* The reduced model does not read roller_speeds(), so new physics could pass it by. A new key of
 * the mill must act here too, or be refused. The released keys are tried with inertia below, since
 * each change of one costs a solve. */
static const char *const with_inertia = "flow: cylinders, reynolds: 0.5, start: [-0.002, 0.02]";

/* Keys that act together. None has one draw of noise a step, so the noise is the reference's too.
 */
static const char *const settings[] = {
    "order: [1, 2, 3, 4, 5, 6, 7, 8]",
    "overrun: true, steps: [1, 7], train_start: [fixed, random], effort_penalty: 0.5",
    "gamma: [0.8, 1], peakedness: [0.01, 10], alpha: 1, beta: 0.5",
    "box: [0.08, 0.12, 0.2], wiggle: 1, alpha: 3",
    "sensor_noise: 0.004, response_time: [0, 0.02]",
    "extension_control: [paper, exact], ramp_up: [0, 0.005]",
    "box: 0.3, dt: 0.25, steps: 6, peclet: 1e4, test_peclet: 1e3, alpha: 1, extension_control: "
    "[none, exact]",
    "controller: [none, feedback, optimal, system-id, predictive], rollers: [1, 4], "
    "train_start: random, sensor_noise: 1e-4, response_time: [0, 0.01]",
    "controller: [optimal, system-id], rollers: [1, 4], effort_penalty: 0.1, extension_control: "
    "exact",
    "controller: feedback, gain: 3, hold: true, rollers: [1, 2], extension_control: [none, paper, "
    "exact]",
    "controller: feedback, gain: 3, hold: true, rollers: 4, response_time: 0.02, test_lag: 0, "
    "test_steps: 9",
    "flow: cylinders, start: [-0.005, 0.02], hold: [false, true], extension_control: [none, paper]",
    "flow: cylinders, controller: system-id, rollers: [2, 4], train_start: random, test_flow: "
    "rotlets",
    "controller: [actor-critic, feedback, optimal, system-id, predictive, adaptive], delay: [0, "
    "3], "
    "lost_frames: 0.2, camera_x: 0.002, camera_angle: 20, motor_gain_21: 1.02, sensor_noise: 1e-4",
    "controller: [optimal, adaptive], flow: cylinders, reynolds: 0.5, hold: true, rollers: 4, "
    "delay: 2, "
    "lost_frames: 0.2, motor_gain_12: 0.95, test_camera_y: 0.01, sensor_noise: 1e-4",
    "controller: feedback, gain: 3, rollers: 2, extension_control: [paper, exact], delay: 1, "
    "lost_frames: 0.2, motor_gain_11: 1.03",
    "flow: cylinders, reynolds: 0.5, start: [-0.002, 0.02], train_start: [fixed, random]",
    "flow: cylinders, reynolds: [0, 0.5], test_reynolds: 0.5, hold: true, controller: [feedback, "
    "optimal, predictive], gain: 3, rollers: [2, 4], train_start: random, sensor_noise: 1e-4",
};

/* Steps differ by up to 1e-10, that is 1e-7 of a push. The unstable flow and the learning amplify
 * that some hundred times; a wrong term shows at 1e-2. The extension-rate error is a short cut. */
static double tolerance(enum dataset dataset, const double *values, size_t size) {
    double largest = 0;
    for (size_t n = 0; n < size; n++) {
        largest = fmax(largest, fabs(values[n]));
    }
    bool short_cut = dataset == DATASET_TEST_MEASURE + MEASURE_extension_error ||
                     dataset == DATASET_GRID_MEASURE + MEASURE_extension_error;
    return short_cut ? 0.01 * largest + 5e-5 : 1e-4 * largest + 1e-8;
}

static void assert_close(const struct ensemble *plain, const struct ensemble *tuned, size_t task,
                         const char *setting) {
    assert_int_equal(plain->result[task]->status, STATUS_DONE);
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        size_t size = size_of(plain, task, d);
        const double *right = size ? dataset_of(plain, task, d) : NULL;
        const double *values = size ? dataset_of(tuned, task, d) : NULL;
        double allowed = tolerance(d, right, size);
        for (size_t n = 0; n < size; n++) {
            if (!(fabs(values[n] - right[n]) <= allowed) &&
                !(isnan(values[n]) && isnan(right[n]))) {
                fail_msg("%s, task %zu: %s[%zu] is %.12g, not %.12g", setting, task,
                         dataset_table[d].name, n, values[n], right[n]);
            }
        }
    }
}

/* Returns the reference's results. */
static struct ensemble assert_follows(const char *setting) {
    struct ensemble plain = run_job("reference", "{" SMALL "%s}", setting);
    struct ensemble tuned = run_job("auto", "{" SMALL "%s}", setting);
    for (size_t task = 0; task < plain.tasks; task++) {
        assert_close(&plain, &tuned, task, setting);
    }
    ensemble_free(&tuned);
    return plain;
}

TEST(the_tuned_kernel_follows_the_reference_where_keys_act_together) {
    for (int s = 0; s < COUNT(settings); s++) {
        struct ensemble plain = assert_follows(settings[s]);
        ensemble_free(&plain);
    }
}

static void assert_same_bits(const struct result *a, const struct result *b) {
    assert_int_equal(a->status, b->status);
    assert_int_equal(a->size, b->size);
    assert_memory_equal(a->record, b->record, a->size * sizeof *a->record);
}

static void assert_same_at_every_width(const char *precision, const char *setting) {
    static const char *const wider[] = {"avx2", "avx512"};
    struct ensemble narrow =
        run_job("portable", "{" SMALL "precision: %s, %s}", precision, setting);
    for (int k = 0; k < COUNT(wider) && kernel_named(wider[k]); k++) {
        struct ensemble wide =
            run_job(wider[k], "{" SMALL "precision: %s, %s}", precision, setting);
        for (size_t task = 0; task < narrow.tasks; task++) {
            assert_same_bits(narrow.result[task], wide.result[task]);
        }
        ensemble_free(&wide);
    }
    ensemble_free(&narrow);
}

/* The n-th value to try in place of `value`. NaN past the last. Noise is tried so strong that no
 * shortcut draws it. */
static double other_value(const struct key *key, double value, int n) {
    if (key->type == KEY_WORD) {
        return key->word(n) != NULL ? (double)n : NAN;
    }
    const double whole[] = {value + 1, value - 1, value / 2, NAN};
    const double off[] = {0.01, 1, NAN};
    const double others[] = {isinf(value) ? 1 : 0.8 * value, NAN};
    return key->type != KEY_REAL ? whole[n] : value == 0 ? off[n] : others[n];
}

enum effect { REFUSED, NO_EFFECT, SOME_EFFECT };

/* What the key does to the results of `base`, which are `before`, with all kernels agreeing. Of a
 * number, the first value that changes them is enough. */
static enum effect try_key(const struct key *key, const char *base, const struct result *before) {
    char text[400];
    (void)snprintf(text, sizeof text, "{" SMALL "%s}", base);
    struct params params = params_of(text);
    double value = key_get(key, &params);
    bool accepted = false;
    bool effect = false;
    for (int n = 0; !isnan(other_value(key, value, n)) && (key->type == KEY_WORD || !effect); n++) {
        double other = other_value(key, value, n);
        if (other == value || (key->type != KEY_WORD && !key_accepts(key, other))) {
            continue;
        }
        char setting[800]; /* a study's keys override the job's */
        (void)snprintf(setting, sizeof setting, "%s, studies: {changed: {%s: %s}}", base, key->name,
                       key_spell(key, other).text);
        char job[1000];
        (void)snprintf(job, sizeof job, "{" SMALL "%s}", setting);
        if (parse_params(job, &params)) {
            struct ensemble plain = assert_follows(setting);
            const struct result *after = plain.result[0];
            accepted = true;
            effect |=
                after->size != before->size ||
                memcmp(after->record, before->record, after->size * sizeof *after->record) != 0;
            ensemble_free(&plain);
            assert_same_at_every_width("double", setting);
        }
    }
    return effect ? SOME_EFFECT : accepted ? NO_EFFECT : REFUSED;
}

TEST(all_kernels_follow_each_key_of_the_table) {
    struct ensemble inertial = assert_follows(with_inertia);
    struct ensemble base[COUNT(bases)];
    for (int b = 0; b < COUNT(bases); b++) {
        base[b] = assert_follows(bases[b]);
    }
    for (const struct key *key = key_table; key < key_table + set_key_count(); key++) {
        bool effect = false;
        for (int b = 0; b < COUNT(bases); b++) {
            effect |= try_key(key, bases[b], base[b].result[0]) == SOME_EFFECT;
        }
        if (!effect) {
            fail_msg("%s changes nothing in any of the bases; add one in which it does", key->name);
        }
        if (key->release == RELEASE_NEXT && key_is_of_mill(key) &&
            try_key(key, with_inertia, inertial.result[0]) == NO_EFFECT) {
            fail_msg("%s is accepted with inertia, but changes nothing there", key->name);
        }
    }
    ensemble_free(&inertial);
    for (int b = 0; b < COUNT(bases); b++) {
        ensemble_free(&base[b]);
    }
}

TEST(every_vector_width_gives_the_same_bits) {
    if (!kernel_named("avx2")) {
        skip();
    }
    static const char *const precisions[] = {"double", "single"};
    for (int p = 0; p < COUNT(precisions); p++) {
        for (int s = 0; s < COUNT(settings); s++) {
            assert_same_at_every_width(precisions[p], settings[s]);
        }
        assert_same_at_every_width(precisions[p],
                                   "peclet: [inf, 1e4], test_peclet: 1e5, alpha: [10, 20, 100]");
        assert_same_at_every_width(precisions[p],
                                   "flow: cylinders, reynolds: 0.5, peclet: 1e5, start: [0, 0.02]");
    }
}

/* Its neighbours escape, diverge, stop early, and have other mills, noises and lengths. */
TEST(a_task_has_the_same_bits_alone_and_in_a_sweep) {
    static const char *const controllers[] = {
        "actor-critic", "actor-critic, precision: single", "system-id, response_time: 0.05",
        "predictive, lost_frames: 0.2", "adaptive, lost_frames: 0.2, delay: 2"};
    for (int c = 0; c < COUNT(controllers); c++) {
        struct ensemble sweep = run_job(
            "auto",
            "{" SMALL "controller: %s, alpha: [10, 100], wiggle: [0.5, 0.7], peclet: [1e4, 1e5], "
            "steps: [31, 40], stop_below: [0, 1], train_start: [fixed, random]}",
            controllers[c]);
        for (size_t task = 0; task < sweep.tasks; task++) {
            struct params p = job_task(sweep.job, task).params;
            struct ensemble alone =
                run_job("auto",
                        "{" SMALL "controller: %s, alpha: %g, wiggle: %g, peclet: %g, steps: %d, "
                        "stop_below: %g, train_start: %s}",
                        controllers[c], p.alpha, p.mill.wiggle, p.mill.peclet, p.mill.steps,
                        p.stop_below, p.train_start == TRAIN_START_FIXED ? "fixed" : "random");
            assert_same_bits(alone.result[0], sweep.result[task]);
            ensemble_free(&alone);
        }
        ensemble_free(&sweep);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(all_kernels_follow_each_key_of_the_table),
        cmocka_unit_test(the_tuned_kernel_follows_the_reference_where_keys_act_together),
        cmocka_unit_test(every_vector_width_gives_the_same_bits),
        cmocka_unit_test(a_task_has_the_same_bits_alone_and_in_a_sweep),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
