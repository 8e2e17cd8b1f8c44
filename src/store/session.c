#include "store/session.h"

#include "store/store.h"
#include "store/system.h"
#include "store/version.h"
#include "sweep/encoding.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

struct session {
    struct cursor cursor;
    const struct session_options *options;
    bool alone;
    double opened;
    struct store *store;
    struct crew *crew; /* NULL if nothing is pending */
    struct dealer dealer;
    size_t last_bundle; /* the size of the one that the crew got last */
    struct progress progress;
    bool begun;
    uint64_t ids[MAX_BUNDLE];
};

/* The history is UTF-8 with one line for each run, whatever the command held. */
static void replace_unprintable(char *text) {
    for (size_t left = strlen(text); left > 0;) {
        uint32_t code = 0;
        size_t size = utf8_decode(text, left, &code);
        if (is_control(code) || code == UNREADABLE) {
            memset(text, '?', size);
        }
        text += size;
        left -= size;
    }
}

static enum outcome begin(struct session *session, int ranks, struct error *error) {
    const struct session_options *options = session->options;
    char date[32] = "";
    char host[256] = "";
    struct tm utc;
    if (gmtime_r(&(time_t){time(NULL)}, &utc) != NULL) {
        (void)strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", &utc);
    }
    (void)gethostname(host, sizeof host - 1);
    const char *slurm_job = getenv("SLURM_JOB_ID");
    char *line = NULL;
    TRY(text_append(&line, error,
                    "%s %s; commit %s; kernel %s; ranks %d; threads %d; process %d on %s; Slurm "
                    "job %s",
                    date, options->command != NULL ? options->command : "", build_commit,
                    kernel_name(options->kernel), ranks, options->threads, (int)getpid(), host,
                    slurm_job != NULL ? slurm_job : "none"));
    replace_unprintable(line);
    enum outcome outcome = store_begin(session->store, line, error);
    free(line);
    session->begun = outcome == OUTCOME_OK;
    return outcome;
}

static void warn_of_damage(const struct session *session) {
    const struct session_options *options = session->options;
    if (store_damaged(session->store) > 0 && options->warn != NULL) {
        struct error warning;
        (void)fail(&warning, OUTCOME_OK,
                   "%llu bytes of the journal of %s are torn or damaged; the tasks that they held "
                   "will be computed again",
                   (unsigned long long)store_damaged(session->store), options->path);
        options->warn(options->context, warning.message);
    }
}

enum outcome session_open(const struct job *job, const struct session_options *options, int ranks,
                          int threads, struct session **session, struct error *error) {
    struct session *made = *session = calloc(1, sizeof *made);
    if (made == NULL) {
        return no_memory(error);
    }
    made->cursor.job = job;
    made->options = options;
    made->alone = ranks == 1;
    made->opened = clock_seconds();
    TRY(store_open(options->path, job, kernel_is_reference(options->kernel),
                   options->overwrite ? STORE_OVERWRITE : 0, &made->store, error));
    warn_of_damage(made);
    made->progress.resumed = store_resumed_count(made->store);
    made->progress.tasks = job->tasks;
    made->progress.done = made->progress.resumed;
    made->dealer = dealer_start(job, store_resumed(made->store), threads);
    if (made->progress.done < job->tasks) {
        TRY(crew_create(options->kernel, options->threads, &made->crew, error));
    }
    return store_up_to_date(made->store) ? OUTCOME_OK : begin(made, ranks, error);
}

size_t session_deal(struct session *session, struct capacity capacity, const uint64_t **ids) {
    *ids = session->ids;
    return dealer_deal(&session->dealer, capacity, 0, session->ids);
}

enum outcome submit_bundle(struct crew *crew, const struct job *job, const uint64_t *ids,
                           size_t count, struct error *error) {
    struct task *tasks = malloc(count * sizeof *tasks);
    if (tasks == NULL) {
        return no_memory(error);
    }
    struct cursor cursor = {.job = job};
    for (size_t i = 0; i < count; i++) {
        tasks[i] = cursor_move(&cursor, ids[i])->task;
    }
    enum outcome outcome = crew_submit(crew, tasks, count, error);
    free(tasks);
    return outcome;
}

enum outcome session_accept(struct session *session, uint64_t id, enum status status,
                            const double *record, size_t size, struct error *error) {
    TRY(store_add(session->store, id, status, record, size, error));
    const struct cursor *task = cursor_move(&session->cursor, id);
    session->progress.done++;
    session->progress.share += task->work / session->dealer.work;
    session->progress.steps += record[task->layout.offset[DATASET_STEPS_TAKEN]];
    return OUTCOME_OK;
}

/* Like a worker, the crew gets its next bundle once it has begun the last. With nobody to share
 * with, it gets enough at once that every thread can fill its lanes. */
static enum outcome feed(struct session *session, struct error *error) {
    struct capacity own = {session->options->threads, kernel_lanes(session->options->kernel)};
    size_t plenty = session->alone ? 4 * (size_t)own.threads * (size_t)own.lanes : 0;
    size_t queued = crew_queued(session->crew);
    if (queued >= plenty + session->last_bundle && queued > 0) {
        return OUTCOME_OK;
    }
    size_t count = dealer_deal(&session->dealer, own, plenty, session->ids);
    session->last_bundle = count;
    return count > 0 ? submit_bundle(session->crew, session->cursor.job, session->ids, count, error)
                     : OUTCOME_OK;
}

static enum outcome collect(struct session *session, double seconds, struct error *error) {
    struct result *results = NULL;
    struct error crew_error;
    enum outcome collected = crew_collect(session->crew, seconds, &results, &crew_error);
    enum outcome outcome = OUTCOME_OK;
    while (results != NULL) {
        struct result *result = results;
        results = result->next;
        if (outcome == OUTCOME_OK) {
            outcome = session_accept(session, result->id, result->status, result->record,
                                     result->size, error);
        }
        free(result);
    }
    TRY(outcome);
    TRY(store_flush(session->store, error));
    return collected == OUTCOME_OK ? OUTCOME_OK : fail(error, collected, "%s", crew_error.message);
}

enum outcome session_turn(struct session *session, double seconds, struct error *error) {
    TRY(feed(session, error));
    return collect(session, seconds, error);
}

bool session_goes_on(struct session *session) {
    const struct session_options *options = session->options;
    return session->progress.done < session->progress.tasks &&
           (options->watch == NULL || !options->watch(options->context, &session->progress));
}

enum outcome session_halt(struct session *session, struct error *error) {
    if (session->crew == NULL) {
        return OUTCOME_OK;
    }
    crew_stop(session->crew);
    return collect(session, 0, error);
}

static enum outcome finish(struct session *session, struct error *error) {
    const struct session_options *options = session->options;
    const struct progress *progress = &session->progress;
    TRY(session_halt(session, error));
    if (options->watch != NULL) {
        (void)options->watch(options->context, progress);
    }
    unsigned long long pending = progress->tasks - progress->done;
    char ending[128];
    (void)snprintf(ending, sizeof ending, "; computed %llu tasks; pending %llu; wall time %.2f s",
                   (unsigned long long)(progress->done - progress->resumed), pending,
                   clock_seconds() - session->opened);
    if (session->begun) {
        TRY(store_finish(session->store, ending, error));
    }
    if (pending > 0) {
        return fail(error, OUTCOME_STOPPED,
                    "stopped with %llu of %llu tasks pending; the same command resumes %s", pending,
                    (unsigned long long)progress->tasks, options->path);
    }
    return OUTCOME_OK;
}

enum outcome session_close(struct session *session, enum outcome outcome, struct error *error) {
    if (session == NULL) {
        return outcome;
    }
    if (outcome == OUTCOME_OK) {
        outcome = finish(session, error);
    }
    if (outcome == OUTCOME_FAILED && session->begun) {
        size_t used = strlen(error->message);
        (void)snprintf(error->message + used, sizeof error->message - used,
                       ". What was stored is safe; the same command resumes from it");
    }
    crew_destroy(session->crew);
    store_close(session->store);
    free(session);
    return outcome;
}

enum outcome session_run(const struct job *job, const struct session_options *options,
                         struct error *error) {
    struct session *session = NULL;
    enum outcome outcome = session_open(job, options, 1, options->threads, &session, error);
    while (outcome == OUTCOME_OK && session_goes_on(session)) {
        outcome = session_turn(session, 0.05, error);
    }
    return session_close(session, outcome, error);
}
