#include "api/setup_keys.h"

#include <stdio.h>
#include <string.h>

/* The job reader refuses a name that is no key at all. */
static enum outcome check_name(const char *given, struct error *error) {
    char name[64];
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(given, "="), given);
    if (strcmp(name, "seed") == 0) {
        return fail(error, OUTCOME_BAD_INPUT, "seed: an environment takes it with a reset");
    }
    const struct key *key = key_find(name);
    if (key != NULL ? key->environment : strcmp(name, "zip") != 0) {
        return OUTCOME_OK;
    }
    return fail(error, OUTCOME_BAD_INPUT,
                "%s: an environment has no use for this key; it takes those of the mill, "
                "peakedness, effort_penalty, start, train_start and success_radius",
                name);
}

/* The job's checks need a controller that can take every key of an environment. */
static enum outcome load_job(const char *const *keys, struct job **job, struct error *error) {
    const char *overrides[MAX_KEYS + 1] = {"controller=system-id"};
    size_t count = 1;
    for (const char *const *given = keys; given != NULL && *given != NULL; given++) {
        if (count > MAX_KEYS) {
            return fail(error, OUTCOME_BAD_INPUT, "a mill takes at most %d keys", MAX_KEYS);
        }
        TRY(check_name(*given, error));
        overrides[count++] = *given;
    }
    return job_load_for(CALLER_ENVIRONMENT, NULL, overrides, count, job, error);
}

enum outcome setup_read(struct setup *setup, struct findings *findings, struct error *error) {
    struct job *job = NULL;
    TRY(load_job(setup->keys, &job, error));
    const struct study *study = job->study;
    bool swept = study->sets * study->starts > 1;
    setup->params = study_params(study, 0);
    setup->start = (struct point){study->start[0][0], study->start[0][1]};
    setup->success_radius = study->protocol.success_radius;
    /* What a job says of its controller and its tests is not true of an environment. */
    warnings_drop(&job->warnings,
                  WARNING_NEEDS_TEST | WARNING_NEEDS_CONTROLLER | WARNING_NEEDS_PUSHES);
    if (findings->setups++ == 0) {
        findings->warnings = job->warnings;
    }
    warnings_keep_common(&findings->warnings, &job->warnings);
    job_destroy(job);
    if (setup->params.mill.precision != PRECISION_DOUBLE) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "precision: an environment steps in double precision only; leave the key out");
    }
    return swept ? fail(error, OUTCOME_BAD_INPUT, "a mill takes one value of each key, no sweep")
                 : OUTCOME_OK;
}
