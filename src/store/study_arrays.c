#include "store/study_arrays.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CHUNK_DOUBLES = 1 << 19 };

static size_t larger(size_t a, size_t b) {
    return a > b ? a : b;
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Chunks are of about equal size, since the last takes a full one's room in the file. */
static void choose_chunk(struct shape *shape) {
    size_t room = larger(CHUNK_DOUBLES / larger(shape->padded.total, 1), 1);
    for (int r = TASK_RANK - 1; r >= 0; r--) {
        size_t cuts = (shape->tasks[r] + room - 1) / room;
        shape->chunk[r] = (shape->tasks[r] + cuts - 1) / cuts;
        room = cuts > 1 ? 1 : room / shape->chunk[r];
    }
}

struct shape study_shape(const struct study *study) {
    struct shape shape = {.tasks = {study->sets, study->starts, study->seeds}};
    for (size_t set = 0; set < study->sets; set++) {
        struct params params = study_params(study, set);
        struct record_layout layout = record_layout(&params, &study->protocol);
        for (int d = 0; d < DATASET_COUNT; d++) {
            if (layout.size[d] > shape.padded.size[d]) {
                shape.padded.size[d] = layout.size[d];
                for (int r = 0; r < dataset_table[d].rank; r++) {
                    enum axis axis = dataset_table[d].axes[r];
                    shape.axis[axis] = axis_length(axis, &params, &study->protocol);
                }
            }
        }
    }
    for (int d = 0; d < DATASET_COUNT; d++) {
        shape.padded.offset[d] = shape.padded.total;
        shape.padded.total += shape.padded.size[d];
    }
    choose_chunk(&shape);
    return shape;
}

const struct study *study_at(const struct job *job, const struct study *likely, const char *path) {
    size_t length = strcspn(path, "/");
    size_t first = likely != NULL ? (size_t)(likely - job->study) : 0;
    for (size_t n = 0; n < job->studies; n++) {
        const struct study *study = &job->study[(first + n) % job->studies];
        if (strncmp(study->name, path, length) == 0 && study->name[length] == '\0') {
            return study;
        }
    }
    return NULL;
}

double curve_delta(const double *first, const double *second, size_t batches) {
    double sum = 0;
    size_t count = 0;
    for (size_t b = 0; b < batches; b++) {
        if (!isnan(first[b]) && !isnan(second[b])) {
            /* Two drops that rest at the centre agree, although the quotient is 0/0. */
            sum += first[b] == second[b] ? 0 : fabs(first[b] - second[b]) / first[b];
            count++;
        }
    }
    return count > 0 ? sum / (double)count : NAN;
}

void fill_with_nan(double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        values[i] = NAN;
    }
}

struct swept_names swept_names(const struct study *study) {
    int keys[MAX_KEYS];
    struct swept_names names = {""};
    for (int i = 0, count = study_swept_keys(study, keys); i < count; i++) {
        size_t used = strlen(names.text);
        (void)snprintf(names.text + used, sizeof names.text - used, "%s%s", i > 0 ? "," : "",
                       key_table[keys[i]].name);
    }
    return names;
}

double study_bytes(const struct job *job, const struct study *study) {
    enum { STATUS_AND_DELTA = 5 };
    size_t task = study_shape(study).padded.total * sizeof(double) + STATUS_AND_DELTA;
    size_t row = study->seeds * task + sizeof(double);
    size_t set = study->starts * row + (size_t)set_key_count() * 12;
    double headers = 600.0 * (set_key_count() + DATASET_COUNT);
    return headers + (is_compact(job) ? 0 : 5e4) + (double)study->sets * (double)set;
}

struct chunk chunk_holding(const struct shape *shape, size_t index) {
    struct chunk chunk = {.tasks = 1};
    size_t stride = 1;
    for (int r = TASK_RANK - 1; r >= 0; r--) {
        size_t place = index / stride % shape->tasks[r];
        chunk.corner[r] = place - place % shape->chunk[r];
        chunk.count[r] = smaller(shape->chunk[r], shape->tasks[r] - chunk.corner[r]);
        chunk.first += chunk.corner[r] * stride;
        chunk.tasks *= chunk.count[r];
        stride *= shape->tasks[r];
    }
    return chunk;
}

int dataset_lengths(const struct shape *shape, enum dataset dataset, const size_t tasks[TASK_RANK],
                    hsize_t lengths[MAX_RANK]) {
    const struct dataset_info *info = &dataset_table[dataset];
    int leading = info->per_set ? 1 : TASK_RANK;
    for (int r = 0; r < leading + info->rank; r++) {
        lengths[r] = r < leading ? tasks[r] : shape->axis[info->axes[r - leading]];
    }
    return leading + info->rank;
}

size_t chunk_box(const struct chunk *chunk, enum dataset dataset, const struct block_sums *array,
                 const hsize_t *full, struct box *box) {
    *box = (struct box){.rank = array->rank};
    for (int r = 0; r < (dataset_table[dataset].per_set ? 1 : TASK_RANK); r++) {
        box->corner[r] = chunk->corner[r];
    }
    return box_place(box, array->length, full);
}

static size_t full_chunk(const struct shape *shape) {
    return shape->chunk[0] * shape->chunk[1] * shape->chunk[2];
}

size_t chunk_size(const struct shape *shape) {
    return full_chunk(shape) * shape->padded.total;
}

size_t chunk_offset(const struct shape *shape, enum dataset dataset, size_t task_in_chunk) {
    size_t row =
        task_in_chunk / (dataset_table[dataset].per_set ? shape->chunk[1] * shape->chunk[2] : 1);
    return full_chunk(shape) * shape->padded.offset[dataset] + row * shape->padded.size[dataset];
}

/* Copies the axes from `r` on, which take `own` values in a record and `padded` in a chunk. */
static void copy_rows(const struct shape *shape, const struct dataset_info *info, int r,
                      const struct task *task, size_t own, size_t padded, const double *from,
                      double *to, bool to_padded) {
    if (own == padded || r == info->rank - 1) {
        memcpy(to, from, own * sizeof *to);
        return;
    }
    size_t length = axis_length(info->axes[r], &task->params, task->protocol);
    own /= length;
    padded /= shape->axis[info->axes[r]];
    for (size_t i = 0; i < length; i++) {
        copy_rows(shape, info, r + 1, task, own, padded, from + i * (to_padded ? own : padded),
                  to + i * (to_padded ? padded : own), to_padded);
    }
}

void chunk_put(const struct shape *shape, double *chunk, size_t task_in_chunk,
               const struct cursor *at, enum status status, const double *record) {
    const struct record_layout *layout = &at->layout;
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        /* A task from an older file lacks some datasets of its set, which a newer task may have. */
        if (layout->size[d] > 0 &&
            !(dataset_table[d].per_set && isnan(record[layout->offset[d]]))) {
            double *padded = chunk + chunk_offset(shape, d, task_in_chunk);
            if (dataset_table[d].pads_with_zeros && status == STATUS_DONE) {
                memset(padded, 0, shape->padded.size[d] * sizeof *padded);
            }
            copy_rows(shape, &dataset_table[d], 0, &at->task, layout->size[d],
                      shape->padded.size[d], record + layout->offset[d], padded, true);
        }
    }
}

void chunk_get(const struct shape *shape, const double *chunk, size_t task_in_chunk,
               const struct cursor *at, uint64_t wanted, double *record) {
    const struct record_layout *layout = &at->layout;
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        if (layout->size[d] > 0 && (wanted & DATASET_BIT(d)) != 0) {
            copy_rows(shape, &dataset_table[d], 0, &at->task, layout->size[d],
                      shape->padded.size[d], chunk + chunk_offset(shape, d, task_in_chunk),
                      record + layout->offset[d], false);
        }
    }
}
