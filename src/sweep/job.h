/* A job: its studies, read from YAML and checked, and the tasks that they stand for. */
#ifndef FOURROLL_SWEEP_JOB_H
#define FOURROLL_SWEEP_JOB_H

#include "base/error.h"
#include "sweep/task.h"

#include <stddef.h>

/* The swept values. Sets are computed from them on demand, so a million take no memory. */
struct sweep;

struct study {
    char *name; /* UTF-8, valid as the name of an HDF5 group */
    struct protocol protocol;
    struct sweep *sweep;
    double (*start)[2];
    size_t sets, starts, seeds;
    uint32_t first_seed;
    uint64_t first_task; /* task id = first_task + (set * starts + start) * seeds + seed */
};

struct job {
    struct study *study;
    size_t studies;
    uint64_t tasks;
};

/* Reads the file at `path`, or starts from the defaults if it is NULL, and applies each
 * `key=value`. Everything is checked here; the caller owns the job. */
enum outcome job_load(const char *path, const char *const *overrides, size_t override_count,
                      struct job **job, struct error *error);

/* The same from bytes in memory; `origin` stands for the file's name in messages. */
enum outcome job_parse(const char *text, size_t length, const char *origin,
                       const char *const *overrides, size_t override_count, struct job **job,
                       struct error *error);

/* Accepts NULL. */
void job_destroy(struct job *job);

/* YAML with every key spelled out, which job_parse() turns into the same job. The caller frees
 * it. NULL when out of memory. */
char *job_resolved(const struct job *job);

struct params study_params(const struct study *study, size_t set);

/* The study that holds task `id`, and the task itself, which borrows the study's protocol. */
const struct study *job_study_of(const struct job *job, uint64_t id);
struct task job_task(const struct job *job, uint64_t id);

#endif
