/* The store is given made-up records, and the file is read back with HDF5 alone. */
#include "job/keys.h"
#include "store/store.h"
#include "support/scratch.h"

#include <hdf5.h>
#include <hdf5_hl.h>
#include <math.h>
#include <string.h>

static double made_up(uint64_t id, enum dataset dataset, size_t index) {
    return 1e7 * (double)(id + 1) + 1e5 * dataset + (double)index;
}

/* Every task but those whose id is `pending` modulo `period`, last first. */
static hid_t write_file(const char *text, uint64_t pending, uint64_t period) {
    struct job *job = job_from(text);
    struct store *store = NULL;
    assert_ok(store_open("out.h5", job, false, STORE_OVERWRITE, &store, &last_error));
    assert_ok(store_begin(store, "a run", &last_error));
    for (uint64_t id = job->tasks; id-- > 0;) {
        struct record_layout layout = cursor_move(&(struct cursor){.job = job}, id)->layout;
        double *record = test_malloc(layout.total * sizeof *record);
        for (enum dataset d = 0; d < DATASET_COUNT; d++) {
            for (size_t i = 0; i < layout.size[d]; i++) {
                record[layout.offset[d] + i] = made_up(id, d, i);
            }
        }
        if (id % period != pending) {
            assert_ok(store_add(store, id, STATUS_DONE, record, layout.total, &last_error));
        }
        test_free(record);
    }
    assert_ok(store_finish(store, "", &last_error));
    store_close(store);
    job_destroy(job);
    hid_t file = H5Fopen("out.h5", H5F_ACC_RDWR, H5P_DEFAULT);
    assert_true(file >= 0);
    return file;
}

#define AT(file, name, ...) value_at(file, "main/" name, (hsize_t[8]){__VA_ARGS__})
static double value_at(hid_t file, const char *name, const hsize_t *place) {
    hid_t dataset = H5Dopen2(file, name, H5P_DEFAULT);
    hid_t space = H5Dget_space(dataset);
    hid_t one = H5Screate(H5S_SCALAR);
    double value = 0;
    assert_true(H5Sselect_elements(space, H5S_SELECT_SET, 1, place) >= 0);
    assert_true(H5Dread(dataset, H5T_NATIVE_DOUBLE, one, space, H5P_DEFAULT, &value) >= 0);
    H5Dclose(dataset);
    return value;
}

static void smaller_arrays_are_padded_in_place(void **state) {
    (void)state;
    hid_t file = write_file("zip: {order: [2, 3, 3], steps: [1, 2, 1], controller: [actor-critic, "
                            "actor-critic, system-id]}\nseeds: 1\ntraces: 2",
                            9, 10);
    assert_true(AT(file, "actor", 0, 0, 0, 1, 0, 1) == made_up(0, DATASET_ACTOR, 5));
    assert_true(AT(file, "actor", 0, 0, 0, 1, 0, 2) == 0);
    assert_true(AT(file, "actor", 1, 0, 0, 1, 0, 2) == made_up(1, DATASET_ACTOR, 11));
    assert_true(isnan(AT(file, "actor", 2, 0, 0, 0, 0, 0)));
    assert_true(isnan(AT(file, "learned", 0, 0, 0, 0)));
    assert_true(AT(file, "trace_omega", 0, 0, 0, 0, 1, 20, 3) ==
                made_up(0, DATASET_TRACE_OMEGA, 2 * 21 * 4 - 1));
    assert_true(isnan(AT(file, "trace_omega", 0, 0, 0, 0, 0, 21, 0)));
    assert_true(AT(file, "order", 1) == 3);
    H5Fclose(file);

    struct archive *archive = NULL;
    struct params params;
    const double *weights = NULL;
    assert_ok(archive_open("out.h5", &archive, &last_error));
    assert_ok(archive_policy(archive, 0, &params, &weights, &last_error));
    assert_true(params.order == 2 && weights[7] == made_up(0, DATASET_ACTOR, 7));
    assert_ok(archive_policy(archive, 2, &params, &weights, &last_error));
    assert_true(weights[1] == made_up(2, DATASET_LEARNED, 1));
    archive_close(archive);
}

/* Records of 0.1 to 1.5 MB make blocks that end within the sets, the starts and the seeds. */
static void every_task_lands_in_its_place_whatever_the_blocks(void **state) {
    (void)state;
    const char *common = "gamma: [0.1, 0.2, 0.3]\nstart: [[0, 0], [0, 0.01], [0, 0.02]]\nseeds: 5";
    for (int episodes = 12000; episodes <= 192000; episodes *= 4) {
        char text[200];
        (void)snprintf(text, sizeof text, "%s\neval_episodes: %d", common, episodes);
        hid_t file = write_file(text, 3, 7);
        for (hsize_t id = 0; id < 45; id++) {
            double value = AT(file, "final_distance", id / 15, id / 5 % 3, id % 5, 11999);
            assert_true(id % 7 == 3 ? isnan(value)
                                    : value == made_up(id, DATASET_FINAL_DISTANCE, 11999));
            assert_true(AT(file, "status", id / 15, id / 5 % 3, id % 5) == (id % 7 != 3));
        }
        H5Fclose(file);
        struct archive *archive = NULL;
        assert_ok(archive_open("out.h5", &archive, &last_error));
        for (uint64_t id = 0; id < 45; id += id % 7 == 2 ? 2 : 1) {
            const double *record = NULL;
            assert_ok(archive_read(archive, id, ALL_DATASETS, &record, &last_error));
            struct cursor cursor = {.job = archive_job(archive)};
            size_t at = cursor_move(&cursor, id)->layout.offset[DATASET_CRITIC];
            assert_true(record[at + 15] == made_up(id, DATASET_CRITIC, 15));
        }
        archive_close(archive);
    }
}

static void delta_compares_pairs_of_seeds(void **state) {
    (void)state;
    hid_t file = write_file("{seeds: 5, batches: 2, gamma: [0.5, 0.9]}", 5, 10);
    double expected = 0;
    for (size_t batch = 0; batch < 2; batch++) {
        expected += 1e7 / made_up(7, DATASET_CURVE_MEAN, batch) / 2;
    }
    assert_true(fabs(AT(file, "delta_pairs", 1, 0, 1) - expected) < 1e-15);
    assert_true(AT(file, "delta", 0, 0) == AT(file, "delta_pairs", 0, 0, 0));
    assert_true(isnan(AT(file, "delta", 1, 0)));
    H5Fclose(file);

    const double first[] = {2, 0, 4, NAN};
    assert_true(curve_delta(first, (double[]){1, 0, 7, 1}, 4) == (0.5 + 0 + 0.75) / 3);
    assert_true(curve_delta(first, (double[]){3, NAN, NAN, NAN}, 4) == 0.5);
    assert_true(isnan(curve_delta(first + 3, first, 1)));
}

static herr_t check_labels(hid_t group, const char *name, const H5L_info_t *info, void *count) {
    (void)info;
    hid_t dataset = H5Dopen2(group, name, H5P_DEFAULT);
    assert_true(H5Aexists(dataset, "long_name") > 0);
    int rank = H5DSis_scale(dataset) ? 0 : H5Sget_simple_extent_ndims(H5Dget_space(dataset));
    for (int axis = 0; axis < rank; axis++) {
        assert_int_equal(H5DSget_num_scales(dataset, (unsigned)axis), 1);
    }
    H5T_class_t class = H5Tget_class(H5Dget_type(dataset));
    assert_true(class == H5T_FLOAT || class == H5T_INTEGER || class == H5T_STRING);
    ++*(int *)count;
    return H5Dclose(dataset);
}

static void every_axis_has_a_scale_and_every_dataset_a_long_name(void **state) {
    (void)state;
    hid_t file = write_file("controller: [actor-critic, system-id]\nfirst_seed: 4294967294\n"
                            "grid: 3\ntraces: 1\ntest_episodes: 2\ntest_peclet: [inf, 1e5]",
                            9, 10);
    int count = 0;
    assert_int_equal(H5Literate_by_name(file, "main", H5_INDEX_NAME, H5_ITER_INC, NULL,
                                        check_labels, &count, H5P_DEFAULT),
                     0);
    /* Besides the tables: four scales, start_x, start_y, status, delta and delta_pairs. */
    assert_int_equal(count, set_key_count() + AXIS_COUNT + DATASET_COUNT + 9);
    assert_true(AT(file, "seed", 1) == 4294967295);
    assert_true(AT(file, "x", 0) == -0.05 && AT(file, "test_peclet", 1) == 1e5);
    H5F_info2_t info;
    assert_true(H5Fget_info2(file, &info) >= 0 && info.super.version <= 2);
    H5Fclose(file);
}

static void assert_refused(hid_t file, const char *message) {
    H5Fclose(file);
    struct archive *archive = NULL;
    assert_int_equal(archive_open("out.h5", &archive, &last_error), OUTCOME_BAD_INPUT);
    assert_non_null(strstr(last_error.message, message));
}

static void newer_foreign_and_altered_files_are_refused(void **state) {
    (void)state;
    hid_t file = write_file("", 9, 10);
    assert_true(H5LTset_attribute_int(file, "/", "format_version", &(int){FORMAT_VERSION + 1}, 1) >=
                0);
    assert_refused(file, "needs a newer fourroll");
    file = write_file("", 9, 10);
    assert_true(H5Lmove(file, "main/status", file, "main/old", H5P_DEFAULT, H5P_DEFAULT) >= 0);
    assert_true(H5Lmove(file, "main/actor", file, "main/status", H5P_DEFAULT, H5P_DEFAULT) >= 0);
    assert_refused(file, "damaged");
    assert_refused(H5Fcreate("out.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT), "not a fourroll");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(smaller_arrays_are_padded_in_place),
        cmocka_unit_test(every_task_lands_in_its_place_whatever_the_blocks),
        cmocka_unit_test(delta_compares_pairs_of_seeds),
        cmocka_unit_test(every_axis_has_a_scale_and_every_dataset_a_long_name),
        cmocka_unit_test(newer_foreign_and_altered_files_are_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
