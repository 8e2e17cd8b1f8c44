/* The calls that make a line's values also make its headings, so the two always match. */
#include "cli/tables.h"

#include "cli/messages.h"
#include "job/keys.h"
#include "job/spelling.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_CELLS = MAX_KEYS + 2 * COLUMNS, ROWS_FOR_WIDTHS = 200, BEST_AT_THE_END = 5 };

struct table {
    struct archive *archive;
    void (*print_line)(struct table *table);
    const struct study *study;
    struct choice choice;
    size_t rows;
    struct rank *best;  /* owned; NULL for rows in the job's order */
    enum source source; /* in CSV, FROM_TEST stands for the grid as well */
    enum { PASS_WIDTHS, PASS_HEADINGS, PASS_VALUES } pass;

    /* The line that is being made. */
    size_t row;
    struct summary summary;
    int test;
    const char *function; /* what stood in for the controller in Python's evaluate(), or NULL */

    /* For people. `owed` spaces pad the last cell, unless the line ends there. */
    int swept_keys, swept_key[MAX_KEYS];
    bool stops_early, has_diverged;
    int cells, owed, width[MAX_CELLS];

    /* For CSV. Spelling a number is slow, and most keys keep their value from row to row. */
    double value[MAX_KEYS];
    struct key_text spelled[MAX_KEYS];
};

static enum outcome choose_rows(struct table *table, struct choice choice, struct error *error) {
    const struct study *study = table->study;
    size_t all = study->sets * study->starts;
    bool lacks = choice.ranked && !protocol_has(&study->protocol, column_table[choice.by].source);
    table->choice = choice;
    table->rows = lacks ? 0 : all < choice.most ? all : choice.most;
    free(table->best);
    table->best = NULL;
    return choice.ranked && !lacks
               ? rank_rows(table->archive, study, choice.by, table->rows, &table->best, error)
               : OUTCOME_OK;
}

static size_t row_at(const struct table *table, size_t place) {
    return table->best != NULL ? table->best[place].row : place;
}

/* Makes the lines of the first `rows` rows. A row of tests has a line for each Péclet number. */
static enum outcome print_lines(struct table *table, size_t rows, struct error *error) {
    bool one_line = table->source == FROM_CURVE || table->pass == PASS_HEADINGS;
    int64_t lines = one_line ? 1 : table->study->protocol.test_peclets;
    for (size_t place = 0; place < rows && !ferror(stdout); place++) {
        table->row = row_at(table, place);
        table->function = archive_function(table->archive, table->row / table->study->starts);
        TRY(summarise(table->archive, table->study, table->row, &table->summary, error));
        for (table->test = 0; table->test < lines; table->test++) {
            table->print_line(table);
        }
    }
    return OUTCOME_OK;
}

static struct estimate estimate_of(const struct table *table, enum column column, bool of_all) {
    return summary_estimate(&table->summary, column, table->test, of_all);
}

/* "done", or for example "28 done, 3 diverged, 1 pending". */
static struct short_text spell_status(const size_t tasks[3]) {
    static const char *const words[] = {"pending", "done", "diverged"};
    static const enum status order[] = {STATUS_DONE, STATUS_DIVERGED, STATUS_PENDING};
    struct short_text status = {""};
    for (int i = 0; i < 3; i++) {
        size_t count = tasks[order[i]];
        if (count == tasks[0] + tasks[1] + tasks[2]) {
            status = formatted("%s", words[order[i]]);
        } else if (count > 0) {
            status = formatted("%s%s%zu %s", status.text, status.text[0] != '\0' ? ", " : "", count,
                               words[order[i]]);
        }
    }
    return status;
}

static int characters(const char *text) {
    int count = 0;
    for (; *text != '\0'; text++) {
        count += ((unsigned char)*text & 0xC0U) != 0x80;
    }
    return count;
}

static void cell(struct table *table, const char *heading, const char *value) {
    int *width = &table->width[table->cells++];
    *width = (int)fmax(*width, fmax(characters(value), characters(heading)));
    if (table->pass != PASS_WIDTHS) {
        const char *text = table->pass == PASS_HEADINGS ? heading : value;
        printf("%*s%s", table->owed + 2, "", text);
        table->owed = *width - characters(text);
    }
}

static struct short_text spell(const struct table *table, enum kind kind, double value) {
    double rounding = rounding_level(&table->study->protocol);
    if (kind == KIND_SUCCESS || kind == KIND_ESCAPED) {
        return formatted("%.1f", 100 * value);
    }
    return kind == KIND_DISTANCE && value < rounding
               ? formatted("<%g", rounding)
               : formatted("%.3g", kind == KIND_PERCENT ? 100 * value : value);
}

/* An interval that rounds to nothing is left out. */
static void estimate_cell(struct table *table, const char *heading, enum kind kind,
                          struct estimate estimate) {
    const char *unit = kind == KIND_DISTANCE || kind == KIND_PLAIN ? "" : "%";
    struct short_text text = formatted("%s%s", spell(table, kind, estimate.mean).text, unit);
    struct short_text low = spell(table, kind, estimate.low);
    struct short_text high = spell(table, kind, estimate.high);
    if (kind != KIND_ESCAPED && strcmp(low.text, high.text) != 0) {
        text = formatted("%s [%s, %s]", text.text, low.text, high.text);
    }
    cell(table, heading, isnan(estimate.mean) ? "-" : text.text);
}

/* A minor column is shown only in a table that is ranked by it. CSV has them all. */
static void column_cells(struct table *table, enum column column, bool minor) {
    const struct column_info *info = &column_table[column];
    if (info->source != table->source || (minor && column != table->choice.by)) {
        return;
    }
    struct short_text heading =
        formatted(column == COLUMN_GRID_SUCCESS ? "%s (|x|, |y| ≤ %g)" : "%s", info->heading,
                  table->study->protocol.grid_extent);
    struct estimate estimate = estimate_of(table, column, false);
    if (info->of_holding && column != table->choice.by) { /* the table would grow too wide */
        estimate.low = estimate.high = NAN;
    }
    estimate_cell(table, heading.text, info->kind, estimate);
    if (info->kind == KIND_SUCCESS && table->has_diverged) {
        estimate_cell(table, "of all", info->kind,
                      (struct estimate){.mean = estimate_of(table, column, true).mean});
    }
}

static void print_text_line(struct table *table) {
    static const enum column order[] = {
        COLUMN_DISTANCE, COLUMN_SUCCESS,      COLUMN_ESCAPED,      COLUMN_DELTA,
        COLUMN_BATCHES,  COLUMN_TEST_SUCCESS, COLUMN_TEST_ESCAPED, COLUMN_GRID_SUCCESS,
        COLUMN_LIMIT,    COLUMN_GRID_ESCAPED, COLUMN_GRID_DISTANCE};
    _Static_assert(sizeof order / sizeof *order == COLUMNS - 2 * MEASURES, "each has its place");
    const struct study *study = table->study;
    if (table->function != NULL) {
        cell(table, "controller", table->function);
    }
    for (int i = 0; i < table->swept_keys; i++) {
        const struct key *key = &key_table[table->swept_key[i]];
        double value = key_get(key, &table->summary.params);
        cell(table, key->name,
             key->type == KEY_REAL ? number_spell_rounded(value, 8).text
                                   : key_spell(key, value).text);
    }
    if (study->starts > 1) {
        const double *start = study->start[table->row % study->starts];
        cell(table, "start", formatted("(%g, %g)", start[0], start[1]).text);
    }
    if (table->source != FROM_CURVE) {
        cell(table, "test Pe",
             number_spell_rounded(study->protocol.test_peclet[table->test], 8).text);
    }
    for (size_t i = 0; i < sizeof order / sizeof *order; i++) {
        column_cells(table, order[i], order[i] == COLUMN_BATCHES && !table->stops_early);
    }
    for (int m = 0; m < MEASURES; m++) {
        column_cells(table, COLUMN_TEST_MEASURE + m, false);
        column_cells(table, COLUMN_GRID_MEASURE + m, !measure_is(m, WHILE_HOLDING));
    }
    if (table->source == FROM_CURVE) {
        cell(table, "status", spell_status(table->summary.tasks).text);
    }
    printf("%s", table->pass != PASS_WIDTHS ? "\n" : "");
    table->cells = table->owed = 0;
}

static void print_ranking_title(const struct table *table) {
    const struct study *study = table->study;
    const struct column_info *by = &column_table[table->choice.by];
    if (table->rows == 0) {
        printf("  It has no %s.\n", by->heading);
        return;
    }
    bool success = by->kind == KIND_SUCCESS;
    printf("  The best %zu of %zu, by %s%s", table->rows, study->sets * study->starts, by->heading,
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
        printf(by->of_holding ? " (of the drops that stay; sets that lose most come last)"
                              : " (an escaped drop scores its last position inside)");
    }
    printf(":\n");
}

/* The tables of the curves, the test and the grid. The first rows decide the widths. */
static enum outcome print_choice(struct table *table, struct choice choice, struct error *error) {
    const struct study *study = table->study;
    TRY(choose_rows(table, choice, error));
    table->stops_early = false;
    for (size_t place = 0; place < table->rows && !table->stops_early; place++) {
        table->stops_early =
            study_params(study, row_at(table, place) / study->starts).stop_below > 0;
    }
    if (choice.ranked) {
        print_ranking_title(table);
    }
    const size_t rows_of_pass[] = {table->rows < ROWS_FOR_WIDTHS ? table->rows : ROWS_FOR_WIDTHS, 1,
                                   table->rows};
    for (table->source = FROM_CURVE; table->source <= FROM_GRID; table->source++) {
        if (table->rows > 0 && protocol_has(&study->protocol, table->source)) {
            printf("%s", table->source != FROM_CURVE ? "\n" : "");
            memset(table->width, 0, sizeof table->width);
            for (table->pass = PASS_WIDTHS; table->pass <= PASS_VALUES; table->pass++) {
                TRY(print_lines(table, rows_of_pass[table->pass], error));
            }
        }
    }
    return OUTCOME_OK;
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
           spell_status(tasks).text);
}

static enum outcome print_study(struct table *table, struct choice choice, struct error *error) {
    table->swept_keys = study_swept_keys(table->study, table->swept_key);
    print_title(table);
    TRY(print_choice(table, choice, error));
    size_t all = table->study->sets * table->study->starts;
    if (!choice.ranked && choice.most < all) {
        printf("  and %zu more; 'fourroll show' lists them all, or with --best N the best\n\n",
               all - choice.most);
        TRY(print_choice(table, (struct choice){BEST_AT_THE_END, true, COLUMN_SUCCESS}, error));
    }
    printf("\n");
    return OUTCOME_OK;
}

static bool has_tests(const struct protocol *protocol) {
    return protocol_has(protocol, FROM_TEST) || protocol_has(protocol, FROM_GRID);
}

enum outcome print_tables(struct archive *archive, struct choice choice, struct error *error) {
    const struct job *job = archive_job(archive);
    bool diverged = false;
    bool grids = false;
    bool tests = false;
    for (size_t s = 0; s < job->studies; s++) {
        struct table table = {
            .archive = archive, .print_line = print_text_line, .study = &job->study[s]};
        enum outcome outcome = print_study(&table, choice, error);
        free(table.best);
        TRY(outcome);
        diverged |= table.has_diverged;
        grids |= protocol_has(&table.study->protocol, FROM_GRID);
        tests |= has_tests(&table.study->protocol);
    }
    printf("Means over the seeds that are done, with their 95%% intervals. Distance, success and "
           "escapes\nare those of the last batch's evaluation; Δ compares the first two seeds.\n%s",
           diverged ? "Success 'of all' counts a diverged task as a failure.\n" : "");
    printf("%s", tests ? "Holding is the distance from home in the second half of the episodes "
                         "that stay in the box.\n"
                       : "");
    printf("%s", grids ? "The limit is physical: an upper bound on the grid success of any pushes, "
                         "without noise.\n"
                       : "");
    return OUTCOME_OK;
}

/* A spreadsheet runs a field that begins like a formula, even in quotes, unless ' comes first. */
static void csv_text(const char *text) {
    bool formula = strchr("=+-@", text[strspn(text, " ")]) != NULL;
    if (!formula && strpbrk(text, ",;\"") == NULL) {
        (void)fputs(text, stdout);
        return;
    }
    printf("\"%s", formula ? "'" : "");
    for (; *text != '\0'; text++) {
        printf(*text == '"' ? "\"%c" : "%c", *text);
    }
    putchar('"');
}

static void csv_number(const struct table *table, const char *name, const char *ending,
                       double value) {
    if (table->pass == PASS_HEADINGS) {
        printf(",%s%s", name, ending);
    } else {
        printf(isnan(value) ? "," : ",%.10g", value);
    }
}

static void csv_key(struct table *table, const struct key *key) {
    ptrdiff_t k = key - key_table;
    double value = key->role == ROLE_SET ? key_get(key, &table->summary.params)
                                         : key_get(key, &table->study->protocol);
    if (table->spelled[k].text[0] == '\0' || table->value[k] != value) {
        table->value[k] = value;
        table->spelled[k] = key_spell(key, value);
    }
    putchar(',');
    if (table->pass == PASS_VALUES && table->function != NULL && key == key_find("controller")) {
        csv_text(table->function);
    } else {
        (void)fputs(table->pass == PASS_HEADINGS ? key->name : table->spelled[k].text, stdout);
    }
}

/* The keys that a release brought: those of a set, and after 1.1 also those of a protocol. */
static void csv_keys(struct table *table, enum release release) {
    for (const struct key *key = key_table, *end = key + key_count(); key < end; key++) {
        if (key->release == release &&
            (key->role == ROLE_SET || (key->role == ROLE_PROTOCOL && release > RELEASE_1_1))) {
            csv_key(table, key);
        }
    }
}

static bool csv_has(const struct table *table, enum column column) {
    return (column_table[column].source == FROM_CURVE) == (table->source == FROM_CURVE);
}

static void csv_estimate(const struct table *table, enum column column, bool with_mean) {
    const struct column_info *info = &column_table[column];
    struct estimate estimate = estimate_of(table, column, false);
    if (with_mean) {
        csv_number(table, info->name, "", estimate.mean);
    }
    if (!info->bare) {
        csv_number(table, info->name, "_low", estimate.low);
        csv_number(table, info->name, "_high", estimate.high);
    }
    if (info->kind == KIND_SUCCESS) {
        csv_number(table, info->name, "_of_all", estimate_of(table, column, true).mean);
    }
}

/* `_ci` is Student's margin. For a success, which that margin can put beyond 100% or leave without
 * doubt, it is the distance to the farther end of the interval. */
static void csv_release_1_0(struct table *table) {
    const struct study *study = table->study;
    const size_t *tasks = table->summary.tasks;
    size_t set = table->row / study->starts;
    csv_text(table->pass == PASS_HEADINGS ? "study" : study->name);
    csv_number(table, "set", "", (double)set);
    csv_keys(table, RELEASE_1_0);
    csv_number(table, "start_x", "", study->start[table->row % study->starts][0]);
    csv_number(table, "start_y", "", study->start[table->row % study->starts][1]);
    if (table->source != FROM_CURVE) {
        csv_number(table, "test_peclet", "", study->protocol.test_peclet[table->test]);
    }
    for (enum column c = 0; c < COLUMNS; c++) {
        const struct column_info *info = &column_table[c];
        if (csv_has(table, c) && info->release == RELEASE_1_0) {
            struct estimate estimate = estimate_of(table, c, false);
            double farther = fmax(estimate.mean - estimate.low, estimate.high - estimate.mean);
            csv_number(table, info->name, "", estimate.mean);
            if (!info->bare) {
                csv_number(table, info->name, "_ci",
                           info->kind == KIND_SUCCESS ? farther : estimate.margin);
            }
        }
    }
    csv_number(table, "done", "", (double)tasks[STATUS_DONE]);
    csv_number(table, "diverged", "", (double)tasks[STATUS_DIVERGED]);
    csv_number(table, "pending", "", (double)tasks[STATUS_PENDING]);
    putchar(',');
    csv_text(table->pass == PASS_HEADINGS ? "status" : spell_status(tasks).text);
}

/* 1.1 also added the ends of the intervals to the columns of 1.0. */
static void csv_release_1_1(struct table *table) {
    const struct protocol *protocol = &table->study->protocol;
    csv_keys(table, RELEASE_1_1);
    for (enum column c = 0; c < COLUMNS; c++) {
        if (csv_has(table, c) && column_table[c].release <= RELEASE_1_1) {
            csv_estimate(table, c, column_table[c].release == RELEASE_1_1);
        }
    }
    if (table->source == FROM_CURVE) { /* the main results at the first test Péclet number */
        csv_number(table, "test_peclet", "", has_tests(protocol) ? protocol->test_peclet[0] : NAN);
        csv_estimate(table, COLUMN_TEST_SUCCESS, true);
        csv_estimate(table, COLUMN_GRID_SUCCESS, true);
        csv_estimate(table, COLUMN_LIMIT, true);
    }
    csv_number(table, "grid_extent", "", protocol->grid > 0 ? protocol->grid_extent : NAN);
    const char *precision = protocol->precision == PRECISION_SINGLE ? "single" : "double";
    printf(",%s", table->pass == PASS_HEADINGS ? "precision" : precision);
}

/* A release adds its keys and columns at the end, so those of earlier ones keep their places. */
static void print_csv_line(struct table *table) {
    csv_release_1_0(table);
    csv_release_1_1(table);
    for (enum release release = RELEASE_1_1 + 1; release <= RELEASE_NEXT; release++) {
        csv_keys(table, release);
        for (enum column c = 0; c < COLUMNS; c++) {
            if (csv_has(table, c) && column_table[c].release == release) {
                csv_estimate(table, c, true);
            }
        }
    }
    putchar('\n');
}

enum outcome print_csv(struct archive *archive, struct choice choice, bool tests,
                       struct error *error) {
    const struct job *job = archive_job(archive);
    struct table table = {.archive = archive,
                          .print_line = print_csv_line,
                          .study = job->study,
                          .source = tests ? FROM_TEST : FROM_CURVE,
                          .pass = PASS_HEADINGS};
    enum outcome outcome = print_lines(&table, 1, error);
    table.pass = PASS_VALUES;
    for (; table.study < job->study + job->studies && outcome == OUTCOME_OK; table.study++) {
        if (!tests || has_tests(&table.study->protocol)) {
            outcome = choose_rows(&table, choice, error);
            outcome = outcome == OUTCOME_OK ? print_lines(&table, table.rows, error) : outcome;
        }
    }
    free(table.best);
    return outcome;
}
