#include "store/checksums.h"

#include <endian.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Word i, from 0, adds 1 + word · (FIRST_WEIGHT + i). */
static const uint64_t FIRST_WEIGHT = 0x9E3779B97F4A7C15U;

enum { ENTRY = 17, PAIRS = 4 }; /* an entry is a space and 16 digits */

static void add_word(struct block_sum *sum, uint64_t word) {
    sum->value += 1 + word * (FIRST_WEIGHT + sum->words++);
}

void sum_number(struct block_sum *sum, double number) {
    uint64_t bits = 0;
    memcpy(&bits, &number, sizeof bits);
    add_word(sum, bits & UINT32_MAX);
    add_word(sum, bits >> 32U);
}

/* Fletcher's method, in rows of PAIRS numbers: the sum of a column's running totals weighs each
 * word by its distance from the end, without a multiplication. */
void sum_numbers(struct block_sum *sum, const double *numbers, size_t count) {
    typedef uint64_t column_sums __attribute__((vector_size(16)));
    enum { VECTORS = PAIRS / 2, ROW_WORDS = 2 * PAIRS };
    column_sums total[2][VECTORS] = {0};
    column_sums running[2][VECTORS] = {0};
    size_t rows = count / PAIRS;
    for (size_t row = 0; row < rows; row++) {
        for (int v = 0; v < VECTORS; v++, numbers += 2) {
            column_sums bits;
            memcpy(&bits, numbers, sizeof bits);
            running[0][v] += total[0][v] += bits & UINT32_MAX;
            running[1][v] += total[1][v] += bits >> 32U;
        }
    }
    sum->words += rows * ROW_WORDS;
    for (int word = 0; word < ROW_WORDS; word++) {
        int half = word % 2;
        int v = word / 4;
        int lane = word / 2 % 2;
        sum->value += rows + total[half][v][lane] * (FIRST_WEIGHT + sum->words + (uint64_t)word) -
                      ROW_WORDS * running[half][v][lane];
    }
    for (size_t n = 0; n < count % PAIRS; n++) {
        sum_number(sum, numbers[n]);
    }
}

void sum_text(struct block_sum *sum, const char *text, size_t size) {
    for (size_t n = 0; n < size; n++) {
        add_word(sum, (unsigned char)text[n]);
    }
    add_word(sum, 0);
}

bool sum_matches(uint64_t expected, const double *numbers, size_t count) {
    if (expected == 0) {
        while (count > 0 && isnan(numbers[count - 1])) {
            count--;
        }
        return count == 0;
    }
    struct block_sum sum = {0};
    sum_numbers(&sum, numbers, count);
    return sum.value == expected;
}

/* Modulo 65535, but zero only for zero. */
static uint64_t folded(uint64_t sum) {
    return sum == 0 ? 0 : (sum - 1) % UINT16_MAX + 1;
}

/* The sum of the 16-bit words, and the sum of its running totals, found column by column. HDF5's
 * words are big-endian, which comes to swapping the bytes of both sums. */
uint32_t chunk_checksum(const double *numbers, size_t count) {
    enum { COLUMNS = 16, MOST_ROWS = 256 /* so that 32 bits hold a column's sums */ };
    const char *at = (const char *)numbers;
    uint64_t first = 0;
    uint64_t second = 0;
    size_t words = 4 * count;
    for (size_t rows = 0; words >= COLUMNS; words -= rows * COLUMNS) {
        rows = words / COLUMNS < MOST_ROWS ? words / COLUMNS : MOST_ROWS;
        uint32_t total[COLUMNS] = {0};
        uint32_t running[COLUMNS] = {0};
        for (size_t row = 0; row < rows; row++, at += 2 * COLUMNS) {
            uint16_t word[COLUMNS];
            memcpy(word, at, sizeof word);
#ifndef __clang__ /* which warns where a sanitizer prevents it */
#pragma omp simd
#endif
            for (int c = 0; c < COLUMNS; c++) {
                running[c] += total[c] += word[c];
            }
        }
        second += rows * COLUMNS * first;
        for (uint64_t c = 0; c < COLUMNS; c++) {
            first += total[c];
            second += (uint64_t)COLUMNS * running[c] - c * total[c];
        }
        first = folded(first);
        second = folded(second);
    }
    for (uint16_t word = 0; words > 0; words--, at += sizeof word) {
        memcpy(&word, at, sizeof word);
        second += first += word;
    }
    return (uint32_t)be16toh((uint16_t)folded(second)) << 16U | be16toh((uint16_t)folded(first));
}

static size_t blocks_along(const struct block_sums *sums, int r) {
    return (sums->length[r] + sums->block[r] - 1) / sums->block[r];
}

static size_t block_count(const struct block_sums *sums) {
    size_t count = 1;
    for (int r = 0; r < sums->rank; r++) {
        count *= blocks_along(sums, r);
    }
    return count;
}

static char *write_shape(char *at, int rank, const hsize_t *lengths, char ending) {
    for (int r = 0; r < rank; r++) {
        at += sprintf(at, "%llu%c", (unsigned long long)lengths[r], r + 1 < rank ? ',' : ending);
    }
    return at;
}

bool sums_create(struct block_sums *sums) {
    sums->text = malloc((size_t)sums->rank * 2 * 21 + block_count(sums) * ENTRY + 1);
    if (sums->text == NULL) {
        return false;
    }
    char *at = write_shape(sums->text, sums->rank, sums->length, '/');
    at = write_shape(at, sums->rank, sums->block, ' ') - 1;
    for (size_t n = block_count(sums); n > 0; n--) {
        at += sprintf(at, " %016x", 0);
    }
    return true;
}

bool sums_parse(struct block_sums *sums) {
    char *at = strchr(sums->text, '/');
    for (int r = 0; r < sums->rank && at != NULL; r++) {
        sums->block[r] = strtoull(at + 1, &at, 10);
        if (sums->block[r] == 0 || sums->block[r] > sums->length[r] ||
            *at != (r + 1 < sums->rank ? ',' : ' ')) {
            return false;
        }
    }
    return at != NULL && strlen(at) == block_count(sums) * ENTRY;
}

static char *digits_at(const struct block_sums *sums, const hsize_t *corner) {
    size_t index = 0;
    for (int r = 0; r < sums->rank; r++) {
        index = index * blocks_along(sums, r) + corner[r] / sums->block[r];
    }
    return strchr(sums->text, ' ') + index * ENTRY + 1;
}

void sums_put(struct block_sums *sums, const hsize_t *corner, uint64_t value) {
    char digits[ENTRY];
    (void)snprintf(digits, sizeof digits, "%016" PRIx64, value);
    memcpy(digits_at(sums, corner), digits, ENTRY - 1);
}

uint64_t sums_get(const struct block_sums *sums, const hsize_t *corner) {
    return strtoull(digits_at(sums, corner), NULL, 16);
}
