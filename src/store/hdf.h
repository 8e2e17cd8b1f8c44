/* HDF5 calls with one check at the end: the first failure is remembered, and calls on the invalid
 * handles that it leaves fail harmlessly. */
#ifndef FOURROLL_STORE_HDF_H
#define FOURROLL_STORE_HDF_H

#include "base/system.h"
#include "store/shape.h"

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

/* Whether the system caused the failure, not what the file holds. */
bool hdf_system_failed(const struct hdf *hdf);

/* Fails with "cannot VERB PATH: cause" if any call has failed. */
enum outcome hdf_outcome(const struct hdf *hdf, const char *verb, const char *path,
                         struct error *error);

/* Closes a handle of any kind. Does nothing for an invalid one. */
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

/* The lengths of a dataset's axes when it holds `tasks`; returns how many there are. */
int hdf_dimensions(const struct shape *shape, enum dataset dataset, const size_t tasks[TASK_RANK],
                   hsize_t lengths[MAX_RANK]);

/* Where one dataset's part of a chunk lies in its array; returns how many values it has. */
size_t hdf_chunk_box(const struct shape *shape, enum dataset dataset, const struct chunk *chunk,
                     hsize_t corner[MAX_RANK], hsize_t count[MAX_RANK]);

/* The two spaces for moving a box of a dataset. The caller closes them. */
struct box {
    hid_t in_memory, in_file;
};

struct box hdf_select(struct hdf *hdf, hid_t dataset, int rank, const hsize_t *corner,
                      const hsize_t *count);

#endif
