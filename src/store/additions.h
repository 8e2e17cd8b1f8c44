/* Carrying what users have added to a result file over to the file that replaces it. */
#ifndef FOURROLL_STORE_ADDITIONS_H
#define FOURROLL_STORE_ADDITIONS_H

#include "base/system.h"
#include "job/job.h"

/* Copies every group, dataset, link and attribute that is not fourroll's from the result file, if
 * there is one, to the partial file, which holds `job`. It compares the copies, and hands on the
 * file's owner and extended attributes. Bad input if some could not be copied. */
enum outcome keep_additions(const struct paths *paths, const struct job *job, struct error *error);

/* NULL, or called with the old file's path before the copying and with NULL after it. Damage to a
 * fill value, or to text within a user's compound type, is met only by HDF5, which may crash. */
extern void (*while_copying)(const char *path);

#endif
