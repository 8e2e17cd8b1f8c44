/* A job: its studies, read from YAML and checked, and the tasks that they stand for. */
#ifndef FOURROLL_JOB_JOB_H
#define FOURROLL_JOB_JOB_H

#include "base/error.h"
#include "job/study.h"
#include "job/warnings.h"

#include <stddef.h>

struct job {
    struct study *study;
    size_t studies;
    uint64_t tasks;
    size_t values;      /* as counted against MAX_VALUES */
    enum caller caller; /* who loaded it */
    struct warnings warnings;
};

/* Reads the file at `path`, standard input if it is "-", or only the defaults if it is NULL, and
 * applies each `key=value`. Everything is checked here; the caller owns the job. */
enum outcome job_load(const char *path, const char *const *overrides, size_t override_count,
                      struct job **job, struct error *error);

/* job_load() is this for CALLER_COMMAND. For the others, messages give overrides no origin. An
 * environment with random starts may have a box that the default start lies outside of. */
enum outcome job_load_for(enum caller caller, const char *path, const char *const *overrides,
                          size_t override_count, struct job **job, struct error *error);

/* The same from bytes in memory; `origin` stands for the file's name in messages. */
enum outcome job_parse(const char *text, size_t length, const char *origin,
                       const char *const *overrides, size_t override_count, struct job **job,
                       struct error *error);

/* Accepts NULL. */
void job_destroy(struct job *job);

/* YAML with every key spelled out, which job_parse() turns into the same job. The caller frees
 * it. NULL when out of memory. */
char *job_resolved(const struct job *job);

/* The study that holds task `id`, and the task itself, which borrows the study's protocol. */
const struct study *job_study_of(const struct job *job, uint64_t id);
struct task job_task(const struct job *job, uint64_t id);

#endif
