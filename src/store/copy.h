/* Copying single things from a file that may be damaged into a new one. Paths are from the root.
 * Failures of either file are noted in `from->hdf`. */
#ifndef FOURROLL_STORE_COPY_H
#define FOURROLL_STORE_COPY_H

#include "store/input.h"

void copy_attribute(struct hdf_input *from, hid_t object, hid_t target, const char *name);

/* Opens a group, or makes it and those above it. */
hid_t ensure_group(struct hdf *hdf, hid_t file, const char *path);

/* A dataset or a named type, without its attributes. Returns a dataset's stored_sum(). */
uint64_t copy_object(struct hdf_input *from, const char *path, hid_t to, const char *name);

/* A soft or an external link. */
void copy_link(struct hdf_input *from, const char *path, const H5L_info_t *info, hid_t to,
               const char *name);

#endif
