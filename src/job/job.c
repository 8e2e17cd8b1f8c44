#include "job/job.h"

#include "base/utf8.h"
#include "job/settings.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

/* From the lowest to the highest: `shared` (the defaults under the top of the file), a study's own
 * keys, `overrides`. */
struct layers {
    struct reading reading;
    struct settings defaults, shared, overrides;
    struct place file;
    void *names; /* of the studies so far, as a tree of tsearch() */
};

static const char *problem_with_name(const char *name) {
    size_t length = strlen(name);
    if (name[strspn(name, " .")] == '\0') {
        return "needs more than dots and spaces";
    }
    if (strchr(name, '/') != NULL) {
        return "cannot hold '/', since it names a group in the result file";
    }
    for (size_t at = 0; at < length;) {
        uint32_t code = 0;
        at += utf8_decode(name + at, length - at, &code);
        if (is_control(code)) {
            return "cannot hold control characters";
        }
    }
    return NULL;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(a, b);
}

static void leave_to_slabs(void *name) {
    (void)name;
}

static enum outcome check_study_entry(struct layers *layers, const struct node *name,
                                      struct place place) {
    struct error *error = layers->reading.error;
    if (name->kind != NODE_TEXT) {
        return REFUSE(error, place, "studies: a study's name must be text, not a list or a map");
    }
    const char *problem = problem_with_name(name->text);
    if (problem != NULL) {
        return REFUSE(error, place, "studies: the name '%s' %s", name->text, problem);
    }
    if (tfind(name->text, &layers->names, compare_names) != NULL) {
        return REFUSE(error, place, "studies: the name '%s' is repeated; give each its own",
                      name->text);
    }
    if (tsearch(name->text, &layers->names, compare_names) == NULL) {
        return no_memory_for_job(error);
    }
    if (strcmp(name->text, "zip") == 0 || strcmp(name->text, "<<") == 0) {
        warnings_add(layers->reading.warnings, WARNING_SPELLING, NULL, place,
                     "studies: '%s' is read as the name of a study; if it belongs to the study "
                     "above, indent it further",
                     name->text);
    }
    if (name->next->kind != NODE_MAP && !node_is_empty(name->next)) {
        return REFUSE(error, place,
                      "studies: '%s' is read as the name of a study, so lines of 'key: value' "
                      "must follow, indented further; keys for all studies go at the top",
                      name->text);
    }
    return OUTCOME_OK;
}

static enum outcome add_study(struct job *job, struct layers *layers, const char *name,
                              const struct node *keys, struct place place) {
    struct reading *reading = &layers->reading;
    struct study *study = &job->study[job->studies++];
    study->name = slab_allocate(&reading->kept, strlen(name) + 1);
    study->sweep = slab_allocate(&reading->kept, sizeof *study->sweep);
    if (study->name == NULL || study->sweep == NULL) {
        return no_memory_for_job(reading->error);
    }
    memcpy(study->name, name, strlen(name) + 1);
    study->first_task = job->tasks;
    struct settings own = {.count = 0};
    TRY(settings_read(reading, &own, keys, place, NULL));
    job->values +=
        settings_size(&layers->shared) + settings_size(&own) + settings_size(&layers->overrides);
    if (job->values > MAX_VALUES) {
        return REFUSE(reading->error, place,
                      "written out for every study, the job passes the limit of %d values",
                      MAX_VALUES);
    }
    struct settings *settings = &study->sweep->settings;
    *settings = layers->shared;
    settings_cover(settings, &own, false);
    settings_cover(settings, &layers->overrides, true);
    TRY(settings_drop_repeats(reading, settings));
    TRY(study_build(study, place, reading->error));
    job->tasks += study->sets * study->starts * study->seeds;
    return OUTCOME_OK;
}

/* `key` is the node "studies", or NULL. */
static enum outcome add_studies(struct job *job, struct layers *layers, const struct node *key) {
    struct error *error = layers->reading.error;
    const struct node *map = key != NULL ? key->next : NULL;
    if (map != NULL && (map->kind != NODE_MAP || map->count == 0)) {
        return REFUSE(error, place_at(layers->file, key),
                      "studies: needs at least one 'name:' under it, indented and with no '-' "
                      "before it, and the study's keys indented further");
    }
    size_t count = map != NULL ? map->count / 2 : 1;
    if (count > MAX_STUDIES) {
        return REFUSE(error, place_at(layers->file, key), "studies: %zu pass the limit of %d",
                      count, MAX_STUDIES);
    }
    job->study = slab_allocate(&layers->reading.kept, count * sizeof *job->study);
    if (job->study == NULL) {
        return no_memory_for_job(error);
    }
    if (map == NULL) {
        return add_study(job, layers, "main", NULL, layers->file);
    }
    for (const struct node *name = map->first; name != NULL; name = name->next->next) {
        struct place place = place_at(layers->file, name);
        TRY(check_study_entry(layers, name, place));
        TRY(add_study(job, layers, name->text, name->next, place));
    }
    return OUTCOME_OK;
}

static void warn_of_covered_keys(struct job *job, const struct layers *layers) {
    for (size_t i = 0; i < layers->shared.count; i++) {
        const struct setting *top = layers->shared.item[i];
        bool covered = top->rank > 0 && settings_find(&layers->overrides, top->key) == NULL;
        for (size_t s = 0; covered && s < job->studies; s++) {
            covered = settings_find(&job->study[s].sweep->settings, top->key)->rank != top->rank;
        }
        if (covered) {
            warnings_add(&job->warnings, WARNING_NEEDS_KEY, top->key, top->place,
                         "%s: the key has no effect here, since every study gives its own",
                         top->key->name);
        }
    }
}

static const char *override_origin(enum caller caller) {
    return caller == CALLER_COMMAND ? "command line" : NULL;
}

static enum outcome build(struct job *job, struct layers *layers, const char *text, size_t length,
                          const char *const *overrides, size_t override_count) {
    struct reading *reading = &layers->reading;
    const struct node *root = NULL;
    const struct node *studies = NULL;
    TRY(document_read(reading, text, length, (struct place){layers->file.origin, 1}, &root));
    TRY(settings_read_defaults(reading, &layers->defaults,
                               layers->file.origin != NULL ? "defaults" : NULL));
    layers->shared = layers->defaults;
    TRY(settings_read(reading, &layers->shared, root, layers->file, &studies));
    TRY(settings_drop_repeats(reading, &layers->shared));
    for (size_t i = 0; i < override_count; i++) {
        TRY(settings_read_override(reading, &layers->overrides, overrides[i],
                                   override_origin(job->caller)));
    }
    /* The studies are read later, but the command line has the last word. */
    for (size_t i = 0; i < layers->overrides.count; i++) {
        layers->overrides.item[i]->rank += MAX_NODES;
    }
    TRY(add_studies(job, layers, studies));
    TRY(job_check(job, &layers->defaults, layers->file, reading->error));
    warn_of_covered_keys(job, layers);
    return job_warn(reading, job, &layers->defaults);
}

static enum outcome parse(enum caller caller, const char *text, size_t length, const char *origin,
                          const char *const *overrides, size_t override_count, struct job **job,
                          struct error *error) {
    *job = calloc(1, sizeof **job);
    if (*job == NULL) {
        return no_memory_for_job(error);
    }
    (*job)->caller = caller;
    struct layers layers = {
        .reading = {.caller = caller, .error = error, .warnings = &(*job)->warnings},
        .file = {origin, 0}};
    enum outcome outcome = build(*job, &layers, text, length, overrides, override_count);
    tdestroy(layers.names, leave_to_slabs);
    slabs_free(layers.reading.scratch);
    (*job)->memory = layers.reading.kept;
    if (outcome != OUTCOME_OK) {
        job_destroy(*job);
        *job = NULL;
    }
    return outcome;
}

enum outcome job_parse(const char *text, size_t length, const char *origin,
                       const char *const *overrides, size_t override_count, struct job **job,
                       struct error *error) {
    return parse(CALLER_COMMAND, text, length, origin, overrides, override_count, job, error);
}

enum outcome job_load_for(enum caller caller, const char *path, const char *const *overrides,
                          size_t override_count, struct job **job, struct error *error) {
    if (path == NULL) {
        return parse(caller, "", 0, override_origin(caller), overrides, override_count, job, error);
    }
    *job = NULL;
    char *text = NULL;
    size_t length = 0;
    bool piped = strcmp(path, "-") == 0;
    struct place file = {piped ? "standard input" : path, 0};
    enum outcome outcome = text_load(piped ? NULL : path, file, &text, &length, error);
    if (outcome == OUTCOME_OK) {
        outcome = parse(caller, text, length, file.origin, overrides, override_count, job, error);
    }
    free(text);
    return outcome;
}

enum outcome job_load(const char *path, const char *const *overrides, size_t override_count,
                      struct job **job, struct error *error) {
    return job_load_for(CALLER_COMMAND, path, overrides, override_count, job, error);
}

void job_destroy(struct job *job) {
    if (job != NULL) {
        slabs_free(job->memory);
        free(job);
    }
}

const struct study *job_study_of(const struct job *job, uint64_t id) {
    size_t low = 0;
    size_t high = job->studies;
    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;
        if (job->study[middle].first_task <= id) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return &job->study[low];
}

struct task job_task(const struct job *job, uint64_t id) {
    const struct study *study = job_study_of(job, id);
    uint64_t index = id - study->first_task;
    const double *start = study->start[index / study->seeds % study->starts];
    return (struct task){.params = study_params(study, index / study->seeds / study->starts),
                         .protocol = &study->protocol,
                         .start = {start[0], start[1]},
                         .seed = study->first_seed + (uint32_t)(index % study->seeds),
                         .id = id};
}

enum { HANDLING_STEPS = 200 };

const struct cursor *cursor_move(struct cursor *cursor, uint64_t id) {
    if (id >= cursor->first && id < cursor->first + cursor->seeds) {
        cursor->task.seed += (uint32_t)(id - cursor->task.id);
        cursor->task.id = id;
        return cursor;
    }
    const struct study *study = job_study_of(cursor->job, id);
    cursor->task = job_task(cursor->job, id);
    cursor->layout = record_layout(&cursor->task.params, cursor->task.protocol);
    cursor->work = task_work(&cursor->task) + HANDLING_STEPS;
    cursor->first = id - (cursor->task.seed - study->first_seed);
    cursor->seeds = study->seeds;
    return cursor;
}
