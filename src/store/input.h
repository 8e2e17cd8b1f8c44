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

/* What comes next. A visit can go on after a failure that the visitor has cleared. */
enum visit { VISIT_MEMBERS, VISIT_NEXT_LINK, VISIT_NO_MORE };

/* `path` has no slash before it. `object` is invalid unless the link is hard and could be opened.
 */
typedef enum visit link_visitor(void *context, const char *path, const H5L_info_t *info,
                                hid_t object);

/* Visits every link in the order of creation, by which other readers go. */
void input_visit(struct hdf_input *input, link_visitor *visit, void *context);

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
    bool own, lacks_filter;
};

/* Checksums are looked for only in a dataset that is fourroll's `own`: a user's copy of one may
 * have brought the attribute along. Close it also after a failure. */
void stored_open(struct hdf_input *input, hid_t place, const char *path, bool own,
                 struct stored *stored);
void stored_close(struct hdf_input *input, struct stored *stored);

bool stored_holds_numbers(const struct stored *stored);
bool stored_holds_text(struct hdf_input *input, const struct stored *stored); /* in heaps */

/* Reads a box of numbers. False if some of its chunks were never written, which gives NaN. */
bool stored_read(struct hdf_input *input, const struct stored *stored, const hsize_t *corner,
                 const hsize_t *count, double *values);

/* The checksum of all of it as one block, or 0 if it was not read. Only numbers and text are read;
 * a user's dataset, or a long axis without checksums, only if more than a sliver of it is stored.
 */
uint64_t stored_sum(struct hdf_input *input, const struct stored *stored);

#endif
