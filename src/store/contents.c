#include "store/contents.h"

#include "base/system.h"
#include "job/limits.h"

#include <stdlib.h>
#include <string.h>

bool labels_equal(struct label a, struct label b) {
    return a.reference == b.reference && strcmp(a.job, b.job) == 0;
}

const struct study *study_at(const struct job *job, const char *path) {
    size_t length = strcspn(path, "/");
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        if (strncmp(study->name, path, length) == 0 && study->name[length] == '\0') {
            return study;
        }
    }
    return NULL;
}

const char *kernel_family(bool reference) {
    return reference ? "reference" : "tuned";
}

/* Python's evaluate() runs the job once for each function, and joins the results along `set`. The
 * names come as lines, and are left as strings. */
static bool repeat_for_functions(struct contents *contents) {
    struct job *job = contents->job;
    size_t count = 0;
    for (char *end = contents->functions; (end = strchr(end, '\n')) != NULL; count++) {
        *end++ = '\0';
    }
    contents->sets_per_function = job->study->sets;
    job->study->sets *= count;
    job->tasks *= count;
    return job->studies == 1 && count > 0 && job->tasks <= MAX_TASKS;
}

enum outcome contents_start(struct contents *contents, struct label label, const char *path,
                            struct error *error) {
    struct error cause;
    enum outcome outcome =
        job_parse(label.job, strlen(label.job), "job", NULL, 0, &contents->job, &cause);
    if (outcome != OUTCOME_OK) {
        return fail(error, outcome, "cannot read the job that %s holds (%s)", path, cause.message);
    }
    /* An earlier version spelled the same job with fewer keys. */
    contents->label = (struct label){job_resolved(contents->job), label.reference};
    if (contents->functions != NULL && !repeat_for_functions(contents)) {
        return fail(error, OUTCOME_BAD_INPUT, "the attribute evaluated_names of %s is damaged",
                    path);
    }
    contents->status = calloc(contents->job->tasks, sizeof *contents->status);
    return contents->label.job != NULL && contents->status != NULL ? OUTCOME_OK : no_memory(error);
}

void contents_release(struct contents *contents) {
    free((char *)contents->label.job);
    job_destroy(contents->job);
    free(contents->history);
    free(contents->functions);
    free(contents->status);
}
