/* What each key needs from the other keys in order to have an effect. */
#ifndef FOURROLL_JOB_NEEDS_H
#define FOURROLL_JOB_NEEDS_H

#include "job/study.h"
#include "job/warnings.h"

struct need {
    const char *const *keys; /* ends with NULL */
    bool (*is_met)(const struct study *study, const struct params *set);
    enum warning_code code;
    const char *otherwise; /* follows "has no effect" */
};

/* Ends with a row that has no keys. A key in several rows is reported for the first that fails. */
extern const struct need need_table[];

bool study_tests(const struct study *study);

#endif
