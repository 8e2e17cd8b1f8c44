/* The checksums of a dataset's blocks, which stand in one of its attributes; docs/formats.md has
 * the format. HDF5's own checksum lies within a chunk, and so passes one that is zeroed whole, or
 * that belongs elsewhere. A CRC would take most of the time of reading. */
#ifndef FOURROLL_STORE_CHECKSUMS_H
#define FOURROLL_STORE_CHECKSUMS_H

#include <hdf5.h>
#include <stdbool.h>
#include <stdint.h>

#define SUMS_ATTRIBUTE "fourroll_checksums"

/* The checksum of the values so far. Start it at zero. A block that was never written keeps that
 * value. */
struct block_sum {
    uint64_t value, words;
};

void sum_number(struct block_sum *sum, double number);
void sum_numbers(struct block_sum *sum, const double *numbers, size_t count);
void sum_text(struct block_sum *sum, const char *text, size_t size);

/* Whether a block's numbers have the `expected` value. */
bool sum_matches(uint64_t expected, const double *numbers, size_t count);

/* What HDF5's Fletcher-32 filter appends to a chunk of these numbers, read as little-endian. HDF5
 * takes ten times as long to find it. */
uint32_t chunk_checksum(const double *numbers, size_t count);

/* An array that is cut into blocks. */
struct block_sums {
    int rank;
    hsize_t length[H5S_MAX_RANK], block[H5S_MAX_RANK];
    char *text; /* the attribute, for free() */
};

/* Given the rank and the lengths of array and block, makes a `text` in which no block is written.
 * False when out of memory. */
bool sums_create(struct block_sums *sums);

/* Reads `block` from `text`. False if the text does not fit the array. */
bool sums_parse(struct block_sums *sums);

/* The checksum of the block that begins at `corner`. */
void sums_put(struct block_sums *sums, const hsize_t *corner, uint64_t value);
uint64_t sums_get(const struct block_sums *sums, const hsize_t *corner);

#endif
