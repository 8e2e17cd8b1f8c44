/* The rules that tie several keys together. */
#ifndef FOURROLL_JOB_CHECK_H
#define FOURROLL_JOB_CHECK_H

#include "job/reading.h"
#include "job/study.h"

/* Refuses values that cannot hold together, and results too large to store. `job_place` stands in
 * where no key is to blame. */
enum outcome check_studies(const struct reading *reading, const struct study *studies, size_t count,
                           struct place job_place);

#endif
