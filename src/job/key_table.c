#include "control/catalog.h"
#include "control/limits.h"
#include "job/keys.h"
#include "job/limits.h"
#include "job/spelling.h"
#include "task/datasets.h"

#include <math.h>
#include <string.h>

static const char *extension_word(int index) {
    static const char *const words[] = {
        [EXTENSION_NONE] = "none", [EXTENSION_PAPER] = "paper", [EXTENSION_EXACT] = "exact", NULL};
    return words[index];
}

static const char *train_start_word(int index) {
    static const char *const words[] = {
        [TRAIN_START_FIXED] = "fixed", [TRAIN_START_RANDOM] = "random", NULL};
    return words[index];
}

static const char *precision_word(int index) {
    static const char *const words[] = {
        [PRECISION_DOUBLE] = "double", [PRECISION_SINGLE] = "single", NULL};
    return words[index];
}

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

#define SET(field) .name = #field, .role = ROLE_SET, .offset = offsetof(struct params, field)
#define MILL(field)                                                                                \
    .name = #field, .role = ROLE_SET, .offset = offsetof(struct params, mill.field),               \
    .environment = true
#define PROTOCOL(field)                                                                            \
    .name = #field, .role = ROLE_PROTOCOL, .offset = offsetof(struct protocol, field)
#define ABOUT(letter, text, value) .symbol = (letter), .meaning = (text), .fallback = (value)
#define REAL(low, high) .type = KEY_REAL, .min = (low), .max = (high)
#define WHOLE(low, high) .type = KEY_INTEGER, .min = (low), .max = (high)
#define WORD(words) .type = KEY_WORD, .word = (words)
#define NOT_NEGATIVE REAL(0, INFINITY), .open = OPEN_MAX

/* The test mill may have a value of its own. */
#define TESTED(field)                                                                              \
    MILL(field), .test_name = "test_" #field, .test_meaning = #field " in tests, grids and traces"

static const struct key rows[] = {
    {TESTED(roller_radius), ABOUT("a", "radius of a roller", "0.8"), REAL(1e-6, 1),
     .open = OPEN_MAX},
    {MILL(box), ABOUT("", "half-width of the square that the drop must stay in", "0.05"),
     REAL(1e-6, 1), .open = OPEN_MAX},
    {MILL(wiggle), ABOUT("w", "largest change of a roller's speed", "0.7"), REAL(0, 4)},
    {MILL(dt), ABOUT("dt", "length of a control step", "0.025"), REAL(1e-9, 1)},
    {TESTED(lag), ABOUT("t_lag", "time before the roller responds", "0.0125"), REAL(0, 1)},
    {MILL(ramp_up), ABOUT("t_1", "time to reach the new speed", "0.005"), REAL(0, 1)},
    {MILL(ramp_down), ABOUT("t_2", "time to return to the resting speed", "0.005"), REAL(0, 1)},
    {MILL(overrun), ABOUT("", "take a 21st substep, as the paper's program does", "false"),
     .type = KEY_FLAG, .max = 1},
    {MILL(peclet), ABOUT("Pe", "Péclet number in training and batch evaluation", "inf"),
     REAL(1e-6, INFINITY)},
    {SET(gamma), ABOUT("γ", "discount factor", "0.95"), REAL(0, 1)},
    {SET(peakedness), .environment = true, ABOUT("p", "peakedness of the reward", "1"),
     REAL(0, 1e6)},
    {SET(alpha), ABOUT("α", "actor's step size", "10"), NOT_NEGATIVE},
    {SET(beta), ABOUT("β", "critic's step size", "alpha"), NOT_NEGATIVE, .follows = true},
    {SET(order), ABOUT("N", "powers of each variable in actor and critic", "4"),
     WHOLE(1, MAX_ORDER)},
    {TESTED(steps), ABOUT("t_max", "control steps in an episode", "40"), WHOLE(1, MAX_STEPS)},
    {SET(episodes), ABOUT("", "training episodes in a batch", "100"), WHOLE(1, MAX_EPISODES)},
    {SET(stop_below), ABOUT("", "end training once a batch's mean distance is below this", "0"),
     NOT_NEGATIVE},
    {MILL(extension_control), ABOUT("", "how tests hold the extension rate steady", "none"),
     WORD(extension_word)},
    {SET(controller), ABOUT("", "what chooses the roller speeds", "actor-critic"),
     WORD(controller_word)},
    {MILL(rollers), ABOUT("", "rollers that act in a step", "1"), WHOLE(1, ROLLERS),
     .open = POWERS_OF_TWO},
    {SET(train_start), .environment = true, ABOUT("", "where training episodes start", "fixed"),
     WORD(train_start_word)},
    {TESTED(sensor_noise), ABOUT("", "standard deviation of the measured position", "0"),
     REAL(0, 1)},
    {TESTED(response_time), ABOUT("", "time constant with which the flow follows the rollers", "0"),
     REAL(0, 1000)},
    {SET(effort_penalty), .environment = true,
     ABOUT("", "weight of roller effort against distance", "0"), REAL(0, 1e6)},
    {SET(gain), ABOUT("", "gain of the feedback controller", "10"), REAL(0, 1e6)},
    {TESTED(flow), ABOUT("", "thin rollers without walls, or no-slip rollers in a tank", "rotlets"),
     WORD(flow_word)},
    {TESTED(tank), ABOUT("", "half-width of the square tank around cylinders", "3.6"),
     REAL(1, MAX_TANK), .open = OPEN_MIN},
    {TESTED(reynolds), ABOUT("Re", "Reynolds number ΩL²/ν of the flow around cylinders", "0"),
     REAL(0, 5)},
    {MILL(hold), ABOUT("", "a speed stays until the next one replaces it", "false"),
     .type = KEY_FLAG, .max = 1},

    {.name = "start",
     .environment = true,
     .role = ROLE_POINTS,
     ABOUT("x_0", "where the drop starts: [x, y] or a list of such points", "[-0.03, 0.02]"),
     REAL(-1, 1)},
    {.name = "seeds", .role = ROLE_SEEDS, ABOUT("", "how many seeds", "2"), WHOLE(1, MAX_TASKS)},
    {.name = "first_seed",
     .role = ROLE_SEEDS,
     ABOUT("", "the first seed", "0"),
     WHOLE(0, MAX_SEED)},
    {PROTOCOL(batches), ABOUT("", "batches of training", "10"), WHOLE(1, MAX_BATCHES)},
    {PROTOCOL(eval_episodes), ABOUT("", "episodes with frozen weights after each batch", "100"),
     WHOLE(1, MAX_EPISODES)},
    {PROTOCOL(success_radius), .environment = true,
     ABOUT("", "a success ends nearer to the centre than this", "0.0078"), REAL(0, 2),
     .open = OPEN_MIN},
    {.name = "test_peclet",
     .role = ROLE_LIST,
     ABOUT("Pe", "Péclet numbers at which each test runs", "[inf]"),
     REAL(1e-6, INFINITY)},
    {PROTOCOL(test_episodes), ABOUT("", "test episodes from the start point", "0"),
     WHOLE(0, MAX_EPISODES)},
    {PROTOCOL(grid), ABOUT("", "test starts along each side of a square grid", "0"),
     WHOLE(0, MAX_GRID)},
    {PROTOCOL(grid_episodes), ABOUT("", "episodes from each grid point", "1"),
     WHOLE(1, MAX_EPISODES)},
    {PROTOCOL(grid_extent), ABOUT("", "half-width of the grid, at most the smallest box", "box"),
     REAL(0, 1), .open = OPEN_MIN | OPEN_MAX, .follows = true},
    {PROTOCOL(traces), ABOUT("", "episodes recorded at 20 samples a step", "0"), WHOLE(0, 1e6)},
    {PROTOCOL(precision), .environment = true,
     ABOUT("", "of the arithmetic; single is about twice as fast", "double"), WORD(precision_word)},
    {.name = "keep",
     .role = ROLE_LIST,
     ABOUT("", "which bulky datasets are stored", "all"),
     WORD(keep_word)},
};

enum { ROWS = sizeof rows / sizeof *rows };
_Static_assert(ROWS + sizeof(struct mill) / sizeof(double) <= MAX_KEYS, "raise MAX_KEYS");

static struct key keys[MAX_KEYS];
static int count;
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
    key.environment = false;
    return key;
}

/* The keys of a set, their twins for the test mill, and the keys of a study. */
__attribute__((constructor)) static void fill_table(void) {
    int row = 0;
    while (rows[row].role == ROLE_SET) {
        keys[count++] = rows[row++];
    }
    for (int k = 0; k < row; k++) {
        if (rows[k].test_name != NULL) {
            keys[count++] = test_twin(rows[k]);
        }
    }
    while (row < ROWS) {
        keys[count++] = rows[row++];
    }
    for (struct key *key = keys; key < keys + count; key++) {
        while (key->release < RELEASE_NEXT && !word_is_among(key->name, released[key->release])) {
            key->release++;
        }
        key->late = key->release != RELEASE_1_0;
    }
}

int key_count(void) {
    return count;
}
