#include "cli/tables.h"

#include "job/keys.h"
#include "job/spelling.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MAX_COLUMNS = MAX_KEYS + 16, MEASURED_ROWS = 200, BEST_AT_THE_END = 5 };

/* Rows are made twice: the first few to find the widths, then all of them to be printed. */
struct table {
    struct archive *archive;
    const struct study *study;
    int keys, key[MAX_KEYS]; /* the swept ones */
    bool stops_early, has_diverged;
    enum source source;
    enum column by;
    enum { MEASURE, HEADING, PRINT } pass;
    int column, owed; /* the spaces that pad the last cell, unless the line ends there */
    int width[MAX_COLUMNS];
};

static int characters(const char *text) {
    int count = 0;
    for (; *text != '\0'; text++) {
        count += ((unsigned char)*text & 0xC0U) != 0x80;
    }
    return count;
}

__attribute__((format(printf, 3, 4))) static void cell(struct table *table, const char *heading,
                                                       const char *format, ...) {
    char value[128] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    int *width = &table->width[table->column++];
    *width = (int)fmax(*width, fmax(characters(value), characters(heading)));
    if (table->pass != MEASURE) {
        const char *text = table->pass == HEADING ? heading : value;
        printf("%*s%s", table->owed + 2, "", text);
        table->owed = *width - characters(text);
    }
}

static void end_line(struct table *table) {
    printf("%s", table->pass != MEASURE ? "\n" : "");
    table->column = table->owed = 0;
}

static struct number_text spell(const struct table *table, enum kind kind, double value) {
    struct number_text number;
    double rounding = rounding_level(&table->study->protocol);
    if (kind == KIND_SUCCESS || kind == KIND_ESCAPED) {
        (void)snprintf(number.text, sizeof number.text, "%.1f", 100 * value);
    } else if (kind == KIND_DISTANCE && value < rounding) {
        (void)snprintf(number.text, sizeof number.text, "<%g", rounding);
    } else {
        (void)snprintf(number.text, sizeof number.text, "%.3g",
                       kind == KIND_PERCENT ? 100 * value : value);
    }
    return number;
}

/* An interval that rounds to nothing is left out. */
static void estimate_cell(struct table *table, const char *heading, enum kind kind,
                          struct estimate estimate) {
    const char *unit = kind == KIND_DISTANCE || kind == KIND_PLAIN ? "" : "%";
    struct number_text mean = spell(table, kind, estimate.mean);
    struct number_text low = spell(table, kind, estimate.low);
    struct number_text high = spell(table, kind, estimate.high);
    if (isnan(estimate.mean)) {
        cell(table, heading, "-");
    } else if (kind == KIND_ESCAPED || strcmp(low.text, high.text) == 0) {
        cell(table, heading, "%s%s", mean.text, unit);
    } else {
        cell(table, heading, "%s%s [%s, %s]", mean.text, unit, low.text, high.text);
    }
}

static void measure_cells(struct table *table, const struct summary *summary, enum column measure,
                          int test) {
    const struct column_info *info = &column_table[measure];
    char heading[64];
    (void)snprintf(heading, sizeof heading,
                   measure == COLUMN_GRID_SUCCESS ? "%s (|x|, |y| ≤ %g)" : "%s", info->heading,
                   summary->protocol->grid_extent);
    estimate_cell(table, heading, info->kind, summary_estimate(summary, measure, test, false));
    if (info->kind == KIND_SUCCESS && table->has_diverged) {
        double of_all = summary_estimate(summary, measure, test, true).mean;
        estimate_cell(table, "of all", info->kind, (struct estimate){of_all, NAN, NAN});
    }
}

static void setting_cells(struct table *table, size_t row, const struct params *params) {
    const struct study *study = table->study;
    for (int i = 0; i < table->keys; i++) {
        const struct key *key = &key_table[table->key[i]];
        double value = key_get(key, params);
        cell(table, key->name, "%s",
             key->type == KEY_REAL ? number_spell_rounded(value, 8).text
                                   : key_spell(key, value).text);
    }
    if (study->starts > 1) {
        const double *start = study->start[row % study->starts];
        cell(table, "start", "(%g, %g)", start[0], start[1]);
    }
}

/* CSV has them all, and so has a table that is ranked by one of them. */
static bool is_shown(const struct table *table, enum column measure) {
    bool minor = measure == COLUMN_GRID_EFFORT || measure == COLUMN_GRID_EXTENSION_ERROR ||
                 (measure == COLUMN_BATCHES && !table->stops_early);
    return column_table[measure].source == table->source && (!minor || measure == table->by);
}

static void print_line(struct table *table, size_t row, const struct summary *summary, int test) {
    static const enum column order[] = {
        COLUMN_DISTANCE,      COLUMN_SUCCESS,     COLUMN_ESCAPED,
        COLUMN_DELTA,         COLUMN_BATCHES,     COLUMN_TEST_SUCCESS,
        COLUMN_TEST_ESCAPED,  COLUMN_TEST_EFFORT, COLUMN_TEST_EXTENSION_ERROR,
        COLUMN_GRID_SUCCESS,  COLUMN_LIMIT,       COLUMN_GRID_ESCAPED,
        COLUMN_GRID_DISTANCE, COLUMN_GRID_EFFORT, COLUMN_GRID_EXTENSION_ERROR};
    _Static_assert(sizeof order / sizeof *order == COLUMNS, "each has its place");
    setting_cells(table, row, &summary->params);
    if (table->source != FROM_CURVE) {
        cell(table, "test Pe", "%s",
             number_spell_rounded(summary->protocol->test_peclet[test], 8).text);
    }
    for (int m = 0; m < COLUMNS; m++) {
        if (is_shown(table, order[m])) {
            measure_cells(table, summary, order[m], test);
        }
    }
    if (table->source == FROM_CURVE) {
        cell(table, "status", "%s", status_spell(summary->tasks).text);
    }
    end_line(table);
}

static enum outcome print_table(struct table *table, const struct rows *rows, struct error *error) {
    memset(table->width, 0, sizeof table->width);
    const size_t counts[] = {rows->count < MEASURED_ROWS ? rows->count : MEASURED_ROWS, 1,
                             rows->count};
    for (table->pass = MEASURE; table->pass <= PRINT; table->pass++) {
        bool one_line = table->source == FROM_CURVE || table->pass == HEADING;
        for (size_t place = 0; place < counts[table->pass] && !ferror(stdout); place++) {
            struct summary summary;
            TRY(summarise(table->archive, table->study, rows_at(rows, place), &summary, error));
            for (int test = 0; test < (one_line ? 1 : summary.protocol->test_peclets); test++) {
                print_line(table, rows_at(rows, place), &summary, test);
            }
        }
    }
    return OUTCOME_OK;
}

static void print_ranking_title(const struct table *table, size_t count) {
    const struct study *study = table->study;
    const struct column_info *by = &column_table[table->by];
    if (count == 0) {
        printf("  It has no %s.\n", by->heading);
        return;
    }
    bool success = by->kind == KIND_SUCCESS;
    printf("  The best %zu of %zu, by %s%s", count, study->sets * study->starts, by->heading,
           success && table->has_diverged ? " of all" : "");
    if (by->source != FROM_CURVE && study->protocol.test_peclets > 1) {
        printf(" at Pe = %s", number_spell_rounded(study->protocol.test_peclet[0], 8).text);
    }
    if (success) {
        printf(", then by escapes and distance");
    } else if (table->has_diverged) {
        printf(", but first by diverged tasks");
    }
    if (by->kind == KIND_DISTANCE) {
        printf(" (an escaped drop scores its last position inside)");
    }
    printf(":\n");
}

static enum outcome print_rows(struct table *table, struct choice choice, struct error *error) {
    const struct study *study = table->study;
    struct rows rows;
    TRY(rows_choose(table->archive, study, choice, &rows, error));
    table->by = choice.by;
    table->stops_early = false;
    for (size_t place = 0; place < rows.count && !table->stops_early; place++) {
        size_t set = rows_at(&rows, place) / study->starts;
        table->stops_early = study_params(study, set).stop_below > 0;
    }
    if (choice.ranked) {
        print_ranking_title(table, rows.count);
    }
    enum outcome outcome = OUTCOME_OK;
    for (table->source = FROM_CURVE; table->source <= FROM_GRID; table->source++) {
        if (outcome == OUTCOME_OK && rows.count > 0 &&
            protocol_has(&study->protocol, table->source)) {
            printf("%s", table->source != FROM_CURVE ? "\n" : "");
            outcome = print_table(table, &rows, error);
        }
    }
    rows_release(&rows);
    return outcome;
}

static void print_title(struct table *table) {
    const struct study *study = table->study;
    size_t tasks[3] = {0};
    for (size_t i = 0; i < study->sets * study->starts * study->seeds; i++) {
        tasks[archive_status(table->archive, study->first_task + i)]++;
    }
    table->has_diverged = tasks[STATUS_DIVERGED] > 0;
    printf("%s: %zu seed%s, %d batch%s", study->name, study->seeds, study->seeds > 1 ? "s" : "",
           study->protocol.batches, study->protocol.batches > 1 ? "es" : "");
    if (study->starts == 1) {
        printf(" from (%g, %g)", study->start[0][0], study->start[0][1]);
    }
    printf("%s; %s\n", study->protocol.precision == PRECISION_SINGLE ? ", in single precision" : "",
           status_spell(tasks).text);
}

static enum outcome print_study(struct table *table, struct choice choice, struct error *error) {
    table->keys = study_swept_keys(table->study, table->key);
    print_title(table);
    TRY(print_rows(table, choice, error));
    size_t all = table->study->sets * table->study->starts;
    if (!choice.ranked && choice.most < all) {
        printf("  and %zu more; 'fourroll show' lists them all, or with --best N the best\n\n",
               all - choice.most);
        TRY(print_rows(table, (struct choice){BEST_AT_THE_END, true, COLUMN_SUCCESS}, error));
    }
    printf("\n");
    return OUTCOME_OK;
}

enum outcome print_choice(struct archive *archive, struct choice choice, struct error *error) {
    const struct job *job = archive_job(archive);
    bool diverged = false;
    bool grids = false;
    for (size_t s = 0; s < job->studies; s++) {
        struct table table = {.archive = archive, .study = &job->study[s]};
        TRY(print_study(&table, choice, error));
        diverged |= table.has_diverged;
        grids |= protocol_has(&table.study->protocol, FROM_GRID);
    }
    printf("Means over the seeds that are done, with their 95%% intervals. Distance, success and "
           "escapes\nare those of the last batch's evaluation; Δ compares the first two seeds.\n%s",
           diverged ? "Success 'of all' counts a diverged task as a failure.\n" : "");
    printf("%s", grids ? "The limit is physical: an upper bound on the grid success of any pushes, "
                         "without noise.\n"
                       : "");
    return OUTCOME_OK;
}

enum outcome print_tables(struct archive *archive, size_t most_rows, struct error *error) {
    return print_choice(archive, (struct choice){most_rows, false, COLUMN_SUCCESS}, error);
}
