/* Running jobs in memory, and the statistics that the numerical tests share. */
#ifndef FOURROLL_TESTS_SUPPORT_NUMERICS_H
#define FOURROLL_TESTS_SUPPORT_NUMERICS_H

#include "kernel/kernel.h"
#include "support/jobs.h"
#include "task/datasets.h"
#include "task/pool.h"

#include <stdio.h>

/* Chance exceeds this many standard errors 7 times in a million, so the few hundred comparisons
 * here would all pass for 998 choices of seeds in 1,000. */
#define Z_LIMIT 4.5

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define assert_near(value, expected, tolerance)                                                    \
    check_near(value, expected, tolerance, #value, __FILE__, __LINE__)
#define assert_between(value, low, high) check_between(value, low, high, #value, __FILE__, __LINE__)
void check_between(double value, double low, double high, const char *name, const char *file,
                   int line);
void check_near(double value, double expected, double tolerance, const char *name, const char *file,
                int line);

/* NULL if this processor cannot run it. */
const struct kernel *kernel_named(const char *name);

/* The first parameter set of a job. False if the job is refused. */
bool parse_params(const char *text, struct params *params);
struct params params_of(const char *text);

/* Solved once, and kept for the rest of the process. NULL for rotlets. */
const struct solution *solution_of(const struct mill *mill);

struct ensemble {
    struct job *job;
    struct result **result; /* by task id */
    size_t tasks;
};

struct ensemble run_job(const char *kernel, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void ensemble_free(struct ensemble *ensemble);

const double *dataset_of(const struct ensemble *ensemble, size_t task, enum dataset dataset);
size_t size_of(const struct ensemble *ensemble, size_t task, enum dataset dataset);

struct sample {
    double count, mean, squares;
};

void sample_add(struct sample *sample, double value);
double deviation(const struct sample *sample);
double standard_error(const struct sample *sample);

/* Over all tasks. */
struct sample sample_of(const struct ensemble *ensemble, enum dataset dataset, size_t index);

/* A fixed sequence, for the cases of property tests. */
double uniform(double low, double high);
double log_uniform(double low, double high);

/* Splits the next line at its commas. False at the end. */
struct row {
    char line[256];
    char *field[20];
};
bool read_row(FILE *file, struct row *row);
double number(const char *text);

#endif
