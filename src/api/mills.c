#include "api/mills.h"

#include "base/system.h"
#include "job/keys.h"
#include "kernel/kernel.h"

#include <pthread.h>
#include <stdlib.h>

/* Of the flows that nobody has borrowed, the last to be returned are kept, up to this size. */
#ifndef UNUSED_FLOW_BYTES /* a test lowers it */
#define UNUSED_FLOW_BYTES (64U << 20U)
#endif

struct kept_flow {
    struct kept_flow *next;
    struct flow_entry entry;
    size_t borrowers;
};

/* The calls on the lock cannot fail: it is valid and plain. It is never held during a solve. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct kept_flow *kept; /* the one that was last returned comes first */

static void take_lock(void) {
    pthread_mutex_lock(&lock);
}

static void release_lock(void) {
    pthread_mutex_unlock(&lock);
}

/* A child must not inherit a lock that another thread holds. */
__attribute__((constructor)) static void guard_forks(void) {
    (void)pthread_atfork(take_lock, release_lock, release_lock);
}

/* The link to the flow with these keys, or the NULL at the list's end. */
static struct kept_flow **link_to(const struct mill *keys) {
    struct kept_flow **link = &kept;
    while (*link != NULL && memcmp(&(*link)->entry.keys, keys, sizeof *keys) != 0) {
        link = &(*link)->next;
    }
    return link;
}

/* Leaves the entry with a borrowed solution, or with none. A solution of its own goes to the
 * process, unless another thread has solved the same flow meanwhile. False when out of memory. */
static bool share(struct flow_entry *entry) {
    struct kept_flow **link = link_to(&entry->keys);
    if (*link != NULL) {
        if (entry->solution != (*link)->entry.solution) {
            free(entry->solution);
            entry->solution = (*link)->entry.solution;
            (*link)->borrowers++;
        }
    } else if (entry->solution != NULL) {
        *link = malloc(sizeof **link);
        if (*link == NULL) {
            free(entry->solution);
            entry->solution = NULL;
            return false;
        }
        **link = (struct kept_flow){.entry = *entry, .borrowers = 1};
    }
    return true;
}

static enum outcome share_all(struct flows *flows, struct error *error) {
    bool shared = true;
    take_lock();
    for (size_t n = 0; n < flows->count; n++) {
        shared &= share(&flows->entry[n]);
    }
    release_lock();
    return shared ? OUTCOME_OK : no_memory(error);
}

enum outcome borrow_flows(struct flows *flows, const struct solving *solving, struct error *error) {
    TRY(share_all(flows, error));
    enum outcome outcome = flows_solve(flows, solving, error);
    TRY(share_all(flows, error));
    return outcome;
}

static void free_oldest_unused(void) {
    size_t unused = 0;
    for (struct kept_flow **link = &kept; *link != NULL;) {
        struct kept_flow *flow = *link;
        unused += flow->borrowers == 0 ? flow->entry.solution->bytes : 0;
        if (flow->borrowers == 0 && unused > UNUSED_FLOW_BYTES) {
            *link = flow->next;
            free(flow->entry.solution);
            free(flow);
        } else {
            link = &flow->next;
        }
    }
}

void return_flows(struct flows *flows) {
    take_lock();
    for (size_t n = 0; n < flows->count; n++) {
        struct kept_flow **link = link_to(&flows->entry[n].keys);
        struct kept_flow *flow = *link;
        if (flow != NULL && flow->entry.solution == flows->entry[n].solution) {
            flows->entry[n].solution = NULL;
            flow->borrowers--;
            *link = flow->next;
            flow->next = kept;
            kept = flow;
        }
    }
    free_oldest_unused();
    release_lock();
    flows_release(flows);
}

enum outcome prepare_mill(const struct mill *mill, struct flows *flows,
                          struct integrator *integrator, struct error *error) {
    const struct kernel *kernel = NULL;
    TRY(kernel_choose("auto", &kernel, error));
    TRY(flows_add(flows, mill, error));
    TRY(borrow_flows(flows, &(struct solving){.stride = 1, .threads = 1}, error));
    void *workspace = kernel_workspace(kernel);
    if (workspace == NULL) {
        return no_memory(error);
    }
    integrator_prepare(kernel, workspace, mill, flows_find(flows, mill), integrator);
    free(workspace);
    return OUTCOME_OK;
}

enum outcome number_of_set(const struct params *params, const char *key, double *value,
                           struct error *error) {
    const struct key *found = key_find(key);
    if (found == NULL || found->role != ROLE_SET || found->type == KEY_WORD) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "'%s' is not a number of a parameter set; see 'fourroll keys'", key);
    }
    *value = key_get(found, params);
    return OUTCOME_OK;
}
