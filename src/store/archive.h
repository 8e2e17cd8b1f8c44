/* The finished tasks of a result file and of its journal, seen as one. Reading takes no lock and
 * writes nothing, so it is safe during a run. */
#ifndef FOURROLL_STORE_ARCHIVE_H
#define FOURROLL_STORE_ARCHIVE_H

#include "sweep/datasets.h"
#include "sweep/job.h"

struct archive;

/* Fails unless the file or its journal exists. A file that is not ours is bad input. */
enum outcome archive_open(const char *path, struct archive **archive, struct error *error);

/* Accepts NULL. */
void archive_close(struct archive *archive);

/* The archive owns the job. Task ids below are this job's. */
const struct job *archive_job(const struct archive *archive);

enum status archive_status(const struct archive *archive, uint64_t id);

#define ALL_DATASETS UINT32_MAX

/* The record of a finished task, laid out by record_layout() and valid until the next call. Only
 * the datasets whose bits are in `wanted` need be filled. Rising ids are fastest. */
enum outcome archive_read(struct archive *archive, uint64_t id, uint32_t wanted,
                          const double **record, struct error *error);

/* What policy_create() needs of a task. `*weights` is valid until the next call. It is bad input if
 * the task is pending or diverged, or if its weights were not kept. */
enum outcome archive_policy(struct archive *archive, uint64_t id, struct params *params,
                            const double **weights, struct error *error);

#endif
