#include "store/result_writer.h"

#include "job/keys.h"
#include "store/delta.h"
#include "store/formats.h"
#include "store/group.h"
#include "store/version.h"

#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TASK_AXES SCALE_SET, SCALE_START, SCALE_SEED

enum { LONG_AXIS = 1 << 20, WRITEBACK_VALUES = 1 << 19 };

/* The work on one study. */
struct writer {
    struct archive *archive;
    const char *path;
    const struct study *study;
    struct shape shape;
    struct group group;
    hid_t dataset[DATASET_COUNT];
    struct block_sums sums[DATASET_COUNT]; /* a block for each chunk */
    double *chunk;
    double *curve;  /* of the last task with an even seed index */
    double *pairs;  /* Δ, by set, start and pair */
    double *column; /* room for any array of one axis, and for `status` */
    int8_t *status;
    size_t waiting; /* values written since the last start_writeback() */
    bool any_finished;
};

static void write_scale(struct writer *writer, int axis, struct axis_info info, size_t length) {
    const struct study *study = writer->study;
    double first = axis == SCALE_SEED ? study->first_seed : 0;
    /* A stop must not wait for 800 MB of numbers that label nothing yet. */
    bool labelled = axis >= AXIS_COUNT || length <= LONG_AXIS || writer->any_finished;
    for (size_t i = 0; i < length && labelled; i++) {
        writer->column[i] = axis < AXIS_COUNT ? axis_value((enum axis)axis, &study->protocol, i)
                                              : first + (double)i;
    }
    bool real = axis == AXIS_TEST_PECLET || axis == AXIS_X || axis == AXIS_Y ||
                axis == AXIS_FLOW_X || axis == AXIS_FLOW_Y;
    struct array array = {info.name, info.long_name, real ? H5T_IEEE_F64LE : H5T_STD_I64LE,
                          1,         {axis},         NULL};
    if (length > 0) {
        group_add_scale(&writer->group, &array, length, labelled ? writer->column : NULL);
    }
}

static void write_scales(struct writer *writer) {
    const struct study *study = writer->study;
    write_scale(writer, SCALE_SET, (struct axis_info){"set", "parameter set"}, study->sets);
    write_scale(writer, SCALE_START, (struct axis_info){"start", "starting point"}, study->starts);
    write_scale(writer, SCALE_SEED, (struct axis_info){"seed", "seed"}, study->seeds);
    write_scale(writer, SCALE_PAIR, (struct axis_info){"pair", "pair of seeds"}, study->seeds / 2);
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        write_scale(writer, axis, axis_table[axis], writer->shape.axis[axis]);
    }
}

static void write_key(struct writer *writer, const struct key *key) {
    _Static_assert(sizeof(char *) <= sizeof(double), "the column holds either");
    const char **words = (const char **)writer->column;
    for (size_t set = 0; set < writer->study->sets; set++) {
        struct params params = study_params(writer->study, set);
        if (key->type == KEY_WORD) {
            words[set] = key->word((int)key_get(key, &params));
        } else {
            writer->column[set] = key_get(key, &params);
        }
    }
    const hid_t types[] = {[KEY_REAL] = H5T_IEEE_F64LE,
                           [KEY_INTEGER] = H5T_STD_I32LE,
                           [KEY_FLAG] = H5T_STD_I8LE,
                           [KEY_WORD] = writer->group.text};
    struct array array = {key->name, key->meaning, types[key->type], 1, {SCALE_SET}, NULL};
    group_put_array(&writer->group, &array, writer->column);
}

static void write_settings(struct writer *writer) {
    const struct study *study = writer->study;
    struct group *group = &writer->group;
    for (int k = 0; k < key_count(); k++) {
        const struct key *key = &key_table[k];
        if (key->role == ROLE_PROTOCOL && key->type == KEY_WORD) {
            set_text(group->hdf, group->handle, key->name,
                     key_spell(key, key_get(key, &study->protocol)).text);
        } else if (key->role == ROLE_PROTOCOL) {
            set_attribute(group->hdf, group->handle, key->name,
                          key->type == KEY_REAL ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT32,
                          (const char *)&study->protocol + key->offset);
        } else if (key->role == ROLE_SET) {
            write_key(writer, key);
        }
    }
    set_text(group->hdf, group->handle, "swept", swept_names(study).text);
    const struct array starts[] = {
        {"start_x", "x of the starting point", H5T_IEEE_F64LE, 1, {SCALE_START}, NULL},
        {"start_y", "y of the starting point", H5T_IEEE_F64LE, 1, {SCALE_START}, NULL}};
    for (int c = 0; c < 2; c++) {
        for (size_t i = 0; i < study->starts; i++) {
            writer->column[i] = study->start[i][c];
        }
        group_put_array(group, &starts[c], writer->column);
    }
}

static hid_t add_dataset(struct writer *writer, enum dataset d) {
    const struct dataset_info *info = &dataset_table[d];
    struct block_sums *sums = &writer->sums[d];
    int rank = hdf_dimensions(&writer->shape, d, writer->shape.chunk, sums->block);
    sums->rank = hdf_dimensions(&writer->shape, d, writer->shape.tasks, sums->length);
    hdf_check(writer->group.hdf, sums_create(sums) ? 0 : -1);
    struct array array = {info->name, info->long_name, H5T_IEEE_F64LE,
                          rank,       {TASK_AXES},     sums->block};
    for (int r = 0; r < info->rank; r++) {
        array.axes[rank - info->rank + r] = (int)info->axes[r];
    }
    return group_add_array(&writer->group, &array);
}

static void fill_with_nan(double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        values[i] = NAN;
    }
}

/* Tasks come in order, so the second of a pair follows the first. */
static void note_curve(struct writer *writer, size_t index, const double *curve) {
    size_t seeds = writer->study->seeds;
    size_t batches = writer->shape.axis[AXIS_BATCH];
    if (index % seeds % 2 == 0) {
        memcpy(writer->curve, curve, batches * sizeof *curve);
    } else if (writer->status[index - 1] != STATUS_PENDING) {
        writer->pairs[index / seeds * (seeds / 2) + index % seeds / 2] =
            curve_delta(writer->curve, curve, batches);
    }
}

/* Lets the disk work while the next chunks are made. The sync at the end reports any failure. */
static void start_writeback(const char *path) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
        (void)close(fd);
    }
}

/* `*values` is the chunk, or stays NULL if none of its tasks has finished. A record that fills a
 * chunk is not copied. */
static enum outcome gather_chunk(struct writer *writer, const struct chunk *chunk,
                                 const double **values, struct error *error) {
    const struct shape *shape = &writer->shape;
    struct cursor cursor = {.job = archive_job(writer->archive)};
    for (size_t i = 0, finished = 0; i < chunk->tasks; i++) {
        uint64_t id = writer->study->first_task + chunk->first + i;
        enum status status = archive_status(writer->archive, id);
        writer->status[chunk->first + i] = (int8_t)status;
        if (status == STATUS_PENDING) {
            continue;
        }
        const struct cursor *at = cursor_move(&cursor, id);
        const double *record = NULL;
        TRY(archive_read(writer->archive, id, ALL_DATASETS, &record, error));
        if (at->layout.total == chunk_size(shape)) {
            *values = record;
        } else {
            fill_with_nan(writer->chunk, finished++ == 0 ? chunk_size(shape) : 0);
            chunk_put(shape, writer->chunk, i, at, status, record);
            *values = writer->chunk;
        }
        note_curve(writer, chunk->first + i, *values + chunk_offset(shape, DATASET_CURVE_MEAN, i));
    }
    return OUTCOME_OK;
}

static void write_block(struct writer *writer, enum dataset d, const struct chunk *chunk,
                        const double *values) {
    struct hdf *hdf = writer->group.hdf;
    hsize_t corner[MAX_RANK];
    hsize_t count[MAX_RANK];
    size_t size = hdf_chunk_box(&writer->shape, d, chunk, corner, count);
    struct block_sum sum = {0};
    sum_numbers(&sum, values, size);
    sums_put(&writer->sums[d], corner, sum.value);
    struct box box = hdf_select(hdf, writer->dataset[d], writer->sums[d].rank, corner, count);
    if (!hdf->failed) {
        hdf_check(hdf, H5Dwrite(writer->dataset[d], H5T_NATIVE_DOUBLE, box.in_memory, box.in_file,
                                H5P_DEFAULT, values));
    }
    hdf_close(hdf, box.in_file);
    hdf_close(hdf, box.in_memory);
    writer->waiting += size;
}

static enum outcome write_chunk(struct writer *writer, const struct chunk *chunk,
                                struct error *error) {
    const struct shape *shape = &writer->shape;
    const double *values = NULL;
    TRY(gather_chunk(writer, chunk, &values, error));
    for (enum dataset d = 0; d < DATASET_COUNT && values != NULL; d++) {
        /* Several chunks may share a set. */
        bool unknown = dataset_table[d].per_set && chunk->count[0] == 1 &&
                       shape->padded.size[d] > 0 && isnan(values[chunk_offset(shape, d, 0)]);
        if (shape->padded.size[d] > 0 && !unknown) {
            write_block(writer, d, chunk, values + chunk_offset(shape, d, 0));
        }
        if (writer->waiting > WRITEBACK_VALUES) {
            start_writeback(writer->path);
            writer->waiting = 0;
        }
    }
    return OUTCOME_OK;
}

static enum outcome write_tasks(struct writer *writer, size_t tasks, struct error *error) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        writer->dataset[d] =
            writer->shape.padded.size[d] > 0 ? add_dataset(writer, d) : H5I_INVALID_HID;
    }
    enum outcome outcome = OUTCOME_OK;
    for (size_t next = 0; next < tasks && outcome == OUTCOME_OK && !writer->group.hdf->failed;) {
        struct chunk chunk = chunk_holding(&writer->shape, next);
        outcome = write_chunk(writer, &chunk, error);
        next += chunk.tasks;
    }
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        if (writer->sums[d].text != NULL) {
            set_fixed_text(writer->group.hdf, writer->dataset[d], SUMS_ATTRIBUTE,
                           writer->sums[d].text);
        }
        free(writer->sums[d].text);
        hdf_close(writer->group.hdf, writer->dataset[d]);
    }
    return outcome;
}

static void write_summaries(struct writer *writer) {
    const struct array status = {
        "status", "0 pending, 1 done, 2 diverged", H5T_STD_I8LE, 3, {TASK_AXES}, NULL};
    const struct array delta = {"delta", "Δ of the first two seeds", H5T_IEEE_F64LE,
                                2,       {SCALE_SET, SCALE_START},   NULL};
    const struct array delta_pairs = {.name = "delta_pairs",
                                      .long_name = "Δ of each pair of seeds",
                                      .type = H5T_IEEE_F64LE,
                                      .rank = 3,
                                      .axes = {SCALE_SET, SCALE_START, SCALE_PAIR}};
    size_t pairs = writer->study->seeds / 2;
    size_t rows = writer->study->sets * writer->study->starts;
    for (size_t n = 0; n < rows * writer->study->seeds; n++) {
        writer->column[n] = writer->status[n];
    }
    group_put_array(&writer->group, &status, writer->column);
    for (size_t row = 0; row < rows; row++) {
        writer->column[row] = pairs > 0 ? writer->pairs[row * pairs] : NAN;
    }
    group_put_array(&writer->group, &delta, writer->column);
    if (pairs > 0) {
        group_put_array(&writer->group, &delta_pairs, writer->pairs);
    }
}

static enum outcome write_study(struct hdf *hdf, hid_t file, const char *path,
                                struct archive *archive, const struct study *study,
                                struct error *error) {
    struct writer writer = {
        .archive = archive, .path = path, .study = study, .shape = study_shape(study)};
    size_t tasks = study->sets * study->starts * study->seeds;
    size_t longest = tasks;
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        longest = writer.shape.axis[axis] > longest ? writer.shape.axis[axis] : longest;
    }
    writer.chunk = calloc(chunk_size(&writer.shape), sizeof *writer.chunk);
    writer.curve = calloc(writer.shape.axis[AXIS_BATCH], sizeof *writer.curve);
    writer.pairs = calloc(tasks / 2 + 1, sizeof *writer.pairs);
    writer.column = calloc(longest, sizeof *writer.column);
    writer.status = calloc(tasks, sizeof *writer.status);
    enum outcome outcome = OUTCOME_OK;
    if (writer.chunk && writer.curve && writer.pairs && writer.column && writer.status) {
        fill_with_nan(writer.pairs, tasks / 2);
        for (size_t n = 0; n < tasks && !writer.any_finished; n++) {
            writer.any_finished = archive_status(archive, study->first_task + n) != STATUS_PENDING;
        }
        group_open(&writer.group, hdf, file, archive_job(archive), study);
        write_scales(&writer);
        write_settings(&writer);
        outcome = write_tasks(&writer, tasks, error);
        write_summaries(&writer);
        group_close(&writer.group);
    } else {
        outcome = no_memory(error);
    }
    free(writer.chunk);
    free(writer.curve);
    free(writer.pairs);
    free(writer.column);
    free(writer.status);
    return outcome;
}

static hid_t create_file(struct hdf *hdf, const char *path) {
    hid_t access = hdf_file_access(hdf);
    hdf_check(hdf, H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_FILE_CREATE));
    keep_order(hdf, creation);
    hid_t file = hdf_check(hdf, H5Fcreate(path, H5F_ACC_EXCL, creation, access));
    hdf_close(hdf, creation);
    hdf_close(hdf, access);
    return file;
}

static enum outcome list_datasets(char **names, struct error *error) {
    TRY(list_records(names, error));
    TRY(text_append(names, error, " "));
    return list_labels(names, error);
}

enum outcome result_write(struct archive *archive, const char *history, const struct paths *paths,
                          struct error *error) {
    TRY(file_remove(paths->partial, error));
    struct hdf hdf = {0};
    hid_t file = create_file(&hdf, paths->partial);
    struct label label = archive_label(archive);
    set_attribute(&hdf, file, "format_version", H5T_NATIVE_INT32, &(int32_t){FORMAT_VERSION});
    set_text(&hdf, file, "fourroll_version", build_version);
    set_text(&hdf, file, "kernel", kernel_family(label.reference));
    set_text(&hdf, file, "job", label.job);
    set_attribute(&hdf, file, "job_checksum", H5T_NATIVE_UINT32,
                  &(uint32_t){checksum(label.job, strlen(label.job))});
    set_text(&hdf, file, "history", history);
    char *names = NULL;
    enum outcome outcome = list_datasets(&names, error);
    if (outcome == OUTCOME_OK) {
        set_fixed_text(&hdf, file, NAMES_ATTRIBUTE, names);
    }
    free(names);
    const struct job *job = archive_job(archive);
    /* So the root, without which nothing can be read, lies wholly in the file's first blocks. */
    for (size_t s = 0; s < job->studies; s++) {
        hdf_close(&hdf, create_group(&hdf, file, job->study[s].name));
    }
    for (size_t s = 0; s < job->studies && outcome == OUTCOME_OK && !hdf.failed; s++) {
        outcome = write_study(&hdf, file, paths->partial, archive, &job->study[s], error);
    }
    hdf_close(&hdf, file);
    TRY(outcome);
    return hdf_outcome(&hdf, "write", paths->file, error);
}

enum outcome refuse_new_file(const struct paths *paths, struct error *error) {
    return fail(error, OUTCOME_FAILED,
                "cannot write %s: the new file does not read back as it was written, so the disk "
                "may be failing. If that happens again, 'fourroll snapshot' writes the results to "
                "another file",
                paths->file);
}

enum outcome result_read_back(const struct paths *paths, struct error *error) {
    struct reader *reader = NULL;
    struct damage damage = {0};
    enum outcome outcome = reader_open(paths->partial, false, &reader, error);
    if (reader != NULL) {
        outcome = reader_verify(reader, false, &damage, error);
    }
    bool sound = outcome == OUTCOME_OK && reader != NULL && !damage.found;
    reader_close(reader);
    return sound || outcome == OUTCOME_FAILED ? outcome : refuse_new_file(paths, error);
}
