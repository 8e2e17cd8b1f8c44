/* Reading an HDF5 file that may be damaged. Two parts of it have no checksum: the indices of
 * chunks, and the global heaps, which hold all text of variable length. HDF5 crashes or spins for
 * ever on damage to those, so they are checked here first. Damage is noted as a failure in
 * `input->hdf`. */
#ifndef FOURROLL_STORE_HDF_INPUT_H
#define FOURROLL_STORE_HDF_INPUT_H

#include "store/checksums.h"
#include "store/hdf.h"

struct hdf_input {
    struct hdf hdf;
    hid_t file;

    /* The rest is private. */
    int fd;
    hsize_t base, file_size;  /* addresses count from the end of a user block */
    hid_t checked, unchecked; /* transfers with and without HDF5's own check of a chunk */
    hid_t reference_type;     /* read as this, a value of variable length gives its reference */
    hobj_ref_t sound_scale;   /* the last dimension scale that was found to be there */
    struct buffer values;
    struct buffer heap, offsets; /* the last heap that was read, and where its objects lie in it */
    uint64_t heap_address, objects;
    bool heap_whole; /* HDF5 can read it */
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

/* Visits the links of the group at `path`, "" for the root, in the order of their creation, which
 * other readers follow. */
void input_visit(struct hdf_input *input, const char *path, link_visitor *visit, void *context);

/* The text of an attribute, for free(). NULL unless the attribute is there and is one text. */
char *input_text(struct hdf_input *input, hid_t object, const char *name);

/* Note damage unless HDF5 can safely read one attribute, or all. The first returns whether it can.
 */
bool input_check_attribute(struct hdf_input *input, hid_t object, const char *name);
void input_check_attributes(struct hdf_input *input, hid_t object);

/* An open dataset. */
struct stored {
    hid_t handle, type;
    struct block_sums sums; /* its rank and lengths; `text` is NULL if it has no checksums */
    hsize_t chunk[H5S_MAX_RANK];
    hsize_t chunk_bytes; /* that each takes in the file; 0 if that varies, or there are none */
    size_t element;      /* the bytes of one element of a value of variable length, else 0 */
    bool own, lacks_filter, holds_numbers;
};

/* Takes over the handle, which may be the failure of H5Dopen2(). Checksums are looked for only in a
 * dataset that is fourroll's `own`: a user's copy of one may have brought the attribute along.
 * Close it also after a failure. */
void stored_open(struct hdf_input *input, hid_t dataset, bool own, struct stored *stored);
void stored_close(struct hdf_input *input, struct stored *stored);

/* Reads a box of numbers. False if some of its chunks were never written, which gives NaN. */
bool stored_read(struct hdf_input *input, const struct stored *stored, hid_t type,
                 const struct box *box, void *values);

/* The checksum of all of it as one block, or 0 if it was not read. Only numbers and text are read;
 * a user's dataset, or a long axis without checksums, only if more than a sliver of it is stored.
 */
uint64_t stored_sum(struct hdf_input *input, const struct stored *stored);

#endif
