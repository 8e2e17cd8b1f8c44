#include "store/archive.h"

#include "control/params.h"
#include "store/growth.h"

#include <stdlib.h>

/* A run that was killed has its line in the journal only. One that was killed just after it wrote
 * the file has it in both. */
enum outcome archive_merge_history(struct archive *archive, struct error *error) {
    const char *filed = archive->reader != NULL ? archive->reader->contents.history : NULL;
    TRY(text_append(&archive->history, error, "%s", filed != NULL ? filed : ""));
    const char *line = archive->journal != NULL ? archive->journal->contents.history : NULL;
    while (line != NULL && *line != '\0') {
        size_t length = strcspn(line, "\n");
        if (memmem(archive->history, strlen(archive->history), line, length) == NULL) {
            TRY(text_append(&archive->history, error, "%.*s; did not finish\n", (int)length, line));
        }
        line += length + (line[length] == '\n');
    }
    return OUTCOME_OK;
}

enum outcome archive_load(struct archive *archive, const struct label *assumed,
                          struct error *error) {
    /* In this order nothing is missed if a run ends in between: it removes its journal last. */
    enum flaw flaw = FLAW_NONE;
    enum outcome opened =
        archive->scope == ARCHIVE_FILE
            ? OUTCOME_OK
            : journal_open(archive->paths.journal, assumed, &archive->journal, &flaw, error);
    TRY(flaw != FLAW_NONE ? OUTCOME_OK : opened);
    archive->warning = flaw != FLAW_NONE ? *error : (struct error){""};
    TRY(reader_open(archive->paths.file, archive->scope == ARCHIVE_TO_SHOW, &archive->reader,
                    error));
    if (archive->reader == NULL) {
        return flaw == FLAW_UNREADABLE ? fail(error, opened, "%s", archive->warning.message)
                                       : OUTCOME_OK;
    }
    const struct contents *file = &archive->reader->contents;
    const struct journal *journal = archive->journal;
    bool follows = journal == NULL || file->functions == NULL;
    if (follows && journal != NULL && !labels_equal(file->label, journal->contents.label)) {
        TRY(growth_follows(file, &journal->contents, journal->gapped, &follows, error));
    }
    if (!follows) {
        (void)fail(&archive->warning, OUTCOME_OK, "%s is of another job than the file beside it",
                   archive->paths.journal);
    }
    return OUTCOME_OK;
}

const char *archive_warning(const struct archive *archive) {
    return archive->warning.message[0] != '\0' ? archive->warning.message : NULL;
}

enum outcome archive_verify(struct archive *archive, struct damage *damage, struct error *error) {
    return archive->reader != NULL ? reader_verify(archive->reader, false, damage, error)
                                   : OUTCOME_OK;
}

void archive_settle(struct archive *archive) {
    if (archive->reader != NULL &&
        !labels_equal(archive->reader->contents.label, archive_contents(archive)->label)) {
        reader_close(archive->reader);
        archive->reader = NULL;
    }
}

static enum outcome open_existing(struct archive *archive, const char *path, struct error *error) {
    TRY(paths_make(path, &archive->paths, error));
    TRY(archive_load(archive, NULL, error));
    const char *stale = archive_warning(archive);
    if (archive->journal == NULL && archive->reader == NULL) {
        return archive->scope == ARCHIVE_FILE
                   ? fail(error, OUTCOME_FAILED, "cannot open %s: no such file", path)
                   : fail(error, OUTCOME_FAILED, "cannot open %s: no such file, and %s", path,
                          stale != NULL ? stale : "no journal of it");
    }
    if (stale != NULL) {
        journal_close(archive->journal);
        archive->journal = NULL;
    }
    TRY(archive_merge_history(archive, error));
    archive_settle(archive);
    return archive->reader != NULL ? reader_check_statuses(archive->reader, error) : OUTCOME_OK;
}

static enum outcome open_with(enum archive_scope scope, const char *path, struct archive **archive,
                              struct error *error) {
    *archive = calloc(1, sizeof **archive);
    if (*archive == NULL) {
        return no_memory(error);
    }
    (*archive)->scope = scope;
    enum outcome outcome = open_existing(*archive, path, error);
    if (outcome != OUTCOME_OK) {
        archive_close(*archive);
        *archive = NULL;
    }
    return outcome;
}

enum outcome archive_open(const char *path, struct archive **archive, struct error *error) {
    return open_with(ARCHIVE_RUNS, path, archive, error);
}

enum outcome archive_open_file(const char *path, struct archive **archive, struct error *error) {
    return open_with(ARCHIVE_FILE, path, archive, error);
}

enum outcome archive_open_to_show(const char *path, struct archive **archive, struct error *error) {
    return open_with(ARCHIVE_TO_SHOW, path, archive, error);
}

void archive_release(struct archive *archive) {
    journal_close(archive->journal);
    reader_close(archive->reader);
    free(archive->last);
    free(archive->history);
}

void archive_close(struct archive *archive) {
    if (archive != NULL) {
        archive_release(archive);
        free(archive);
    }
}

const struct contents *archive_contents(const struct archive *archive) {
    return archive->journal != NULL ? &archive->journal->contents : &archive->reader->contents;
}

const struct job *archive_job(const struct archive *archive) {
    return archive_contents(archive)->job;
}

const char *archive_function(const struct archive *archive, size_t set) {
    const struct contents *contents = archive_contents(archive);
    const char *name = contents->functions;
    for (; name != NULL && set >= contents->sets_per_function; set -= contents->sets_per_function) {
        name += strlen(name) + 1;
    }
    return name;
}

static bool in_journal(const struct archive *archive, uint64_t id) {
    return archive->journal != NULL && archive->journal->contents.status[id] != STATUS_PENDING;
}

enum status archive_status(const struct archive *archive, uint64_t id) {
    if (archive->last != NULL && archive->last->id == id) {
        return archive->last->status;
    }
    bool journalled = archive->reader == NULL || in_journal(archive, id);
    return (enum status)(journalled ? archive->journal->contents.status[id]
                                    : archive->reader->contents.status[id]);
}

enum outcome archive_read(struct archive *archive, uint64_t id, uint64_t wanted,
                          const double **record, struct error *error) {
    if (archive->last != NULL && archive->last->id == id) {
        *record = archive->last->record;
        return OUTCOME_OK;
    }
    return in_journal(archive, id) ? journal_read(archive->journal, id, record, error)
                                   : reader_read(archive->reader, id, wanted, record, error);
}

enum outcome archive_policy(struct archive *archive, uint64_t id, struct params *params,
                            const double **weights, struct error *error) {
    const char *path = archive->paths.file;
    enum status status = archive_status(archive, id);
    if (status != STATUS_DONE) {
        return fail(error, OUTCOME_BAD_INPUT, "%s has no policy for this task: it %s", path,
                    status == STATUS_PENDING ? "is pending" : "diverged");
    }
    struct task task = job_task(archive_job(archive), id);
    *params = task.params;
    struct record_layout layout = record_layout(params, task.protocol);
    enum dataset d =
        params->controller == CONTROLLER_ACTOR_CRITIC ? DATASET_ACTOR : DATASET_LEARNED;
    if (layout.size[d] == 0 &&
        (d == DATASET_ACTOR || controller_info(params->controller)->learned > 0)) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s has no policy for this task: its study's 'keep' leaves out the weights",
                    path);
    }
    TRY(archive_read(archive, id, DATASET_BIT(d), weights, error));
    *weights += layout.offset[d];
    return OUTCOME_OK;
}
