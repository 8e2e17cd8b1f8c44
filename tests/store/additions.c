/* What users add to a result file or set on it outlives the file's growth. */
#include "run/session.h"
#include "support/scratch.h"

#include <hdf5.h>
#include <hdf5_hl.h>
#include <stdio.h>
#include <string.h>
#include <sys/xattr.h>
#include <unistd.h>

#define SHORT "episodes: 2\nbatches: 2\neval_episodes: 2\n"

static void run(const char *text) {
    struct job *job = job_from(text);
    struct session_options options = {.path = "out.h5", .threads = 1};
    assert_ok(kernel_choose("auto", &options.kernel, &last_error));
    assert_ok(session_run(job, &options, &last_error));
    job_destroy(job);
}

static hid_t begin_with(const char *text) {
    (void)remove("out.h5");
    run(text);
    return H5Fopen("out.h5", H5F_ACC_RDWR, H5P_DEFAULT);
}

static hid_t grow_to(hid_t file, const char *text) {
    assert_true(H5Fclose(file) >= 0);
    run(text);
    return H5Fopen("out.h5", H5F_ACC_RDONLY, H5P_DEFAULT);
}

static void add_pair(hid_t file, const char *path) {
    assert_true(H5LTmake_dataset_double(file, path, 1, &(hsize_t){2}, (double[]){3, 4}) >= 0);
}

static void assert_pair(hid_t file, const char *path) {
    double values[2] = {0};
    assert_true(H5LTread_dataset_double(file, path, values) >= 0 && values[1] == 4);
}

static void assert_text(hid_t file, const char *path, const char *name, const char *expected) {
    char text[64] = "";
    assert_true(H5LTget_attribute_string(file, path, name, text) >= 0);
    assert_string_equal(text, expected);
}

/* Attaches the scale if asked to, and tells whether it is attached. */
static bool has_scale(hid_t file, const char *path, const char *scale_path, bool attach) {
    hid_t dataset = H5Dopen2(file, path, H5P_DEFAULT);
    hid_t scale = H5Dopen2(file, scale_path, H5P_DEFAULT);
    bool has = (!attach || H5DSattach_scale(dataset, scale, 0) >= 0) &&
               H5DSis_attached(dataset, scale, 0) > 0;
    H5Dclose(dataset);
    H5Dclose(scale);
    return has;
}

static void attributes_datasets_groups_and_links_stay(void **state) {
    (void)state;
    static const char *const places[] = {"/",          "main", "main/curve_mean",
                                         "main/gamma", "mine", "mine/fit"};
    hid_t file = begin_with(SHORT);
    H5Gclose(H5Gcreate2(file, "mine", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    add_pair(file, "mine/fit");
    add_pair(file, "main/measured");
    H5Lcreate_soft("/mine/fit", file, "main/shortcut", H5P_DEFAULT, H5P_DEFAULT);
    H5Lcreate_external("other.h5", "/x", file, "elsewhere", H5P_DEFAULT, H5P_DEFAULT);
    for (size_t n = 0; n < sizeof places / sizeof *places; n++) {
        assert_true(H5LTset_attribute_string(file, places[n], "note", places[n]) >= 0);
    }
    assert_true(H5LTset_attribute_string(file, "main/curve_max", "long_name", "worst") >= 0);
    bool has_xattrs = setxattr("out.h5", "user.rig", "B", 1, 0) == 0;

    file = grow_to(file, SHORT "seeds: 3");
    for (size_t n = 0; n < sizeof places / sizeof *places; n++) {
        assert_text(file, places[n], "note", places[n]);
    }
    assert_text(file, "main/curve_max", "long_name", "worst");
    assert_pair(file, "main/measured");
    assert_pair(file, "main/shortcut");
    assert_true(H5Lexists(file, "elsewhere", H5P_DEFAULT) > 0);
    assert_true(!has_xattrs || getxattr("out.h5", "user.rig", NULL, 0) == 1);
    assert_int_not_equal(access("out.h5.aside1", F_OK), 0);
    H5Fclose(file);
}

static void an_axis_that_has_changed_is_kept_for_the_datasets_along_it(void **state) {
    (void)state;
    hid_t file = begin_with(SHORT "gamma: [0.5, 0.9]");
    static const char *const axes[][3] = {{"main/a", "main/batch", "main/batch"},
                                          {"main/b", "main/seed", "main/seed_old"},
                                          {"main/c", "main/seed", "main/seed_old"},
                                          {"main/d", "main/set", "main/set_old"}};
    for (size_t n = 0; n < sizeof axes / sizeof *axes; n++) {
        add_pair(file, axes[n][0]);
        assert_true(has_scale(file, axes[n][0], axes[n][1], true));
    }
    file = grow_to(file, SHORT "gamma: [0.9, 0.5]\nseeds: 3");
    file = grow_to(file, SHORT "gamma: [0.9, 0.5]\nseeds: 4");
    for (size_t n = 0; n < sizeof axes / sizeof *axes; n++) {
        assert_true(has_scale(file, axes[n][0], axes[n][2], false));
    }
    assert_true(has_scale(file, "main/curve_mean", "main/set", false));
    H5Fclose(file);
}

static void a_new_study_takes_its_name_and_what_has_no_place_stays_in_the_old_file(void **state) {
    (void)state;
    hid_t file = begin_with(SHORT);
    add_pair(file, "renamed");
    add_pair(file, "main/measured");
    assert_true(H5LTset_attribute_string(file, "main/curve_mean", "units", "L") >= 0);
    file = grow_to(file, SHORT "studies: {renamed: {}}");
    assert_pair(file, "renamed_old");
    assert_pair(file, "main/measured");
    H5Fclose(file);
    file = H5Fopen("out.h5.aside1", H5F_ACC_RDONLY, H5P_DEFAULT);
    assert_text(file, "main/curve_mean", "units", "L");
    H5Fclose(file);
}

/* As h5py does where it shares our libhdf5. Its locking flag is not ours. */
static void a_file_that_this_process_has_open_can_grow(void **state) {
    (void)state;
    hid_t held = grow_to(begin_with(SHORT), SHORT);
    run(SHORT "seeds: 3");
    assert_int_not_equal(access("out.h5.aside1", F_OK), 0);
    assert_true(H5Fclose(held) >= 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(attributes_datasets_groups_and_links_stay),
        cmocka_unit_test(an_axis_that_has_changed_is_kept_for_the_datasets_along_it),
        cmocka_unit_test(a_file_that_this_process_has_open_can_grow),
        cmocka_unit_test(a_new_study_takes_its_name_and_what_has_no_place_stays_in_the_old_file),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
