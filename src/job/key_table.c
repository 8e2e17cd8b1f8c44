/* Every job key is one row of `rows`, below. Above it are the words and the rules that rows name.
 */
#include "control/params.h"
#include "job/job.h"
#include "job/settings.h"
#include "job/spelling.h"
#include "task/datasets.h"

#include <math.h>
#include <string.h>

#define WORDS(function, ...)                                                                       \
    static const char *function(int index) {                                                       \
        static const char *const words[] = {__VA_ARGS__, NULL};                                    \
        return words[index];                                                                       \
    }

WORDS(extension_word, [EXTENSION_NONE] = "none", [EXTENSION_PAPER] = "paper",
      [EXTENSION_EXACT] = "exact")
WORDS(train_start_word, [TRAIN_START_FIXED] = "fixed", [TRAIN_START_RANDOM] = "random")
WORDS(precision_word, [PRECISION_DOUBLE] = "double", [PRECISION_SINGLE] = "single")

static const char *flow_word(int index) {
    return flow_types[index].name;
}

static const char *controller_word(int index) {
    return index < controller_count() ? controller_info(index)->name : NULL;
}

static bool first_of_its_bulk(int dataset) {
    const char *bulk = dataset_table[dataset].bulk;
    for (int d = 0; bulk != NULL && d < dataset; d++) {
        if (dataset_table[d].bulk != NULL && strcmp(dataset_table[d].bulk, bulk) == 0) {
            return false;
        }
    }
    return bulk != NULL;
}

/* all, curves, the words for bulky datasets, then every dataset's own name. */
static const char *keep_word(int index) {
    if (index < 2) {
        return index == 0 ? "all" : "curves";
    }
    index -= 2;
    for (int d = 0; d < DATASET_COUNT; d++) {
        if (first_of_its_bulk(d) && index-- == 0) {
            return dataset_table[d].bulk;
        }
    }
    return index < DATASET_COUNT ? dataset_table[index].name : NULL;
}

uint64_t keep_bits(int index) {
    const char *word = keep_word(index);
    uint64_t bits = 0;
    for (unsigned d = 0; word != NULL && d < DATASET_COUNT; d++) {
        const struct dataset_info *info = &dataset_table[d];
        if (info->bulk != NULL &&
            (index == 0 || strcmp(word, info->bulk) == 0 || strcmp(word, info->name) == 0)) {
            bits |= DATASET_BIT(d);
        }
    }
    return bits;
}

static bool tests_are_random(const struct study *study, const struct params *set) {
    bool random = set->controller == CONTROLLER_ACTOR_CRITIC || camera_is_random(&set->test);
    for (int i = 0; i < study->protocol.test_peclets; i++) {
        random = random || isfinite(study->protocol.test_peclet[i]);
    }
    return random;
}

static bool stores_traces(const struct study *study, const struct params *set) {
    struct record_layout layout = record_layout(set, &study->protocol);
    for (int d = 0; d < DATASET_COUNT; d++) {
        if (dataset_table[d].needs == AXIS_TRACE && layout.size[d] > 0) {
            return true;
        }
    }
    return false;
}

/* A key has no effect unless `condition` holds for its `study`, some `set`, and a `mill` that the
 * key applies to. The text follows "has no effect"; a second text is for the key's test_ twin. */
#define NEED(name, cause, condition, ...)                                                          \
    static bool name##_is_met(const struct study *study, const struct params *set,                 \
                              const struct mill *mill) {                                           \
        (void)study, (void)set, (void)mill;                                                        \
        return (condition);                                                                        \
    }                                                                                              \
    static const struct rule name = {                                                              \
        .is_met = name##_is_met, .code = WARNING_NEEDS_##cause, .text = {__VA_ARGS__}}

#define CONTROLLER_OF(set) controller_info((set)->controller)
#define WITHOUT_TEST "without a test; add test_episodes, grid or traces"

NEED(a_test, TEST, study_tests(study), WITHOUT_TEST);
/* `fourroll units` gives peclet and test_peclet the same value, ready for any test. */
NEED(a_test_or_peclet, TEST,
     study_tests(study) ||
         (study->protocol.test_peclets == 1 && study->protocol.test_peclet[0] == mill->peclet),
     WITHOUT_TEST ", or set peclet for noise in training");
NEED(walls, KEY, mill->flow != FLOW_ROTLETS,
     "with rotlets, which have no walls; add flow: cylinders",
     "with rotlets, which have no walls; add test_flow: cylinders");
NEED(pulses, KEY, !mill->hold, "with hold: true, since a speed then stays until the next one");
NEED(a_grid, KEY, study->protocol.grid > 0, "without a grid; add one, such as grid: 25");
NEED(a_wide_grid, KEY, study->protocol.grid > 1, "on a grid of one point");
NEED(kept_traces, KEY, stores_traces(study, set),
     "while keep leaves the traces out; add traces to keep");
NEED(two_batches, KEY, study->protocol.batches > 1,
     "with one batch, since training stops only between batches");
NEED(actor_critic, CONTROLLER, set->controller == CONTROLLER_ACTOR_CRITIC,
     "without controller: actor-critic");
NEED(training, CONTROLLER,
     set->controller == CONTROLLER_ACTOR_CRITIC || CONTROLLER_OF(set)->learned > 0,
     "with a controller that does not train; it only evaluates and tests");
NEED(feedback, CONTROLLER, CONTROLLER_OF(set)->uses_gain, "without controller: feedback");
NEED(weighed_effort, CONTROLLER, CONTROLLER_OF(set)->uses_effort_penalty,
     "with a controller that does not weigh effort");
NEED(pushes, PUSHES,
     strcmp(CONTROLLER_OF(set)->name, "none") != 0 || mill->extension_control != EXTENSION_NONE,
     "with controller: none, which never changes a roller's speed");
NEED(random_tests, PUSHES, tests_are_random(study, set),
     "without noise in the test, since this controller repeats each episode exactly");

static bool is_single(const struct study *study) {
    return study->protocol.precision == PRECISION_SINGLE;
}

static bool is_left_out(const struct study *study, const char *key) {
    return study_setting(study, key)->rank == 0;
}

static bool passes_the_box(const struct study *study, const struct setting *setting) {
    return setting_largest(setting) > M_SQRT2 * setting_smallest(study_setting(study, "box"));
}

static bool is_below_rounding(const struct study *study, const struct setting *setting) {
    bool below = false;
    for (size_t i = 0; i < setting->count; i++) {
        below |= setting->value[i] > 0 && setting->value[i] < rounding_level(&study->protocol);
    }
    return below && is_single(study);
}

/* A step moves the drop by about λ0 · dt of its position; a float rounds that to 6e-8. */
static bool barely_moves(const struct study *study) {
    for (size_t n = 0; n < study->sets; n++) {
        struct params set = study_params(study, n);
        double radius =
            fmin(set.mill.roller_radius, study_tests(study) ? set.test.roller_radius : 1);
        if (2 * radius * radius * set.mill.dt < 1e-5) {
            return true;
        }
    }
    return false;
}

/* A key's `setting` has an effect in its `study`, but hardly the one that was meant. */
#define SURPRISE(name, condition, message)                                                         \
    static bool name##_applies(const struct study *study, const struct setting *setting) {         \
        (void)study, (void)setting;                                                                \
        return (condition);                                                                        \
    }                                                                                              \
    static const struct rule name = {                                                              \
        .applies = name##_applies, .code = WARNING_SURPRISE, .text = {message}}

SURPRISE(noiseless_tests,
         isfinite(setting_smallest(setting)) && study_tests(study) &&
             is_left_out(study, "test_peclet"),
         "the noise is in training and evaluation, but not in the tests; give test_peclet too, as "
         "inf if that is meant");
SURPRISE(always_succeeds, passes_the_box(study, setting),
         "the radius takes in the whole box, so every drop that stays inside is a success; it is "
         "in the same units as box");
SURPRISE(stops_at_once, passes_the_box(study, setting),
         "every distance in the box is below this, so training stops after one batch; it is a "
         "distance, not a share of successes");
SURPRISE(rounded_distance, is_below_rounding(study, setting),
         "single precision cannot resolve so small a distance; use precision: double");
SURPRISE(rounded_motion, is_single(study) && barely_moves(study),
         "single precision rounds away part of each step's motion with so small a dt or "
         "roller_radius; use double");
/* Of equal terms, a float's sum is off by 0.1% after 10,000, and by 2% after 100,000. */
SURPRISE(rounded_sums,
         is_single(study) && study_tests(study) &&
             setting_largest(study_test_setting(study, "steps")) > 10000,
         "single precision rounds the sums of time and effort in tests of over 10,000 steps; use "
         "double");
SURPRISE(small_grid,
         study->protocol.grid > 1 && setting_largest(setting) > setting_smallest(setting) &&
             is_left_out(study, "grid_extent"),
         "the grid covers only the smallest box; give each box a study of its own, or give "
         "grid_extent if that is meant");
/* A grid_extent on such a grid has a warning of its own. */
SURPRISE(
    one_point, study->protocol.grid == 1 && is_left_out(study, "grid_extent"),
    "a grid of 1 tests from the centre alone; the key counts the starts along a side, such as 25");

#define SET(field) .name = #field, .role = ROLE_SET, .offset = offsetof(struct params, field)
#define MILL(field) .name = #field, .role = ROLE_SET, .offset = offsetof(struct params, mill.field)
#define PROTOCOL(field)                                                                            \
    .name = #field, .role = ROLE_PROTOCOL, .offset = offsetof(struct protocol, field)
#define STUDY(key, kind) .name = #key, .role = (kind)
#define ABOUT(letter, text, value) .symbol = (letter), .meaning = (text), .fallback = (value)
#define REAL(low, high) .type = KEY_REAL, .min = (low), .max = (high)
#define WHOLE(low, high) .type = KEY_INTEGER, .min = (low), .max = (high)
#define WORD(words) .type = KEY_WORD, .word = (words)
#define FLAG .type = KEY_FLAG, .max = 1
#define NOT_NEGATIVE REAL(0, INFINITY), .open = OPEN_MAX

#define NEEDS(...) .needs = {__VA_ARGS__}
#define SURPRISES(...) .surprises = {__VA_ARGS__}
#define ALSO(words) .synonyms[0].names = (words)
#define NOTE(text) .synonyms[0].note = (text)
#define NO_NOISE "for no thermal noise write inf"

/* The test mill may have a value of its own: the key gets a twin, test_KEY, with the same needs. */
#define TWIN_OF(key) .test_name = "test_" #key, .test_meaning = #key " in tests, grids and traces"
#define TESTED(field) MILL(field), TWIN_OF(field)
#define MOTOR_GAIN(roller)                                                                         \
    .name = "motor_gain_" #roller, .role = ROLE_SET,                                               \
    .offset = offsetof(struct params, mill.motor_gain[ROLLER_##roller]),                           \
    TWIN_OF(motor_gain_##roller),                                                                  \
    ABOUT("", "speed of roller " #roller " over the speed that it is told", "1"), REAL(0, 2)

static const struct key rows[] = {
    {TESTED(roller_radius), ABOUT("a", "radius of a roller", "0.8"), REAL(1e-6, 1),
     .open = OPEN_MAX},
    {MILL(box), ABOUT("", "half-width of the square that the drop must stay in", "0.05"),
     REAL(1e-6, 1), .open = OPEN_MAX, SURPRISES(&small_grid), ALSO("box_size")},
    {MILL(wiggle), ABOUT("w", "largest change of a roller's speed", "0.7"), REAL(0, 4),
     NEEDS(&pushes), ALSO("wiggle_room")},
    {MILL(dt), ABOUT("dt", "length of a control step", "0.025"), REAL(1e-9, 1),
     ALSO("time_step timestep delta_t")},
    {TESTED(lag), ABOUT("t_lag", "time before the roller responds", "0.0125"), REAL(0, 1),
     NEEDS(&pushes), ALSO("latency"), NOTE("a camera's is 'delay', in whole steps")},
    {MILL(ramp_up), ABOUT("t_1", "time to reach the new speed", "0.005"), REAL(0, 1),
     NEEDS(&pushes)},
    {MILL(ramp_down), ABOUT("t_2", "time to return to the resting speed", "0.005"), REAL(0, 1),
     NEEDS(&pulses, &pushes)},
    {MILL(overrun), ABOUT("", "take a 21st substep, as the paper's program does", "false"), FLAG},
    {MILL(peclet), ABOUT("Pe", "Péclet number in training and batch evaluation", "inf"),
     REAL(1e-6, INFINITY), SURPRISES(&noiseless_tests), .for_none = NO_NOISE, ALSO("peclet_number"),
     .synonyms[1] = {"diffusivity diffusion thermal_noise",
                     "Pe = L²Ω/D, so less noise is a larger number", true},
     NOTE("tests take theirs from 'test_peclet'")},
    {SET(gamma), ABOUT("γ", "discount factor", "0.95"), REAL(0, 1), NEEDS(&actor_critic),
     ALSO("discount discount_factor discountfactor discount_rate")},
    {SET(peakedness), ABOUT("p", "peakedness of the reward", "1"), REAL(0, 1e6),
     NEEDS(&actor_critic), .environment = true},
    {SET(alpha), ABOUT("α", "actor's step size", "10"), NOT_NEGATIVE, NEEDS(&actor_critic),
     ALSO("lr learning_rate learningrate learnrate step_size"),
     NOTE("the critic's, 'beta', follows it"),
     .synonyms[1].names = "actor_lr lr_actor policy_lr actor_learning_rate"},
    {SET(beta), ABOUT("β", "critic's step size", "alpha"), NOT_NEGATIVE, .follows = true,
     NEEDS(&actor_critic), ALSO("critic_lr lr_critic value_lr critic_learning_rate")},
    {SET(order), ABOUT("N", "powers of each variable in actor and critic", "4"),
     WHOLE(1, MAX_ORDER), NEEDS(&actor_critic), ALSO("degree polynomial_order")},
    {TESTED(steps), ABOUT("t_max", "control steps in an episode", "40"), WHOLE(1, MAX_STEPS),
     ALSO("tmax horizon episode_length episode_steps timesteps time_steps")},
    {SET(episodes), ABOUT("", "training episodes in a batch", "100"), WHOLE(1, MAX_EPISODES),
     NEEDS(&training), ALSO("batch_size batchsize train_episodes training_episodes maxepisodes")},
    {SET(stop_below), ABOUT("", "end training once a batch's mean distance is below this", "0"),
     NOT_NEGATIVE, NEEDS(&two_batches), SURPRISES(&stops_at_once, &rounded_distance),
     .synonyms[0] = {"early_stopping patience", NULL, true}},
    {MILL(extension_control), ABOUT("", "how tests hold the extension rate steady", "none"),
     WORD(extension_word), NEEDS(&a_test)},
    {SET(controller), ABOUT("", "what chooses the roller speeds", "actor-critic"),
     WORD(controller_word), ALSO("algorithm algo agent policy method model")},
    {MILL(rollers), ABOUT("", "rollers that act in a step", "1"), WHOLE(1, ROLLERS),
     .open = POWERS_OF_TWO, NEEDS(&pushes)},
    {SET(train_start), ABOUT("", "where training episodes start", "fixed"), WORD(train_start_word),
     NEEDS(&training), .environment = true},
    {TESTED(sensor_noise), ABOUT("", "standard deviation of the measured position", "0"),
     REAL(0, 1), NEEDS(&pushes), ALSO("noise sigma noise_std"),
     NOTE("thermal noise is set by 'peclet'")},
    {TESTED(response_time), ABOUT("", "time constant with which the flow follows the rollers", "0"),
     REAL(0, 1000), NEEDS(&pushes)},
    {SET(effort_penalty), ABOUT("", "weight of roller effort against distance", "0"), REAL(0, 1e6),
     NEEDS(&weighed_effort), .must_be_used = true, .environment = true},
    {SET(gain), ABOUT("", "gain of the feedback controller", "10"), REAL(0, 1e6), NEEDS(&feedback),
     .must_be_used = true, ALSO("kp")},
    {TESTED(flow), ABOUT("", "thin rollers without walls, or no-slip rollers in a tank", "rotlets"),
     WORD(flow_word)},
    {TESTED(tank), ABOUT("", "half-width of the square tank around cylinders", "3.6"),
     REAL(1, MAX_TANK), .open = OPEN_MIN, NEEDS(&walls), ALSO("tank_size")},
    {TESTED(reynolds), ABOUT("Re", "Reynolds number ΩL²/ν of the flow around cylinders", "0"),
     REAL(0, 5), ALSO("reynolds_number"), .synonyms[1] = {"inertia", NULL, true}},
    {MILL(hold), ABOUT("", "a speed stays until the next one replaces it", "false"), FLAG,
     NEEDS(&pushes)},
    {MOTOR_GAIN(11), ALSO("motor_gain motor_gains"),
     NOTE("each of the rollers 11, 12, 21 and 22 has its own")},
    {MOTOR_GAIN(12)},
    {MOTOR_GAIN(21)},
    {MOTOR_GAIN(22)},
    {TESTED(camera_x), ABOUT("", "x of the image's middle in the mill", "0"), REAL(-1, 1),
     NEEDS(&pushes), ALSO("camera_offset camera_shift offset"), NOTE("and 'camera_y'")},
    {TESTED(camera_y), ABOUT("", "y of the image's middle in the mill", "0"), REAL(-1, 1),
     NEEDS(&pushes)},
    {TESTED(camera_angle), ABOUT("", "degrees by which the camera is turned anticlockwise", "0"),
     REAL(-360, 360), NEEDS(&pushes), ALSO("camera_rotation rotation angle")},
    {TESTED(delay), ABOUT("", "control steps by which the camera's frames are late", "0"),
     WHOLE(0, MAX_DELAY), NEEDS(&pushes), ALSO("camera_delay late_frames")},
    {TESTED(lost_frames), ABOUT("", "share of the camera's frames that are lost", "0"), REAL(0, 1),
     NEEDS(&pushes), ALSO("dropped_frames missing_frames frame_loss dropout")},

    {STUDY(start, ROLE_POINTS),
     ABOUT("x_0", "where the drop starts: [x, y] or a list of such points", "[-0.03, 0.02]"),
     REAL(-1, 1), ALSO("x0 y0 x y position initial_position initial_condition starts"),
     .mistake = "random",
     .correction = "is not a point [x, y]; to train from random starts write train_start: random, "
                   "and to test from many add a grid",
     .environment = true},
    {STUDY(seeds, ROLE_SEEDS), ABOUT("", "how many seeds", "2"), WHOLE(1, MAX_TASKS),
     .counts_seeds = true, ALSO("repeats repetitions replicates runs trials")},
    {STUDY(first_seed, ROLE_SEEDS), ABOUT("", "the first seed", "0"), WHOLE(0, MAX_SEED),
     ALSO("seed random_seed random_state rng rng_seed manual_seed"),
     NOTE("add seeds: 1 to run that seed alone")},
    {PROTOCOL(batches), ABOUT("", "batches of training", "10"), WHOLE(1, MAX_BATCHES),
     ALSO("epochs epoch maxepochs iterations iters iter"),
     NOTE("each batch has 'episodes' episodes"),
     .synonyms[1] = {"total_timesteps total_steps total_episodes",
                     "training lasts batches × episodes × steps", true}},
    {PROTOCOL(eval_episodes), ABOUT("", "episodes with frozen weights after each batch", "100"),
     WHOLE(1, MAX_EPISODES)},
    {PROTOCOL(success_radius), ABOUT("", "a success ends nearer to home than this", "0.0078"),
     REAL(0, 2), .open = OPEN_MIN, SURPRISES(&always_succeeds, &rounded_distance),
     ALSO("tolerance tol threshold"), NOTE("'stop_below' ends training early"),
     .environment = true},
    {STUDY(test_peclet, ROLE_LIST), ABOUT("Pe", "Péclet numbers at which each test runs", "[inf]"),
     REAL(1e-6, INFINITY), NEEDS(&a_test_or_peclet), .for_none = NO_NOISE},
    {PROTOCOL(test_episodes), ABOUT("", "test episodes from the start point", "0"),
     WHOLE(0, MAX_EPISODES)},
    {PROTOCOL(grid), ABOUT("", "test starts along each side of a square grid", "0"),
     WHOLE(0, MAX_GRID), SURPRISES(&one_point), ALSO("grid_size")},
    {PROTOCOL(grid_episodes), ABOUT("", "episodes from each grid point", "1"),
     WHOLE(1, MAX_EPISODES), NEEDS(&a_grid, &random_tests)},
    {PROTOCOL(grid_extent), ABOUT("", "half-width of the grid, at most the smallest box", "box"),
     REAL(0, 1), .open = OPEN_MIN | OPEN_MAX, .follows = true, NEEDS(&a_grid, &a_wide_grid)},
    {PROTOCOL(traces), ABOUT("", "episodes recorded at 20 samples a step", "0"), WHOLE(0, 1e6),
     NEEDS(&kept_traces)},
    {PROTOCOL(precision), ABOUT("", "of the arithmetic; single is about twice as fast", "double"),
     WORD(precision_word), SURPRISES(&rounded_motion, &rounded_sums), ALSO("dtype"),
     .environment = true},
    {STUDY(keep, ROLE_LIST), ABOUT("", "which bulky datasets are stored", "all"), WORD(keep_word),
     .for_none = "to store the least write curves"},
};

enum { ROWS = sizeof rows / sizeof *rows };
_Static_assert(ROWS + sizeof(struct mill) / sizeof(int32_t) <= MAX_KEYS, "room for every twin");

static struct key keys[MAX_KEYS];
static int count, set_count;
const struct key *const key_table = keys;

/* The keys that each release added. A list never changes once it is released. */
static const char *const released[RELEASE_NEXT] = {
    [RELEASE_1_0] = "roller_radius box wiggle dt lag ramp_up ramp_down overrun peclet gamma "
                    "peakedness alpha beta order steps episodes stop_below extension_control "
                    "controller rollers train_start sensor_noise response_time effort_penalty gain "
                    "start seeds first_seed batches eval_episodes success_radius test_peclet "
                    "test_episodes grid grid_episodes grid_extent traces keep",
    [RELEASE_1_1] = "flow tank reynolds hold precision test_roller_radius test_lag test_steps "
                    "test_sensor_noise test_response_time test_flow test_tank test_reynolds",
};

static struct key test_twin(struct key key) {
    key.offset += offsetof(struct params, test) - offsetof(struct params, mill);
    key.fallback = key.name;
    key.name = key.test_name;
    key.meaning = key.test_meaning;
    key.test_name = key.test_meaning = NULL;
    key.follows = true;
    memset(key.synonyms, 0, sizeof key.synonyms);
    memmove(key.needs + 1, key.needs, sizeof key.needs - sizeof(void *));
    key.needs[0] = &a_test;
    return key;
}

/* The keys of a set, their twins for the test mill, and the keys of a study, each in their rows'
 * order. */
__attribute__((constructor)) static void fill_table(void) {
    for (int pass = 0; pass < 3; pass++) {
        set_count = count;
        for (const struct key *row = rows; row < rows + ROWS; row++) {
            if (pass == 1 ? row->test_name != NULL : (row->role == ROLE_SET) == (pass == 0)) {
                keys[count++] = pass == 1 ? test_twin(*row) : *row;
            }
        }
    }
    for (struct key *key = keys; key < keys + count; key++) {
        while (key->release < RELEASE_NEXT && !word_is_among(key->name, released[key->release])) {
            key->release++;
        }
        key->environment |= key_is_of_mill(key);
    }
}

int key_count(void) {
    return count;
}

int set_key_count(void) {
    return set_count;
}
