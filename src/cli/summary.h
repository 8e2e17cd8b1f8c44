/* The numbers in the tables: for each parameter set and start, means over the seeds with their 95%
 * intervals, and the ranking of these rows. The analysis package computes the same; docs/plots.md
 * gives the method. */
#ifndef FOURROLL_CLI_SUMMARY_H
#define FOURROLL_CLI_SUMMARY_H

#include "store/archive.h"

/* Where a number comes from. Tests and grids have one for each test Péclet number. */
enum source { FROM_CURVE, FROM_TEST, FROM_GRID };

/* More success is better, and less of everything else. */
enum kind { KIND_SUCCESS, KIND_ESCAPED, KIND_DISTANCE, KIND_PERCENT, KIND_PLAIN };

/* CSV has the columns that one release brought in this order. */
enum column {
    COLUMN_DISTANCE,
    COLUMN_SUCCESS,
    COLUMN_DELTA,
    COLUMN_BATCHES,
    COLUMN_ESCAPED,
    COLUMN_TEST_SUCCESS,
    COLUMN_GRID_SUCCESS,
    COLUMN_GRID_DISTANCE,
    COLUMN_TEST_MEASURE,                                  /* + enum measure */
    COLUMN_GRID_MEASURE = COLUMN_TEST_MEASURE + MEASURES, /* + enum measure */
    COLUMN_TEST_ESCAPED = COLUMN_GRID_MEASURE + MEASURES,
    COLUMN_GRID_ESCAPED,
    COLUMN_LIMIT, /* an upper bound on grid success without noise */
    COLUMNS
};

struct column_info {
    const char *name; /* in CSV */
    char heading[64];
    enum dataset dataset;
    enum source source;
    enum kind kind;
    bool bare;            /* it has no interval */
    bool of_holding;      /* it leaves out the episodes that escape */
    enum release release; /* the first that had it */
};

extern const struct column_info *const column_table;

/* The values of one column over the seeds. Start it at zero. */
struct tally {
    double count, mean, squares; /* of the deviations from the mean */
    double lowest, highest;
    double at_lowest, at_highest; /* how many values are these */
};

/* One row. Diverged and pending tasks are counted, and enter no tally. */
struct summary {
    const struct protocol *protocol;
    struct params params;
    bool learns;
    size_t tasks[3]; /* by enum status */
    /* By test Péclet number. A curve's tally is under the first, and is of each task's last batch.
     */
    struct tally tally[MAX_TEST_PECLETS][COLUMNS];
};

/* `row` is set * starts + start. */
enum outcome summarise(struct archive *archive, const struct study *study, size_t row,
                       struct summary *summary, struct error *error);

/* The mean is NaN without values, and the rest with fewer than two. */
struct estimate {
    double mean, low, high;
    double margin; /* half the width of Student's interval */
};

/* `test` is an index of test_peclet. A success `of_all` counts diverged tasks as failures. */
struct estimate summary_estimate(const struct summary *summary, enum column column, int test,
                                 bool of_all);

bool protocol_has(const struct protocol *protocol, enum source source);

enum { CRITERIA = 7 };

/* The first criterion that differs decides. Less is better, and NaN is worst. */
struct rank {
    double criterion[CRITERIA];
    size_t row;
};

/* `*best` begins with the study's `count` best rows, by a column at the first test Péclet number.
 * The caller frees it, also after a failure. */
enum outcome rank_rows(struct archive *archive, const struct study *study, enum column by,
                       size_t count, struct rank **best, struct error *error);

#endif
