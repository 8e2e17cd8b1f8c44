#include "api/setups.h"

#include "api/mills.h"
#include "base/system.h"
#include "kernel/choice.h"
#include "kernel/prepare.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static int compare_keys(const void *a, const void *b) {
    uintptr_t first = (uintptr_t)((const struct setup *)a)->keys;
    uintptr_t second = (uintptr_t)((const struct setup *)b)->keys;
    return (first > second) - (first < second);
}

static int compare_mills(const void *a, const void *b) {
    _Static_assert(offsetof(struct integrator, mill) == 0, "a mill can stand for an integrator");
    return memcmp(a, b, sizeof(struct mill));
}

typedef int comparison(const void *a, const void *b);

static void *find(const void *wanted, void *const *tree, comparison *compare) {
    void *const *found = tfind(wanted, tree, compare);
    return found != NULL ? *found : NULL;
}

/* The tree's node that equals `wanted`, which is copied if need be. NULL when out of memory. */
static void *share(const void *wanted, size_t size, void **tree, comparison *compare) {
    void *node = find(wanted, tree, compare);
    if (node != NULL) {
        return node;
    }
    node = malloc(size);
    if (node != NULL && tsearch(memcpy(node, wanted, size), tree, compare) == NULL) {
        free(node);
        return NULL;
    }
    return node;
}

static enum outcome find_setup(struct setups *setups, const char *const *keys,
                               struct findings *findings, struct setup **setup,
                               struct error *error) {
    struct setup wanted = {.keys = keys};
    *setup = find(&wanted, &setups->by_keys, compare_keys);
    if (*setup != NULL) {
        return OUTCOME_OK;
    }
    TRY(setup_read(&wanted, findings, error));
    *setup = share(&wanted, sizeof wanted, &setups->by_keys, compare_keys);
    if (*setup == NULL) {
        return no_memory(error);
    }
    return flows_add(&setups->flows, &wanted.params.mill, error);
}

static enum outcome read_all(struct setups *setups, const char *const *const *keys, size_t count,
                             struct findings *findings, struct error *error) {
    for (size_t n = 0; n < count; n++) {
        TRY(find_setup(setups, keys[n], findings, &setups->of_mill[n], error));
        if (setups->of_mill[n]->params.mill.rollers != setups->of_mill[0]->params.mill.rollers) {
            return fail(error, OUTCOME_BAD_INPUT,
                        "rollers: all mills must have the same, since it is an action's length");
        }
    }
    return OUTCOME_OK;
}

static const struct integrator *find_integrator(struct setups *setups, const struct mill *mill) {
    struct mill keys = integrator_keys(mill);
    const struct integrator *found = find(&keys, &setups->integrators, compare_mills);
    if (found != NULL) {
        return found;
    }
    struct integrator made = {.mill = keys};
    integrator_prepare(setups->kernel, setups->workspace, mill, flows_find(&setups->flows, mill),
                       &made);
    return share(&made, sizeof made, &setups->integrators, compare_mills);
}

static int compare_rollouts(const void *a, const void *b) {
    return compare_mills(&((const struct rollout *)a)->simulation.mill,
                         &((const struct rollout *)b)->simulation.mill);
}

/* Extension control needs a test's integrator, which is slower. */
static enum outcome prepare(struct setups *setups, struct setup *setup, struct error *error) {
    const struct mill *mill = &setup->params.mill;
    struct rollout wanted = {.params = &setup->params, .integrator = find_integrator(setups, mill)};
    if (wanted.integrator == NULL) {
        return no_memory(error);
    }
    wanted.simulation =
        integrator_simulation(wanted.integrator, mill, mill->extension_control != EXTENSION_NONE);
    setup->rollout = share(&wanted, sizeof wanted, &setups->rollouts, compare_rollouts);
    return setup->rollout != NULL ? OUTCOME_OK : no_memory(error);
}

struct watching {
    const fourroll_run_options *options;
    size_t flows;
};

static bool watch(void *context, size_t solved) {
    const struct watching *watching = context;
    const fourroll_run_options *options = watching->options;
    return options->watch != NULL && options->watch(options->context, solved, watching->flows);
}

static void warn_of_model(double model_error, const fourroll_run_options *options) {
    if (model_error > LARGEST_MODEL_ERROR && options->warn != NULL) {
        struct error text;
        (void)fail(&text, OUTCOME_OK,
                   "the model of the flow errs by up to %.1f%%; a smaller wiggle, dt or reynolds "
                   "lowers that, or else a smaller box or a larger tank",
                   100 * model_error);
        options->warn(options->context, text.message);
    }
}

enum outcome setups_make(struct setups *setups, const char *const *const *keys, size_t count,
                         const fourroll_run_options *options, struct error *error) {
    TRY(kernel_choose(options->kernel, &setups->kernel, error));
    setups->workspace = kernel_workspace(setups->kernel);
    setups->of_mill = calloc(count, sizeof(struct setup *));
    if (setups->workspace == NULL || setups->of_mill == NULL) {
        return no_memory(error);
    }
    struct findings findings = {.setups = 0};
    TRY(read_all(setups, keys, count, &findings, error));
    warnings_report(&findings.warnings, options->warn, options->context);
    struct watching watching = {options, setups->flows.count};
    struct solving solving = {
        .stride = 1, .threads = options->threads, .watch = watch, .context = &watching};
    TRY(borrow_flows(&setups->flows, &solving, error));
    double model_error = 0;
    for (size_t n = 0; n < count; n++) {
        TRY(prepare(setups, setups->of_mill[n], error));
        model_error = fmax(model_error, setups->of_mill[n]->rollout->integrator->flow.model_error);
    }
    warn_of_model(model_error, options);
    return OUTCOME_OK;
}

void setups_release(struct setups *setups) {
    tdestroy(setups->by_keys, free);
    tdestroy(setups->integrators, free);
    tdestroy(setups->rollouts, free);
    return_flows(&setups->flows);
    free(setups->of_mill);
    free(setups->workspace);
}
