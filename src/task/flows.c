#include "task/flows.h"

#include "base/system.h"

#include <pthread.h>
#include <stdlib.h>

/* Where the keys stand, or would. */
static size_t place_of(const struct flows *flows, const struct mill *keys, bool *found) {
    size_t low = 0;
    for (size_t high = flows->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (memcmp(&flows->entry[middle].keys, keys, sizeof *keys) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *found = low < flows->count && memcmp(&flows->entry[low].keys, keys, sizeof *keys) == 0;
    return low;
}

enum outcome flows_add(struct flows *flows, const struct mill *mill, struct error *error) {
    struct mill keys = mill_flow_keys(mill);
    bool found = flow_types[mill->flow].solve == NULL;
    size_t place = found ? 0 : place_of(flows, &keys, &found);
    if (found) {
        return OUTCOME_OK;
    }
    struct flow_entry *entry = realloc(flows->entry, (flows->count + 1) * sizeof *entry);
    if (entry == NULL) {
        return no_memory(error);
    }
    memmove(entry + place + 1, entry + place, (flows->count++ - place) * sizeof *entry);
    entry[place] = (struct flow_entry){keys, NULL};
    flows->entry = entry;
    return OUTCOME_OK;
}

const struct solution *flows_find(const struct flows *flows, const struct mill *mill) {
    struct mill keys = mill_flow_keys(mill);
    bool found = false;
    size_t place = place_of(flows, &keys, &found);
    return found ? flows->entry[place].solution : NULL;
}

/* What the solving threads share. */
struct solvers {
    struct flows *flows;
    size_t stride;
    int threads;
    atomic_size_t next, solved;
    atomic_bool stop, ended;
    enum outcome outcome; /* set, with `error`, by whoever sets `stop` */
    struct error *error;
};

static void give_up(struct solvers *solvers, enum outcome outcome, const char *message) {
    if (!atomic_exchange(&solvers->stop, true)) {
        solvers->outcome = fail(solvers->error, outcome, "%s", message);
    }
}

static void keep_solving(struct solvers *solvers) {
    for (size_t n = 0;
         (n = atomic_fetch_add(&solvers->next, solvers->stride)) < solvers->flows->count &&
         !solvers->stop;) {
        struct flow_entry *entry = &solvers->flows->entry[n];
        struct error error;
        enum outcome outcome = entry->solution ? OUTCOME_OK
                                               : mill_solve_flow(&entry->keys, &solvers->stop,
                                                                 &entry->solution, &error);
        if (outcome == OUTCOME_OK) {
            solvers->solved++;
        } else {
            give_up(solvers, outcome, error.message);
        }
    }
}

/* The threads are OpenMP's: where that has bound the caller to one core, plain threads would all
 * inherit it. One thread alone stays out of OpenMP, which would move it to the first core. */
static void *lead(void *argument) {
    struct solvers *solvers = argument;
    if (solvers->threads > 1) {
#pragma omp parallel num_threads(solvers->threads)
        keep_solving(solvers);
    } else {
        keep_solving(solvers);
    }
    solvers->ended = true;
    return NULL;
}

enum outcome flows_solve(struct flows *flows, const struct solving *solving, struct error *error) {
    struct solvers solvers = {
        .flows = flows, .stride = solving->stride, .next = solving->first, .error = error};
    size_t unsolved = 0;
    for (size_t n = solving->first; n < flows->count; n += solving->stride) {
        unsolved += flows->entry[n].solution == NULL;
    }
    if (unsolved == 0) {
        return OUTCOME_OK;
    }
    solvers.threads = unsolved < (size_t)solving->threads ? (int)unsolved : solving->threads;
    pthread_t leader;
    errno = pthread_create(&leader, NULL, lead, &solvers);
    if (errno != 0) {
        return cannot(error, "start", "a thread to solve the flow");
    }
    for (int naps = 0; !solvers.ended; naps++) {
        if (naps % 10 == 0 && solving->watch && solving->watch(solving->context, solvers.solved)) {
            give_up(&solvers, OUTCOME_STOPPED, "stopped while solving the flow");
        }
        nap(0.005);
    }
    (void)pthread_join(leader, NULL); /* it is valid and joinable */
    return solvers.outcome;
}

void flows_release(struct flows *flows) {
    for (size_t n = 0; n < flows->count; n++) {
        free(flows->entry[n].solution);
    }
    free(flows->entry);
    *flows = (struct flows){0};
}
