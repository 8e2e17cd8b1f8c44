/* Which rows of a study to print, and in which order. */
#ifndef FOURROLL_CLI_RANKING_H
#define FOURROLL_CLI_RANKING_H

#include "cli/summary.h"

struct choice {
    size_t most;    /* rows of each study */
    bool ranked;    /* the best first; otherwise in the job's order */
    enum column by; /* of a test or grid: at the first test Péclet number */
};

struct rows {
    size_t count;
    struct rank *ranks; /* NULL in the job's order */
};

/* A ranking has no rows in a study that lacks its measure. Release them with rows_release(). */
enum outcome rows_choose(struct archive *archive, const struct study *study, struct choice choice,
                         struct rows *rows, struct error *error);

/* The row, set * starts + start, at this place. */
size_t rows_at(const struct rows *rows, size_t place);

void rows_release(struct rows *rows);

/* By a column's name in CSV, or its heading. It is bad input unless a study of the job has it. */
enum outcome measure_find(const char *name, const struct job *job, enum column *measure,
                          struct error *error);

#endif
