/* How a study's records lie in its arrays, and the chunks in which those are written and read. */
#ifndef FOURROLL_STORE_STUDY_ARRAYS_H
#define FOURROLL_STORE_STUDY_ARRAYS_H

#include "job/job.h"
#include "job/keys.h"
#include "store/checksums.h"
#include "store/hdf.h"

enum { TASK_RANK = 3, MAX_RANK = TASK_RANK + MAX_DATASET_RANK };

/* Each axis has a dimension scale. Those of task/datasets.h come first. */
enum { SCALE_SET = AXIS_COUNT, SCALE_START, SCALE_SEED, SCALE_PAIR, SCALE_COUNT };

/* netCDF knows an axis by this attribute of its scale. Each study has SCALE_COUNT numbers. */
#define AXIS_ID_ATTRIBUTE "_Netcdf4Dimid"

/* The root's attribute that lists the datasets which the file's writer knew. */
#define NAMES_ATTRIBUTE "fourroll_datasets"

struct shape {
    size_t tasks[TASK_RANK];     /* sets, starts, seeds */
    size_t chunk[TASK_RANK];     /* of a full chunk, whose tasks have consecutive ids */
    size_t axis[AXIS_COUNT];     /* the largest over the sets; 0 if no dataset has it */
    struct record_layout padded; /* of one task at those lengths */
};

struct shape study_shape(const struct study *study);

/* The study whose group is the first part of a path in the result file, or NULL. The search begins
 * at `likely`, which may be NULL. */
const struct study *study_at(const struct job *job, const struct study *likely, const char *path);

/* Δ, the average relative error between two learning curves (Vona and Lauga 2021, section IV): the
 * mean of |first - second| / first over the batches that both ran. NaN if there are none. */
double curve_delta(const double *first, const double *second, size_t batches);

void fill_with_nan(double *values, size_t count);

/* A study's attribute `swept`. */
struct swept_names {
    char text[MAX_KEYS * 32];
};

struct swept_names swept_names(const struct study *study);

/* Whether small arrays of results go into their headers, as small keys and axes always do. */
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

/* The lengths of a dataset's axes when it holds `tasks`; returns how many there are. */
int dataset_lengths(const struct shape *shape, enum dataset dataset, const size_t tasks[TASK_RANK],
                    hsize_t lengths[MAX_RANK]);

/* Where the chunk lies in a dataset whose full chunks have the lengths `full`. Returns the number
 * of its values. */
size_t chunk_box(const struct chunk *chunk, enum dataset dataset, const struct block_sums *array,
                 const hsize_t *full, struct box *box);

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
