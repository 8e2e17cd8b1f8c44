#include "run/session.h"

#include "base/system.h"
#include "base/utf8.h"
#include "run/mills.h"
#include "run/spread.h"
#include "store/version.h"
#include "task/partial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

struct session {
    const struct job *job;
    const struct session_options *options;
    int ranks, threads; /* of the whole run */
    double opened;
    struct store *store;
    struct flows flows;
    struct pool *pool; /* NULL if nothing is pending */
    bool *trained;     /* by id: finished, or with only spread tests to go */
    struct scheduler scheduler;
    struct spread spread;
    struct assignment own;
    size_t last_assignment; /* the tasks and pieces that the pool got last */
    double work;            /* that this run has before it */
    struct amount others;   /* done by other processes */
    double checkpoint_due;
    struct progress progress;
    bool begun, stopped;
    uint64_t ids[MAX_ASSIGNMENT];
};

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

enum outcome session_open(const struct job *job, const struct session_options *options, int ranks,
                          int threads, struct session **session, struct error *error) {
    struct session *made = *session = calloc(1, sizeof *made);
    if (made == NULL) {
        return no_memory(error);
    }
    made->job = made->spread.job = job;
    made->options = options;
    made->ranks = ranks;
    made->threads = threads;
    made->opened = clock_seconds();
    TRY(session_check_kernel(job, options->kernel, error));
    warnings_report(&job->warnings, options->warn, options->context);
    TRY(store_open(options->path, job, kernel_is_reference(options->kernel),
                   options->overwrite ? STORE_OVERWRITE : 0, &made->store, error));
    store_warn(made->store, options->warn, options->context);
    TRY(store_saved_steps(made->store, &made->progress.saved_steps, error));
    made->progress.resumed = made->progress.done = store_resumed_count(made->store);
    made->progress.tasks = job->tasks;
    if (made->progress.done < job->tasks) {
        TRY(pool_create(options->kernel, &made->flows, options->threads, &made->pool, error));
        pool_deliver_parts(made->pool, checkpoint_seconds());
    }
    TRY(list_flows(job, store_resumed(made->store), &made->flows, error));
    made->progress.flows = made->flows.count;
    return OUTCOME_OK;
}

struct flows *session_flows(struct session *session) {
    return &session->flows;
}

static bool watch_solving(void *context, size_t solved) {
    struct session *session = context;
    session->progress.solved = solved;
    return !session_goes_on(session);
}

struct solving session_solving(struct session *session) {
    return (struct solving){0, 1, session->options->threads, watch_solving, session};
}

static enum outcome store_task(struct session *session, const struct result *task,
                               struct error *error) {
    TRY(store_add(session->store, task->id, task->status, task->record, task->size, error));
    session->progress.done++;
    return OUTCOME_OK;
}

static enum outcome store_if_tested(struct session *session, uint64_t id, struct error *error) {
    struct result *task = spread_finish(&session->spread, id);
    if (task != NULL && session->progress.done + 1 == session->progress.tasks) {
        store_add_last(session->store, task);
        session->progress.done++;
        return OUTCOME_OK;
    }
    enum outcome outcome = task != NULL ? store_task(session, task, error) : OUTCOME_OK;
    free(task);
    return outcome;
}

static enum outcome take_saved_part(void *context, const struct result *part, struct error *error) {
    struct session *session = context;
    session->work -= partial_amount(part->record).work;
    if (part->kind == RESULT_PIECE) {
        TRY(spread_add(&session->spread, part, true, error));
        return store_if_tested(session, part->id, error);
    }
    if (!checkpoint_is_spread(part->record)) {
        return OUTCOME_OK;
    }
    struct task task = job_task(session->job, part->id);
    session->work += learning_work(&task) + testing_work(&task);
    session->trained[part->id] = true;
    return spread_open(&session->spread, part, error);
}

static enum outcome plan(struct session *session, struct error *error) {
    const struct job *job = session->job;
    session->trained = malloc(job->tasks * sizeof *session->trained);
    if (session->trained == NULL) {
        return no_memory(error);
    }
    memcpy(session->trained, store_resumed(session->store), job->tasks * sizeof *session->trained);
    TRY(store_each_part(session->store, take_saved_part, session, error));
    session->scheduler = scheduler_start(job, session->trained, session->threads);
    session->work += session->scheduler.work_with_tests;
    session->checkpoint_due = clock_seconds() + checkpoint_seconds();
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
    session->progress.solved = session->flows.count;
    if (session->stopped && options->warn != NULL) {
        options->warn(options->context, "stopped while solving the flow, which is not saved: a run "
                                        "needs more time than this to reach its tasks");
    }
    if (!session->stopped && options->warn != NULL) {
        warn_of_mills(session->job, store_resumed(session->store), &session->flows, options->warn,
                      options->context);
    }
    if (store_up_to_date(session->store)) {
        return OUTCOME_OK;
    }
    TRY(begin_journal(session, error));
    return plan(session, error);
}

/* Pieces go first, so that tasks end, and few tests are open at a time. */
static enum outcome assign(struct session *session, struct capacity capacity, size_t least,
                           struct assignment *assignment, struct error *error) {
    assignment->size = 0;
    if (session->spread.pieces_left > 0) {
        return spread_assign(&session->spread, capacity.threads, session->threads, assignment,
                             error);
    }
    size_t count = scheduler_assign(&session->scheduler, capacity, least, session->ids);
    struct order order = {.size = 0};
    for (size_t n = 0; n < count; n++) {
        const struct result *checkpoint = NULL;
        TRY(store_checkpoint(session->store, session->ids[n], &checkpoint, error));
        order.task.id = session->ids[n];
        order.saved = checkpoint != NULL ? checkpoint->record : NULL;
        order.size = checkpoint != NULL ? checkpoint->size : 0;
        TRY(assignment_add(assignment, &order, error));
    }
    return OUTCOME_OK;
}

enum outcome session_assign(struct session *session, struct capacity capacity,
                            struct assignment *assignment, struct error *error) {
    return assign(session, capacity, 0, assignment, error);
}

enum outcome session_accept(struct session *session, const struct result *result,
                            struct error *error) {
    if (result->kind == RESULT_TASK) {
        return store_task(session, result, error);
    }
    if (result->kind == RESULT_PIECE) {
        TRY(spread_add(&session->spread, result, false, error));
        return store_if_tested(session, result->id, error);
    }
    /* A rank's messages may overtake each other. */
    if (spread_holds(&session->spread, result->id)) {
        return OUTCOME_OK;
    }
    TRY(store_add_part(session->store, result, error));
    return checkpoint_is_spread(result->record) ? spread_open(&session->spread, result, error)
                                                : OUTCOME_OK;
}

void session_count(struct session *session, struct amount done) {
    amount_add(&session->others, done);
}

/* Like a worker, the pool gets its next assignment once it has begun the last. With nobody to share
 * with, it gets enough tasks at once that every thread can fill its lanes. */
static enum outcome feed(struct session *session, struct error *error) {
    struct capacity own = {session->options->threads, session->options->kernel->lanes};
    size_t plenty = session->ranks == 1 ? 4 * (size_t)own.threads * (size_t)own.lanes : 0;
    size_t queued = pool_queued(session->pool);
    if (queued >= plenty + session->last_assignment && queued > 0) {
        return OUTCOME_OK;
    }
    TRY(assign(session, own, plenty, &session->own, error));
    return assignment_submit(&session->own, session->job, session->pool, &session->last_assignment,
                             error);
}

static void update_progress(struct session *session) {
    struct amount done = pool_done(session->pool);
    amount_add(&done, session->others);
    session->progress.steps = done.steps;
    session->progress.share = done.work / fmax(session->work, 1);
}

static enum outcome collect(struct session *session, double seconds, struct error *error) {
    struct result *results = NULL;
    struct error pool_error;
    enum outcome collected = pool_collect(session->pool, seconds, &results, &pool_error);
    enum outcome outcome = OUTCOME_OK;
    for (const struct result *result = results; result != NULL && outcome == OUTCOME_OK;
         result = result->next) {
        outcome = session_accept(session, result, error);
    }
    results_free(results);
    TRY(outcome);
    update_progress(session);
    if (collected != OUTCOME_OK || clock_seconds() >= session->checkpoint_due) {
        TRY(spread_save(&session->spread, session->store, error));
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
    for (uint64_t id = study->first_task; id < study->first_task + study->sets * each;) {
        size_t count[STATUS_DIVERGED + 1] = {0};
        for (uint64_t end = id + each; id < end; id++) {
            count[store_status(session->store, id)]++;
        }
        sets += count[STATUS_DIVERGED] == each;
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
    const struct progress *progress = &session->progress;
    TRY(session_halt(session, error));
    if (options->watch != NULL) {
        (void)options->watch(options->context, progress);
    }
    for (size_t s = 0; s < session->job->studies && options->warn != NULL; s++) {
        warn_of_divergence(session, &session->job->study[s]);
    }
    unsigned long long pending = progress->tasks - progress->done;
    char ending[128];
    (void)snprintf(ending, sizeof ending, "; computed %llu tasks; pending %llu; wall time %.2f s",
                   (unsigned long long)(progress->done - progress->resumed), pending,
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
    pool_destroy(session->pool);
    flows_release(&session->flows);
    spread_release(&session->spread);
    store_close(session->store);
    free(session->own.words.data);
    free(session->trained);
    free(session);
    return outcome;
}

enum outcome session_run(const struct job *job, const struct session_options *options,
                         struct error *error) {
    struct session *session = NULL;
    enum outcome outcome = session_open(job, options, 1, options->threads, &session, error);
    if (outcome == OUTCOME_OK) {
        struct solving solving = session_solving(session);
        outcome = session_begin(session, flows_solve(&session->flows, &solving, error), error);
    }
    while (outcome == OUTCOME_OK && session_goes_on(session)) {
        outcome = session_turn(session, 0.05, error);
    }
    return session_close(session, outcome, error);
}
