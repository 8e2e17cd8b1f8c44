#include "cli/tables.h"
#include "job/keys.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* A line is made by the same calls as the headings, so the two cannot part. Columns are only ever
 * added at its end. */
struct csv_line {
    const struct study *study;
    size_t row;
    struct summary summary;
    bool tests, headings;
    int test;
    /* Spelling a number is slow, and most keys keep their value from row to row. */
    double value[MAX_KEYS];
    struct key_text spelled[MAX_KEYS];
};

/* A spreadsheet runs a field that begins like a formula, even in quotes, unless ' comes first. */
static void print_text(const char *text) {
    bool formula = strchr("=+-@", text[strspn(text, " ")]) != NULL;
    bool quoted = formula || strpbrk(text, ",;\"") != NULL;
    if (!quoted) {
        (void)fputs(text, stdout);
        return;
    }
    printf("\"%s", formula ? "'" : "");
    for (; *text != '\0'; text++) {
        printf(*text == '"' ? "\"%c" : "%c", *text);
    }
    putchar('"');
}

static void number(const struct csv_line *line, const char *name, const char *ending,
                   double value) {
    if (line->headings) {
        printf(",%s%s", name, ending);
    } else {
        printf(isnan(value) ? "," : ",%.10g", value);
    }
}

static void key_columns(struct csv_line *line, bool late) {
    for (int k = 0, keys = set_key_count(); k < keys; k++) {
        if (key_table[k].late != late) {
            continue;
        }
        double value = set_key_value(k, &line->summary.params);
        if (line->spelled[k].text[0] == '\0' || line->value[k] != value) {
            line->value[k] = value;
            line->spelled[k] = key_spell(&key_table[k], value);
        }
        putchar(',');
        (void)fputs(line->headings ? set_key_name(k) : line->spelled[k].text, stdout);
    }
}

static bool has_column(const struct csv_line *line, enum column measure) {
    return (column_table[measure].source != FROM_CURVE) == line->tests;
}

/* `_ci` is Student's margin. For a share, which that can put beyond 100% or leave without doubt, it
 * is the distance to the farther end of the interval. */
static void first_columns(const struct csv_line *line, enum column measure) {
    const struct column_info *info = &column_table[measure];
    struct estimate estimate = summary_estimate(&line->summary, measure, line->test, false);
    number(line, info->name, "", estimate.mean);
    if (info->kind == KIND_SUCCESS) {
        number(line, info->name, "_ci",
               fmax(estimate.mean - estimate.low, estimate.high - estimate.mean));
    } else if (!info->bare) {
        number(line, info->name, "_ci", tally_margin(&line->summary.tally[line->test][measure]));
    }
}

static void late_columns(const struct csv_line *line, enum column measure, bool with_mean) {
    const struct column_info *info = &column_table[measure];
    struct estimate estimate = summary_estimate(&line->summary, measure, line->test, false);
    if (with_mean) {
        number(line, info->name, "", estimate.mean);
    }
    if (!info->bare) {
        number(line, info->name, "_low", estimate.low);
        number(line, info->name, "_high", estimate.high);
    }
    if (info->kind == KIND_SUCCESS) {
        number(line, info->name, "_of_all",
               summary_estimate(&line->summary, measure, line->test, true).mean);
    }
}

static void columns_of_the_first_release(struct csv_line *line) {
    const struct study *study = line->study;
    print_text(line->headings ? "study" : study->name);
    size_t set = line->row / study->starts;
    number(line, "set", "", (double)set);
    key_columns(line, false);
    number(line, "start_x", "", study->start[line->row % study->starts][0]);
    number(line, "start_y", "", study->start[line->row % study->starts][1]);
    if (line->tests) {
        number(line, "test_peclet", "", study->protocol.test_peclet[line->test]);
    }
    for (enum column m = 0; m < COLUMNS; m++) {
        if (has_column(line, m) && !column_table[m].late) {
            first_columns(line, m);
        }
    }
    const size_t *tasks = line->summary.tasks;
    number(line, "done", "", (double)tasks[STATUS_DONE]);
    number(line, "diverged", "", (double)tasks[STATUS_DIVERGED]);
    number(line, "pending", "", (double)tasks[STATUS_PENDING]);
    putchar(',');
    print_text(line->headings ? "status" : status_spell(tasks).text);
}

static bool has_tests(const struct protocol *protocol) {
    return protocol_has(protocol, FROM_TEST) || protocol_has(protocol, FROM_GRID);
}

static void print_line(struct csv_line *line) {
    const struct protocol *protocol = &line->study->protocol;
    columns_of_the_first_release(line);
    key_columns(line, true);
    for (enum column m = 0; m < COLUMNS; m++) {
        if (has_column(line, m)) {
            late_columns(line, m, column_table[m].late);
        }
    }
    if (!line->tests) { /* the gist of the first test */
        number(line, "test_peclet", "", has_tests(protocol) ? protocol->test_peclet[0] : NAN);
        late_columns(line, COLUMN_TEST_SUCCESS, true);
        late_columns(line, COLUMN_GRID_SUCCESS, true);
        late_columns(line, COLUMN_LIMIT, true);
    }
    number(line, "grid_extent", "", protocol->grid > 0 ? protocol->grid_extent : NAN);
    const char *precision = protocol->precision == PRECISION_SINGLE ? "single" : "double";
    printf(",%s\n", line->headings ? "precision" : precision);
}

static enum outcome print_rows(struct archive *archive, const struct rows *rows,
                               struct csv_line *line, struct error *error) {
    int64_t tests = line->tests ? line->study->protocol.test_peclets : 1;
    for (size_t place = 0; place < rows->count && !ferror(stdout); place++) {
        line->row = rows_at(rows, place);
        TRY(summarise(archive, line->study, line->row, &line->summary, error));
        for (line->test = 0; line->test < tests; line->test++) {
            print_line(line);
        }
    }
    return OUTCOME_OK;
}

enum outcome print_csv(struct archive *archive, struct choice choice, bool tests,
                       struct error *error) {
    const struct job *job = archive_job(archive);
    struct csv_line line = {.study = job->study, .tests = tests, .headings = true};
    TRY(summarise(archive, line.study, 0, &line.summary, error));
    print_line(&line);
    line.headings = false;
    for (; line.study < job->study + job->studies; line.study++) {
        if (!tests || has_tests(&line.study->protocol)) {
            struct rows rows;
            TRY(rows_choose(archive, line.study, choice, &rows, error));
            enum outcome outcome = print_rows(archive, &rows, &line, error);
            rows_release(&rows);
            TRY(outcome);
        }
    }
    return OUTCOME_OK;
}
