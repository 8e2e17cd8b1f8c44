#include "run/session.h"

#include "base/system.h"
#include "base/utf8.h"
#include "run/mills.h"
#include "store/contents.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

double checkpoint_seconds(void) {
    const char *text = getenv("FOURROLL_CHECKPOINT_SECONDS");
    double seconds = text != NULL ? strtod(text, NULL) : 0;
    return seconds > 0 ? seconds : 60;
}

static enum outcome begin_journal(struct session *session, struct error *error) {
    const struct session_options *options = session->options;
    char date[32] = "";
    char host[256] = "";
    struct tm utc;
    if (gmtime_r(&(time_t){time(NULL)}, &utc) != NULL) {
        (void)strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", &utc);
    }
    (void)gethostname(host, sizeof host - 1);
    /* jobs/sweep.sbatch looks for "Slurm job ID" in the history, so that form is fixed. */
    const char *slurm_job = getenv("SLURM_JOB_ID");
    char *line = NULL;
    TRY(text_append(&line, error,
                    "%s %s; commit %s; kernel %s; ranks %d; threads %d; process %d on %s; Slurm "
                    "job %s",
                    date, options->command != NULL ? options->command : "", build_commit,
                    options->kernel->name, session->ranks, options->threads, (int)getpid(), host,
                    slurm_job != NULL ? slurm_job : "none"));
    make_printable(line); /* the history has one line for each run */
    enum outcome outcome = store_begin(session->store, line, error);
    free(line);
    session->begun = outcome == OUTCOME_OK;
    store_warn(session->store, options->warn, options->context);
    return outcome;
}

enum outcome session_check_kernel(const struct job *job, const struct kernel *kernel,
                                  struct error *error) {
    for (size_t s = 0; s < job->studies && kernel_is_reference(kernel); s++) {
        if (job->study[s].protocol.precision == PRECISION_SINGLE) {
            return fail(error, OUTCOME_BAD_INPUT,
                        "study '%s' asks for single precision, which the reference kernel does not "
                        "have; choose another kernel, or precision=double",
                        job->study[s].name);
        }
    }
    return OUTCOME_OK;
}

static bool watch_solving(void *context, size_t solved) {
    struct session *session = context;
    session->progress.solved = solved;
    return !session_goes_on(session);
}

enum outcome session_open(struct session *session, const struct job *job,
                          const struct session_options *options, int ranks, int threads,
                          struct error *error) {
    *session = (struct session){job,
                                options,
                                ranks,
                                threads,
                                .opened = clock_seconds(),
                                .solving = {0, 1, options->threads, watch_solving, session}};
    TRY(session_check_kernel(job, options->kernel, error));
    warnings_report(&job->warnings, options->warn, options->context);
    TRY(store_open(options->path, job, kernel_is_reference(options->kernel),
                   options->overwrite ? STORE_OVERWRITE : 0, &session->store, error));
    store_warn(session->store, options->warn, options->context);
    TRY(store_saved_steps(session->store, &session->progress.saved_steps, error));
    session->progress.resumed = session->progress.done = store_resumed_count(session->store);
    session->progress.tasks = job->tasks;
    if (session->progress.done < job->tasks) {
        TRY(pool_create(options->kernel, &session->flows, options->threads, &session->pool, error));
        pool_deliver_parts(session->pool, checkpoint_seconds());
    }
    TRY(list_flows(job, store_resumed(session->store), &session->flows, error));
    session->progress.flows = session->flows.count;
    for (size_t n = 0; n < session->flows.count; n++) {
        if (session->flows.entry[n].keys.reynolds > 0) { /* nobody should wait for that in vain */
            return check_homes_early(job, store_resumed(session->store), error);
        }
    }
    return OUTCOME_OK;
}

enum outcome session_begin(struct session *session, enum outcome solved, struct error *error) {
    const struct session_options *options = session->options;
    session->stopped = solved == OUTCOME_STOPPED;
    if (session->stopped && store_would_discard(session->store)) {
        return fail(error, OUTCOME_STOPPED,
                    "stopped while solving the flow, before --overwrite discarded %s",
                    options->path);
    }
    TRY(session->stopped ? OUTCOME_OK : solved);
    if (!session->stopped) {
        TRY(check_homes(session->job, store_resumed(session->store), &session->flows, error));
    }
    session->progress.solved = session->flows.count;
    if (session->stopped && options->warn != NULL) {
        options->warn(options->context, "stopped while solving the flow, which is not saved: a run "
                                        "needs more time than this to reach its tasks");
    }
    if (!session->stopped && options->warn != NULL) {
        warn_of_mills(session->job, store_resumed(session->store), &session->flows,
                      options->kernel->external != NULL, options->warn, options->context);
    }
    if (store_up_to_date(session->store)) {
        return OUTCOME_OK;
    }
    TRY(begin_journal(session, error));
    session->checkpoint_due = clock_seconds() + checkpoint_seconds();
    return scheduler_start(&session->scheduler, session->job, session->store, session->threads,
                           error);
}

/* Like a worker, the pool gets its next assignment once it has begun the last. With nobody to share
 * with, it gets enough tasks at once that every thread can fill its lanes. */
static enum outcome feed(struct session *session, struct error *error) {
    struct capacity own = {.threads = session->options->threads,
                           .lanes = session->options->kernel->lanes};
    size_t plenty = session->ranks == 1 ? 4 * (size_t)own.threads * (size_t)own.lanes : 0;
    size_t queued = pool_queued(session->pool);
    if (queued >= plenty + session->last_assignment && queued > 0) {
        return OUTCOME_OK;
    }
    TRY(scheduler_assign(&session->scheduler, own, plenty, &session->own, error));
    return assignment_submit(&session->own, session->job, session->pool, &session->last_assignment,
                             error);
}

static enum outcome collect(struct session *session, double seconds, struct error *error) {
    struct result *results = NULL;
    struct error pool_error;
    enum outcome collected = pool_collect(session->pool, seconds, &results, &pool_error);
    enum outcome outcome = OUTCOME_OK;
    for (const struct result *result = results; result != NULL && outcome == OUTCOME_OK;
         result = result->next) {
        outcome = scheduler_accept(&session->scheduler, result, error);
    }
    results_free(results);
    TRY(outcome);
    struct work done = pool_done(session->pool);
    work_add(&done, session->others);
    session->progress.steps = done.steps;
    session->progress.share = done.work / fmax(session->scheduler.work, 1);
    if (collected != OUTCOME_OK || clock_seconds() >= session->checkpoint_due) {
        TRY(scheduler_save(&session->scheduler, error));
        session->checkpoint_due = clock_seconds() + checkpoint_seconds();
    }
    TRY(store_flush(session->store, error));
    return collected == OUTCOME_OK ? OUTCOME_OK : fail(error, collected, "%s", pool_error.message);
}

enum outcome session_turn(struct session *session, double seconds, struct error *error) {
    TRY(feed(session, error));
    TRY(collect(session, seconds, error));
    return store_compact(session->store, error);
}

bool session_goes_on(struct session *session) {
    const struct session_options *options = session->options;
    session->progress.done = session->progress.resumed + session->scheduler.finished;
    if (session->stopped || session->progress.done == session->progress.tasks) {
        return false;
    }
    session->stopped =
        options->watch != NULL && options->watch(options->context, &session->progress);
    return !session->stopped;
}

enum outcome session_halt(struct session *session, struct error *error) {
    if (session->pool == NULL) {
        return OUTCOME_OK;
    }
    pool_stop(session->pool);
    session->checkpoint_due = 0;
    return collect(session, 0, error);
}

/* Tables count the diverged seeds of a set. But a set that has no others is all NaN, which a caller
 * who reads no table could take for a result. */
static void warn_of_divergence(const struct session *session, const struct study *study) {
    size_t each = study->starts * study->seeds;
    size_t sets = 0;
    for (size_t set = 0; set < study->sets; set++) {
        uint64_t first = study->first_task + set * each;
        size_t diverged = 0;
        while (diverged < each &&
               store_status(session->store, first + diverged) == STATUS_DIVERGED) {
            diverged++;
        }
        sets += diverged == each;
    }
    if (sets > 0) {
        struct error text;
        (void)fail(&text, OUTCOME_OK,
                   "study '%s': every task diverged in %zu of %zu sets, so their results are NaN; "
                   "a smaller alpha or beta, or a larger gamma, may avoid that",
                   study->name, sets, study->sets);
        session->options->warn(session->options->context, text.message);
    }
}

static enum outcome finish(struct session *session, struct error *error) {
    const struct session_options *options = session->options;
    struct progress *progress = &session->progress;
    TRY(session_halt(session, error));
    progress->done = progress->resumed + session->scheduler.finished;
    if (options->watch != NULL) {
        (void)options->watch(options->context, progress);
    }
    for (size_t s = 0; s < session->job->studies && options->warn != NULL; s++) {
        warn_of_divergence(session, &session->job->study[s]);
    }
    unsigned long long pending = progress->tasks - progress->done;
    char ending[128];
    (void)snprintf(ending, sizeof ending, "; computed %llu tasks; pending %llu; wall time %.2f s",
                   (unsigned long long)session->scheduler.finished, pending,
                   clock_seconds() - session->opened);
    if (session->begun) {
        TRY(store_finish(session->store, ending, error));
        store_warn(session->store, options->warn, options->context);
    }
    if (pending > 0) {
        return fail(error, OUTCOME_STOPPED,
                    "stopped with %llu of %llu tasks pending; the same command resumes %s", pending,
                    (unsigned long long)progress->tasks, options->path);
    }
    return OUTCOME_OK;
}

enum outcome session_close(struct session *session, enum outcome outcome, struct error *error) {
    if (outcome == OUTCOME_OK) {
        outcome = finish(session, error);
    }
    if (outcome == OUTCOME_FAILED && session->begun) {
        size_t used = strlen(error->message);
        (void)snprintf(error->message + used, sizeof error->message - used,
                       ". What was stored is safe; the same command resumes from it");
    }
    pool_destroy(session->pool);
    flows_release(&session->flows);
    scheduler_release(&session->scheduler);
    store_close(session->store);
    free(session->own.words.data);
    return outcome;
}

enum outcome session_run(const struct job *job, const struct session_options *options,
                         struct error *error) {
    struct session session;
    enum outcome outcome = session_open(&session, job, options, 1, options->threads, error);
    if (outcome == OUTCOME_OK) {
        outcome =
            session_begin(&session, flows_solve(&session.flows, &session.solving, error), error);
    }
    while (outcome == OUTCOME_OK && session_goes_on(&session)) {
        outcome = session_turn(&session, 0.05, error);
    }
    return session_close(&session, outcome, error);
}
