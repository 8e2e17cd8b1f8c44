/* The inside of an archive, for the store's own files.
 *
 * A run whose job differs from the file's first copies every finished task into its journal. So if
 * the two have different labels, the journal alone counts; otherwise their tasks add up. */
#ifndef FOURROLL_STORE_ARCHIVE_PARTS_H
#define FOURROLL_STORE_ARCHIVE_PARTS_H

#include "store/archive.h"
#include "store/journal.h"
#include "store/result_reader.h"
#include "store/system.h"

struct archive {
    struct paths paths;
    struct journal *journal; /* or NULL */
    struct reader *reader;   /* or NULL */
    char *history;           /* of both, or NULL */
};

/* Opens whichever of the two exist at `archive->paths`. `assumed` is as in journal_open(). */
enum outcome archive_load(struct archive *archive, const struct label *assumed,
                          struct error *error);

/* Closes the file if the journal alone counts. */
void archive_settle(struct archive *archive);

void archive_release(struct archive *archive);

struct label archive_label(const struct archive *archive);

#endif
