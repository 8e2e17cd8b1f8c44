#include "run/mills.h"

#include "control/params.h"
#include "model/home.h"

#include <string.h>

static bool is_pending(const struct study *study, size_t set, const bool *resumed) {
    size_t tasks = study->starts * study->seeds;
    return !resumed || memchr(resumed + study->first_task + set * tasks, false, tasks) != NULL;
}

enum outcome list_flows(const struct job *job, const bool *resumed, struct flows *flows,
                        struct error *error) {
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        for (size_t set = 0; set < study->sets; set++) {
            if (is_pending(study, set, resumed)) {
                struct params params = study_params(study, set);
                TRY(flows_add(flows, &params.mill, error));
                TRY(flows_add(flows, &params.test, error));
            }
        }
    }
    return OUTCOME_OK;
}

/* Inertia moves home by far less than the factor of two that is allowed for it here. */
static enum outcome check_mill_home(struct mill mill, struct flows *flows, struct error *error) {
    if (gain_error(&mill) == 0) {
        return OUTCOME_OK;
    }
    bool estimated = mill.reynolds > 0 && flows_find(flows, &mill) == NULL;
    mill.reynolds = estimated ? 0 : mill.reynolds;
    TRY(flows_add(flows, &mill, error));
    TRY(flows_solve(flows, &(struct solving){.stride = 1, .threads = 1}, error));
    struct flow flow = mill_flow(&mill, flows_find(flows, &mill));
    return estimated && inside_box(2 * mill.box, flow.home) ? OUTCOME_OK
                                                            : check_home(&mill, &flow, error);
}

enum outcome check_homes(const struct job *job, const bool *resumed, struct flows *flows,
                         struct error *error) {
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        for (size_t set = 0; set < study->sets; set++) {
            struct params params = study_params(study, set);
            int mills = is_pending(study, set, resumed) ? 1 + study_tests(study) : 0;
            for (int n = 0; n < mills; n++) {
                struct error cause;
                enum outcome outcome =
                    check_mill_home(n ? params.test : params.mill, flows, &cause);
                if (outcome != OUTCOME_OK) {
                    return fail(error, outcome, "study '%s', set %zu: %s%.600s", study->name, set,
                                n ? "in the test mill, " : "", cause.message);
                }
            }
        }
    }
    return OUTCOME_OK;
}

enum outcome check_homes_early(const struct job *job, const bool *resumed, struct error *error) {
    struct flows stokes = {0};
    enum outcome outcome = check_homes(job, resumed, &stokes, error);
    flows_release(&stokes);
    return outcome;
}

/* How many sets have a fault, and the worst of them. */
struct finding {
    size_t sets, set;
    double size, limit;
};

static void note(struct finding *finding, size_t set, double size, double limit) {
    if (size > limit && (finding->sets++ == 0 || size * finding->limit > finding->size * limit)) {
        *finding = (struct finding){finding->sets, set, size, limit};
    }
}

static void examine(const struct study *study, size_t set, const struct flows *flows, bool external,
                    struct finding *reach, struct finding *model) {
    struct params params = study_params(study, set);
    struct flow flow = mill_flow(&params.mill, flows_find(flows, &params.mill));
    struct flow test = flow_create(params.test.roller_radius, flows_find(flows, &params.test));
    note(model, set, fmax(flow.model_error, test.model_error), LARGEST_MODEL_ERROR);

    double limit = mill_reach(&params.mill, &flow);
    if (study->protocol.test_episodes > 0 || study->protocol.traces > 0) {
        limit = fmin(limit, mill_reach(&params.test, &test));
    }
    double farthest = 0;
    for (size_t n = 0; n < study->starts; n++) {
        const double *start = study->start[n];
        farthest = fmax(farthest,
                        fabs(flow.stretch > 0 ? start[0] - flow.home.x : start[1] - flow.home.y));
    }
    if (external || strcmp(controller_info(params.controller)->name, "none") != 0) {
        note(reach, set, farthest, limit);
    }
}

void warn_of_mills(const struct job *job, const bool *resumed, const struct flows *flows,
                   bool external, void (*warn)(void *context, const char *message), void *context) {
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        struct finding reach = {0};
        struct finding model = {0};
        for (size_t set = 0; set < study->sets; set++) {
            if (is_pending(study, set, resumed)) {
                examine(study, set, flows, external, &reach, &model);
            }
        }
        struct error text;
        if (reach.sets > 0) {
            (void)fail(
                &text, OUTCOME_OK,
                "study '%s': a start is beyond reach in %zu of %zu sets. In set %zu it lies %.3g "
                "along the outflow, and full pushes hold a drop only within %.3g; see 'fourroll "
                "flow'",
                study->name, reach.sets, study->sets, reach.set, reach.size, reach.limit);
            warn(context, text.message);
        }
        if (model.sets > 0) {
            (void)fail(&text, OUTCOME_OK,
                       "study '%s': the model of the flow errs by over 1%% in %zu of %zu sets, by "
                       "%.1f%% in set %zu; a smaller wiggle or reynolds lowers that, or else a "
                       "smaller box or a larger tank",
                       study->name, model.sets, study->sets, 100 * model.size, model.set);
            warn(context, text.message);
        }
    }
}
