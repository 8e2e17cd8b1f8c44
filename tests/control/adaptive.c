/* What the controllers achieve on a rig with flaws, and `adaptive` above all. */
#include "control/adaptive.h"
#include "control/policy.h"
#include "support/stepped.h"

#include <stdlib.h>

#define RIG                                                                                        \
    "flow: cylinders, rollers: 4, hold: true, steps: 240, sensor_noise: 5e-4, start: [0, 0], "     \
    "train_start: random, batches: 1, eval_episodes: 1, grid: 3, grid_extent: 0.03, "
#define FLAWS                                                                                      \
    "motor_gain_11: 0.95, motor_gain_12: 1.05, motor_gain_21: 1.05, motor_gain_22: 1.05, "         \
    "camera_x: 0.008, camera_y: 0.006, camera_angle: -115, lost_frames: 0.05, "

struct score {
    double success, holding;
};

/* Frees the run. */
static struct score score_of(struct ensemble run) {
    struct sample holding = {0};
    for (size_t task = 0; task < run.tasks; task++) {
        assert_int_equal(run.result[task]->status, STATUS_DONE);
        double rms = *dataset_of(&run, task, DATASET_GRID_MEASURE + MEASURE_hold_rms);
        if (!isnan(rms)) {
            sample_add(&holding, rms);
        }
    }
    struct score score = {sample_of(&run, DATASET_GRID_MEAN_SUCCESS, 0).mean, holding.mean};
    ensemble_free(&run);
    return score;
}

static struct score optimal_score(const char *keys) {
    return score_of(run_job("auto", "{" RIG FLAWS "controller: optimal, seeds: 8, %s}", keys));
}

/* A training succeeds or fails as a whole. Of 1,024 other seeds on the slower of these rigs, 0.7%
 * failed after five episodes, and none after ten. So 128 fall short of 95% less than once in 1,000
 * times. */
TEST(five_episodes_are_mostly_enough_with_every_flaw_and_ten_hold_as_well_as_optimal) {
    static const char *const rigs[] = {"delay: 3", "delay: 8, reynolds: 3"};
    for (int n = 0; n < COUNT(rigs); n++) {
        static const char job[] =
            "{" RIG FLAWS "controller: adaptive, %s, episodes: %d, seeds: %d}";
        struct score best = optimal_score(rigs[n]);
        struct score five = score_of(run_job("auto", job, rigs[n], 5, 128));
        struct score ten = score_of(run_job("auto", job, rigs[n], 10, 16));
        assert_true(best.success == 1);
        assert_between(five.success, 0.95, 1);
        assert_between(ten.success, 0.99, 1);
        assert_between(ten.holding, 0, 2 * best.holding);
    }
}

/* What stands between the mill and the controller: the image is mirrored, some frames are anywhere
 * in the view, the cables are mixed up, and the motors may be late. */
struct wrapper {
    struct stepped *drop;
    int late;
    double queue[MAX_DELAY][ROLLERS];
};

static struct point wrapped_frame(const struct wrapper *wrapper) {
    struct point seen = wrapper->drop->seen;
    return uniform(0, 1) < 0.02 ? (struct point){uniform(-0.05, 0.05), uniform(-0.05, 0.05)}
                                : (struct point){seen.x, -seen.y};
}

static void wrapped_push(struct wrapper *wrapper, uint64_t step, const double push[ROLLERS]) {
    static const int cable[ROLLERS] = {2, 0, 3, 1};
    double sent[ROLLERS];
    EACH_ROLLER (i) {
        wrapper->queue[step % MAX_DELAY][cable[i]] = push[i];
    }
    EACH_ROLLER (i) {
        sent[i] =
            (int)step < wrapper->late ? 0 : wrapper->queue[(step - wrapper->late) % MAX_DELAY][i];
    }
    stepped_push(wrapper->drop, sent);
}

/* The caller frees the policy. */
static struct policy *train_through(struct wrapper *wrapper, const struct params *params,
                                    uint32_t seed, int episodes) {
    static const double all[ROLLERS] = {1, 1, 1, 1};
    static double state[ADAPTIVE_SIZE + NUMBERS_IN(struct practice)];
    memset(state, 0, sizeof state);
    state_plan(params, NULL, state);
    for (struct address address = {.seed = seed}; (int)address.episode < episodes;
         address.episode++) {
        address.step = 0;
        stepped_begin(wrapper->drop, random_start(&address, params->mill.box), address);
        for (; wrapper->drop->live; address.step++) {
            double push[ROLLERS];
            adaptive_practise(state, wrapped_frame(wrapper), all, &address, push);
            wrapped_push(wrapper, address.step, push);
        }
    }
    assert_true(state_conclude(params, state));
    struct policy *policy = policy_create(params, state, seed);
    assert_non_null(policy);
    state_plan(params, NULL, policy->state);
    return policy;
}

/* From the nine starts of a grid. */
static struct score test_through(struct wrapper *wrapper, struct policy *policy) {
    struct stepped *drop = wrapper->drop;
    struct point home = drop->simulation.flow->home;
    struct sample squares = {0};
    double successes = 0;
    for (int n = 0; n < 9; n++) {
        int row = n / 3;
        struct address address = {.episode = 100 + (uint64_t)n, .seed = policy->seed};
        stepped_begin(drop, (struct point){0.03 * (n % 3 - 1), 0.03 * (row - 1)}, address);
        policy_restart(policy, 0);
        for (; drop->live; address.step++) {
            double push[ROLLERS];
            assert_true(policy_act(policy, 0, wrapped_frame(wrapper), false, push));
            wrapped_push(wrapper, address.step, push);
            if (address.step >= 120) {
                sample_add(&squares, pow(distance_between(drop->at, home), 2));
            }
        }
        successes +=
            is_success(!inside_box(0.05, drop->at), distance_between(drop->at, home), 0.0078);
    }
    return (struct score){successes / 9, sqrt(squares.mean)};
}

static struct score score_through(const char *rig, int late, int episodes, int seeds) {
    char text[600];
    (void)snprintf(text, sizeof text, "{" RIG FLAWS "controller: adaptive, %s}", rig);
    struct params params = params_of(text);
    struct wrapper wrapper = {.drop = stepped_create("auto", &params.mill), .late = late};
    struct score mean = {0, 0};
    for (int seed = 0; seed < seeds; seed++) {
        struct policy *policy = train_through(&wrapper, &params, (uint32_t)seed, episodes);
        struct score score = test_through(&wrapper, policy);
        mean = (struct score){mean.success + score.success, mean.holding + score.holding / seeds};
        free(policy);
    }
    stepped_destroy(wrapper.drop);
    mean.success /= seeds;
    print_message("%s, motors %d steps late, %d episodes: success %.1f%%, RMS %.2g\n", rig, late,
                  episodes, 100 * mean.success, mean.holding);
    return mean;
}

/* Behind late motors, unlike behind a late camera, a new drop is seen to move at once. */
TEST(it_does_the_same_through_a_mirror_mixed_cables_and_wrong_frames) {
    static const struct {
        const char *rig, *as_known;
        int late;
    } cases[] = {{"delay: 8", "delay: 8", 0},
                 {"delay: 0", "delay: 8", 8},
                 {"delay: 8, reynolds: 3", "delay: 8, reynolds: 3", 0}};
    for (int n = 0; n < COUNT(cases); n++) {
        struct score ten = score_through(cases[n].rig, cases[n].late, 10, 16);
        assert_between(ten.success, 0.99, 1);
        assert_between(ten.holding, 0, 2 * optimal_score(cases[n].as_known).holding);
    }
    assert_between(score_through("delay: 8", 0, 5, 128).success, 0.95, 1);
}

/* The camera is turned by a right angle, so its x is the mill's y. The log has overflowed. */
TEST(what_it_learns_is_the_rig) {
    struct ensemble run =
        run_job("auto", "{" RIG "controller: adaptive, seeds: 4, episodes: 30, delay: 5, "
                        "camera_x: 0.01, camera_angle: 90, motor_gain_21: 0.9}");
    for (size_t task = 0; task < run.tasks; task++) {
        struct rig_model model;
        memcpy(&model, dataset_of(&run, task, DATASET_LEARNED), sizeof model);
        assert_near(model.home[0], *dataset_of(&run, task, DATASET_HOME_Y), 2e-4);
        assert_near(model.home[1], 0.01 - *dataset_of(&run, task, DATASET_HOME_X), 2e-4);
        double growth = 0.68656 * 0.975 * 0.025;
        assert_near(model.drift[0][0], -growth, 0.1 * growth);
        assert_near(model.drift[1][1], growth, 0.1 * growth);
        double push = 0.0300144 * 0.7 * 0.025;
        assert_near(model.effect[0][ROLLER_12], -push, 0.1 * push);
        assert_near(model.effect[1][ROLLER_12], -push, 0.1 * push);
        assert_near(model.delay + model.lag[0] + model.lag[1], 5.6, 0.4); /* with lag and ramp */
        assert_near(sqrt(model.sensor_variance), 5e-4, 5e-5);
    }
    ensemble_free(&run);
}

/* In the box, one pulsed rotlet can hold a drop. So can four, which throw it out within three
 * steps. */
TEST(it_masters_the_papers_mill_too) {
    static const char job[] =
        "{controller: %s, rollers: %d, delay: %d, episodes: 30, seeds: 16, batches: "
        "1, train_start: random, grid: 9}";
    for (int rollers = 1; rollers <= ROLLERS; rollers *= 2) {
        struct score best = score_of(run_job("auto", job, "optimal", rollers, rollers - 1));
        struct score own = score_of(run_job("auto", job, "adaptive", rollers, rollers - 1));
        assert_between(own.success, best.success - 0.05, 1);
    }
}

TEST(every_controller_goes_on_through_lost_frames) {
    static const char *const controllers[] = {"feedback", "system-id", "predictive", "adaptive",
                                              "optimal"};
    for (int n = 0; n < COUNT(controllers); n++) {
        struct score score = score_of(
            run_job("auto", "{" RIG "controller: %s, lost_frames: 0.3, episodes: 10, seeds: 16}",
                    controllers[n]));
        assert_between(score.success, 0.99, 1);
    }
    for (int n = 0; n < 2; n++) {
        struct ensemble run = run_job("auto", "{controller: %s, lost_frames: 0.2, seeds: 16}",
                                      n ? "optimal" : "actor-critic");
        assert_between(sample_of(&run, DATASET_CURVE_SUCCESS, 9).mean, 0.9, 1);
        ensemble_free(&run);
    }
}

/* The drop is gone before the first frame that shows it move. No start is on the inflow's line. */
TEST(a_rig_that_cannot_be_held_gives_no_success) {
    static const char *const rigs[] = {"dt: 0.2, delay: 64", "lost_frames: 1", "wiggle: 0"};
    static const char *const controllers[] = {"feedback", "system-id", "predictive", "adaptive",
                                              "optimal"};
    for (int n = 0; n < COUNT(rigs) * COUNT(controllers); n++) {
        struct score score = score_of(
            run_job("auto", "{" RIG "motor_gain_11: 1.05, controller: %s, %s, episodes: 20}",
                    controllers[n % COUNT(controllers)], rigs[n / COUNT(controllers)]));
        assert_true(score.success == 0);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            five_episodes_are_mostly_enough_with_every_flaw_and_ten_hold_as_well_as_optimal),
        cmocka_unit_test(it_does_the_same_through_a_mirror_mixed_cables_and_wrong_frames),
        cmocka_unit_test(what_it_learns_is_the_rig),
        cmocka_unit_test(it_masters_the_papers_mill_too),
        cmocka_unit_test(every_controller_goes_on_through_lost_frames),
        cmocka_unit_test(a_rig_that_cannot_be_held_gives_no_success),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
