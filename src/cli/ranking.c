#include "cli/ranking.h"

#include "base/system.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CRITERIA = 7, SPARE_RANKS = 4096 };

/* The first criterion that differs decides. Less is better, and NaN is worst. */
struct rank {
    double criterion[CRITERIA];
    size_t row;
};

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

static double mean_of(const struct summary *summary, enum column measure) {
    double mean = summary_estimate(summary, measure, 0, true).mean;
    double rounding = rounding_level(summary->protocol);
    return column_table[measure].kind == KIND_DISTANCE && mean < rounding ? rounding : mean;
}

/* So that equal shares tie, whatever the order in which they were summed. */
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
        rank.criterion[0] = isnan(mean) ? 1 : 0;
        rank.criterion[1] = diverged;
        rank.criterion[2] = info->kind == KIND_ESCAPED ? rounded(mean) : mean;
    }
    return rank;
}

/* Holds the best so far and some more, so that memory does not grow with the study. */
static enum outcome find_best(struct archive *archive, const struct study *study, enum column by,
                              size_t room, const struct rows *rows, struct error *error) {
    size_t all = study->sets * study->starts;
    size_t held = 0;
    for (size_t row = 0; row < all; row++) {
        struct summary summary;
        TRY(summarise(archive, study, row, &summary, error));
        rows->ranks[held++] = rank_of(&summary, by, row);
        if (held == room || row == all - 1) {
            qsort(rows->ranks, held, sizeof *rows->ranks, compare_ranks);
            held = rows->count;
        }
    }
    return OUTCOME_OK;
}

enum outcome rows_choose(struct archive *archive, const struct study *study, struct choice choice,
                         struct rows *rows, struct error *error) {
    size_t all = study->sets * study->starts;
    *rows = (struct rows){.count = all < choice.most ? all : choice.most};
    if (!choice.ranked) {
        return OUTCOME_OK;
    }
    if (!protocol_has(&study->protocol, column_table[choice.by].source)) {
        rows->count = 0;
        return OUTCOME_OK;
    }
    size_t room = 2 * rows->count + SPARE_RANKS;
    rows->ranks = calloc(room, sizeof *rows->ranks);
    if (rows->ranks == NULL) {
        return no_memory(error);
    }
    enum outcome outcome = find_best(archive, study, choice.by, room, rows, error);
    if (outcome != OUTCOME_OK) {
        rows_release(rows);
    }
    return outcome;
}

size_t rows_at(const struct rows *rows, size_t place) {
    return rows->ranks != NULL ? rows->ranks[place].row : place;
}

void rows_release(struct rows *rows) {
    free(rows->ranks);
    *rows = (struct rows){0};
}

static bool same_name(const char *a, const char *b) {
    while (*a != '\0' && (*a == *b || (strchr(" _-", *a) != NULL && *b == ' '))) {
        a++;
        b++;
    }
    return *a == *b;
}

static enum outcome check_measured(const struct job *job, const struct column_info *info,
                                   struct error *error) {
    for (size_t s = 0; s < job->studies; s++) {
        if (protocol_has(&job->study[s].protocol, info->source)) {
            return OUTCOME_OK;
        }
    }
    return fail(error, OUTCOME_BAD_INPUT, "no study has %s, because none was run with %s",
                info->name, info->source == FROM_TEST ? "test_episodes" : "a grid");
}

enum outcome measure_find(const char *name, const struct job *job, enum column *measure,
                          struct error *error) {
    char names[512] = "";
    for (int m = 0; m < COLUMNS; m++) {
        const struct column_info *info = &column_table[m];
        if (same_name(name, info->name) || same_name(name, info->heading)) {
            *measure = (enum column)m;
            return check_measured(job, info, error);
        }
        size_t used = strlen(names);
        (void)snprintf(names + used, sizeof names - used, "%s%s", m > 0 ? ", " : "", info->name);
    }
    return fail(error, OUTCOME_BAD_INPUT, "--by takes one of %s; not '%.40s'", names, name);
}
