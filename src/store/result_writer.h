/* Writing a result file. */
#ifndef FOURROLL_STORE_RESULT_WRITER_H
#define FOURROLL_STORE_RESULT_WRITER_H

#include "base/system.h"
#include "store/archive.h"

/* Writes what the archive holds to the partial file. The caller holds the lock. */
enum outcome result_write(struct archive *archive, const char *history, const struct paths *paths,
                          struct error *error);

/* Fails unless the partial file opens and passes all its checksums. */
enum outcome result_read_back(const struct paths *paths, struct error *error);

/* That failure. */
enum outcome refuse_new_file(const struct paths *paths, struct error *error);

#endif
