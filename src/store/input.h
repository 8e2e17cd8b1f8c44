/* Reading an HDF5 file that may be damaged, without trusting the parts that have no checksum: the
 * heaps, and the indices of chunks. Each function notes damage as a failure in `input->hdf`. */
#ifndef FOURROLL_STORE_INPUT_H
#define FOURROLL_STORE_INPUT_H

#include "store/block_sum.h"
#include "store/heap.h"

struct hdf_input {
    struct hdf hdf;
    hid_t file;
    hid_t transfer[2]; /* without and with HDF5's own check of a chunk */
    struct heap heap;
    struct buffer values;
};

/* Close it also after a failure. */
void input_open(struct hdf_input *input, const char *path);
void input_close(struct hdf_input *input);

/* Visits every link in the order of creation, by which other readers go. */
void input_visit(struct hdf_input *input, H5L_iterate_t visit, void *context);

/* For free(). NULL unless the attribute is there and is one text. */
char *input_text(struct hdf_input *input, hid_t object, const char *name);

/* Whether the library can read this attribute safely; and the same of them all. */
bool input_check_attribute(struct hdf_input *input, hid_t object, const char *name);
void input_check_attributes(struct hdf_input *input, hid_t object);

/* An open dataset. */
struct stored {
    hid_t handle, type;
    struct block_sums sums; /* its rank and lengths; `text` is NULL if it has no checksums */
    hsize_t chunk[H5S_MAX_RANK];
    hsize_t chunk_bytes; /* that each takes in the file; 0 if that varies, or there are none */
    bool decodable;      /* the library has its filters */
};

/* Checksums are looked for only in a dataset that is fourroll's `own`: a user's copy of one may
 * have brought the attribute along. Close it also after a failure. */
void stored_open(struct hdf_input *input, hid_t place, const char *path, bool own,
                 struct stored *stored);
void stored_close(struct hdf_input *input, struct stored *stored);

bool stored_holds_numbers(const struct stored *stored);

/* Reads a box of numbers. False if some of its chunks were never written, which gives NaN. */
bool stored_read(struct hdf_input *input, const struct stored *stored, const hsize_t *corner,
                 const hsize_t *count, double *values);

/* The checksum of all of it as one block. Without checksums of its own, it is 0 and nothing is read
 * unless it is an array of numbers or of texts, and more than a sliver of it was written. */
uint64_t stored_sum(struct hdf_input *input, const struct stored *stored);

#endif
