#include "support/numerics.h"

#include <stdlib.h>
#include <string.h>

void check_between(double value, double low, double high, const char *name, const char *file,
                   int line) {
    if (!(value >= low && value <= high)) {
        fail_msg("%s:%d: %s is %.12g, not from %g to %g", file, line, name, value, low, high);
    }
}

void check_near(double value, double expected, double tolerance, const char *name, const char *file,
                int line) {
    if (!(fabs(value - expected) <= tolerance)) {
        fail_msg("%s:%d: %s is %.15g, not %.15g ± %.3g", file, line, name, value, expected,
                 tolerance);
    }
}

const struct kernel *kernel_named(const char *name) {
    const struct kernel *kernel = NULL;
    struct error error;
    return kernel_choose(name, &kernel, &error) == OUTCOME_OK ? kernel : NULL;
}

bool parse_params(const char *text, struct params *params) {
    struct job *job = NULL;
    struct error error;
    if (job_parse(text, strlen(text), "test", NULL, 0, &job, &error) != OUTCOME_OK) {
        return false;
    }
    *params = job_task(job, 0).params;
    job_destroy(job);
    return true;
}

struct params params_of(const char *text) {
    struct params params = {.order = 0};
    assert_true(parse_params(text, &params));
    return params;
}

static void succeed(enum outcome outcome, const struct error *error) {
    if (outcome != OUTCOME_OK) {
        fail_msg("%s", error->message);
        abort();
    }
}

static struct flows solved;

const struct solution *solution_of(const struct mill *mill) {
    struct error error;
    if (mill->flow != FLOW_ROTLETS && !flows_find(&solved, mill)) {
        succeed(flows_add(&solved, mill, &error), &error);
        succeed(flows_solve(&solved, &(struct solving){.stride = 1, .threads = 1}, &error), &error);
    }
    return flows_find(&solved, mill);
}

struct ensemble run_job(const char *kernel, const char *format, ...) {
    char text[2000];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    assert_in_range(length, 1, sizeof text - 1);

    struct error error;
    struct ensemble ensemble = {.job = NULL};
    struct pool *pool = NULL;
    succeed(job_parse(text, (size_t)length, "test", NULL, 0, &ensemble.job, &error), &error);
    ensemble.tasks = ensemble.job->tasks;
    ensemble.result = test_calloc(ensemble.tasks, sizeof(struct result *));
    struct task *tasks = test_calloc(ensemble.tasks, sizeof *tasks);
    for (size_t id = 0; id < ensemble.tasks; id++) {
        tasks[id] = job_task(ensemble.job, id);
    }
    for (size_t id = 0; id < ensemble.tasks; id++) {
        (void)solution_of(&tasks[id].params.mill);
        (void)solution_of(&tasks[id].params.test);
    }
    succeed(pool_create(kernel_named(kernel), &solved, 2, &pool, &error), &error);
    succeed(pool_submit(pool, tasks, ensemble.tasks, &error), &error);
    test_free(tasks);
    for (size_t done = 0; done < ensemble.tasks;) {
        struct result *result = NULL;
        succeed(pool_collect(pool, 1, &result, &error), &error);
        for (; result; result = result->next, done++) {
            ensemble.result[result->id] = result;
        }
    }
    pool_destroy(pool);
    return ensemble;
}

void ensemble_free(struct ensemble *ensemble) {
    for (size_t id = 0; id < ensemble->tasks; id++) {
        free(ensemble->result[id]);
    }
    test_free(ensemble->result);
    job_destroy(ensemble->job);
}

static struct record_layout layout_of(const struct ensemble *ensemble, size_t id) {
    struct task task = job_task(ensemble->job, id);
    return record_layout(&task.params, task.protocol);
}

const double *dataset_of(const struct ensemble *ensemble, size_t task, enum dataset dataset) {
    assert_true(size_of(ensemble, task, dataset) > 0);
    return ensemble->result[task]->record + layout_of(ensemble, task).offset[dataset];
}

size_t size_of(const struct ensemble *ensemble, size_t task, enum dataset dataset) {
    return layout_of(ensemble, task).size[dataset];
}

void sample_add(struct sample *sample, double value) {
    double before = value - sample->mean;
    sample->mean += before / ++sample->count;
    sample->squares += before * (value - sample->mean);
}

double deviation(const struct sample *sample) {
    return sqrt(sample->squares / (sample->count - 1));
}

double standard_error(const struct sample *sample) {
    return deviation(sample) / sqrt(sample->count);
}

struct sample sample_of(const struct ensemble *ensemble, enum dataset dataset, size_t index) {
    struct sample sample = {0};
    for (size_t task = 0; task < ensemble->tasks; task++) {
        sample_add(&sample, dataset_of(ensemble, task, dataset)[index]);
    }
    return sample;
}

double uniform(double low, double high) {
    static struct address address;
    address.episode++;
    return low + (high - low) * uniform_pair(&address, 0).x;
}

double log_uniform(double low, double high) {
    return exp(uniform(log(low), log(high)));
}

bool read_row(FILE *file, struct row *row) {
    assert_non_null(file);
    char *rest = fgets(row->line, sizeof row->line, file);
    for (int n = 0; n < COUNT(row->field); n++) {
        row->field[n] = strsep(&rest, ",");
    }
    return row->field[0] != NULL;
}

double number(const char *text) {
    char *end = NULL;
    double value = strtod(text, &end);
    assert_ptr_not_equal(end, text);
    return value;
}
