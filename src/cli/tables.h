/* The summaries of a result file on standard output. */
#ifndef FOURROLL_CLI_TABLES_H
#define FOURROLL_CLI_TABLES_H

#include "store/archive.h"

/* For people: at most `most_rows` sets and starts of each study. */
enum outcome print_tables(struct archive *archive, size_t most_rows, struct error *error);

/* For programs: a row for each set and start, or with `tests` for each of their Péclet numbers. */
enum outcome print_csv(struct archive *archive, bool tests, struct error *error);

#endif
