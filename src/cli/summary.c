#include "cli/summary.h"

#include "base/system.h"
#include "store/delta.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CURVE(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_CURVE, .kind = (kind_)
#define TEST(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_TEST, .kind = (kind_)
#define GRID(dataset_, kind_) .dataset = DATASET_##dataset_, .source = FROM_GRID, .kind = (kind_)

const struct column_info column_table[COLUMNS] = {
    [COLUMN_DISTANCE] = {"distance", "distance", CURVE(CURVE_MEAN, KIND_DISTANCE)},
    [COLUMN_SUCCESS] = {"success", "success", CURVE(CURVE_SUCCESS, KIND_SUCCESS)},
    [COLUMN_DELTA] = {"delta", "Δ", CURVE(CURVE_MEAN, KIND_PLAIN), .bare = true},
    [COLUMN_BATCHES] = {"batches", "batches", CURVE(CURVE_MEAN, KIND_PLAIN), .bare = true},
    [COLUMN_ESCAPED] = {"escaped", "escaped", CURVE(CURVE_ESCAPED, KIND_ESCAPED), .late = true},
    [COLUMN_TEST_SUCCESS] = {"test_success", "test success", TEST(TEST_SUCCESS, KIND_SUCCESS)},
    [COLUMN_GRID_SUCCESS] = {"grid_mean_success", "grid success",
                             GRID(GRID_MEAN_SUCCESS, KIND_SUCCESS)},
    [COLUMN_GRID_DISTANCE] = {"grid_mean_distance", "grid distance",
                              GRID(GRID_MEAN_DISTANCE, KIND_DISTANCE)},
    [COLUMN_TEST_EFFORT] = {"test_effort", "test effort",
                            TEST(TEST_MEASURE + MEASURE_effort, KIND_PLAIN)},
    [COLUMN_TEST_EXTENSION_ERROR] = {"test_extension_error", "test λ error",
                                     TEST(TEST_MEASURE + MEASURE_extension_error, KIND_PERCENT)},
    [COLUMN_GRID_EFFORT] = {"grid_effort", "grid effort",
                            GRID(GRID_MEASURE + MEASURE_effort, KIND_PLAIN)},
    [COLUMN_GRID_EXTENSION_ERROR] = {"grid_extension_error", "grid λ error",
                                     GRID(GRID_MEASURE + MEASURE_extension_error, KIND_PERCENT)},
    [COLUMN_TEST_ESCAPED] = {"test_escaped", "test escaped", TEST(TEST_ESCAPED, KIND_ESCAPED),
                             .late = true},
    [COLUMN_GRID_ESCAPED] = {"grid_mean_escaped", "grid escaped",
                             GRID(GRID_MEAN_ESCAPED, KIND_ESCAPED), .late = true},
    [COLUMN_LIMIT] = {"grid_mean_reachable", "limit", GRID(GRID_MEAN_REACHABLE, KIND_PERCENT),
                      .bare = true, .late = true},
};

static void add_task(struct summary *summary, const struct record_layout *layout,
                     const double *record) {
    const double *curve = record + layout->offset[DATASET_CURVE_MEAN];
    size_t ran = layout->size[DATASET_CURVE_MEAN];
    while (ran > 1 && isnan(curve[ran - 1])) {
        ran--;
    }
    summary->learns |= !isnan(record[layout->offset[DATASET_TRAIN_MEAN]]);
    tally_add(&summary->tally[0][COLUMN_BATCHES], (double)ran, 1, 0);
    for (int m = 0; m < COLUMNS; m++) {
        const struct column_info *info = &column_table[m];
        const double *values = record + layout->offset[info->dataset];
        double floor = info->kind == KIND_DISTANCE ? rounding_level(summary->protocol) : 0;
        if (info->source != FROM_CURVE) {
            size_t size = layout->size[info->dataset]; /* 1 where all tests share a value */
            for (size_t p = 0; size > 0 && p < (size_t)summary->protocol->test_peclets; p++) {
                tally_add(&summary->tally[p][m], values[p % size], 1, floor);
            }
        } else if (!info->bare) {
            tally_add(&summary->tally[0][m], values[ran - 1], 1, floor);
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
    for (int m = 0; m < COLUMNS; m++) {
        wanted |= DATASET_BIT(column_table[m].dataset);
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
        mill->sensor_noise > 0 || isfinite(tested ? protocol->test_peclet[test] : mill->peclet);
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

struct estimate summary_estimate(const struct summary *summary, enum column measure, int test,
                                 bool of_all) {
    const struct column_info *info = &column_table[measure];
    struct tally tally = summary->tally[test][measure];
    if (info->bare) {
        return (struct estimate){tally_mean(&tally), NAN, NAN};
    }
    if (of_all && info->kind == KIND_SUCCESS && protocol_has(summary->protocol, info->source)) {
        tally_add(&tally, 0, (double)summary->tasks[STATUS_DIVERGED], 0);
    }
    struct population population = {.top = INFINITY,
                                    .draws = draws_of_a_seed(summary, info->source, test)};
    if (info->kind == KIND_SUCCESS || info->kind == KIND_ESCAPED) {
        population.share = true;
        population.top = 1;
    } else if (info->kind == KIND_DISTANCE) {
        population.top = sqrt(2) * summary->params.mill.box;
    }
    struct estimate estimate = tally_estimate(&tally, population);
    double limit = tally_mean(&summary->tally[test][COLUMN_LIMIT]);
    if (measure == COLUMN_GRID_SUCCESS && isinf(summary->protocol->test_peclet[test]) &&
        estimate.high > limit) {
        estimate.high = fmax(limit, estimate.mean);
    }
    return estimate;
}

struct status_text status_spell(const size_t tasks[3]) {
    static const char *const words[] = {"pending", "done", "diverged"};
    static const enum status order[] = {STATUS_DONE, STATUS_DIVERGED, STATUS_PENDING};
    size_t all = tasks[0] + tasks[1] + tasks[2];
    struct status_text status = {""};
    for (int i = 0; i < 3; i++) {
        size_t count = tasks[order[i]];
        size_t used = strlen(status.text);
        if (count == all) {
            (void)snprintf(status.text, sizeof status.text, "%s", words[order[i]]);
        } else if (count > 0) {
            (void)snprintf(status.text + used, sizeof status.text - used, "%s%zu %s",
                           used > 0 ? ", " : "", count, words[order[i]]);
        }
    }
    return status;
}

bool protocol_has(const struct protocol *protocol, enum source source) {
    return source == FROM_CURVE ||
           (source == FROM_TEST ? protocol->test_episodes : protocol->grid) > 0;
}
