#include "store/store.h"

#include "control/params.h"
#include "store/additions.h"
#include "store/growth.h"
#include "task/part.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { SYNC_SECONDS = 2, SPARE_BYTES = 1 << 16 };

/* A journal is set aside rather than lose this much unfinished work: some seconds of a core. */
static const double WORK_WORTH_KEEPING = 1e8;

struct store {
    struct archive archive;
    const struct job *job;
    struct label label;
    unsigned mode;
    struct lock *lock;
    struct task_index index; /* built only if the job has changed */
    bool *resumed;
    uint64_t resumed_count;
    bool existed;         /* the file or the journal */
    struct damage damage; /* to the file */
    uint64_t live_bytes;  /* of the journal's parts, when it was last written anew */
    struct warnings warnings;
    struct timer syncer;
    atomic_bool sync_failed;
    struct error sync_error;
};

static const struct contents *filed(const struct store *store) {
    return store->archive.reader != NULL ? &store->archive.reader->contents : NULL;
}

static const struct contents *journalled(const struct store *store) {
    return store->archive.journal != NULL ? &store->archive.journal->contents : NULL;
}

static bool is_other_job(const struct store *store, const struct contents *old) {
    return old != NULL && !labels_equal(old->label, store->label);
}

#define WARN_LATER(store, ...)                                                                     \
    warnings_add(&(store)->warnings, WARNING_OTHER, NULL, (struct place){NULL, 0}, __VA_ARGS__)

/* How the job's caller names another result file. */
static const char *output_option(const struct store *store) {
    return store->job->caller == CALLER_COMMAND ? "-o" : "output";
}

void store_warn(struct store *store, void (*warn)(void *context, const char *message),
                void *context) {
    warnings_report(&store->warnings, warn, context);
    store->warnings.count = 0;
}

/* The first task of this job that equals task `id` of `old`, or NO_TASK. A job may hold a task more
 * than once, so next_match() gives the others. */
static uint32_t first_match(const struct store *store, const struct contents *old, bool other_job,
                            uint64_t id) {
    if (!other_job) {
        return (uint32_t)id;
    }
    struct task task = job_task(old->job, id);
    return index_find(&store->index, &task);
}

static uint32_t first_finished_match(const struct store *store, const struct contents *old,
                                     bool other_job, uint64_t id) {
    return old->status[id] != STATUS_PENDING ? first_match(store, old, other_job, id) : NO_TASK;
}

static uint32_t next_match(const struct store *store, bool other_job, uint32_t match) {
    return other_job ? store->index.twin[match] : NO_TASK;
}

static enum outcome check_growth(struct store *store, const struct contents *old, const char *path,
                                 struct error *error) {
    if (!is_other_job(store, old)) {
        return OUTCOME_OK;
    }
    if (store->index.job == NULL) {
        TRY(index_build(&store->index, store->job, error));
    }
    return growth_check(&store->index, store->label.reference, old, path, error);
}

static void mark_resumed(struct store *store, const struct contents *old) {
    bool other_job = is_other_job(store, old);
    for (uint64_t id = 0; old != NULL && id < old->job->tasks; id++) {
        for (uint32_t match = first_finished_match(store, old, other_job, id); match != NO_TASK;
             match = next_match(store, other_job, match)) {
            store->resumed_count += !store->resumed[match];
            store->resumed[match] = true;
        }
    }
}

/* Renames `path` to a free name beside it, or with `keep` gives it that as a second name. */
static enum outcome set_aside(struct store *store, const char *path, bool keep, const char *why,
                              struct error *error) {
    char aside[PATH_MAX + 32];
    int number = 0;
    do {
        (void)snprintf(aside, sizeof aside, "%s.aside%d", path, ++number);
    } while (access(aside, F_OK) == 0);
    TRY(lock_check(store->lock, error));
    if (!(keep && link(path, aside) == 0) && rename(path, aside) != 0) {
        return cannot(error, "set aside", path);
    }
    WARN_LATER(store, "%s; it is set aside as %s", why, aside);
    return OUTCOME_OK;
}

static void warn_of_damage(struct store *store) {
    const struct archive *archive = &store->archive;
    if (archive->journal != NULL && archive->journal->damaged > 0) {
        WARN_LATER(store,
                   "%llu bytes of the journal of %s are torn or damaged; the tasks that they held "
                   "will be computed again",
                   (unsigned long long)archive->journal->damaged, archive->paths.file);
    }
    if (store->damage.found && store->damage.tasks == 0) {
        WARN_LATER(store, "%s is damaged, but not in its tasks' results; it will be written anew",
                   archive->paths.file);
    } else if (store->damage.found) {
        WARN_LATER(
            store,
            "%s is damaged; %llu of its tasks will be computed again, and the file written anew",
            archive->paths.file, (unsigned long long)store->damage.tasks);
    }
}

/* Release 1.1 corrected `optimal` with a response time. New tasks in a file of 1.0 would mix the
 * two methods. */
static void warn_of_older_method(struct store *store) {
    const struct contents *file = filed(store);
    if (file == NULL || file->format > 1) {
        return;
    }
    const struct job *job = file->job;
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        for (size_t set = 0; set < study->sets; set++) {
            struct params params = study_params(study, set);
            if (params.mill.response_time > 0 &&
                strcmp(controller_info(params.controller)->name, "optimal") == 0) {
                WARN_LATER(
                    store,
                    "%s is from fourroll 1.0, whose 'optimal' did worse with a response_time. "
                    "Its tasks are kept, and new ones use today's method; to compare like "
                    "with like, choose another %s",
                    store->archive.paths.file, output_option(store));
                return;
            }
        }
    }
}

/* Adds advice to a refusal. It names --overwrite only if it can count the tasks at stake. */
static enum outcome advise(const struct store *store, enum outcome outcome, bool price_known,
                           struct error *error) {
    if (outcome != OUTCOME_BAD_INPUT) {
        return outcome;
    }
    const struct contents *file = filed(store);
    const struct contents *journal = journalled(store);
    uint64_t in_file = file != NULL ? file->finished : 0;
    uint64_t in_journal = journal != NULL ? journal->finished : 0;
    bool add_up = file != NULL && journal != NULL && labels_equal(file->label, journal->label);
    uint64_t price = add_up ? in_file + in_journal : in_file > in_journal ? in_file : in_journal;
    char other_way[100] = "move it away";
    if (price_known) {
        (void)snprintf(other_way, sizeof other_way, "%s and lose all %llu finished task%s",
                       store->job->caller == CALLER_COMMAND ? "use --overwrite"
                                                            : "pass overwrite=True",
                       (unsigned long long)price, price == 1 ? "" : "s");
    }
    size_t used = strlen(error->message);
    (void)snprintf(error->message + used, sizeof error->message - used,
                   ". Nothing was changed; choose another %s, or %s", output_option(store),
                   other_way);
    return outcome;
}

/* A stale journal still serves a job that has all its finished tasks. */
static enum outcome check_journal(struct store *store, struct error *error) {
    struct archive *archive = &store->archive;
    enum outcome outcome = check_growth(store, journalled(store), archive->paths.journal, error);
    if (archive_warning(archive) == NULL || outcome == OUTCOME_FAILED ||
        (archive->journal != NULL && outcome == OUTCOME_OK)) {
        return advise(store, outcome, true, error);
    }
    journal_close(archive->journal);
    archive->journal = NULL;
    if (store->mode & STORE_LOOK_ONLY) {
        WARN_LATER(store, "%s", archive->warning.message);
        return OUTCOME_OK;
    }
    return set_aside(store, archive->paths.journal, false, archive->warning.message, error);
}

/* An evaluation's results come from a caller's function, not from the controller that its job
 * names. */
static enum outcome refuse_evaluation(const struct archive *archive, struct error *error) {
    static const char mark[] = " " EVALUATION_COMMAND ";";
    const char *command = strchr(archive->history, ' '); /* after the first run's date */
    return command != NULL && strncmp(command, mark, strlen(mark)) == 0
               ? fail(error, OUTCOME_BAD_INPUT, "%s holds an evaluation, which is never resumed",
                      archive->paths.file)
               : OUTCOME_OK;
}

static enum outcome survey(struct store *store, struct error *error) {
    struct archive *archive = &store->archive;
    TRY(advise(store, archive_load(archive, &store->label, error), false, error));
    TRY(advise(store, check_growth(store, filed(store), archive->paths.file, error), true, error));
    if (archive->reader != NULL) {
        TRY(reader_verify(archive->reader, true, &store->damage, error));
    }
    TRY(check_journal(store, error));
    mark_resumed(store, filed(store));
    mark_resumed(store, journalled(store));
    warn_of_damage(store);
    warn_of_older_method(store);
    TRY(archive_merge_history(archive, error));
    return advise(store, refuse_evaluation(archive, error), true, error);
}

enum outcome store_open(const char *path, const struct job *job, bool reference, unsigned mode,
                        struct store **store, struct error *error) {
    struct store *made = *store = calloc(1, sizeof *made);
    if (made == NULL) {
        return no_memory(error);
    }
    made->job = job;
    made->mode = mode;
    made->label = (struct label){job_resolved(job), reference};
    made->resumed = calloc(job->tasks, sizeof *made->resumed);
    if (made->label.job == NULL || made->resumed == NULL) {
        return no_memory(error);
    }
    struct paths *paths = &made->archive.paths;
    bool exists = false;
    TRY(paths_make(path, paths, error));
    TRY(file_exists(paths->file, &made->existed, error));
    TRY(file_exists(paths->journal, &exists, error));
    made->existed |= exists;
    TRY(paths_check_folder(paths, error));
    if ((mode & STORE_LOOK_ONLY) == 0) {
        TRY(lock_take(paths, output_option(made), &made->lock, error));
    }
    return mode & STORE_OVERWRITE ? OUTCOME_OK : survey(made, error);
}

const bool *store_resumed(const struct store *store) {
    return store->resumed;
}

uint64_t store_resumed_count(const struct store *store) {
    return store->resumed_count;
}

enum status store_status(const struct store *store, uint64_t id) {
    return archive_status(&store->archive, id);
}

bool store_would_discard(const struct store *store) {
    return (store->mode & STORE_OVERWRITE) != 0 && store->existed;
}

bool store_up_to_date(const struct store *store) {
    const struct contents *file = filed(store);
    return file != NULL && journalled(store) == NULL && file->finished == store->job->tasks &&
           !is_other_job(store, file) && !store->damage.found;
}

/* As first_match(), for a saved part. Those of another kernel match nothing: its bits differ. */
static uint32_t first_part_match(const struct store *store, bool other_job,
                                 const struct result *part) {
    const struct contents *old = journalled(store);
    return part != NULL && old->label.reference == store->label.reference
               ? first_match(store, old, other_job, part->id)
               : NO_TASK;
}

enum outcome store_each_part(struct store *store, part_visitor *visit, void *context,
                             struct error *error) {
    struct journal *journal = store->archive.journal;
    bool other_job = is_other_job(store, journalled(store));
    for (size_t n = 0; journal != NULL && n < journal->parts; n++) {
        struct result *part = NULL;
        TRY(journal_read_part(journal, n, &part, error));
        for (uint32_t match = first_part_match(store, other_job, part); match != NO_TASK;
             match = next_match(store, other_job, match)) {
            part->id = match;
            TRY(store->resumed[match] ? OUTCOME_OK : visit(context, part, error));
        }
    }
    return OUTCOME_OK;
}

static enum outcome add_steps(void *steps, const struct result *part, struct error *error) {
    (void)error;
    *(double *)steps += part_position(part->record).done.steps;
    return OUTCOME_OK;
}

enum outcome store_saved_steps(struct store *store, double *steps, struct error *error) {
    *steps = 0;
    return store_each_part(store, add_steps, steps, error);
}

/* Copies the finished tasks of `old`, which is the old file's or the old journal's. */
static enum outcome carry_over(struct store *store, const struct contents *old,
                               struct journal *journal, struct error *error) {
    struct archive *archive = &store->archive;
    struct cursor cursor = {.job = old->job};
    bool other_job = is_other_job(store, old);
    for (uint64_t id = 0; id < old->job->tasks; id++) {
        for (uint32_t match = first_finished_match(store, old, other_job, id); match != NO_TASK;
             match = next_match(store, other_job, match)) {
            const double *record = NULL;
            if (journal->contents.status[match] == STATUS_PENDING) {
                TRY(old == filed(store)
                        ? reader_read(archive->reader, id, ALL_DATASETS, &record, error)
                        : journal_read(archive->journal, id, &record, error));
                TRY(journal_add(journal, match, (enum status)old->status[id], record,
                                cursor_move(&cursor, id)->layout.total, error));
            }
        }
    }
    return OUTCOME_OK;
}

static enum outcome add_part(void *journal, const struct result *part, struct error *error) {
    return journal_add_part(journal, part, error);
}

/* Without `tasks`, only the parts are copied. */
static enum outcome fill_journal(struct store *store, struct journal *made, bool tasks,
                                 struct error *error) {
    const struct contents *old = journalled(store);
    if (tasks && old != NULL) {
        TRY(old->history != NULL ? journal_add_history(made, old->history, error) : OUTCOME_OK);
        TRY(carry_over(store, old, made, error));
    }
    if (tasks && is_other_job(store, filed(store))) {
        TRY(carry_over(store, filed(store), made, error));
    }
    return store_each_part(store, add_part, made, error);
}

static enum outcome add_line(struct journal *journal, const char *line, struct error *error) {
    TRY(journal_add_history(journal, line, error));
    return journal_add_history(journal, "\n", error);
}

static enum outcome write_journal(struct store *store, bool tasks, const char *line,
                                  struct journal **made, struct error *error) {
    const struct paths *paths = &store->archive.paths;
    TRY(lock_check(store->lock, error));
    TRY(file_remove(paths->partial, error));
    TRY(journal_create(paths->partial, paths->journal, store->label, made, error));
    (*made)->lock = store->lock;
    TRY(fill_journal(store, *made, tasks, error));
    TRY(line != NULL ? add_line(*made, line, error) : OUTCOME_OK);
    TRY(journal_flush(*made, error));
    TRY(lock_check(store->lock, error));
    if ((*made)->contents.finished > 0 || (*made)->parts > 0) {
        return file_publish(paths, paths->journal, error);
    }
    if (line != NULL && (store->mode & STORE_OVERWRITE)) {
        TRY(file_remove(paths->file, error));
    }
    /* With nothing to lose yet, syncing can wait for the first tick. */
    return rename(paths->partial, paths->journal) == 0 ? OUTCOME_OK
                                                       : cannot(error, "create", paths->journal);
}

/* Passes the outcome on, and after a failure removes the partial file if that is still ours. */
static enum outcome clean_up(struct store *store, enum outcome outcome) {
    if (outcome != OUTCOME_OK && lock_check(store->lock, &(struct error){""}) == OUTCOME_OK) {
        (void)remove(store->archive.paths.partial);
    }
    return outcome;
}

/* `line` is that of a run that begins, or NULL. The syncer must not be running. */
static enum outcome replace_journal(struct store *store, bool tasks, const char *line,
                                    struct error *error) {
    struct journal *made = NULL;
    enum outcome outcome = clean_up(store, write_journal(store, tasks, line, &made, error));
    if (outcome != OUTCOME_OK) {
        journal_close(made);
        return outcome;
    }
    journal_close(store->archive.journal);
    store->archive.journal = made;
    store->live_bytes = made->part_bytes;
    return OUTCOME_OK;
}

/* Sets the old journal aside if it holds unfinished work that this run cannot use, so that a typo
 * in the job does not cost hours. */
static enum outcome keep_dropped_parts(struct store *store, struct error *error) {
    struct journal *old = store->archive.journal;
    struct error why;
    if (old->unusable > 0) {
        (void)fail(&why, OUTCOME_OK, "%s holds saved steps that this version cannot go on from",
                   store->archive.paths.journal);
        return set_aside(store, store->archive.paths.journal, true, why.message, error);
    }
    struct work dropped = {0};
    for (size_t n = 0; n < old->parts && is_other_job(store, &old->contents); n++) {
        struct result *part = NULL;
        TRY(journal_read_part(old, n, &part, error));
        if (part != NULL && first_part_match(store, true, part) == NO_TASK) {
            work_add(&dropped, part_position(part->record).done);
        }
    }
    (void)fail(&why, OUTCOME_OK, "%s holds %.3g steps of unfinished tasks that this run cannot use",
               store->archive.paths.journal, dropped.steps);
    return dropped.work < WORK_WORTH_KEEPING
               ? OUTCOME_OK
               : set_aside(store, store->archive.paths.journal, true, why.message, error);
}

static enum outcome open_journal(struct store *store, const char *line, struct error *error) {
    struct journal *old = store->archive.journal;
    TRY(old != NULL ? keep_dropped_parts(store, error) : OUTCOME_OK);
    /* A journal beside the file of another job must hold every finished task. After damage it may
     * not. */
    if (old == NULL || !old->appendable || old->unusable > 0 ||
        is_other_job(store, &old->contents) ||
        (old->contents.finished != store->resumed_count && is_other_job(store, filed(store)))) {
        return replace_journal(store, true, line, error);
    }
    old->lock = store->lock;
    TRY(journal_resume(old, error));
    TRY(file_remove(store->archive.paths.partial, error));
    return add_line(old, line, error);
}

static void sync_journal(void *context) {
    struct store *store = context;
    if (!store->sync_failed) {
        store->sync_failed =
            journal_sync(store->archive.journal, &store->sync_error) != OUTCOME_OK ||
            file_sync(store->archive.paths.folder, &store->sync_error) != OUTCOME_OK;
    }
}

enum outcome store_begin(struct store *store, const char *line, struct error *error) {
    struct archive *archive = &store->archive;
    TRY(open_journal(store, line, error));
    archive_settle(archive);
    TRY(text_append(&archive->history, error, "%s", line));
    store->syncer = (struct timer){.tick = sync_journal, .context = store, .seconds = SYNC_SECONDS};
    TRY(timer_start(&store->syncer, error));
    return store_flush(store, error);
}

enum outcome store_add(struct store *store, uint64_t id, enum status status, const double *record,
                       size_t size, struct error *error) {
    return journal_add(store->archive.journal, id, status, record, size, error);
}

enum outcome store_add_part(struct store *store, const struct result *part, struct error *error) {
    return journal_add_part(store->archive.journal, part, error);
}

void store_add_last(struct store *store, struct result *task) {
    store->archive.last = task;
}

enum outcome store_checkpoint(struct store *store, uint64_t id, const struct result **checkpoint,
                              struct error *error) {
    struct result *found = NULL;
    TRY(journal_read_checkpoint(store->archive.journal, id, &found, error));
    *checkpoint = found;
    return OUTCOME_OK;
}

enum outcome store_flush(struct store *store, struct error *error) {
    if (store->sync_failed) {
        *error = store->sync_error;
        return OUTCOME_FAILED;
    }
    return journal_flush(store->archive.journal, error);
}

/* With this threshold, copying costs no more than writing the parts added since the last time. */
enum outcome store_compact(struct store *store, struct error *error) {
    const struct journal *journal = store->archive.journal;
    if (journal->part_bytes <= journal->task_bytes + 2 * store->live_bytes + SPARE_BYTES) {
        return OUTCOME_OK;
    }
    TRY(store_flush(store, error));
    timer_stop(&store->syncer);
    enum outcome outcome = replace_journal(store, true, NULL, error);
    TRY(timer_start(&store->syncer, error));
    return outcome;
}

/* Writes `source` as the store's file. With `inherits`, a user's additions to the old file are
 * copied; if some cannot be, the old file stays under another name. */
static enum outcome replace_file(struct store *store, struct archive *source, bool inherits,
                                 struct error *error) {
    const struct paths *paths = &store->archive.paths;
    TRY(lock_check(store->lock, error));
    bool compared = false;
    TRY(archive_write(source, paths, &compared, error));
    TRY(lock_check(store->lock, error));
    const struct contents *written = archive_contents(source);
    if (inherits && access(paths->file, F_OK) == 0) {
        /* While copying, HDF5 reads the new file's heaps, and would hang on a damaged one. */
        TRY(read_back(paths, written, CHECK_LABELS, error));
    }
    enum outcome copied = OUTCOME_OK;
    if (inherits) { /* the old file is opened afresh: a user may have added to it during the run */
        reader_close(store->archive.reader);
        store->archive.reader = NULL;
        copied = keep_additions(paths, store->job, error);
    }
    TRY(copied == OUTCOME_BAD_INPUT ? OUTCOME_OK : copied);
    struct error why = copied != OUTCOME_OK ? *error : (struct error){0};
    TRY(read_back(paths, written, CHECK_RESULTS | (compared ? 0U : CHECK_LABELS), error));
    TRY(copied != OUTCOME_OK ? set_aside(store, paths->file, true, why.message, error)
                             : OUTCOME_OK);
    TRY(lock_check(store->lock, error));
    return file_publish(paths, paths->file, error);
}

static enum outcome journal_last(struct store *store, struct error *error) {
    struct result *last = store->archive.last;
    if (last != NULL) {
        TRY(store_add(store, last->id, last->status, last->record, last->size, error));
        TRY(store_flush(store, error));
        store->archive.last = NULL;
        free(last);
    }
    return OUTCOME_OK;
}

enum outcome store_finish(struct store *store, const char *ending, struct error *error) {
    struct archive *archive = &store->archive;
    double saved = 0;
    /* HDF5 may crash on what a user has added to the old file. */
    TRY(access(archive->paths.file, F_OK) == 0 ? journal_last(store, error) : OUTCOME_OK);
    TRY(store_flush(store, error));
    TRY(text_append(&archive->history, error, "%s\n", ending));
    TRY(clean_up(store, replace_file(store, archive, true, error)));
    timer_stop(&store->syncer);
    TRY(archive->last == NULL ? store_saved_steps(store, &saved, error) : OUTCOME_OK);
    if (saved > 0) {
        return replace_journal(store, false, NULL, error);
    }
    TRY(lock_check(store->lock, error));
    return file_remove(archive->paths.journal, error);
}

void store_close(struct store *store) {
    if (store == NULL) {
        return;
    }
    /* The syncer still runs after a failure. The results are then in the journal alone. */
    if (store->syncer.running) {
        timer_stop(&store->syncer);
        (void)journal_last(store, &(struct error){""}); /* else its pieces are computed again */
        sync_journal(store);
    }
    archive_release(&store->archive);
    lock_release(store->lock);
    index_release(&store->index);
    free((char *)store->label.job);
    free(store->resumed);
    free(store);
}

static enum outcome write_snapshot(struct archive *source, struct store *copy,
                                   struct error *error) {
    const struct paths *paths = &copy->archive.paths;
    for (uint64_t id = 0; id < copy->job->tasks; id++) {
        if (copy->resumed[id] && archive_status(source, id) == STATUS_PENDING) {
            return advise(copy,
                          fail(error, OUTCOME_BAD_INPUT,
                               "%s holds finished tasks that are pending in %s", paths->file,
                               source->paths.file),
                          true, error);
        }
    }
    TRY(clean_up(copy, replace_file(copy, source, (copy->mode & STORE_OVERWRITE) == 0, error)));
    bool saved = copy->archive.journal != NULL && copy->archive.journal->parts > 0;
    return saved ? set_aside(copy, paths->journal, false,
                             "the journal of the file that was replaced holds unfinished tasks",
                             error)
                 : file_remove(paths->journal, error);
}

static enum outcome check_distinct(const struct paths *source, const char *to,
                                   struct error *error) {
    struct paths copy;
    TRY(paths_make(to, &copy, error));
    if (same_file(source->file, copy.file) || same_file(source->journal, copy.journal) ||
        same_file(source->journal, copy.file) || same_file(source->lock, copy.file)) {
        return fail(error, OUTCOME_BAD_INPUT, "a snapshot of %s needs a name of its own",
                    source->file);
    }
    return OUTCOME_OK;
}

enum outcome store_snapshot(const char *from, const char *to, bool overwrite,
                            void (*warn)(void *context, const char *message), struct error *error) {
    struct archive *source = NULL;
    TRY(archive_open(from, &source, error));
    if (archive_warning(source) != NULL) {
        warn(NULL, archive_warning(source));
    }
    struct store *copy = NULL;
    enum outcome outcome = check_distinct(&source->paths, to, error);
    if (outcome == OUTCOME_OK) {
        outcome = store_open(to, archive_job(source), archive_contents(source)->label.reference,
                             overwrite ? STORE_OVERWRITE : 0, &copy, error);
    }
    if (outcome == OUTCOME_OK) {
        outcome = write_snapshot(source, copy, error);
    }
    if (copy != NULL) {
        store_warn(copy, warn, NULL);
    }
    store_close(copy);
    archive_close(source);
    return outcome;
}
