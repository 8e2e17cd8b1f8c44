/* The outcome of one parameter set and start, over its seeds. */
#ifndef FOURROLL_CLI_SUMMARY_H
#define FOURROLL_CLI_SUMMARY_H

#include "store/archive.h"

struct tally {
    double count, mean, squares; /* of the deviations from the mean */
};

/* NaN without values. */
double tally_mean(const struct tally *tally);

/* Half the width of Student's 95% interval of the mean; NaN with fewer than two values. */
double tally_interval(const struct tally *tally);

/* The datasets that hold one number for each test Péclet number. */
enum { MEASURES = 7 };
extern const struct measure {
    const char *heading; /* NULL: in CSV only */
    enum dataset dataset;
    bool share; /* shown as a percentage */
} measure_table[MEASURES];

/* Diverged and pending tasks are counted, and enter no mean. */
struct summary {
    size_t tasks[3];                         /* by enum status */
    struct tally distance, success, batches; /* of the last batch that each task ran */
    double delta;
    struct tally test[MAX_TEST_PECLETS][MEASURES];
};

/* `row` is set * starts + start. */
enum outcome summarise(struct archive *archive, const struct study *study, size_t row,
                       struct summary *summary, struct error *error);

/* "done", or for example "28 done, 3 diverged, 1 pending". */
struct status_text {
    char text[96];
};
struct status_text summary_status(const struct summary *summary);

/* Whether the study's tasks have this measure, and whether they have any. */
bool study_measures(const struct study *study, int measure);
bool study_has_tests(const struct study *study);

#endif
