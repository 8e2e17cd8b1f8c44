/* fourroll flow: what each mill of a job can do, before any training. */
#include "base/system.h"
#include "cli/commands.h"
#include "cli/messages.h"
#include "kernel/integrator.h"
#include "model/home.h"
#include "run/mills.h"

#include <omp.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

static const char USAGE[] =
    "usage: fourroll flow [JOB.yaml] [key=value ...]\n\n"
    "Solves the flow of each mill of a job, those of its tests too, and prints:\n"
    "  lambda0       the extension rate at the centre of the resting mill\n"
    "  push          the velocity along x there, for a unit of one roller's speed\n"
    "  reach         how far along the outflow full pushes can hold a drop:\n"
    "                rollers x push x wiggle x the pulse's mean / lambda0\n"
    "  home          with unequal motors, the stagnation point of the resting mill\n"
    "  model error   with inertia, the error of the reduced model against the full solver;\n"
    "                without, that of a flow which missed its usual accuracy\n\n"
    "Try: fourroll flow flow=rotlets,cylinders roller_radius=0.625,0.8\n";

/* The different mills of one study, in its order. */
struct mills {
    struct mill *mill;
    size_t count;
    void *tree; /* of tsearch(), pointing into `mill` */
};

static int compare_mills(const void *a, const void *b) {
    return memcmp(a, b, sizeof(struct mill));
}

static void keep_node(void *node) {
    (void)node;
}

static enum outcome list_mills(const struct study *study, struct mills *mills,
                               struct error *error) {
    mills->mill = malloc(2 * study->sets * sizeof *mills->mill);
    for (size_t n = 0; mills->mill != NULL && n < 2 * study->sets; n++) {
        struct params params = study_params(study, n / 2);
        struct mill *next = &mills->mill[mills->count];
        *next = integrator_keys(n % 2 ? &params.test : &params.mill);
        next->extension_control = EXTENSION_NONE;
        struct mill **found = tsearch(next, &mills->tree, compare_mills);
        if (found == NULL) {
            return no_memory(error);
        }
        mills->count += *found == next;
    }
    return mills->mill != NULL ? OUTCOME_OK : no_memory(error);
}

static double value_of(const struct key *key, const struct mill *mill) {
    return key_get(key, &(struct params){.mill = *mill});
}

/* The width of a key's column, or 0 if it tells nothing of these mills. */
static int column_width(const struct key *key, const struct mills *mills) {
    bool shown = key == key_find("flow") || key == key_find("roller_radius");
    size_t width = strlen(key->name);
    for (size_t n = 0; n < mills->count && key->offset < sizeof(struct mill); n++) {
        const struct mill *mill = &mills->mill[n];
        shown |= value_of(key, mill) != value_of(key, mills->mill) ||
                 (mill->flow != FLOW_ROTLETS &&
                  (key == key_find("tank") || key == key_find("reynolds")));
        size_t length = strlen(key_spell(key, value_of(key, mill)).text);
        width = length > width ? length : width;
    }
    return shown ? (int)width : 0;
}

static void print_mills(const struct mills *mills, const struct flows *flows) {
    int width[MAX_KEYS] = {0};
    for (int k = 0; k < set_key_count(); k++) {
        width[k] = column_width(&key_table[k], mills);
        if (width[k] > 0) {
            printf("  %-*s", width[k], key_table[k].name);
        }
    }
    bool unequal = false;
    for (size_t n = 0; n < mills->count; n++) {
        unequal |= gain_error(&mills->mill[n]) > 0;
    }
    printf("  %-10s  %-10s  %-10s  %-*smodel error\n", "lambda0", "push", "reach", unequal ? 26 : 0,
           unequal ? "home" : "");
    for (const struct mill *mill = mills->mill; mill < mills->mill + mills->count; mill++) {
        for (int k = 0; k < set_key_count(); k++) {
            if (width[k] > 0) {
                printf("  %-*s", width[k],
                       key_spell(&key_table[k], value_of(&key_table[k], mill)).text);
            }
        }
        struct flow flow = mill_flow(mill, flows_find(flows, mill));
        printf("  %-10.5g  %-10.5g  %-10.4g  ", flow.rate, flow.push, mill_reach(mill, &flow));
        if (unequal) {
            printf("%-26s", formatted("(%.4g, %.4g)", flow.home.x, flow.home.y).text);
        }
        printf(flow.model_error > 0 ? "%.2f%%" : "-", 100 * flow.model_error);
        printf("%s\n", flow.stretch < 0 ? "  (reversed: the outflow is along y)" : "");
    }
}

static bool watch(void *context, size_t solved) {
    struct meter *meter = context;
    struct progress progress = {.flows = meter->last.flows, .solved = solved};
    if (solved < progress.flows) {
        meter_update(meter, &progress);
    }
    return false;
}

static enum outcome solve_and_print(const struct job *job, struct flows *flows,
                                    struct error *error) {
    TRY(list_flows(job, NULL, flows, error));
    struct meter meter = {.last = {.flows = flows->count}};
    enum outcome outcome = flows_solve(
        flows,
        &(struct solving){
            .stride = 1, .threads = omp_get_max_threads(), .watch = watch, .context = &meter},
        error);
    meter_clear();
    outcome = outcome == OUTCOME_OK ? check_homes(job, NULL, flows, error) : outcome;
    for (size_t s = 0; s < job->studies && outcome == OUTCOME_OK; s++) {
        struct mills mills = {.count = 0};
        outcome = list_mills(&job->study[s], &mills, error);
        if (outcome == OUTCOME_OK) {
            printf("%s%s:\n", s > 0 ? "\n" : "", job->study[s].name);
            print_mills(&mills, flows);
        }
        tdestroy(mills.tree, keep_node);
        free(mills.mill);
    }
    if (outcome == OUTCOME_OK) {
        (void)fflush(stdout); /* main() reports a failure */
        warn_of_mills(job, NULL, flows, false, print_warning, NULL);
    }
    return outcome;
}

enum outcome command_flow(struct arguments *arguments, struct error *error) {
    TRY(read_options(arguments, &(struct command_option){0}, error));
    if (arguments->help) {
        printf("%s", USAGE);
        return OUTCOME_OK;
    }
    const char *path = NULL;
    struct job *job = NULL;
    TRY(read_job_path(arguments, &path, error));
    TRY(job_load(path, (const char *const *)arguments->word, (size_t)arguments->count, &job,
                 error));
    struct flows flows = {0};
    enum outcome outcome = solve_and_print(job, &flows, error);
    flows_release(&flows);
    job_destroy(job);
    return outcome;
}
