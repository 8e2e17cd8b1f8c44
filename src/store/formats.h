/* What each format of the result file and the journal holds. A release's lists never change. */
#ifndef FOURROLL_STORE_FORMATS_H
#define FOURROLL_STORE_FORMATS_H

#include "base/error.h"

#include <stdbool.h>

enum { FORMAT_VERSION = 3 };

/* Lists of names, each with a space between two. */
struct format {
    const char *records; /* the datasets of dataset_table, in the journal's order */
    const char *labels;  /* a study's other datasets: its axes, the keys of its sets, summaries */
    const char *keys;    /* the job's other keys */
};

/* For a format before this version's. */
const struct format *earlier_format(int version);

/* These append this version's lists to `*names`, as text_append() does. */
enum outcome list_records(char **names, struct error *error);
enum outcome list_labels(char **names, struct error *error);

bool is_listed(const char *names, const char *name);

#endif
