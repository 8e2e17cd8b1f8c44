/* A job: its studies, read from YAML and checked, and the tasks that they stand for. */
#ifndef FOURROLL_JOB_JOB_H
#define FOURROLL_JOB_JOB_H

#include "job/keys.h"
#include "job/messages.h"
#include "task/datasets.h"

#include <stddef.h>

/* The swept values. Sets are computed from them on demand, so a million take no memory. */
struct sweep;

/* Parameter sets, starts and seeds, all measured by one protocol. */
struct study {
    char *name; /* UTF-8, valid as the name of an HDF5 group */
    struct protocol protocol;
    struct sweep *sweep;
    double (*start)[2];
    size_t sets, starts, seeds;
    uint32_t first_seed;
    uint64_t first_task; /* task id = first_task + (set * starts + start) * seeds + seed */
};

struct params study_params(const struct study *study, size_t set);

/* Lists the keys that have more than one value, in the job's order, and returns how many there are.
 * A key that follows another is not among them. */
int study_swept_keys(const struct study *study, int keys[MAX_KEYS]);

/* Whether it has test episodes, a grid or traces. */
static inline bool study_tests(const struct study *study) {
    return study->protocol.test_episodes > 0 || study->protocol.grid > 0 ||
           study->protocol.traces > 0;
}

/* A smaller distance is the noise of rounding. */
static inline double rounding_level(const struct protocol *protocol) {
    return protocol->precision == PRECISION_SINGLE ? 1e-7 : 1e-12;
}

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

/* The same from bytes in memory; `origin` stands for the file's name in messages, and may be NULL.
 */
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
