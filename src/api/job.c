/* The public interface for running a job. */
#include "api/common.h"
#include "base/system.h"
#include "control/params.h"
#include "kernel/kernel.h"
#include "run/session.h"
#include "store/contents.h"
#include "store/store.h"

#include <stdlib.h>
#include <string.h>

struct fourroll_job {
    struct job *job;
    char *text;
};

const char *fourroll_version(void) {
    return build_version;
}

static enum outcome create(const char *path, const char *const *overrides, fourroll_job **job,
                           struct error *error) {
    size_t count = 0;
    while (overrides != NULL && overrides[count] != NULL) {
        count++;
    }
    *job = calloc(1, sizeof **job);
    if (*job == NULL) {
        return fail(error, OUTCOME_FAILED, "out of memory for a job");
    }
    enum outcome outcome =
        job_load_for(CALLER_LIBRARY, path, overrides, count, &(*job)->job, error);
    if (outcome == OUTCOME_OK) {
        (*job)->text = job_resolved((*job)->job);
        outcome = (*job)->text != NULL ? OUTCOME_OK : no_memory(error);
    }
    if (outcome != OUTCOME_OK) {
        fourroll_job_destroy(*job);
        *job = NULL;
    }
    return outcome;
}

fourroll_status fourroll_job_create(const char *path, const char *const *overrides,
                                    fourroll_job **job, fourroll_error *error) {
    struct error reason;
    return publish(create(path, overrides, job, &reason), &reason, error);
}

void fourroll_job_destroy(fourroll_job *job) {
    if (job != NULL) {
        job_destroy(job->job);
        free(job->text);
        free(job);
    }
}

const char *fourroll_job_text(const fourroll_job *job) {
    return job->text;
}

struct library_run {
    fourroll_run_options options;
    fourroll_act act; /* or NULL */
    struct external_controller external;
};

static bool watch(void *context, const struct progress *progress) {
    const struct library_run *run = context;
    const fourroll_run_options *options = &run->options;
    return run->external.halted ||
           (options->watch != NULL &&
            options->watch(options->context, progress->done, progress->tasks));
}

static void warn(void *context, const char *message) {
    const struct library_run *run = context;
    if (run->options.warn != NULL) {
        run->options.warn(run->options.context, message);
    }
}

static bool ask(void *context, const struct mill *mill, int step, size_t count, const double *seen,
                double *pushes) {
    const struct library_run *run = context;
    fourroll_question question = {count, mill->rollers, step, mill->peclet, seen};
    return run->act(run->options.context, &question, pushes);
}

static enum outcome check_evaluation(const struct job *job, const char *path, bool overwrite,
                                     struct error *error) {
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        if (study->protocol.precision != PRECISION_DOUBLE) {
            return fail(
                error, OUTCOME_BAD_INPUT,
                "precision: a function is tested in double precision only; leave the key out");
        }
        for (size_t set = 0; set < study->sets; set++) {
            if (strcmp(controller_info(study_params(study, set).controller)->name, "none") != 0) {
                return fail(error, OUTCOME_BAD_INPUT,
                            "a function takes the place of 'controller: none' alone");
            }
        }
    }
    struct paths paths;
    bool filed = false;
    bool begun = false;
    TRY(paths_make(path, &paths, error));
    TRY(file_exists(paths.file, &filed, error));
    TRY(file_exists(paths.journal, &begun, error));
    return (filed || begun) && !overwrite
               ? fail(error, OUTCOME_BAD_INPUT,
                      "%s exists, and an evaluation is never resumed; overwrite it", path)
               : OUTCOME_OK;
}

static enum outcome run_job(const fourroll_job *job, const char *path, struct library_run *run,
                            struct error *error) {
    if (job == NULL || path == NULL || run->options.threads < 0) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "a run needs a job, the path of a result file, and 0 or more threads");
    }
    struct session_options session = {.path = path,
                                      .threads = run->options.threads,
                                      .overwrite = run->options.overwrite,
                                      .command = "fourroll_job_run",
                                      .watch = watch,
                                      .warn = warn,
                                      .context = run};
    TRY(kernel_choose(run->options.kernel, &session.kernel, error));
    if (run->act == NULL) {
        return session_run(job->job, &session, error);
    }
    TRY(check_evaluation(job->job, path, session.overwrite, error));
    struct kernel with_external = *session.kernel;
    with_external.external = &run->external;
    session.kernel = &with_external;
    session.threads = 1;
    session.command = EVALUATION_COMMAND;
    /* Unlike the controller `none`, a function pushes, and may do so at random. */
    struct job evaluated = *job->job;
    warnings_drop(&evaluated.warnings, WARNING_NEEDS_PUSHES);
    enum outcome outcome = session_run(&evaluated, &session, error);
    return run->external.halted
               ? fail(error, run->external.outcome, "%s", run->external.error.message)
               : outcome;
}

fourroll_status fourroll_job_run(const fourroll_job *job, const char *path,
                                 const fourroll_run_options *options, fourroll_error *error) {
    struct error reason = {"stopped with tasks pending"};
    struct library_run run = {.options = with_defaults(options)};
    return publish(run_job(job, path, &run, &reason), &reason, error);
}

fourroll_status fourroll_job_evaluate(const fourroll_job *job, const char *path,
                                      const fourroll_run_options *options, fourroll_act act,
                                      fourroll_error *error) {
    struct error reason = {"an evaluation needs a function"};
    struct library_run run = {with_defaults(options), act, {.ask = ask, .context = &run}};
    return publish(act != NULL ? run_job(job, path, &run, &reason) : OUTCOME_BAD_INPUT, &reason,
                   error);
}
