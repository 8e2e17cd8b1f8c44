#include "store/frames.h"
#include "support/scratch.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { ROW = 3, COUNT = 67 * ROW, MASK_BYTES = 32 };

/* A constant, NaN, and a zero whose sign alternates. It is packed at an odd address. */
static size_t pack_example(double values[COUNT], char **packed) {
    static char bytes[1 + MASK_BYTES + COUNT * sizeof(double)];
    for (int n = 0; n < COUNT; n += ROW) {
        values[n] = 1.5;
        values[n + 1] = NAN;
        values[n + 2] = n % 2 ? 0.0 : -0.0;
    }
    assert_int_equal(packed_room(COUNT), sizeof bytes - 1);
    *packed = bytes + 1;
    return pack_repeats(values, COUNT, ROW, *packed);
}

static void only_equal_bits_are_left_out_and_all_come_back(void **state) {
    (void)state;
    double values[COUNT];
    double back[COUNT];
    char *packed = NULL;
    size_t size = pack_example(values, &packed);
    assert_int_equal(size, MASK_BYTES + (2 + COUNT / ROW) * sizeof(double));
    assert_int_equal(packed_size(packed, size, COUNT, ROW), size);
    assert_int_equal(unpack_repeats(packed, COUNT, ROW, back), size);
    assert_memory_equal(back, values, sizeof values);
}

static void bytes_that_would_be_read_out_of_bounds_are_refused(void **state) {
    (void)state;
    double values[COUNT];
    char *packed = NULL;
    size_t size = pack_example(values, &packed);
    for (size_t shorter = 0; shorter < size; shorter++) {
        assert_int_equal(packed_size(packed, shorter, COUNT, ROW), SIZE_MAX);
    }
    const unsigned senseless[] = {ROW - 1, COUNT};
    for (int n = 0; n < 2; n++) {
        unsigned char *byte = (unsigned char *)packed + senseless[n] / 8;
        *byte ^= 1U << senseless[n] % 8;
        assert_int_equal(packed_size(packed, size, COUNT, ROW), SIZE_MAX);
        *byte ^= 1U << senseless[n] % 8;
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_equal_bits_are_left_out_and_all_come_back),
        cmocka_unit_test(bytes_that_would_be_read_out_of_bounds_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
