/* The finished tasks of a result file and of its journal, seen as one. Reading takes no lock and
 * writes nothing, so it is safe during a run.
 *
 * A run whose job differs from the file's first copies every finished task into its journal. So if
 * the two have different labels, the journal alone counts; otherwise their tasks add up. A journal
 * of another job that lacks those copies is stale, and the file alone counts. */
#ifndef FOURROLL_STORE_ARCHIVE_H
#define FOURROLL_STORE_ARCHIVE_H

#include "store/journal.h"
#include "store/result_reader.h"

enum archive_scope { ARCHIVE_RUNS, ARCHIVE_FILE, ARCHIVE_TO_SHOW };

/* Only the store's own files look inside. */
struct archive {
    struct paths paths;
    enum archive_scope scope;
    struct journal *journal; /* or NULL */
    struct reader *reader;   /* or NULL */
    struct result *last;     /* a finished task that is in neither, or NULL */
    char *history;           /* of both, or NULL */
    struct error warning; /* empty unless the journal is stale, or has a flaw and was not opened */
};

/* Fails unless the file or its journal exists. A file that is not ours is bad input. */
enum outcome archive_open(const char *path, struct archive **archive, struct error *error);

/* The file alone, whatever journal lies beside it. */
enum outcome archive_open_file(const char *path, struct archive **archive, struct error *error);

/* As archive_open(), but it also takes a file of Python's evaluate(). */
enum outcome archive_open_to_show(const char *path, struct archive **archive, struct error *error);

/* Accepts NULL. */
void archive_close(struct archive *archive);

/* Why the journal was ignored, or NULL. */
const char *archive_warning(const struct archive *archive);

/* Reads all that fourroll wrote in the file, and adds to `*damage`. Reading a damaged task fails in
 * any case. */
enum outcome archive_verify(struct archive *archive, struct damage *damage, struct error *error);

/* The archive owns the job. Task ids below are this job's. */
const struct job *archive_job(const struct archive *archive);

/* In a file of Python's evaluate(), the name of the function tested in this set; else NULL. */
const char *archive_function(const struct archive *archive, size_t set);

enum status archive_status(const struct archive *archive, uint64_t id);

#define ALL_DATASETS UINT64_MAX

/* The record of a finished task, laid out by record_layout() and valid until the next call. Only
 * the datasets whose bits are in `wanted` need be filled. Rising ids are fastest. */
enum outcome archive_read(struct archive *archive, uint64_t id, uint64_t wanted,
                          const double **record, struct error *error);

/* What policy_create() needs of a task. `*weights` is valid until the next call. It is bad input if
 * the task is pending or diverged, or if its weights were not kept. */
enum outcome archive_policy(struct archive *archive, uint64_t id, struct params *params,
                            const double **weights, struct error *error);

/* The rest is for the store's own files. */

/* Opens whichever of the two exist at `archive->paths`. `assumed` is as in journal_open(). */
enum outcome archive_load(struct archive *archive, const struct label *assumed,
                          struct error *error);

/* Sets `history`. Call it once the journal that counts is known. */
enum outcome archive_merge_history(struct archive *archive, struct error *error);

/* Closes the file if the journal alone counts. */
void archive_settle(struct archive *archive);

void archive_release(struct archive *archive);

/* The journal's if there is one, else the file's. */
const struct contents *archive_contents(const struct archive *archive);

/* Writes what the archive holds to the partial file (result_writer.c). The caller holds the lock.
 * A small file that replaces no other is made in memory. `*compared` then says that the file system
 * gave back each of its bytes, which is far cheaper to check than opening each key and axis again.
 */
enum outcome archive_write(struct archive *archive, const struct paths *paths, bool *compared,
                           struct error *error);

#endif
