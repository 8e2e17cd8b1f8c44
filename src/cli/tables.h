/* The tables of a result file, on standard output. */
#ifndef FOURROLL_CLI_TABLES_H
#define FOURROLL_CLI_TABLES_H

#include "cli/summary.h"

/* Which rows to print, and in which order. */
struct choice {
    size_t most;    /* rows of each study */
    bool ranked;    /* the best first; otherwise in the job's order */
    enum column by; /* a study that lacks this column has no ranked rows */
};

/* For people. A table in the job's order that is cut short ends with the best rows. */
enum outcome print_tables(struct archive *archive, struct choice choice, struct error *error);

/* For programs: a row for each set and start, or with `tests` for each of their Péclet numbers. */
enum outcome print_csv(struct archive *archive, struct choice choice, bool tests,
                       struct error *error);

#endif
