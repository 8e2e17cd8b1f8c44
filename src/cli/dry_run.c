#include "cli/dry_run.h"

#include "cli/meter.h"
#include "store/shape.h"
#include "store/store.h"
#include "store/system.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* After this long, further studies are taken to run at the rate last measured. */
static const double TRIAL_SECONDS = 1;

struct estimate {
    unsigned long long tasks, done;
    double steps, seconds, bytes;
};

/* Fills one thread's lanes with short tasks of sets from all over the study. */
static enum outcome time_trial(struct crew *crew, const struct study *study, int lanes,
                               const struct protocol *protocol, double *rate, struct error *error) {
    struct task *tasks = calloc((size_t)lanes, sizeof *tasks);
    if (tasks == NULL) {
        return no_memory(error);
    }
    double steps = 0;
    for (int i = 0; i < lanes; i++) {
        struct params params = study_params(study, (size_t)i * study->sets / (size_t)lanes);
        params.steps = params.steps < 40 ? params.steps : 40;
        params.episodes = protocol->eval_episodes;
        tasks[i] = (struct task){
            params, protocol, {study->start[0][0], study->start[0][1]}, (uint32_t)i, (uint64_t)i};
        steps += task_steps_at_most(&tasks[i]);
    }
    double began = clock_seconds();
    enum outcome outcome = crew_submit(crew, tasks, (size_t)lanes, error);
    free(tasks);
    for (int left = lanes; left > 0 && outcome == OUTCOME_OK;) {
        struct result *results = NULL;
        outcome = crew_collect(crew, 1, &results, error);
        for (struct result *next = NULL; results != NULL; results = next, left--) {
            next = results->next;
            free(results);
        }
    }
    *rate = steps / (clock_seconds() - began);
    return outcome;
}

/* In steps a second, of those that task_steps_at_most() counts. */
static enum outcome measure_rate(const struct study *study, const struct kernel *kernel,
                                 double *rate, struct error *error) {
    struct protocol protocol = {.success_radius = study->protocol.success_radius,
                                .test_peclet = {INFINITY},
                                .test_peclets = 1,
                                .batches = 2,
                                .eval_episodes = 100,
                                .grid_episodes = 1};
    struct crew *crew = NULL;
    TRY(crew_create(kernel, 1, &crew, error));
    enum outcome outcome = time_trial(crew, study, kernel_lanes(kernel), &protocol, rate, error);
    crew_destroy(crew);
    return outcome;
}

static struct estimate count_study(const struct job *job, const struct study *study,
                                   const bool *resumed) {
    struct estimate estimate = {.tasks = study->sets * study->starts * study->seeds,
                                .bytes = study_bytes(study)};
    struct cursor cursor = {.job = job};
    for (uint64_t id = study->first_task; id < study->first_task + estimate.tasks; id++) {
        estimate.done += resumed[id];
        estimate.steps += resumed[id] ? 0 : cursor_move(&cursor, id)->work;
    }
    return estimate;
}

static void print_estimate(const struct estimate *estimate) {
    double hours = estimate->seconds / 3600;
    bool large = estimate->bytes >= 1e9;
    printf("%llu tasks, %llu done, file size %.*f %s, about %.*f core-hours (%s on one core)\n",
           estimate->tasks, estimate->done, estimate->bytes < 1e6 ? 2 : 1,
           estimate->bytes / (large ? 1e9 : 1e6), large ? "GB" : "MB", hours < 1 ? 3 : 1, hours,
           spell_duration(estimate->seconds).text);
}

static enum outcome print_plan(const struct job *job, const struct kernel *kernel,
                               const bool *resumed, struct error *error) {
    struct estimate total = {0};
    double rate = INFINITY;
    double trials = 0;
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        struct estimate estimate = count_study(job, study, resumed);
        double began = clock_seconds();
        if (estimate.steps > 0 && trials < TRIAL_SECONDS) {
            TRY(measure_rate(study, kernel, &rate, error));
        }
        trials += clock_seconds() - began;
        estimate.seconds = estimate.steps / rate;
        printf("study %s (sets %zu, starts %zu, seeds %zu): ", study->name, study->sets,
               study->starts, study->seeds);
        print_estimate(&estimate);
        total.tasks += estimate.tasks;
        total.done += estimate.done;
        total.seconds += estimate.seconds;
        total.bytes += estimate.bytes;
    }
    printf("total: ");
    print_estimate(&total);
    return OUTCOME_OK;
}

enum outcome dry_run(const struct job *job, const struct session_options *options,
                     struct error *error) {
    struct store *store = NULL;
    enum outcome outcome =
        store_open(options->path, job, kernel_is_reference(options->kernel),
                   STORE_LOOK_ONLY | (options->overwrite ? STORE_OVERWRITE : 0), &store, error);
    if (outcome == OUTCOME_OK) {
        printf("output %s, kernel %s\n", options->path, kernel_name(options->kernel));
        outcome = print_plan(job, options->kernel, store_resumed(store), error);
    }
    store_close(store);
    return outcome;
}
