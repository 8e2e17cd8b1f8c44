#include "cli/summary.h"

#include "base/system.h"
#include "store/study_arrays.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { FEW_SEEDS = 10 }; /* fewer can easily miss a kind of outcome that one run in four has */
enum { TIE_BITS = 14 };  /* values tie if they agree to about four digits */
enum { SPARE_RANKS = 4096 };

static const double NORMAL_QUANTILE = 1.959964;

#define CURVE(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_CURVE, .kind = (kind_)
#define TEST(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_TEST, .kind = (kind_)
#define GRID(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_GRID, .kind = (kind_)

static struct column_info columns[COLUMNS] = {
    [COLUMN_DISTANCE] = {"distance", "distance", CURVE(CURVE_MEAN, KIND_DISTANCE)},
    [COLUMN_SUCCESS] = {"success", "success", CURVE(CURVE_SUCCESS, KIND_SUCCESS)},
    [COLUMN_DELTA] = {"delta", "Δ", CURVE(CURVE_MEAN, KIND_PLAIN), .bare = true},
    [COLUMN_BATCHES] = {"batches", "batches", CURVE(CURVE_MEAN, KIND_PLAIN), .bare = true},
    [COLUMN_ESCAPED] = {"escaped", "escaped", CURVE(CURVE_ESCAPED, KIND_ESCAPED),
                        .release = RELEASE_1_1},
    [COLUMN_TEST_SUCCESS] = {"test_success", "test success", TEST(TEST_SUCCESS, KIND_SUCCESS)},
    [COLUMN_GRID_SUCCESS] = {"grid_mean_success", "grid success",
                             GRID(GRID_MEAN_SUCCESS, KIND_SUCCESS)},
    [COLUMN_GRID_DISTANCE] = {"grid_mean_distance", "grid distance",
                              GRID(GRID_MEAN_DISTANCE, KIND_DISTANCE)},
    [COLUMN_TEST_ESCAPED] = {"test_escaped", "test escaped", TEST(TEST_ESCAPED, KIND_ESCAPED),
                             .release = RELEASE_1_1},
    [COLUMN_GRID_ESCAPED] = {"grid_mean_escaped", "grid escaped",
                             GRID(GRID_MEAN_ESCAPED, KIND_ESCAPED), .release = RELEASE_1_1},
    [COLUMN_LIMIT] = {"grid_mean_reachable", "limit", GRID(GRID_MEAN_REACHABLE, KIND_PERCENT),
                      .bare = true, .release = RELEASE_1_1},
};
const struct column_info *const column_table = columns;

/* How many rows the table of measures had in each release. */
static const int released_measures[] = {[RELEASE_1_0] = 2, [RELEASE_1_1] = 2};
_Static_assert(sizeof released_measures == RELEASE_NEXT * sizeof(int), "add the new release");

/* Each measure has a column for the test, and one for the grid. */
__attribute__((constructor)) static void add_measures(void) {
    enum release release = RELEASE_1_0;
    for (int m = 0; m < MEASURES; m++) {
        while (release < RELEASE_NEXT && m >= released_measures[release]) {
            release++;
        }
        const struct measure_info *measure = &measure_table[m];
        enum kind kind = measure_is(m, AS_DISTANCE)  ? KIND_DISTANCE
                         : measure_is(m, AS_PERCENT) ? KIND_PERCENT
                                                     : KIND_PLAIN;
        struct column_info *test = &columns[COLUMN_TEST_MEASURE + m];
        struct column_info *grid = &columns[COLUMN_GRID_MEASURE + m];
        *test = (struct column_info){TEST(TEST_MEASURE + m, kind), .release = release};
        *grid = (struct column_info){GRID(GRID_MEASURE + m, kind), .release = release};
        test->of_holding = grid->of_holding = measure_is(m, WHILE_HOLDING);
        test->name = dataset_table[test->dataset].name;
        grid->name = dataset_table[grid->dataset].name;
        (void)snprintf(test->heading, sizeof test->heading, "test %s", measure->heading);
        (void)snprintf(grid->heading, sizeof grid->heading, "grid %s", measure->heading);
    }
}

/* Adds `count` equal values by Welford's update, unless they are NaN. All below `floor` tie. */
static void tally_add(struct tally *tally, double value, double count, double floor) {
    if (isnan(value) || count == 0) {
        return;
    }
    int exponent = 0;
    double mantissa = frexp(fmax(value, floor), &exponent);
    double level = ldexp(rint(ldexp(mantissa, TIE_BITS)), exponent - TIE_BITS);
    if (tally->count == 0 || level < tally->lowest) {
        tally->lowest = level;
        tally->at_lowest = 0;
    }
    if (tally->count == 0 || level > tally->highest) {
        tally->highest = level;
        tally->at_highest = 0;
    }
    tally->at_lowest += level == tally->lowest ? count : 0;
    tally->at_highest += level == tally->highest ? count : 0;
    double deviation = value - tally->mean;
    tally->count += count;
    tally->mean += deviation * count / tally->count;
    tally->squares += count * deviation * (value - tally->mean);
}

static double tally_mean(const struct tally *tally) {
    return tally->count > 0 ? tally->mean : NAN;
}

/* The 97.5% point of Student's t. Past the table, the expansion in 1/ν about the normal
 * distribution's (Abramowitz and Stegun 26.7.5) is good to four digits. */
static double student(double freedom) {
    static const double table[] = {12.7062, 4.3027, 3.1824, 2.7764, 2.5706, 2.4469};
    if (freedom <= 6) {
        return table[(int)freedom - 1];
    }
    double u = 1 / freedom;
    return NORMAL_QUANTILE + u * (2.372271 + u * (2.822499 + u * (2.555850 + u * 1.589534)));
}

/* The values lie from 0 to `top`, and each is of `draws` independent outcomes; either may be
 * infinite. The ends μ solve (mean − μ)² = margin² V(μ) / V(mean), with V(μ) = μ (1 − μ/top). */
static struct estimate tally_estimate(const struct tally *tally, double top, double draws,
                                      bool share) {
    double mean = tally_mean(tally);
    double freedom = tally->count - 1;
    double plain =
        freedom > 0 ? student(freedom) * sqrt(tally->squares / freedom / tally->count) : NAN;
    if (isnan(plain)) {
        return (struct estimate){mean, NAN, NAN, NAN};
    }
    draws = isinf(draws) && tally->lowest < tally->highest ? 1 : draws;
    double outcomes = tally->count * draws;
    double spread = fmax(mean * (1 - mean / top), 0);
    /* Seeds that tie are a sign of all-or-nothing outcomes. Their spread, like that of a few seeds'
     * shares, may miss a rare outcome, so the interval is widened. */
    double ties = fmax(tally->at_lowest, tally->at_highest);
    bool tied = ties > 1 && 2 * ties >= tally->count;
    bool coarse = isfinite(top) && (tied || (share && tally->count < FEW_SEEDS));
    double margin = coarse && share && draws > 1
                        ? fmax(plain, NORMAL_QUANTILE * sqrt(spread / outcomes))
                        : plain;
    double c = spread > 0 ? margin * margin / spread : 0;
    double root = sqrt(margin * margin + c * c / 4);
    double low = fmax((mean + c / 2 - root) / (1 + c / top), 0);
    double high = fmin((mean + c / 2 + root) / (1 + c / top), top);
    if (coarse) {
        double unseen = 1 - pow(0.025, 1 / outcomes);
        low = fmin(low, mean * (1 - unseen));
        high = fmax(high, mean + unseen * (top - mean));
    }
    return (struct estimate){mean, low, high, plain};
}

static void add_task(struct summary *summary, const struct record_layout *layout,
                     const double *record) {
    const double *curve = record + layout->offset[DATASET_CURVE_MEAN];
    size_t ran = layout->size[DATASET_CURVE_MEAN];
    while (ran > 1 && isnan(curve[ran - 1])) {
        ran--;
    }
    summary->learns |= !isnan(record[layout->offset[DATASET_TRAIN_MEAN]]);
    tally_add(&summary->tally[0][COLUMN_BATCHES], (double)ran, 1, 0);
    for (int c = 0; c < COLUMNS; c++) {
        const struct column_info *info = &column_table[c];
        const double *values = record + layout->offset[info->dataset];
        double floor = info->kind == KIND_DISTANCE ? rounding_level(summary->protocol) : 0;
        if (info->source != FROM_CURVE) {
            size_t size = layout->size[info->dataset]; /* 1 where all tests share a value */
            for (size_t p = 0; size > 0 && p < (size_t)summary->protocol->test_peclets; p++) {
                tally_add(&summary->tally[p][c], values[p % size], 1, floor);
            }
        } else if (!info->bare) {
            tally_add(&summary->tally[0][c], values[ran - 1], 1, floor);
        }
    }
}

/* Δ is a relative difference, so it says nothing of distances at rounding level. */
static void add_delta(struct summary *summary, const double *first, const double *second) {
    size_t batches = (size_t)summary->protocol->batches;
    for (size_t b = 0; b < batches; b++) {
        if (fmin(first[b], second[b]) < rounding_level(summary->protocol)) {
            return;
        }
    }
    tally_add(&summary->tally[0][COLUMN_DELTA], curve_delta(first, second, batches), 1, 0);
}

static enum outcome add_seeds(struct archive *archive, uint64_t first, size_t seeds,
                              double *first_curve, struct summary *summary, struct error *error) {
    struct record_layout layout = record_layout(&summary->params, summary->protocol);
    uint64_t wanted = DATASET_BIT(DATASET_TRAIN_MEAN);
    for (int c = 0; c < COLUMNS; c++) {
        wanted |= DATASET_BIT(column_table[c].dataset);
    }
    for (size_t seed = 0; seed < seeds; seed++) {
        enum status status = archive_status(archive, first + seed);
        summary->tasks[status]++;
        if (status == STATUS_PENDING) {
            continue;
        }
        const double *record = NULL;
        TRY(archive_read(archive, first + seed, wanted, &record, error));
        const double *curve = record + layout.offset[DATASET_CURVE_MEAN];
        if (seed == 0) {
            memcpy(first_curve, curve, layout.size[DATASET_CURVE_MEAN] * sizeof *curve);
        } else if (seed == 1 && summary->tasks[STATUS_PENDING] == 0) {
            add_delta(summary, first_curve, curve);
        }
        if (status == STATUS_DONE) {
            add_task(summary, &layout, record);
        }
    }
    summary->learns |= summary->tasks[STATUS_DIVERGED] > 0;
    return OUTCOME_OK;
}

enum outcome summarise(struct archive *archive, const struct study *study, size_t row,
                       struct summary *summary, struct error *error) {
    /* Most of it is for Péclet numbers that the study does not have. */
    memset(summary, 0,
           offsetof(struct summary, tally) +
               (size_t)study->protocol.test_peclets * sizeof *summary->tally);
    summary->protocol = &study->protocol;
    summary->params = study_params(study, row / study->starts);
    double *first_curve = calloc((size_t)study->protocol.batches, sizeof *first_curve);
    if (first_curve == NULL) {
        return no_memory(error);
    }
    enum outcome outcome = add_seeds(archive, study->first_task + row * study->seeds, study->seeds,
                                     first_curve, summary, error);
    free(first_curve);
    return outcome;
}

/* A seed that trains a policy is one draw. Without training, each noisy episode is one. */
static double draws_of_a_seed(const struct summary *summary, enum source source, int test) {
    const struct protocol *protocol = summary->protocol;
    bool tested = source != FROM_CURVE;
    const struct mill *mill = tested ? &summary->params.test : &summary->params.mill;
    bool noisy =
        camera_is_random(mill) || isfinite(tested ? protocol->test_peclet[test] : mill->peclet);
    const double episodes[] = {
        [FROM_CURVE] = protocol->eval_episodes,
        [FROM_TEST] = protocol->test_episodes,
        [FROM_GRID] = (double)protocol->grid * protocol->grid * protocol->grid_episodes,
    };
    if (summary->learns) {
        return 1;
    }
    return noisy ? episodes[source] : INFINITY;
}

struct estimate summary_estimate(const struct summary *summary, enum column column, int test,
                                 bool of_all) {
    const struct column_info *info = &column_table[column];
    struct tally tally = summary->tally[test][column];
    if (info->bare) {
        return (struct estimate){tally_mean(&tally), NAN, NAN, NAN};
    }
    if (of_all && info->kind == KIND_SUCCESS && protocol_has(summary->protocol, info->source)) {
        tally_add(&tally, 0, (double)summary->tasks[STATUS_DIVERGED], 0);
    }
    bool share = info->kind == KIND_SUCCESS || info->kind == KIND_ESCAPED;
    /* Unequal motors may put home as far off as a corner of the box. */
    const struct mill *mill =
        info->source == FROM_CURVE ? &summary->params.mill : &summary->params.test;
    double farthest = (gain_error(mill) > 0 ? 2 : 1) * sqrt(2) * mill->box;
    double top = info->kind == KIND_DISTANCE ? farthest : INFINITY;
    struct estimate estimate = tally_estimate(&tally, share ? 1 : top,
                                              draws_of_a_seed(summary, info->source, test), share);
    /* Without thermal noise, no success lies above the physical limit. */
    double limit = tally_mean(&summary->tally[test][COLUMN_LIMIT]);
    if (column == COLUMN_GRID_SUCCESS && isinf(summary->protocol->test_peclet[test]) &&
        estimate.high > limit) {
        estimate.high = fmax(limit, estimate.mean);
    }
    return estimate;
}

bool protocol_has(const struct protocol *protocol, enum source source) {
    return source == FROM_CURVE ||
           (source == FROM_TEST ? protocol->test_episodes : protocol->grid) > 0;
}

static int compare_ranks(const void *first, const void *second) {
    const struct rank *a = first;
    const struct rank *b = second;
    for (int i = 0; i < CRITERIA; i++) {
        double x = isnan(a->criterion[i]) ? INFINITY : a->criterion[i];
        double y = isnan(b->criterion[i]) ? INFINITY : b->criterion[i];
        if (x != y) {
            return x < y ? -1 : 1;
        }
    }
    return (a->row > b->row) - (a->row < b->row);
}

static double mean_of(const struct summary *summary, enum column column) {
    double mean = summary_estimate(summary, column, 0, true).mean;
    double rounding = rounding_level(summary->protocol);
    return column_table[column].kind == KIND_DISTANCE && mean < rounding ? rounding : mean;
}

/* Rounding lets equal shares tie, whatever the order in which they were summed. */
static double rounded(double share) {
    return round(share * 1e9);
}

/* By success, escapes and distance in turn. An escaped drop's distance is that of its last position
 * inside, so distance alone would reward failure in a small box. Distances at rounding level
 * tie, and grid success then decides. */
static struct rank rank_of(const struct summary *summary, enum column by, size_t row) {
    static const enum column tie_breaks[][3] = {
        [FROM_CURVE] = {COLUMN_SUCCESS, COLUMN_ESCAPED, COLUMN_DISTANCE},
        [FROM_TEST] = {COLUMN_TEST_SUCCESS, COLUMN_TEST_ESCAPED, COLUMN_DISTANCE},
        [FROM_GRID] = {COLUMN_GRID_SUCCESS, COLUMN_GRID_ESCAPED, COLUMN_GRID_DISTANCE},
    };
    const struct column_info *info = &column_table[by];
    const enum column *then = tie_breaks[info->kind == KIND_SUCCESS ? info->source : FROM_CURVE];
    size_t finished = summary->tasks[STATUS_DONE] + summary->tasks[STATUS_DIVERGED];
    double diverged =
        finished > 0 ? (double)summary->tasks[STATUS_DIVERGED] / (double)finished : NAN;
    double success = mean_of(summary, then[0]);
    double escaped = mean_of(summary, then[1]); /* unknown for the tasks of format 1 */
    double lost = isnan(escaped) ? 1 - success : diverged + (1 - diverged) * escaped;
    struct rank rank = {{0, 0, 0, rounded(-success), rounded(lost), mean_of(summary, then[2]),
                         rounded(-mean_of(summary, COLUMN_GRID_SUCCESS))},
                        row};
    if (info->kind != KIND_SUCCESS) {
        double mean = (by == COLUMN_LIMIT ? -1 : 1) * mean_of(summary, by);
        enum column escapes = tie_breaks[info->source][1];
        bool few_stay = info->of_holding && rounded(mean_of(summary, escapes)) > rounded(0.5);
        rank.criterion[0] = isnan(mean) ? 2 : few_stay;
        rank.criterion[1] = diverged;
        rank.criterion[2] = info->kind == KIND_ESCAPED ? rounded(mean) : mean;
    }
    return rank;
}

/* Only the best so far and some spare rows are held, so memory does not grow with the study. */
enum outcome rank_rows(struct archive *archive, const struct study *study, enum column by,
                       size_t count, struct rank **best, struct error *error) {
    size_t room = 2 * count + SPARE_RANKS;
    *best = calloc(room, sizeof **best);
    if (*best == NULL) {
        return no_memory(error);
    }
    size_t all = study->sets * study->starts;
    size_t held = 0;
    for (size_t row = 0; row < all; row++) {
        struct summary summary;
        TRY(summarise(archive, study, row, &summary, error));
        (*best)[held++] = rank_of(&summary, by, row);
        if (held == room || row == all - 1) {
            qsort(*best, held, sizeof **best, compare_ranks);
            held = count;
        }
    }
    return OUTCOME_OK;
}
