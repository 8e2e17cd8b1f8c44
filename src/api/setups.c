#include "api/setups.h"

#include "api/mills.h"
#include "base/system.h"
#include "job/job.h"
#include "model/home.h"

#include <search.h>
#include <stdio.h>
#include <stdlib.h>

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

/* From `setup->keys`, fills all else but the simulation. `common` keeps the warnings that every
 * mill gives. */
static enum outcome read_setup(struct setup *setup, bool is_first, struct warnings *common,
                               struct error *error) {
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
    if (is_first) {
        *common = job->warnings;
    }
    warnings_keep_common(common, &job->warnings);
    job_destroy(job);
    if (setup->params.mill.precision != PRECISION_DOUBLE) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "precision: an environment steps in double precision only; leave the key out");
    }
    return swept ? fail(error, OUTCOME_BAD_INPUT, "a mill takes one value of each key, no sweep")
                 : OUTCOME_OK;
}

static int compare_keys(const void *a, const void *b) {
    uintptr_t first = (uintptr_t)((const struct setup *)a)->keys;
    uintptr_t second = (uintptr_t)((const struct setup *)b)->keys;
    return (first > second) - (first < second);
}

static int compare_mills(const void *a, const void *b) {
    _Static_assert(offsetof(struct integrator, mill) + offsetof(struct simulation, mill) == 0,
                   "a mill can stand for either");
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
                               struct warnings *warnings, struct setup **setup,
                               struct error *error) {
    struct setup wanted = {.keys = keys};
    *setup = find(&wanted, &setups->by_keys, compare_keys);
    if (*setup != NULL) {
        return OUTCOME_OK;
    }
    TRY(read_setup(&wanted, setups->by_keys == NULL, warnings, error));
    *setup = share(&wanted, sizeof wanted, &setups->by_keys, compare_keys);
    if (*setup == NULL) {
        return no_memory(error);
    }
    return flows_add(&setups->flows, &wanted.params.mill, error);
}

static enum outcome read_all(struct setups *setups, const char *const *const *keys, size_t count,
                             struct warnings *warnings, struct error *error) {
    for (size_t n = 0; n < count; n++) {
        TRY(find_setup(setups, keys[n], warnings, &setups->of_mill[n], error));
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

/* Extension control needs a test's integrator, which is slower. */
static enum outcome prepare(struct setups *setups, struct setup *setup, struct error *error) {
    const struct mill *mill = &setup->params.mill;
    const struct integrator *integrator = find_integrator(setups, mill);
    if (integrator == NULL) {
        return no_memory(error);
    }
    TRY(check_home(mill, &integrator->flow, error));
    struct simulation wanted =
        integrator_simulation(integrator, mill, mill->extension_control != EXTENSION_NONE);
    setup->simulation = share(&wanted, sizeof wanted, &setups->simulations, compare_mills);
    return setup->simulation != NULL ? OUTCOME_OK : no_memory(error);
}

/* So many tiles are filled at once. With more kinds of mill in turn, tiles are left part empty. */
enum { OPEN_TILES = 64 };

struct open_tile {
    const struct simulation *first;
    size_t next; /* the place that it gives next */
};

static bool has_room_for(const struct kernel *kernel, const struct open_tile *open,
                         const struct simulation *simulation) {
    return open->next % TILE_WIDTH > 0 &&
           (!kernel->alike || kernel->alike(open->first, simulation));
}

/* Returns the number of tiles. */
static size_t choose_places(const struct setups *setups, size_t count, size_t *place) {
    struct open_tile open[OPEN_TILES] = {{NULL, 0}};
    size_t tiles = 0;
    for (size_t n = 0; n < count; n++) {
        const struct simulation *simulation = setups->of_mill[n]->simulation;
        struct open_tile *tile = open;
        while (tile < open + OPEN_TILES && !has_room_for(setups->kernel, tile, simulation)) {
            tile++;
        }
        if (tile == open + OPEN_TILES) {
            tile = &open[tiles % OPEN_TILES];
            *tile = (struct open_tile){simulation, tiles++ * TILE_WIDTH};
        }
        place[n] = tile->next++;
    }
    return tiles;
}

static bool is_mixed(const struct tile *tile) {
    int n = 1;
    while (n < tile->count && tile->simulation[n] == tile->simulation[0]) {
        n++;
    }
    return n < tile->count;
}

static enum outcome make_tiles(struct setups *setups, size_t count, struct error *error) {
    setups->place = calloc(count, sizeof *setups->place);
    if (setups->place == NULL) {
        return no_memory(error);
    }
    size_t tiles = choose_places(setups, count, setups->place);
    setups->tile = tiles_create(tiles);
    if (setups->tile == NULL) {
        return no_memory(error);
    }
    setups->tiles = tiles;
    for (size_t n = 0; n < count; n++) {
        struct tile *tile = &setups->tile[setups->place[n] / TILE_WIDTH];
        tile->simulation[tile->count++] = setups->of_mill[n]->simulation;
    }
    for (struct tile *tile = setups->tile; tile < setups->tile + tiles; tile++) {
        if (setups->kernel->tile_lanes && is_mixed(tile)) {
            tile->lanes = setups->kernel->tile_lanes(tile);
            if (tile->lanes == NULL) {
                return no_memory(error);
            }
        }
    }
    return OUTCOME_OK;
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
    struct warnings warnings = {.count = 0};
    TRY(read_all(setups, keys, count, &warnings, error));
    warnings_report(&warnings, options->warn, options->context);
    struct watching watching = {options, setups->flows.count};
    struct solving solving = {
        .stride = 1, .threads = options->threads, .watch = watch, .context = &watching};
    TRY(borrow_flows(&setups->flows, &solving, error));
    double model_error = 0;
    for (size_t n = 0; n < count; n++) {
        TRY(prepare(setups, setups->of_mill[n], error));
        model_error = fmax(model_error, setups->of_mill[n]->simulation->flow->model_error);
    }
    warn_of_model(model_error, options);
    return make_tiles(setups, count, error);
}

void setups_release(struct setups *setups) {
    for (size_t t = 0; t < setups->tiles; t++) {
        free(setups->tile[t].lanes);
    }
    free(setups->tile);
    free(setups->place);
    tdestroy(setups->by_keys, free);
    tdestroy(setups->integrators, free);
    tdestroy(setups->simulations, free);
    return_flows(&setups->flows);
    free(setups->of_mill);
    free(setups->workspace);
}
