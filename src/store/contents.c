#include "store/contents.h"

#include "base/system.h"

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
    contents->status = calloc(contents->job->tasks, sizeof *contents->status);
    return contents->label.job != NULL && contents->status != NULL ? OUTCOME_OK : no_memory(error);
}

void contents_release(struct contents *contents) {
    free((char *)contents->label.job);
    job_destroy(contents->job);
    free(contents->history);
    free(contents->status);
}
