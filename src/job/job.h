/* A job: its studies, read from YAML and checked, and the tasks that they stand for. */
#ifndef FOURROLL_JOB_JOB_H
#define FOURROLL_JOB_JOB_H

#include "job/messages.h"
#include "job/study.h"
#include "task/datasets.h"

#include <stddef.h>

struct job {
    struct study *study;
    size_t studies;
    uint64_t tasks;
    size_t values;      /* as counted against MAX_VALUES */
    enum caller caller; /* who loaded it */
    struct warnings warnings;
    struct slab *memory; /* holds the studies and all that they point to */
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

/* Walks over a job's tasks. Moving between the seeds of one set and start costs next to nothing,
 * which rank 0 needs, since it meets each task several times. Set `job` and zero the rest. */
struct cursor {
    const struct job *job;
    struct task task;
    struct record_layout layout;
    double work;           /* task_work(), plus the handling of the task */
    uint64_t first, seeds; /* the ids that differ from the task only in their seed */
};

/* Returns `cursor`. */
const struct cursor *cursor_move(struct cursor *cursor, uint64_t id);

#endif
