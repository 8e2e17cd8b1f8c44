/* HDF5 accepts a chunk whose Fletcher-32 checksum the store has found itself. */
#include "store/checksums.h"
#include "support/numerics.h"

#include <hdf5_hl.h>

enum { MOST = 5000 };

/* Whether HDF5 reads the numbers back, from a chunk that ends with `sum`. */
static bool is_accepted(const double *numbers, hsize_t count, uint32_t sum) {
    static double chunk[MOST + 1];
    hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    assert_true(H5Pset_fapl_core(access, 1 << 16, false) >= 0);
    hid_t file = H5Fcreate("in memory", H5F_ACC_TRUNC, H5P_DEFAULT, access);
    hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    assert_true(H5Pset_chunk(creation, 1, &count) >= 0 && H5Pset_fletcher32(creation) >= 0);
    hid_t space = H5Screate_simple(1, &count, NULL);
    hid_t data =
        H5Dcreate2(file, "data", H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    memcpy(chunk, numbers, count * sizeof *numbers);
    memcpy(chunk + count, &sum, sizeof sum);
    assert_true(H5DOwrite_chunk(data, H5P_DEFAULT, 0, (hsize_t[]){0},
                                count * sizeof *numbers + sizeof sum, chunk) >= 0);
    assert_true(H5Dclose(data) >= 0);
    data = H5Dopen2(file, "data", H5P_DEFAULT);
    bool accepted = H5Dread(data, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, chunk) >= 0;
    assert_true(H5Dclose(data) >= 0 && H5Sclose(space) >= 0 && H5Pclose(creation) >= 0);
    assert_true(H5Fclose(file) >= 0 && H5Pclose(access) >= 0);
    return accepted;
}

/* Bytes that are all 0 or all 255 have sums of 0 modulo 65535, which HDF5 tells apart. */
TEST(for_any_length_and_bytes_and_no_other_sum_is) {
    static double numbers[MOST];
    assert_true(H5Eset_auto2(H5E_DEFAULT, NULL, NULL) >= 0);
    for (int n = 0; n < 300; n++) {
        size_t count = n < 60 ? 1 + (size_t)n / 3 : (size_t)uniform(1, MOST);
        memset(numbers, n % 3 == 0 ? 0 : 255, sizeof numbers);
        for (size_t k = 0; n % 3 == 2 && k < count; k++) {
            numbers[k] = uniform(-1, 1);
        }
        uint32_t sum = chunk_checksum(numbers, count);
        assert_true(is_accepted(numbers, count, sum));
        assert_false(is_accepted(numbers, count, sum ^ 1U));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(for_any_length_and_bytes_and_no_other_sum_is)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
