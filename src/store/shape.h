/* How a study's records lie in its arrays, and the chunks in which those are written and read. */
#ifndef FOURROLL_STORE_SHAPE_H
#define FOURROLL_STORE_SHAPE_H

#include "job/cursor.h"
#include "job/keys.h"

enum { TASK_RANK = 3, MAX_RANK = TASK_RANK + MAX_DATASET_RANK };

struct shape {
    size_t tasks[TASK_RANK];     /* sets, starts, seeds */
    size_t chunk[TASK_RANK];     /* of a full chunk, whose tasks have consecutive ids */
    size_t axis[AXIS_COUNT];     /* the largest over the sets; 0 if no dataset has it */
    struct record_layout padded; /* of one task at those lengths */
};

struct shape study_shape(const struct study *study);

/* A study's attribute `swept`. */
struct swept_names {
    char text[MAX_KEYS * 32];
};

struct swept_names swept_names(const struct study *study);

/* Whether small arrays go into their headers, which spares each an index of chunks. */
static inline bool is_compact(const struct job *job) {
    return job->studies > 50;
}

/* The bytes that one of the job's studies takes in a result file, near enough. */
double study_bytes(const struct job *job, const struct study *study);

struct chunk {
    size_t corner[TASK_RANK], count[TASK_RANK];
    size_t first, tasks; /* counted within the study */
};

struct chunk chunk_holding(const struct shape *shape, size_t index);

/* The doubles of a chunk in memory: dataset after dataset, and in each task after task, or set
 * after set if it is `per_set`. */
size_t chunk_size(const struct shape *shape);
size_t chunk_offset(const struct shape *shape, enum dataset dataset, size_t task_in_chunk);

/* Copy the `wanted` datasets between a task's record and its place in a chunk. Padding is left as
 * it is, unless it is to be zero. */
void chunk_put(const struct shape *shape, double *chunk, size_t task_in_chunk,
               const struct cursor *at, enum status status, const double *record);
void chunk_get(const struct shape *shape, const double *chunk, size_t task_in_chunk,
               const struct cursor *at, uint64_t wanted, double *record);

#endif
