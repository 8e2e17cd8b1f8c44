#include "store/result_reader.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Ends a step of reading: `*damaged` is set if what the file holds made it fail. */
static enum outcome take_stock(struct reader *reader, bool *damaged, struct error *error) {
    struct hdf hdf = reader->input.hdf;
    reader->input.hdf = (struct hdf){0};
    *damaged = hdf.failed;
    return hdf_system_failed(&hdf) ? hdf_outcome(&hdf, "read", reader->path, error) : OUTCOME_OK;
}

static enum outcome refuse_damage(const struct reader *reader, const struct study *study,
                                  enum outcome outcome, struct error *error) {
    return fail(
        error, outcome,
        "%s is damaged in its study '%s'; running its job again computes the damaged tasks anew",
        reader->path, study->name);
}

static hid_t open_dataset(struct reader *reader, const struct study *study, const char *name) {
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", study->name, name);
    errno = 0;
    return H5Dopen2(reader->input.file, path, H5P_DEFAULT);
}

static bool has_lengths(const struct stored *stored, int rank, const hsize_t *lengths) {
    return stored->sums.rank == rank &&
           memcmp(stored->sums.length, lengths, (size_t)rank * sizeof *lengths) == 0;
}

/* For a dataset that is one block: an axis, a key or a summary. */
static void require_sum(struct hdf *hdf, const struct stored *stored, uint64_t sum) {
    static const hsize_t origin[H5S_MAX_RANK];
    hdf_require(hdf,
                hdf->failed || stored->sums.text == NULL || sum == sums_get(&stored->sums, origin));
}

static enum outcome read_statuses(struct reader *reader, size_t index, struct error *error) {
    struct hdf_input *input = &reader->input;
    const struct study *study = &reader->contents.job->study[index];
    int8_t *status = reader->contents.status + study->first_task;
    const hsize_t lengths[] = {study->sets, study->starts, study->seeds};
    struct box box = {.rank = TASK_RANK};
    size_t tasks = box_place(&box, lengths, lengths);
    struct stored stored;
    stored_open(input, open_dataset(reader, study, "status"), true, &stored);
    hdf_require(&input->hdf, has_lengths(&stored, TASK_RANK, lengths));
    (void)stored_read(input, &stored, H5T_NATIVE_INT8, &box, status);
    struct block_sum sum = {0};
    for (size_t n = 0; n < tasks; n++) {
        sum_number(&sum, status[n]);
        hdf_require(&input->hdf, status[n] >= STATUS_PENDING && status[n] <= STATUS_DIVERGED);
    }
    require_sum(&input->hdf, &stored, sum.value);
    stored_close(input, &stored);
    TRY(take_stock(reader, &reader->unknown[index], error));
    if (reader->unknown[index]) {
        memset(status, STATUS_DONE, tasks);
    }
    for (size_t n = 0; n < tasks; n++) {
        reader->contents.finished += status[n] != STATUS_PENDING;
    }
    return OUTCOME_OK;
}

static enum outcome take_format(struct reader *reader, struct error *error) {
    struct hdf_input *input = &reader->input;
    bool ours = hdf_check(&input->hdf, H5Aexists(input->file, "fourroll_version")) > 0 &&
                hdf_read_attribute(&input->hdf, input->file, "format_version", H5T_NATIVE_INT,
                                   &reader->contents.format);
    bool evaluated = hdf_check(&input->hdf, H5Aexists(input->file, "evaluated")) > 0 &&
                     hdf_check(&input->hdf, H5Aexists(input->file, "job")) == 0;
    bool showable =
        evaluated && hdf_check(&input->hdf, H5Aexists(input->file, "evaluated_job")) > 0;
    reader->names = input_text(input, input->file, NAMES_ATTRIBUTE);
    reader->contents.functions =
        showable ? input_text(input, input->file, "evaluated_names") : NULL;
    bool damaged = false;
    TRY(take_stock(reader, &damaged, error));
    if (damaged) {
        return fail(error, OUTCOME_BAD_INPUT, "the attributes of %s are damaged", reader->path);
    }
    if (!ours || reader->contents.format < 1) {
        return fail(error, OUTCOME_BAD_INPUT, "%s is not a fourroll result file", reader->path);
    }
    if (reader->contents.format > FORMAT_VERSION) {
        return fail(error, OUTCOME_BAD_INPUT, "%s has format %d, which needs a newer fourroll",
                    reader->path, reader->contents.format);
    }
    if (evaluated && !(reader->to_show && reader->contents.functions != NULL)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s holds the tests of fourroll.evaluate(), but no job or policy; "
                    "%sfourroll-plot and fourroll.load() read it",
                    reader->path, reader->contents.functions != NULL ? "fourroll show, " : "");
    }
    if (reader->contents.format < 3) {
        free(reader->names);
        reader->names = NULL;
        TRY(list_datasets(reader->contents.format, &reader->names, error));
    }
    return OUTCOME_OK;
}

static enum outcome take_label(struct reader *reader, const char *job, const char *kernel,
                               struct error *error) {
    uint32_t sum = 0;
    bool summed = hdf_read_attribute(&reader->input.hdf, reader->input.file, "job_checksum",
                                     H5T_NATIVE_UINT32, &sum);
    TRY(take_stock(reader, &(bool){false}, error));
    struct label label = {job, kernel != NULL && strcmp(kernel, kernel_family(true)) == 0};
    if (job == NULL || kernel == NULL || strcmp(kernel, kernel_family(label.reference)) != 0 ||
        (summed && sum != checksum(job, strlen(job)))) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "the attribute job or kernel of %s is damaged or was edited", reader->path);
    }
    if (reader->names == NULL) {
        return fail(error, OUTCOME_BAD_INPUT, "%s has lost its attribute " NAMES_ATTRIBUTE,
                    reader->path);
    }
    if (reader->written == NULL || !labels_equal(label, reader->written->label)) {
        return contents_start(&reader->contents, label, reader->path, error);
    }
    /* Parsing a job takes as long as checking a study, so the writer's is borrowed. */
    reader->contents.job = reader->written->job;
    reader->contents.status = calloc(reader->contents.job->tasks, sizeof *reader->contents.status);
    return reader->contents.status != NULL ? OUTCOME_OK : no_memory(error);
}

static enum outcome load(struct reader *reader, struct error *error) {
    struct hdf_input *input = &reader->input;
    bool damaged = false;
    TRY(take_stock(reader, &damaged, error));
    if (damaged) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s is not a fourroll result file, or is cut short or damaged", reader->path);
    }
    TRY(take_format(reader, error));
    reader->contents.history = input_text(input, input->file, "history");
    TRY(take_stock(reader, &damaged,
                   error)); /* a damaged history is no reason to refuse the file */
    char *job = input_text(input, input->file,
                           reader->contents.functions != NULL ? "evaluated_job" : "job");
    char *kernel = input_text(input, input->file, "kernel");
    enum outcome outcome = take_label(reader, job, kernel, error);
    free(job);
    free(kernel);
    TRY(outcome);
    reader->cursor.job = reader->contents.job;
    reader->unknown = calloc(reader->contents.job->studies, sizeof *reader->unknown);
    reader->unopened = calloc(reader->contents.job->studies, sizeof *reader->unopened);
    if (reader->unknown == NULL || reader->unopened == NULL) {
        return no_memory(error);
    }
    for (size_t s = 0; s < reader->contents.job->studies; s++) {
        TRY(read_statuses(reader, s, error));
    }
    return OUTCOME_OK;
}

static enum outcome open_reader(const char *path, bool to_show, const struct contents *written,
                                struct reader **reader, struct error *error) {
    *reader = NULL;
    bool exists = false;
    TRY(file_exists(path, &exists, error));
    if (!exists) {
        return OUTCOME_OK;
    }
    if (access(path, R_OK) != 0) {
        return cannot(error, "read", path);
    }
    struct reader *made = malloc(sizeof *made);
    if (made == NULL) {
        return no_memory(error);
    }
    *made = (struct reader){.path = path, .to_show = to_show, .written = written};
    input_open(&made->input, path);
    enum outcome outcome = load(made, error);
    if (outcome == OUTCOME_OK) {
        *reader = made;
    } else {
        reader_close(made);
    }
    return outcome;
}

enum outcome reader_open(const char *path, bool to_show, struct reader **reader,
                         struct error *error) {
    return open_reader(path, to_show, NULL, reader, error);
}

enum outcome reader_check_statuses(const struct reader *reader, struct error *error) {
    const struct job *job = reader->contents.job;
    const bool *unknown = memchr(reader->unknown, true, job->studies);
    return unknown == NULL ? OUTCOME_OK
                           : refuse_damage(reader, &job->study[unknown - reader->unknown],
                                           OUTCOME_BAD_INPUT, error);
}

static void close_datasets(struct reader *reader) {
    for (enum dataset d = 0; d < DATASET_COUNT; d++) {
        stored_close(&reader->input, &reader->stored[d]);
    }
}

static void enter_study(struct reader *reader, const struct study *study) {
    if (study != reader->study) {
        close_datasets(reader);
        reader->study = study;
        reader->shape = study_shape(study);
        reader->chunk.tasks = 0;
    }
}

const struct study *reader_owner(struct reader *reader, const char *path) {
    const struct study *study = study_at(reader->contents.job, reader->study, path);
    const char *name = strchr(path, '/');
    if (study == NULL || name++ == NULL) {
        return study;
    }
    /* A study without a grid has no `x`, so a dataset of that name is the user's. */
    enter_study(reader, study);
    enum dataset d = dataset_named(name);
    bool own =
        is_listed(reader->names, name) && (d == DATASET_COUNT || reader->shape.padded.size[d] > 0);
    for (int axis = 0; axis < AXIS_COUNT && own; axis++) {
        own = reader->shape.axis[axis] > 0 || strcmp(name, axis_table[axis].name) != 0;
    }
    return own && (study->seeds > 1 || !is_listed("pair delta_pairs", name)) ? study : NULL;
}

/* Opens a dataset of the current study. Notes a failure unless it has the study's axes. */
static const struct stored *dataset_of(struct reader *reader, enum dataset d) {
    struct stored *stored = &reader->stored[d];
    if (stored->handle == 0) {
        bool was_sound = !reader->input.hdf.failed;
        hsize_t lengths[MAX_RANK];
        int rank = dataset_lengths(&reader->shape, d, reader->shape.tasks, lengths);
        stored_open(&reader->input, open_dataset(reader, reader->study, dataset_table[d].name),
                    true, stored);
        uint64_t *unopened = &reader->unopened[reader->study - reader->contents.job->study];
        *unopened |= was_sound && stored->handle < 0 ? DATASET_BIT(d) : 0;
        if (!hdf_require(&reader->input.hdf,
                         (*unopened & DATASET_BIT(d)) == 0 && has_lengths(stored, rank, lengths))) {
            stored_close(&reader->input, stored);
        }
    }
    return stored;
}

/* Goes to the chunk that holds a task. The chunks' size is taken from the file's checksums, since a
 * writer that knew other datasets chose another. */
static enum outcome move_to(struct reader *reader, const struct study *study, size_t index,
                            struct error *error) {
    enter_study(reader, study);
    if (reader->chunk.tasks == 0) {
        const struct block_sums *sums = &dataset_of(reader, DATASET_STEPS_TAKEN)->sums;
        for (int r = 0; r < TASK_RANK && sums->text != NULL; r++) {
            reader->shape.chunk[r] = sums->block[r];
        }
        TRY(take_stock(reader, &(bool){false}, error)); /* load_dataset() finds the damage again */
    }
    if (index < reader->chunk.first || index >= reader->chunk.first + reader->chunk.tasks) {
        reader->chunk = chunk_holding(&reader->shape, index);
        reader->loaded = 0;
    }
    return OUTCOME_OK;
}

/* Whether a block without fourroll's checksums looks zeroed: a finished task that took no steps,
 * or, if the reader is wary, a page of zeros. */
static bool is_hollow(const struct reader *reader, enum dataset d, const double *values,
                      size_t count) {
    const int8_t *status =
        reader->contents.status + reader->study->first_task + reader->chunk.first;
    size_t zeros = 0;
    for (size_t n = 0; n < count && (d == DATASET_STEPS_TAKEN || reader->wary); n++) {
        if (d == DATASET_STEPS_TAKEN && values[n] == 0 && status[n] == STATUS_DONE) {
            return true;
        }
        zeros += values[n] == 0;
    }
    return zeros == count && count * sizeof *values >= 4096;
}

static void load_dataset(struct reader *reader, enum dataset d, double *values) {
    struct hdf *hdf = &reader->input.hdf;
    const struct stored *stored = dataset_of(reader, d);
    struct box box;
    hsize_t full[MAX_RANK];
    int rank = dataset_lengths(&reader->shape, d, reader->shape.chunk, full);
    size_t size = chunk_box(&reader->chunk, d, &stored->sums, full, &box);
    bool written =
        hdf->failed || stored_read(&reader->input, stored, H5T_NATIVE_DOUBLE, &box, values);
    if (hdf->failed) {
        return;
    }
    if (stored->sums.text != NULL) {
        hdf_require(hdf, memcmp(stored->sums.block, full, (size_t)rank * sizeof *full) == 0 &&
                             sum_matches(sums_get(&stored->sums, box.corner), values, size));
    } else if (!dataset_table[d].per_set) {
        /* Another program may have cut the file into other chunks. */
        bool lost = !written && memcmp(stored->chunk, full, TASK_RANK * sizeof *full) == 0;
        hdf_require(hdf, !lost && !is_hollow(reader, d, values, size));
    }
}

static enum outcome load_chunk(struct reader *reader, uint64_t wanted, bool *damaged,
                               struct error *error) {
    const struct shape *shape = &reader->shape;
    TRY(buffer_reserve(&reader->values, chunk_size(shape) * sizeof(double), error));
    for (enum dataset d = 0; d < DATASET_COUNT && !reader->input.hdf.failed; d++) {
        double *values = (double *)reader->values.data + chunk_offset(shape, d, 0);
        if ((wanted & ~reader->loaded & DATASET_BIT(d)) == 0 || shape->padded.size[d] == 0) {
            continue;
        }
        if (is_listed(reader->names, dataset_table[d].name)) {
            load_dataset(reader, d, values);
        } else { /* the file's writer did not know it */
            fill_with_nan(values, reader->chunk.tasks * shape->padded.size[d]);
        }
    }
    TRY(take_stock(reader, damaged, error));
    reader->loaded |= *damaged ? 0 : wanted;
    return OUTCOME_OK;
}

static void check_setting(struct reader *reader, hid_t group, const char *name, const char *value) {
    char *text = input_text(&reader->input, group, name);
    hdf_require(&reader->input.hdf, text == NULL || strcmp(text, value) == 0);
    free(text);
}

/* Checks an axis, a key or a summary. Before format 3 there are no checksums, but the numbers of a
 * key can be compared with the job's. */
static void check_label(struct reader *reader, const char *name, hid_t object) {
    struct hdf_input *input = &reader->input;
    struct stored stored;
    stored_open(input, H5Iinc_ref(object) < 0 ? H5I_INVALID_HID : object, true, &stored);
    uint64_t sum = stored_sum(input, &stored);
    require_sum(&input->hdf, &stored, sum);
    stored_close(input, &stored);
    for (int k = 0; k < set_key_count() && reader->contents.format < 3; k++) {
        const struct key *key = &key_table[k];
        if (strcmp(name, key->name) == 0 && key->type != KEY_WORD) {
            struct block_sum expected = {0};
            for (size_t set = 0; set < reader->study->sets; set++) {
                struct params params = study_params(reader->study, set);
                sum_number(&expected, key_get(key, &params));
            }
            hdf_require(&input->hdf, sum == expected.value);
        }
    }
}

/* Checks one of fourroll's objects, but for the numbers of tasks, and not the members of a group.
 * A user's object is left alone: it may be sound and yet need a newer HDF5. */
static enum visit check_object(void *context, const char *path, const H5L_info_t *info,
                               hid_t object) {
    struct reader *reader = context;
    struct hdf_input *input = &reader->input;
    const struct study *study = reader_owner(reader, path);
    if (study == NULL || info->type != H5L_TYPE_HARD) {
        (void)hdf_forgive(&input->hdf);
        return input->hdf.failed ? VISIT_NO_MORE : VISIT_NEXT_LINK;
    }
    input_check_attributes(input, object);
    const char *name = strchr(path, '/');
    enum dataset d = name != NULL ? dataset_named(++name) : DATASET_COUNT;
    if (name == NULL) {
        const struct key *precision = key_find("precision");
        if (reader->contents.functions == NULL) {
            check_setting(reader, object, "swept", swept_names(study).text);
        }
        check_setting(reader, object, precision->name, precision->word(study->protocol.precision));
    } else if (d < DATASET_COUNT && object < 0) {
        reader->unopened[study - reader->contents.job->study] |= DATASET_BIT(d);
    } else if (d < DATASET_COUNT && !input->hdf.failed) {
        (void)dataset_of(reader, d); /* while HDF5 has it open, this costs little */
    } else if (strcmp(name, "status") != 0) {
        check_label(reader, name, object);
    }
    return input->hdf.failed ? VISIT_NO_MORE : VISIT_NEXT_LINK;
}

/* Checks the links of a group, unless the file is known to be damaged. */
static enum outcome verify_group(struct reader *reader, const char *path, struct damage *damage,
                                 struct error *error) {
    bool damaged = false;
    if (!damage->found && !reader->input.hdf.failed) {
        input_visit(&reader->input, path, check_object, reader);
    }
    TRY(take_stock(reader, &damaged, error));
    damage->found |= damaged;
    return OUTCOME_OK;
}

static enum outcome verify_tasks(struct reader *reader, size_t s, bool forget, uint64_t *lost,
                                 struct error *error) {
    const struct study *study = &reader->contents.job->study[s];
    int8_t *status = reader->contents.status + study->first_task;
    size_t tasks = study->sets * study->starts * study->seeds;
    for (size_t index = 0; index < tasks; index = reader->chunk.first + reader->chunk.tasks) {
        TRY(move_to(reader, study, index, error));
        reader->loaded = 0;
        size_t finished = 0;
        for (size_t n = 0; n < reader->chunk.tasks; n++) {
            finished += status[index + n] != STATUS_PENDING;
        }
        bool damaged = reader->unknown[s];
        if (finished > 0 && !damaged) {
            TRY(load_chunk(reader, UINT64_MAX, &damaged, error));
        }
        *lost += damaged ? finished : 0;
        if (damaged && forget) {
            memset(status + index, STATUS_PENDING, reader->chunk.tasks);
            reader->contents.finished -= finished;
        }
    }
    return OUTCOME_OK;
}

/* Before format 3 a chunk of zeros may be a result or a hole. The edges of a hole fail HDF5's
 * checksum, so in a study that has such damage the zeros are not believed either. */
static enum outcome verify_study(struct reader *reader, size_t s, bool forget,
                                 struct damage *damage, struct error *error) {
    uint64_t lost = 0;
    TRY(verify_tasks(reader, s, forget, &lost, error));
    if (lost > 0 && reader->contents.format < 3) {
        reader->wary = true;
        lost = forget ? lost : 0;
        enum outcome outcome = verify_tasks(reader, s, forget, &lost, error);
        reader->wary = false;
        TRY(outcome);
    }
    *damage = (struct damage){damage->found || lost > 0, damage->tasks + lost};
    return OUTCOME_OK;
}

static enum outcome verify(struct reader *reader, unsigned checks, bool forget,
                           struct damage *damage, struct error *error) {
    const struct job *job = reader->contents.job;
    if (checks & CHECK_LABELS) {
        input_check_attributes(&reader->input, reader->input.file);
        TRY(verify_group(reader, "", damage, error));
    }
    for (size_t s = 0; s < job->studies; s++) {
        TRY(checks & CHECK_LABELS ? verify_group(reader, job->study[s].name, damage, error)
                                  : OUTCOME_OK);
        TRY(checks & CHECK_RESULTS ? verify_study(reader, s, forget, damage, error) : OUTCOME_OK);
    }
    return OUTCOME_OK;
}

enum outcome reader_verify(struct reader *reader, bool forget, struct damage *damage,
                           struct error *error) {
    return verify(reader, CHECK_LABELS | CHECK_RESULTS, forget, damage, error);
}

enum outcome reader_read(struct reader *reader, uint64_t id, uint64_t wanted, const double **record,
                         struct error *error) {
    const struct study *study = job_study_of(reader->contents.job, id);
    size_t index = id - study->first_task;
    bool damaged = false;
    TRY(move_to(reader, study, index, error));
    wanted |=
        reader->contents.format < 3 ? DATASET_BIT(DATASET_STEPS_TAKEN) : 0; /* for is_hollow() */
    if ((wanted & ~reader->loaded) != 0) {
        TRY(load_chunk(reader, wanted, &damaged, error));
    }
    if (damaged) {
        return refuse_damage(reader, study, OUTCOME_FAILED, error);
    }
    TRY(buffer_reserve(&reader->record, reader->shape.padded.total * sizeof(double), error));
    chunk_get(&reader->shape, reader->values.data, index - reader->chunk.first,
              cursor_move(&reader->cursor, id), wanted, reader->record.data);
    *record = reader->record.data;
    return OUTCOME_OK;
}

void reader_close(struct reader *reader) {
    if (reader != NULL) {
        close_datasets(reader);
        input_close(&reader->input);
        if (reader->written != NULL && reader->contents.job == reader->written->job) {
            reader->contents.job = NULL;
        }
        contents_release(&reader->contents);
        free(reader->names);
        free(reader->unknown);
        free(reader->unopened);
        free(reader->values.data);
        free(reader->record.data);
        free(reader);
    }
}

enum outcome refuse_new_file(const struct paths *paths, struct error *error) {
    return fail(error, OUTCOME_FAILED,
                "cannot write %s: the new file does not read back as it was written, so the disk "
                "may be failing. If that happens again, 'fourroll snapshot' writes the results to "
                "another file",
                paths->file);
}

enum outcome read_back(const struct paths *paths, const struct contents *written, unsigned checks,
                       struct error *error) {
    struct reader *reader = NULL;
    struct damage damage = {0};
    enum outcome outcome = open_reader(paths->partial, false, written, &reader, error);
    if (reader != NULL) {
        outcome = verify(reader, checks, false, &damage, error);
    }
    bool sound = outcome == OUTCOME_OK && reader != NULL && !damage.found;
    reader_close(reader);
    return sound || outcome == OUTCOME_FAILED ? outcome : refuse_new_file(paths, error);
}
