/* HDF5 calls with one check at the end: the first failure is remembered, and calls on the invalid
 * handles that it leaves fail harmlessly. */
#ifndef FOURROLL_STORE_HDF_H
#define FOURROLL_STORE_HDF_H

#include "base/system.h"

#include <hdf5.h>

struct hdf {
    bool failed;
    int cause; /* errno of the first failure, or 0. ENOPKG stands for a missing filter */
};

/* Wraps every call: passes its result through, and notes a negative one. */
hid_t hdf_check(struct hdf *hdf, hid_t result);

/* Notes damage unless the condition holds; and the same for the lack of memory. Both return whether
 * all is well so far. */
bool hdf_require(struct hdf *hdf, bool condition);
bool hdf_reserve(struct hdf *hdf, struct buffer *buffer, size_t bytes);

/* Passes the result of an allocation through, and notes NULL. */
void *hdf_allocated(struct hdf *hdf, void *memory);

/* Whether the system caused the failure, not what the file holds. */
bool hdf_system_failed(const struct hdf *hdf);

/* Clears a failure that the system did not cause, and returns whether there was one. */
bool hdf_forgive(struct hdf *hdf);

/* Fails with "cannot VERB PATH: cause" if any call has failed. */
enum outcome hdf_outcome(const struct hdf *hdf, const char *verb, const char *path,
                         struct error *error);

/* Closes a handle of any kind. Does nothing for an invalid one, or for 0. */
void hdf_close(struct hdf *hdf, hid_t handle);

/* Prepares the library and returns the properties for opening or creating a file. */
hid_t hdf_file_access(struct hdf *hdf);

/* New properties for reading or writing. */
hid_t hdf_transfer(struct hdf *hdf);

/* A new type for UTF-8 text of any length. */
hid_t hdf_text_type(struct hdf *hdf);

/* False unless the object has this attribute, with one value. Only a failure of the system is
 * noted. */
bool hdf_read_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, void *value);

/* Writes an attribute of `count` values, or a scalar if that is 0. */
void hdf_set_attribute(struct hdf *hdf, hid_t object, const char *name, hid_t type, hsize_t count,
                       const void *values);

/* Makes a group or a file list its members in the order of their creation, without which netCDF
 * cannot add to a file. hdf_create_group() does that too. */
void hdf_keep_order(struct hdf *hdf, hid_t creation);
hid_t hdf_create_group(struct hdf *hdf, hid_t file, const char *path);

/* New properties for a link whose name is UTF-8. */
hid_t hdf_link_properties(struct hdf *hdf);

/* A part of a dataset. */
struct box {
    int rank;
    hsize_t corner[H5S_MAX_RANK], count[H5S_MAX_RANK];
    bool whole;
};

/* Given its rank and corner, makes the box as large as `most` and the dataset's `length` allow.
 * Returns the number of its values. */
size_t box_place(struct box *box, const hsize_t *length, const hsize_t *most);

/* Reads the box into `read`, or, if that is NULL, writes it from `written`. */
void hdf_move_box(struct hdf *hdf, hid_t dataset, hid_t type, hid_t transfer, const struct box *box,
                  const void *written, void *read);

#endif
