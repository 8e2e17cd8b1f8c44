/* The public interface for a trained policy. */
#include "control/policy.h"

#include "api/common.h"
#include "api/mills.h"
#include "control/controller.h"
#include "store/archive.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct fourroll_policy {
    struct policy *policy; /* it moves when the number of drops changes */
    struct flows flows;    /* borrowed, so that planning again costs no solve */
};

struct wanted {
    const char *path, *study;
    size_t set, start;
    uint32_t seed;
};

static const struct study *find_study(const struct job *job, const struct wanted *wanted,
                                      struct error *error) {
    char names[512] = "";
    for (size_t s = 0; s < job->studies; s++) {
        const char *name = job->study[s].name;
        if (wanted->study != NULL ? strcmp(name, wanted->study) == 0 : job->studies == 1) {
            return &job->study[s];
        }
        size_t used = strlen(names);
        (void)snprintf(names + used, sizeof names - used, "%s'%s'", s > 0 ? ", " : "", name);
    }
    (void)fail(error, OUTCOME_BAD_INPUT, "%s: name one of its studies: %s", wanted->path, names);
    return NULL;
}

static enum outcome find_task(const struct job *job, const struct wanted *wanted, uint64_t *id,
                              struct error *error) {
    const struct study *study = find_study(job, wanted, error);
    if (study == NULL) {
        return OUTCOME_BAD_INPUT;
    }
    if (wanted->set >= study->sets || wanted->start >= study->starts ||
        wanted->seed < study->first_seed || wanted->seed - study->first_seed >= study->seeds) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s: study '%s' has sets 0 to %zu, starts 0 to %zu and seeds %" PRIu32
                    " to %zu, but not set %zu, start %zu, seed %" PRIu32,
                    wanted->path, study->name, study->sets - 1, study->starts - 1,
                    study->first_seed, study->first_seed + study->seeds - 1, wanted->set,
                    wanted->start, wanted->seed);
    }
    *id = study->first_task + (wanted->set * study->starts + wanted->start) * study->seeds +
          (wanted->seed - study->first_seed);
    return OUTCOME_OK;
}

/* Takes `inner`, which is NULL when out of memory. */
static enum outcome wrap(struct policy *inner, fourroll_policy **policy, struct error *error) {
    *policy = inner != NULL ? malloc(sizeof **policy) : NULL;
    if (*policy == NULL) {
        free(inner);
        return no_memory(error);
    }
    **policy = (fourroll_policy){.policy = inner};
    return OUTCOME_OK;
}

static enum outcome plan(fourroll_policy *handle, double peclet, struct error *error) {
    struct policy *policy = handle->policy;
    struct mill mill = policy->params.mill;
    if (!controller_info(policy->params.controller)->knows_flow) { /* then spare the solve */
        mill.flow = FLOW_ROTLETS;
        mill.reynolds = 0;
    }
    struct integrator integrator;
    TRY(prepare_mill(&mill, &handle->flows, &integrator, error));
    struct simulation model = integrator_simulation(&integrator, &policy->params.mill, false);
    model.mill.peclet = peclet;
    state_plan(&policy->params, &model, policy->state);
    return OUTCOME_OK;
}

static enum outcome load(struct archive *archive, const struct wanted *wanted,
                         fourroll_policy **policy, struct error *error) {
    uint64_t id = 0;
    struct params params;
    const double *weights = NULL;
    TRY(find_task(archive_job(archive), wanted, &id, error));
    TRY(archive_policy(archive, id, &params, &weights, error));
    TRY(wrap(policy_create(&params, weights, wanted->seed), policy, error));
    enum outcome outcome = plan(*policy, params.mill.peclet, error);
    if (outcome != OUTCOME_OK) {
        fourroll_policy_destroy(*policy);
        *policy = NULL;
    }
    return outcome;
}

static fourroll_status create(const struct wanted *wanted, bool with_journal,
                              fourroll_policy **policy, fourroll_error *error) {
    *policy = NULL;
    struct error reason = {"a policy needs the path of a result file"};
    if (wanted->path == NULL) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    struct archive *archive = NULL;
    enum outcome outcome = with_journal ? archive_open(wanted->path, &archive, &reason)
                                        : archive_open_file(wanted->path, &archive, &reason);
    if (outcome == OUTCOME_OK) {
        outcome = load(archive, wanted, policy, &reason);
        archive_close(archive);
    }
    return publish(outcome, &reason, error);
}

fourroll_status fourroll_policy_create(const char *path, const char *study, size_t set,
                                       size_t start, uint32_t seed, fourroll_policy **policy,
                                       fourroll_error *error) {
    return create(&(struct wanted){path, study, set, start, seed}, true, policy, error);
}

fourroll_status fourroll_policy_create_from_file(const char *path, const char *study, size_t set,
                                                 size_t start, uint32_t seed,
                                                 fourroll_policy **policy, fourroll_error *error) {
    return create(&(struct wanted){path, study, set, start, seed}, false, policy, error);
}

void fourroll_policy_destroy(fourroll_policy *policy) {
    if (policy != NULL) {
        return_flows(&policy->flows);
        free(policy->policy);
        free(policy);
    }
}

fourroll_status fourroll_policy_key(const fourroll_policy *policy, const char *key, double *value,
                                    fourroll_error *error) {
    struct error reason;
    return publish(number_of_set(&policy->policy->params, key, value, &reason), &reason, error);
}

/* Not the policy's own box: a camera's error may put a drop just beyond that. A shifted and turned
 * camera sees the mill's corners as far out as 2√2. */
static enum outcome check_position(const struct policy *policy, struct point seen,
                                   struct error *error) {
    bool crooked =
        camera_is_crooked(&policy->params.mill) || camera_is_crooked(&policy->params.test);
    return inside_box(crooked ? 3 : 1, seen) || is_lost(seen)
               ? OUTCOME_OK
               : fail(error, OUTCOME_BAD_INPUT,
                      "(%g, %g) is not inside the mill; divide by half the roller spacing", seen.x,
                      seen.y);
}

static enum outcome act(struct policy *policy, size_t drop, struct point seen, bool mean,
                        double push[ROLLERS], struct error *error) {
    return policy_act(policy, drop, seen, mean, push)
               ? OUTCOME_OK
               : fail(error, OUTCOME_FAILED, "the policy has no action at (%g, %g)", seen.x,
                      seen.y);
}

fourroll_status fourroll_policy_speeds(fourroll_policy *policy, double x, double y,
                                       double speeds[4], fourroll_error *error) {
    struct error reason;
    struct point seen = {x, y};
    double push[ROLLERS] = {0};
    enum outcome outcome = check_position(policy->policy, seen, &reason);
    if (outcome == OUTCOME_OK) {
        outcome = act(policy->policy, 0, seen, false, push, &reason);
    }
    EACH_ROLLER (i) {
        speeds[i] =
            commanded_speed(&policy->policy->params.mill, i, outcome == OUTCOME_OK ? push[i] : 0);
    }
    return publish(outcome, &reason, error);
}

void fourroll_policy_restart(fourroll_policy *policy) {
    for (size_t n = 0; n < policy->policy->drops; n++) {
        policy_restart(policy->policy, n);
    }
}

static enum outcome act_on_all(fourroll_policy *policy, size_t count, const double *seen, bool mean,
                               double *pushes, struct error *error) {
    for (size_t n = 0; n < count; n++) {
        TRY(check_position(policy->policy, (struct point){seen[2 * n], seen[2 * n + 1]}, error));
    }
    if (count > 0 && !policy_resize(&policy->policy, count)) {
        return no_memory(error);
    }
    for (size_t n = 0; n < count; n++) {
        struct point at = {seen[2 * n], seen[2 * n + 1]};
        double push[ROLLERS];
        TRY(act(policy->policy, n, at, mean, push, error));
        EACH_ROLLER (i) {
            if (may_act(policy->policy->params.mill.rollers, i, policy->policy->drop[n].seen)) {
                *pushes++ = push[i];
            }
        }
    }
    return OUTCOME_OK;
}

fourroll_status fourroll_policy_pushes(fourroll_policy *policy, size_t count, const double *seen,
                                       bool mean, double *pushes, fourroll_error *error) {
    struct error reason;
    return publish(act_on_all(policy, count, seen, mean, pushes, &reason), &reason, error);
}

fourroll_status fourroll_policy_restart_drops(fourroll_policy *policy, size_t count,
                                              const bool *which, fourroll_error *error) {
    struct error reason;
    if (count != policy->policy->drops) {
        return publish(fail(&reason, OUTCOME_BAD_INPUT, "the policy follows %zu drops, not %zu",
                            policy->policy->drops, count),
                       &reason, error);
    }
    for (size_t n = 0; n < count; n++) {
        if (which[n]) {
            policy_restart(policy->policy, n);
        }
    }
    return FOURROLL_OK;
}

fourroll_status fourroll_policy_expect(fourroll_policy *policy, double peclet,
                                       fourroll_error *error) {
    struct error reason = {"the Péclet number must be above 0"};
    return publish(peclet > 0 ? plan(policy, peclet, &reason) : OUTCOME_BAD_INPUT, &reason, error);
}

size_t fourroll_policy_save(const fourroll_policy *policy, void *state) {
    size_t size = policy_size(policy->policy->drops);
    if (state != NULL) {
        memcpy(state, policy->policy, size);
        saved_seal(state, size, policy_size(1));
    }
    return size + SEAL_SIZE;
}

fourroll_status fourroll_policy_restore(const void *state, size_t size, fourroll_policy **policy,
                                        fourroll_error *error) {
    *policy = NULL;
    struct error reason = {"this is not a policy that this version of fourroll saved"};
    if (size < policy_size(1) + SEAL_SIZE || !saved_is_intact(state, size, policy_size(1))) {
        return publish(OUTCOME_BAD_INPUT, &reason, error);
    }
    struct policy *copy = malloc(size);
    return publish(wrap(copy != NULL ? memcpy(copy, state, size) : NULL, policy, &reason), &reason,
                   error);
}
