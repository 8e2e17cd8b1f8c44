/* fourroll run --dry-run: counts the steps that are left, and times small tasks of their kind. */
#include "base/system.h"
#include "cli/commands.h"
#include "cli/messages.h"
#include "run/mills.h"
#include "store/store.h"
#include "store/study_arrays.h"
#include "task/part.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* After this long, further studies are taken to run at the rate last measured. */
static const double MEASURING_SECONDS = 1;

/* A flow with inertia takes too long to solve here. Its solving is taken to cost as much as 12
 * Stokes flows, and each of its steps 9 default steps more. Both numbers were measured. */
static const double INERTIAL_SOLVING = 12, INERTIAL_STEP = 9;

struct cost {
    unsigned long long tasks, done;
    double seconds, bytes;
};

/* A step of each kind has its own cost. */
enum step_kind { STEP_IN_LEARNING, STEP_IN_TESTS, STEP_IN_TRACES, STEP_KINDS };

/* The most steps that some tasks take. */
struct step_count {
    double all[STEP_KINDS], inertial[STEP_KINDS];
    double work;
};

struct estimator {
    const struct job *job;
    const struct kernel *kernel;
    struct store *store;
    double saved_steps; /* what earlier runs saved of unfinished tasks */
    double *saved_work; /* the same, by study */
    struct flows flows; /* one Stokes flow stands for all that are solved */
    struct job *defaults;
    double rate[STEP_KINDS], default_rate[STEP_KINDS]; /* in steps a second, as last measured */
    double until;
};

/* Processor time, not wall time: a login node is often busy. */
static double core_seconds(void) {
    return (double)clock() / CLOCKS_PER_SEC;
}

static void add_steps(struct step_count *steps, const struct task *task) {
    const struct params *params = &task->params;
    const struct protocol *protocol = task->protocol;
    double tests = protocol->test_episodes + pow(protocol->grid, 2) * protocol->grid_episodes;
    double each = (double)params->test.steps * (double)protocol->test_peclets;
    const double of_kind[STEP_KINDS] = {learning_work(task) / episode_work(params, &params->mill) *
                                            params->mill.steps,
                                        each * tests, each * protocol->traces};
    for (enum step_kind kind = 0; kind < STEP_KINDS; kind++) {
        const struct mill *mill = kind == STEP_IN_LEARNING ? &params->mill : &params->test;
        steps->all[kind] += of_kind[kind];
        steps->inertial[kind] += mill->reynolds > 0 ? of_kind[kind] : 0;
    }
    steps->work += learning_work(task) + testing_work(task);
}

static void use_solved_flow(const struct flows *flows, struct mill *mill) {
    if (mill->flow != FLOW_ROTLETS && flows->count > 0) {
        const struct mill *solved = &flows->entry->keys;
        mill->flow = solved->flow;
        mill->roller_radius = solved->roller_radius;
        mill->tank = solved->tank;
        mill->box = solved->box;
    } else {
        mill->flow = FLOW_ROTLETS;
    }
    mill->reynolds = 0;
}

/* A short task like the study's that consists almost wholly of one kind of step. */
static struct task miniature(const struct study *study, size_t set, enum step_kind kind,
                             struct protocol *protocol) {
    struct task task = {
        .params = study_params(study, set), .protocol = protocol, .seed = (uint32_t)set};
    const struct protocol *actual = &study->protocol;
    *protocol = *actual;
    protocol->batches = protocol->eval_episodes = 1;
    protocol->grid = 0;
    protocol->test_episodes = kind == STEP_IN_TESTS ? 1024 : 0;
    protocol->traces = kind == STEP_IN_TRACES ? 8 : 0;
    if (kind == STEP_IN_LEARNING) {
        double scale = fmin(1, 200 / fmax(study_params(study, 0).episodes, actual->eval_episodes));
        protocol->eval_episodes = (int32_t)ceil(scale * actual->eval_episodes);
        task.params.episodes = (int32_t)fmin(ceil(scale * task.params.episodes), 1000);
    } else {
        task.params.episodes = 1;
    }
    /* From the centre, even an untrained drop stays in the box this long. */
    task.params.test.steps = task.params.mill.steps =
        task.params.mill.steps < 20 ? task.params.mill.steps : 20;
    return task;
}

/* Times `count` miniatures, of sets from all over the study, on the pool's one thread. */
static enum outcome time_miniatures(struct pool *pool, const struct flows *flows,
                                    const struct study *study, enum step_kind kind, size_t count,
                                    struct protocol *protocol, double *rate, struct error *error) {
    struct task *tasks = calloc(count, sizeof *tasks);
    if (tasks == NULL) {
        return no_memory(error);
    }
    struct step_count steps = {.work = 0};
    for (size_t i = 0; i < count; i++) {
        tasks[i] = miniature(study, i * study->sets / count, kind, protocol);
        use_solved_flow(flows, &tasks[i].params.mill);
        use_solved_flow(flows, &tasks[i].params.test);
        add_steps(&steps, &tasks[i]);
    }
    double began = core_seconds();
    enum outcome outcome = pool_submit(pool, tasks, count, error);
    free(tasks);
    for (size_t left = count; left > 0 && outcome == OUTCOME_OK;) {
        struct result *results = NULL;
        outcome = pool_collect(pool, 1, &results, error);
        for (struct result *next = NULL; results != NULL; results = next, left--) {
            next = results->next;
            free(results);
        }
    }
    *rate = (steps.all[STEP_IN_LEARNING] + steps.all[STEP_IN_TESTS] + steps.all[STEP_IN_TRACES]) /
            (core_seconds() - began);
    return outcome;
}

/* In steps a second. Fewer tasks than lanes train more slowly. */
static enum outcome measure_rate(const struct estimator *estimator, const struct study *study,
                                 enum step_kind kind, size_t pending, double *rate,
                                 struct error *error) {
    size_t most = kind == STEP_IN_LEARNING
                      ? (size_t)lanes_in(study->protocol.precision, estimator->kernel->lanes)
                      : 4;
    struct protocol protocol;
    struct pool *pool = NULL;
    TRY(pool_create(estimator->kernel, &estimator->flows, 1, &pool, error));
    enum outcome outcome = OUTCOME_OK;
    /* The first round also prepares the mills' integrators, which takes longer than its steps. */
    for (int round = 0; round < 2 && outcome == OUTCOME_OK; round++) {
        outcome = time_miniatures(pool, &estimator->flows, study, kind,
                                  pending < most ? pending : most, &protocol, rate, error);
    }
    pool_destroy(pool);
    return outcome;
}

static enum outcome estimate_study(struct estimator *estimator, const struct study *study,
                                   struct cost *estimate, struct error *error) {
    const struct job *job = estimator->job;
    const bool *resumed = store_resumed(estimator->store);
    *estimate = (struct cost){.tasks = study->sets * study->starts * study->seeds,
                              .bytes = study_bytes(job, study)};
    struct step_count steps = {.work = 0};
    struct cursor cursor = {.job = job};
    for (uint64_t id = study->first_task; id < study->first_task + estimate->tasks; id++) {
        estimate->done += resumed[id];
        if (!resumed[id]) {
            add_steps(&steps, &cursor_move(&cursor, id)->task);
        }
    }
    size_t pending = estimate->tasks - estimate->done;
    for (enum step_kind kind = 0; kind < STEP_KINDS; kind++) {
        bool time_left = clock_seconds() < estimator->until;
        if (steps.all[kind] > 0 && (time_left || isinf(estimator->rate[kind]))) {
            TRY(measure_rate(estimator, study, kind, pending, &estimator->rate[kind], error));
        }
        if (steps.inertial[kind] > 0 && (time_left || isinf(estimator->default_rate[kind]))) {
            TRY(measure_rate(estimator, estimator->defaults->study, kind, pending,
                             &estimator->default_rate[kind], error));
        }
        estimate->seconds += steps.all[kind] / estimator->rate[kind] +
                             steps.inertial[kind] * INERTIAL_STEP / estimator->default_rate[kind];
    }
    estimate->seconds *= 1 - estimator->saved_work[study - job->study] / fmax(steps.work, 1);
    return OUTCOME_OK;
}

static enum outcome time_solving(struct estimator *estimator, const struct flows *needed,
                                 double *seconds, struct error *error) {
    struct mill stokes = needed->entry->keys;
    stokes.reynolds = 0;
    TRY(flows_add(&estimator->flows, &stokes, error));
    double began = core_seconds();
    TRY(flows_solve(&estimator->flows, &(struct solving){.stride = 1, .threads = 1}, error));
    double each = core_seconds() - began;
    size_t inertial = 0;
    for (size_t n = 0; n < needed->count; n++) {
        inertial += needed->entry[n].keys.reynolds > 0;
    }
    *seconds = each * ((double)(needed->count - inertial) + INERTIAL_SOLVING * (double)inertial);
    printf("flows to solve: %zu, of which %zu with inertia (%s on one core)\n", needed->count,
           inertial, spell_duration(*seconds).text);
    return OUTCOME_OK;
}

static void print_cost(const struct cost *cost) {
    double hours = cost->seconds / 3600;
    bool large = cost->bytes >= 1e9;
    printf("%llu tasks, %llu done, file size %.*f %s, about %.*f core-hours (%s on one core)",
           cost->tasks, cost->done, cost->bytes < 1e6 ? 2 : 1, cost->bytes / (large ? 1e9 : 1e6),
           large ? "GB" : "MB", hours < 1 ? 3 : 1, hours, spell_duration(cost->seconds).text);
}

static enum outcome count_saved(void *context, const struct result *part, struct error *error) {
    (void)error;
    struct estimator *estimator = context;
    struct work done = part_position(part->record).done;
    estimator->saved_steps += done.steps;
    estimator->saved_work[job_study_of(estimator->job, part->id) - estimator->job->study] +=
        done.work;
    return OUTCOME_OK;
}

static enum outcome print_plan(struct estimator *estimator, struct error *error) {
    const struct job *job = estimator->job;
    struct cost total = {0};
    TRY(store_each_part(estimator->store, count_saved, estimator, error));
    TRY(job_load(NULL, NULL, 0, &estimator->defaults, error));
    struct flows needed = {0};
    const bool *resumed = store_resumed(estimator->store);
    TRY(check_homes_early(job, resumed, error));
    enum outcome outcome = list_flows(job, resumed, &needed, error);
    if (outcome == OUTCOME_OK && needed.count > 0) {
        outcome = time_solving(estimator, &needed, &total.seconds, error);
    }
    flows_release(&needed);
    TRY(outcome);
    estimator->until = clock_seconds() + MEASURING_SECONDS;
    for (const struct study *study = job->study; study < job->study + job->studies; study++) {
        struct cost cost;
        TRY(estimate_study(estimator, study, &cost, error));
        printf("study %s (sets %zu, starts %zu, seeds %zu): ", study->name, study->sets,
               study->starts, study->seeds);
        print_cost(&cost);
        printf("\n");
        total.tasks += cost.tasks;
        total.done += cost.done;
        total.seconds += cost.seconds;
        total.bytes += cost.bytes;
    }
    /* Scripts, such as jobs/sweep.sbatch, read this line, so its form is fixed. */
    printf("total: ");
    print_cost(&total);
    printf(estimator->saved_steps > 0 ? ", %.0f steps saved\n" : "\n", estimator->saved_steps);
    return OUTCOME_OK;
}

enum outcome dry_run(const struct job *job, const struct session_options *options,
                     struct error *error) {
    TRY(session_check_kernel(job, options->kernel, error));
    warnings_report(&job->warnings, options->warn, options->context);
    struct estimator estimator = {.job = job,
                                  .kernel = options->kernel,
                                  .saved_work = calloc(job->studies, sizeof(double)),
                                  .rate = {INFINITY, INFINITY, INFINITY},
                                  .default_rate = {INFINITY, INFINITY, INFINITY}};
    if (estimator.saved_work == NULL) {
        return no_memory(error);
    }
    enum outcome outcome = store_open(options->path, job, kernel_is_reference(options->kernel),
                                      STORE_LOOK_ONLY | (options->overwrite ? STORE_OVERWRITE : 0),
                                      &estimator.store, error);
    if (outcome == OUTCOME_OK) {
        store_warn(estimator.store, options->warn, options->context);
        printf("output %s, kernel %s\n", options->path, options->kernel->name);
        outcome = print_plan(&estimator, error);
    }
    store_close(estimator.store);
    job_destroy(estimator.defaults);
    flows_release(&estimator.flows);
    free(estimator.saved_work);
    return outcome;
}
