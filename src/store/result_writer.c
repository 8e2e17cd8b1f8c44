/* Writing a result file. A study is a group of labelled arrays, in the form that netCDF readers
 * expect. */
#include "store/archive.h"

#include <fcntl.h>
#include <hdf5_hl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define TASK_AXES SCALE_SET, SCALE_START, SCALE_SEED

enum { COMPACT_VALUES = 1024, CHUNK_VALUES = 1 << 19, WRITEBACK_VALUES = 1 << 19 };
enum { IMAGE_BYTES = 1 << 26, IMAGE_BYTES_PER_STUDY = 1 << 22, SLICE_BYTES = 1 << 16 };
enum { LONG_AXIS = 1 << 20, MAX_ARRAYS = MAX_KEYS + DATASET_COUNT + 8 };

/* An entry of a scale's attribute REFERENCE_LIST. */
struct scale_user {
    hobj_ref_t dataset;
    int dimension;
};

/* A dimension scale, and the arrays that lie along it. */
struct scale {
    hid_t handle;
    hobj_ref_t reference;
    hsize_t length, users;
    struct scale_user user[MAX_ARRAYS];
};

struct array {
    const char *name, *long_name;
    hid_t type; /* in the file */
    int rank, axes[MAX_RANK];
    bool of_results; /* written chunk by chunk; what is left out takes no room and reads as NaN */

    /* Set by create_array(), but for the checksums' block of an array of results. */
    hid_t handle;
    hobj_ref_t reference;
    struct block_sums sums;
    size_t chunk_values; /* where each block is one chunk of doubles, else 0 */
};

struct writer {
    struct hdf hdf;
    struct archive *archive;
    const char *path;
    hid_t file;
    bool in_memory;
    struct buffer filtered;                       /* a chunk with its checksum */
    struct buffer image;                          /* of the file, if it is made in memory */
    hid_t text, scale_list, scale_user, transfer; /* made once, since each costs microseconds */
    hid_t compact[2]; /* likewise the properties of a compact array, by `of_results` */
    size_t waiting;   /* values written since the last start_writeback() */

    /* The rest is of one study. */
    const struct study *study;
    struct shape shape;
    hid_t group;
    struct scale scale[SCALE_COUNT];
    struct array result[DATASET_COUNT];
    double *chunk;
    double *curve;  /* of the last task with an even seed index */
    double *pairs;  /* Δ, by set, start and pair */
    double *column; /* room for any array of one axis, and for `status` */
};

/* Lets the disk work while the program goes on. The sync at the end reports any failure. */
static void start_writeback(struct writer *writer) {
    int fd = open(writer->path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE);
        (void)close(fd);
    }
    writer->waiting = 0;
}

static void set_text(struct writer *writer, hid_t object, const char *name, const char *text) {
    hdf_set_attribute(&writer->hdf, object, name, writer->text, 0, (const void *)&text);
}

/* This text lies with the attribute itself and not in a heap, which has no checksum. */
static void set_fixed_text(struct hdf *hdf, hid_t object, const char *name, const char *text) {
    hid_t type = hdf_check(hdf, H5Tcopy(H5T_C_S1));
    hdf_check(hdf, H5Tset_size(type, strlen(text)));
    hdf_check(hdf, H5Tset_strpad(type, H5T_STR_NULLPAD));
    hdf_set_attribute(hdf, object, name, type, 0, text);
    hdf_close(hdf, type);
}

static hid_t dataset_creation(struct hdf *hdf, bool of_results) {
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_DATASET_CREATE));
    hdf_check(hdf, H5Pset_obj_track_times(creation, false));
    if (of_results) {
        hdf_check(hdf, H5Pset_fill_value(creation, H5T_NATIVE_DOUBLE, &(double){NAN}));
    }
    return creation;
}

/* A small array goes into its header, which is fast and has a checksum. Other numbers get HDF5's
 * checksum of chunks, for other readers. HDF5 copies a whole chunk to check any part of it, so a
 * large task is cut into several. */
static hid_t choose_layout(struct writer *writer, struct array *array) {
    struct hdf *hdf = &writer->hdf;
    hsize_t chunk[MAX_RANK];
    hsize_t room = CHUNK_VALUES;
    hsize_t count = 1;
    hsize_t block = 1;
    for (int r = array->rank - 1; r >= 0; r--) {
        hsize_t cuts = (array->sums.block[r] + room - 1) / room;
        chunk[r] = (array->sums.block[r] + cuts - 1) / cuts;
        room = cuts > 1 ? 1 : room / chunk[r];
        count *= array->sums.length[r];
        block *= array->sums.block[r];
    }
    if (count <= COMPACT_VALUES &&
        (!array->of_results || is_compact(archive_job(writer->archive)))) {
        hdf_check(hdf, H5Iinc_ref(writer->compact[array->of_results]));
        return writer->compact[array->of_results];
    }
    hid_t creation = dataset_creation(hdf, array->of_results);
    if (array->type != writer->text) {
        hdf_check(hdf, H5Pset_chunk(creation, array->rank, chunk));
        hdf_check(hdf, H5Pset_fletcher32(creation));
        array->chunk_values = array->of_results && block <= CHUNK_VALUES ? block : 0;
    }
    return creation;
}

static void create_array(struct writer *writer, struct array *array) {
    struct hdf *hdf = &writer->hdf;
    struct block_sums *sums = &array->sums;
    if (hdf->failed) {
        return;
    }
    sums->rank = array->rank;
    for (int r = 0; r < array->rank; r++) {
        sums->length[r] = writer->scale[array->axes[r]].length;
        sums->block[r] = array->of_results ? sums->block[r] : sums->length[r];
    }
    hdf_check(hdf, sums_create(sums) ? 0 : -1);
    hid_t space = hdf_check(hdf, H5Screate_simple(array->rank, sums->length, NULL));
    hid_t creation = choose_layout(writer, array);
    array->handle = hdf_check(hdf, H5Dcreate2(writer->group, array->name, array->type, space,
                                              H5P_DEFAULT, creation, H5P_DEFAULT));
    set_text(writer, array->handle, "long_name", array->long_name);
    hdf_check(hdf, H5Rcreate(&array->reference, array->handle, ".", H5R_OBJECT, -1));
    hdf_close(hdf, creation);
    hdf_close(hdf, space);
}

/* H5DSattach_scale() would write both lists anew for each axis of each array. */
static void attach_scales(struct writer *writer, const struct array *array) {
    hvl_t scales[MAX_RANK];
    for (int r = 0; r < array->rank; r++) {
        struct scale *scale = &writer->scale[array->axes[r]];
        scales[r] = (hvl_t){1, &scale->reference};
        struct scale_user *user = &scale->user[scale->users++];
        user->dataset = array->reference;
        user->dimension = r;
    }
    hdf_set_attribute(&writer->hdf, array->handle, "DIMENSION_LIST", writer->scale_list,
                      (hsize_t)array->rank, scales);
}

/* Passes by HDF5's slow filter. False where that is not possible. */
static bool write_whole_chunk(struct writer *writer, const struct array *array,
                              const struct box *box, const double *values) {
#if H5_VERSION_GE(1, 10, 3) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    size_t bytes = array->chunk_values * sizeof *values;
    uint32_t sum = chunk_checksum(values, array->chunk_values);
    struct error unused;
    if (buffer_reserve(&writer->filtered, bytes + sizeof sum, &unused) == OUTCOME_OK) {
        memcpy(writer->filtered.data, values, bytes);
        memcpy((char *)writer->filtered.data + bytes, &sum, sizeof sum);
        hdf_check(&writer->hdf, H5Dwrite_chunk(array->handle, H5P_DEFAULT, 0, box->corner,
                                               bytes + sizeof sum, writer->filtered.data));
        return true;
    }
#endif
    (void)writer, (void)array, (void)box, (void)values;
    return false;
}

/* Writes one block of `count` values and notes its checksum. They are doubles, or pointers if the
 * array holds text. */
static void write_block(struct writer *writer, struct array *array, const struct box *box,
                        const void *values, size_t count) {
    if (writer->hdf.failed) {
        return;
    }
    bool is_text = array->type == writer->text;
    struct block_sum sum = {0};
    sum_numbers(&sum, values, is_text ? 0 : count);
    for (size_t n = 0; is_text && n < count; n++) {
        const char *text = ((const char *const *)values)[n];
        sum_text(&sum, text, strlen(text));
    }
    sums_put(&array->sums, box->corner, sum.value);
    if (count != array->chunk_values || !write_whole_chunk(writer, array, box, values)) {
        hdf_move_box(&writer->hdf, array->handle, is_text ? writer->text : H5T_NATIVE_DOUBLE,
                     writer->transfer, box, values, NULL);
    }
    if (!writer->in_memory && (writer->waiting += count) > WRITEBACK_VALUES) {
        start_writeback(writer);
    }
}

static void write_checksums(struct writer *writer, const struct array *array) {
    if (array->sums.text != NULL) {
        set_fixed_text(&writer->hdf, array->handle, SUMS_ATTRIBUTE, array->sums.text);
    }
}

static void write_whole(struct writer *writer, struct array *array, const void *values) {
    struct box box = {.rank = array->sums.rank};
    write_block(writer, array, &box, values,
                box_place(&box, array->sums.length, array->sums.length));
    write_checksums(writer, array);
}

static void put_array(struct writer *writer, struct array *array, const void *values) {
    create_array(writer, array);
    attach_scales(writer, array);
    write_whole(writer, array, values);
    hdf_close(&writer->hdf, array->handle);
    free(array->sums.text);
}

#define ARRAY(its_name, its_long_name, its_type, ...)                                              \
    (struct array) {                                                                               \
        .name = (its_name), .long_name = (its_long_name), .type = (its_type),                      \
        .rank = sizeof((int[]){__VA_ARGS__}) / sizeof(int), .axes = {                              \
            __VA_ARGS__                                                                            \
        }                                                                                          \
    }

static void write_scale(struct writer *writer, int axis, struct axis_info info, size_t length,
                        bool any_finished) {
    const struct study *study = writer->study;
    struct scale *scale = &writer->scale[axis];
    scale->handle = 0;
    scale->users = 0;
    scale->length = length;
    if (length == 0) {
        return;
    }
    /* A stop must not wait for 800 MB of numbers that label nothing yet. */
    bool labelled = axis >= AXIS_COUNT || length <= LONG_AXIS || any_finished;
    double first = axis == SCALE_SEED ? study->first_seed : 0;
    for (size_t i = 0; i < length && labelled; i++) {
        writer->column[i] = axis < AXIS_COUNT ? axis_value((enum axis)axis, &study->protocol, i)
                                              : first + (double)i;
    }
    bool real = axis == AXIS_TEST_PECLET || axis == AXIS_X || axis == AXIS_Y ||
                axis == AXIS_FLOW_X || axis == AXIS_FLOW_Y;
    struct array array =
        ARRAY(info.name, info.long_name, real ? H5T_IEEE_F64LE : H5T_STD_I64LE, axis);
    create_array(writer, &array);
    if (labelled) {
        write_whole(writer, &array, writer->column);
    }
    free(array.sums.text);
    scale->handle = array.handle;
    scale->reference = array.reference;
    char no_coordinate[80];
    (void)snprintf(no_coordinate, sizeof no_coordinate,
                   "This is a netCDF dimension but not a netCDF variable.%10zu", length);
    hdf_check(&writer->hdf, H5DSset_scale(array.handle, labelled ? info.name : no_coordinate));
    int id = (int)(study - archive_job(writer->archive)->study) * SCALE_COUNT + axis;
    hdf_set_attribute(&writer->hdf, array.handle, AXIS_ID_ATTRIBUTE, H5T_NATIVE_INT, 0, &id);
}

static void write_scales(struct writer *writer, size_t tasks) {
    static const struct axis_info task_axes[] = {{"set", "parameter set"},
                                                 {"start", "starting point"},
                                                 {"seed", "seed"},
                                                 {"pair", "pair of seeds"}};
    const struct study *study = writer->study;
    const size_t lengths[] = {study->sets, study->starts, study->seeds, study->seeds / 2};
    bool any_finished = false;
    for (size_t n = 0; n < tasks && !any_finished; n++) {
        any_finished = archive_status(writer->archive, study->first_task + n) != STATUS_PENDING;
    }
    for (int n = 0; n < SCALE_COUNT - SCALE_SET; n++) {
        write_scale(writer, SCALE_SET + n, task_axes[n], lengths[n], any_finished);
    }
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        write_scale(writer, axis, axis_table[axis], writer->shape.axis[axis], any_finished);
    }
}

static void close_scales(struct writer *writer) {
    for (struct scale *scale = writer->scale; scale < writer->scale + SCALE_COUNT; scale++) {
        if (scale->users > 0) {
            hdf_set_attribute(&writer->hdf, scale->handle, "REFERENCE_LIST", writer->scale_user,
                              scale->users, scale->user);
        }
        hdf_close(&writer->hdf, scale->handle);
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
                           [KEY_WORD] = writer->text};
    put_array(writer, &ARRAY(key->name, key->meaning, types[key->type], SCALE_SET), writer->column);
}

static void write_settings(struct writer *writer) {
    static const char *const starts[][2] = {{"start_x", "x of the starting point"},
                                            {"start_y", "y of the starting point"}};
    const struct study *study = writer->study;
    for (int k = 0; k < key_count(); k++) {
        const struct key *key = &key_table[k];
        if (key->role == ROLE_PROTOCOL && key->type == KEY_WORD) {
            set_text(writer, writer->group, key->name,
                     key_spell(key, key_get(key, &study->protocol)).text);
        } else if (key->role == ROLE_PROTOCOL) {
            hdf_set_attribute(&writer->hdf, writer->group, key->name,
                              key->type == KEY_REAL ? H5T_NATIVE_DOUBLE : H5T_NATIVE_INT32, 0,
                              (const char *)&study->protocol + key->offset);
        } else if (key->role == ROLE_SET) {
            write_key(writer, key);
        }
    }
    set_text(writer, writer->group, "swept", swept_names(study).text);
    for (int c = 0; c < 2; c++) {
        for (size_t i = 0; i < study->starts; i++) {
            writer->column[i] = study->start[i][c];
        }
        put_array(writer, &ARRAY(starts[c][0], starts[c][1], H5T_IEEE_F64LE, SCALE_START),
                  writer->column);
    }
}

static void add_result(struct writer *writer, enum dataset d) {
    const struct dataset_info *info = &dataset_table[d];
    struct array *array = &writer->result[d];
    *array = ARRAY(info->name, info->long_name, H5T_IEEE_F64LE, TASK_AXES);
    array->of_results = true;
    array->rank = dataset_lengths(&writer->shape, d, writer->shape.chunk, array->sums.block);
    for (int r = 0; r < info->rank; r++) {
        array->axes[array->rank - info->rank + r] = (int)info->axes[r];
    }
    if (writer->shape.padded.size[d] > 0) {
        create_array(writer, array);
        attach_scales(writer, array);
    }
}

/* Tasks come in order, so the second of a pair follows the first. */
static void note_curve(struct writer *writer, size_t index, const double *curve) {
    size_t seeds = writer->study->seeds;
    size_t batches = writer->shape.axis[AXIS_BATCH];
    if (index % seeds % 2 == 0) {
        memcpy(writer->curve, curve, batches * sizeof *curve);
    } else if (writer->column[index - 1] != STATUS_PENDING) {
        writer->pairs[index / seeds * (seeds / 2) + index % seeds / 2] =
            curve_delta(writer->curve, curve, batches);
    }
}

/* `*values` is the chunk, or stays NULL if none of its tasks has finished. A record that fills a
 * chunk is not copied. The tasks' statuses go into `column`. */
static enum outcome gather_chunk(struct writer *writer, const struct chunk *chunk,
                                 const double **values, struct error *error) {
    const struct shape *shape = &writer->shape;
    struct cursor cursor = {.job = archive_job(writer->archive)};
    for (size_t i = 0, finished = 0; i < chunk->tasks; i++) {
        uint64_t id = writer->study->first_task + chunk->first + i;
        enum status status = archive_status(writer->archive, id);
        writer->column[chunk->first + i] = status;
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

static void write_chunk(struct writer *writer, const struct chunk *chunk, const double *values) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        struct array *array = &writer->result[d];
        const double *block = values + chunk_offset(&writer->shape, d, 0);
        /* Several chunks may share a set. One that lacks its values must not erase another's. */
        if (array->handle > 0 &&
            !(dataset_table[d].per_set && chunk->count[0] == 1 && isnan(*block))) {
            struct box box;
            size_t count = chunk_box(chunk, d, &array->sums, array->sums.block, &box);
            write_block(writer, array, &box, block, count);
        }
    }
}

static enum outcome write_tasks(struct writer *writer, size_t tasks, struct error *error) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        add_result(writer, d);
    }
    enum outcome outcome = OUTCOME_OK;
    for (size_t next = 0; next < tasks && outcome == OUTCOME_OK && !writer->hdf.failed;) {
        struct chunk chunk = chunk_holding(&writer->shape, next);
        const double *values = NULL;
        outcome = gather_chunk(writer, &chunk, &values, error);
        if (outcome == OUTCOME_OK && values != NULL) {
            write_chunk(writer, &chunk, values);
        }
        next += chunk.tasks;
    }
    for (struct array *array = writer->result; array < writer->result + DATASET_COUNT; array++) {
        write_checksums(writer, array);
        hdf_close(&writer->hdf, array->handle);
        free(array->sums.text);
    }
    return outcome;
}

static void write_summaries(struct writer *writer) {
    put_array(writer, &ARRAY("status", "0 pending, 1 done, 2 diverged", H5T_STD_I8LE, TASK_AXES),
              writer->column);
    size_t pairs = writer->study->seeds / 2;
    for (size_t row = 0; row < writer->study->sets * writer->study->starts; row++) {
        writer->column[row] = pairs > 0 ? writer->pairs[row * pairs] : NAN;
    }
    put_array(writer,
              &ARRAY("delta", "Δ of the first two seeds", H5T_IEEE_F64LE, SCALE_SET, SCALE_START),
              writer->column);
    if (pairs > 0) {
        put_array(writer,
                  &ARRAY("delta_pairs", "Δ of each pair of seeds", H5T_IEEE_F64LE, SCALE_SET,
                         SCALE_START, SCALE_PAIR),
                  writer->pairs);
    }
}

static enum outcome write_study(struct writer *writer, const struct study *study,
                                struct error *error) {
    struct hdf *hdf = &writer->hdf;
    const struct shape *shape = &writer->shape;
    writer->study = study;
    writer->shape = study_shape(study);
    size_t tasks = study->sets * study->starts * study->seeds;
    size_t longest = tasks;
    for (int axis = 0; axis < AXIS_COUNT; axis++) {
        longest = shape->axis[axis] > longest ? shape->axis[axis] : longest;
    }
    size_t values = chunk_size(shape) + shape->axis[AXIS_BATCH] + tasks / 2 + longest;
    writer->chunk = calloc(values, sizeof(double));
    if (writer->chunk == NULL) {
        return no_memory(error);
    }
    writer->curve = writer->chunk + chunk_size(shape);
    writer->pairs = writer->curve + shape->axis[AXIS_BATCH];
    writer->column = writer->pairs + tasks / 2;
    fill_with_nan(writer->pairs, tasks / 2);
    writer->group = hdf_check(hdf, H5Gopen2(writer->file, study->name, H5P_DEFAULT));
    write_scales(writer, tasks);
    write_settings(writer);
    enum outcome outcome = write_tasks(writer, tasks, error);
    write_summaries(writer);
    close_scales(writer);
    hdf_close(hdf, writer->group);
    free(writer->chunk);
    return outcome;
}

/* HDF5 keeps a file that is made in memory in the writer's image, which outlives its closing. */
static void *resize_image(void *old, size_t size, H5FD_file_image_op_t operation, void *context) {
    (void)old, (void)operation;
    struct buffer *image = context;
    return buffer_reserve(image, size, &(struct error){0}) == OUTCOME_OK ? image->data : NULL;
}

static herr_t keep_image(void *image, H5FD_file_image_op_t operation, void *context) {
    (void)image, (void)operation, (void)context;
    return 0;
}

static void *share_context(void *context) {
    return context;
}

static herr_t keep_context(void *context) {
    (void)context;
    return 0;
}

/* Writes the image to the disk, and compares every byte that it reads back. */
static enum outcome save_image(const char *image, size_t size, int fd, const struct paths *paths,
                               struct error *error) {
    char slice[SLICE_BYTES];
    for (size_t at = 0; at < size; at += SLICE_BYTES) {
        TRY(file_write(fd, image + at, size - at < SLICE_BYTES ? size - at : SLICE_BYTES,
                       paths->file, error));
    }
    (void)sync_file_range(fd, 0, 0, SYNC_FILE_RANGE_WRITE); /* as in start_writeback() */
    for (size_t at = 0; at < size;) {
        ssize_t count =
            pread(fd, slice, size - at < SLICE_BYTES ? size - at : SLICE_BYTES, (off_t)at);
        if (count < 0) {
            return cannot(error, "read", paths->partial);
        }
        if (count == 0 || memcmp(slice, image + at, (size_t)count) != 0) {
            return refuse_new_file(paths, error);
        }
        at += (size_t)count;
    }
    return OUTCOME_OK;
}

static void create_file(struct writer *writer) {
    struct hdf *hdf = &writer->hdf;
    hid_t access = hdf_file_access(hdf);
    hdf_check(hdf, H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
    if (writer->in_memory) {
        H5FD_file_image_callbacks_t callbacks = {.image_realloc = resize_image,
                                                 .image_free = keep_image,
                                                 .udata_copy = share_context,
                                                 .udata_free = keep_context,
                                                 .udata = &writer->image};
        hdf_check(hdf, H5Pset_fapl_core(access, SLICE_BYTES, false));
        hdf_check(hdf, H5Pset_file_image_callbacks(access, &callbacks));
    }
    hid_t creation = hdf_check(hdf, H5Pcreate(H5P_FILE_CREATE));
    hdf_keep_order(hdf, creation);
    writer->file = hdf_check(hdf, H5Fcreate(writer->path, H5F_ACC_EXCL, creation, access));
    hdf_close(hdf, creation);
    hdf_close(hdf, access);
    writer->text = hdf_text_type(hdf);
    writer->scale_list = hdf_check(hdf, H5Tvlen_create(H5T_STD_REF_OBJ));
    hid_t user = writer->scale_user =
        hdf_check(hdf, H5Tcreate(H5T_COMPOUND, sizeof(struct scale_user)));
    hdf_check(hdf,
              H5Tinsert(user, "dataset", offsetof(struct scale_user, dataset), H5T_STD_REF_OBJ));
    hdf_check(hdf,
              H5Tinsert(user, "dimension", offsetof(struct scale_user, dimension), H5T_NATIVE_INT));
    writer->transfer = hdf_transfer(hdf);
    for (int of_results = 0; of_results < 2; of_results++) {
        writer->compact[of_results] = dataset_creation(hdf, of_results);
        hdf_check(hdf, H5Pset_layout(writer->compact[of_results], H5D_COMPACT));
    }
}

static enum outcome write_root(struct writer *writer, struct error *error) {
    struct hdf *hdf = &writer->hdf;
    hid_t file = writer->file;
    struct label label = archive_contents(writer->archive)->label;
    hdf_set_attribute(hdf, file, "format_version", H5T_NATIVE_INT32, 0, &(int32_t){FORMAT_VERSION});
    set_text(writer, file, "fourroll_version", build_version);
    set_text(writer, file, "kernel", kernel_family(label.reference));
    set_text(writer, file, "job", label.job);
    hdf_set_attribute(hdf, file, "job_checksum", H5T_NATIVE_UINT32, 0,
                      &(uint32_t){checksum(label.job, strlen(label.job))});
    set_text(writer, file, "history", writer->archive->history);
    char *names = NULL;
    enum outcome outcome = list_datasets(FORMAT_VERSION, &names, error);
    if (outcome == OUTCOME_OK) {
        set_fixed_text(hdf, file, NAMES_ATTRIBUTE, names);
    }
    free(names);
    return outcome;
}

/* `*size` is that of the image, if there is one. */
static enum outcome write_file(struct writer *writer, size_t *size, struct error *error) {
    struct hdf *hdf = &writer->hdf;
    const struct job *job = archive_job(writer->archive);
    create_file(writer);
    enum outcome outcome = write_root(writer, error);
    /* All groups are made first. The root, without which nothing can be read, then lies wholly in
     * the file's first blocks. */
    for (size_t s = 0; s < job->studies; s++) {
        hdf_close(hdf, hdf_create_group(hdf, writer->file, job->study[s].name));
    }
    for (size_t s = 0; s < job->studies && outcome == OUTCOME_OK && !hdf->failed; s++) {
        outcome = write_study(writer, &job->study[s], error);
    }
    if (writer->in_memory) {
        hdf_check(hdf, H5Fflush(writer->file, H5F_SCOPE_LOCAL));
        *size = (size_t)hdf_check(hdf, H5Fget_file_image(writer->file, NULL, 0));
        hdf_require(hdf, *size <= writer->image.room);
    }
    const hid_t handles[] = {writer->text,     writer->scale_list, writer->scale_user,
                             writer->transfer, writer->compact[0], writer->compact[1],
                             writer->file};
    for (size_t n = 0; n < sizeof handles / sizeof *handles; n++) {
        hdf_close(hdf, handles[n]);
    }
    return outcome;
}

/* Comparing bytes saves some milliseconds for each study, and costs some for each 4 MiB. */
static void choose_memory(struct writer *writer) {
    const struct job *job = archive_job(writer->archive);
    double most = fmin(IMAGE_BYTES, (double)job->studies * IMAGE_BYTES_PER_STUDY);
    double bytes = 0;
    for (size_t s = 0; s < job->studies && bytes <= most; s++) {
        bytes += study_bytes(job, &job->study[s]);
    }
    writer->in_memory = bytes <= most && buffer_reserve(&writer->image, (size_t)bytes,
                                                        &(struct error){0}) == OUTCOME_OK;
    if (writer->in_memory && bytes > IMAGE_BYTES_PER_STUDY) { /* a hint that spares page faults */
        char *start = writer->image.data;
        (void)madvise(start - (uintptr_t)start % (size_t)getpagesize(), (size_t)bytes,
                      MADV_HUGEPAGE);
    }
}

enum outcome archive_write(struct archive *archive, const struct paths *paths, bool *compared,
                           struct error *error) {
    TRY(file_remove(paths->partial, error));
    struct writer writer = {.archive = archive, .path = paths->partial};
    if (access(paths->file, F_OK) != 0) {
        choose_memory(&writer);
    }
    *compared = writer.in_memory;
    size_t size = 0;
    enum outcome outcome = write_file(&writer, &size, error);
    outcome =
        outcome == OUTCOME_OK ? hdf_outcome(&writer.hdf, "write", paths->file, error) : outcome;
    if (outcome == OUTCOME_OK && writer.in_memory) {
        int fd = open(paths->partial, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        outcome = fd < 0 ? cannot(error, "write", paths->file)
                         : save_image(writer.image.data, size, fd, paths, error);
        if (fd >= 0 && close(fd) != 0 && outcome == OUTCOME_OK) {
            outcome = cannot(error, "write", paths->file);
        }
    } else {
        start_writeback(&writer);
    }
    free(writer.image.data);
    free(writer.filtered.data);
    return outcome;
}
