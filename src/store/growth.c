#include "store/growth.h"

#include "job/limits.h"
#include "job/spelling.h"
#include "store/study_arrays.h"

#include <stdio.h>
#include <stdlib.h>

_Static_assert(MAX_TASKS < NO_TASK, "ids fit the table");

static uint64_t mix(uint64_t hash, const void *bytes, size_t size) {
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
        hash ^= hash >> 32U;
    }
    return hash;
}

static size_t slot_of(const struct task_index *index, const struct task *task) {
    uint64_t hash = mix(task->seed, task->protocol, sizeof *task->protocol);
    hash = mix(hash, task->start, sizeof task->start);
    hash = mix(hash, &task->params, sizeof task->params);
    for (size_t slot = hash & index->mask;; slot = (slot + 1) & index->mask) {
        if (index->slot[slot] == NO_TASK) {
            return slot;
        }
        struct task other = job_task(index->job, index->slot[slot]);
        if (other.seed == task->seed && memcmp(other.start, task->start, sizeof other.start) == 0 &&
            memcmp(&other.params, &task->params, sizeof other.params) == 0 &&
            memcmp(other.protocol, task->protocol, sizeof *other.protocol) == 0) {
            return slot;
        }
    }
}

enum outcome index_build(struct task_index *index, const struct job *job, struct error *error) {
    size_t slots = 2;
    while (slots < 2 * job->tasks) {
        slots *= 2;
    }
    *index = (struct task_index){job, malloc(slots * sizeof *index->slot), slots - 1,
                                 malloc(job->tasks * sizeof *index->twin)};
    if (index->slot == NULL || index->twin == NULL) {
        return no_memory(error);
    }
    memset(index->slot, 0xFF, slots * sizeof *index->slot);
    for (uint32_t id = 0; id < job->tasks; id++) {
        struct task task = job_task(job, id);
        size_t slot = slot_of(index, &task);
        index->twin[id] = index->slot[slot];
        index->slot[slot] = id;
    }
    return OUTCOME_OK;
}

void index_release(struct task_index *index) {
    free(index->slot);
    free(index->twin);
}

uint32_t index_find(const struct task_index *index, const struct task *task) {
    return index->slot[slot_of(index, task)];
}

/* Counts the finished tasks of `old` that the indexed job lacks, or that are pending in its
 * `status`, if that is given. */
static size_t count_missing(const struct task_index *index, const int8_t *status,
                            const struct contents *old, struct task *first) {
    size_t missing = 0;
    for (uint64_t id = old->job->tasks; id-- > 0;) {
        if (old->status[id] == STATUS_PENDING) {
            continue;
        }
        struct task task = job_task(old->job, id);
        uint32_t match = index_find(index, &task);
        if (match == NO_TASK || (status != NULL && status[match] == STATUS_PENDING)) {
            *first = task;
            missing++;
        }
    }
    return missing;
}

/* Such a run copies every finished task into its journal, where only damage can undo that. */
enum outcome growth_follows(const struct contents *file, const struct contents *journal,
                            bool journal_damaged, bool *follows, struct error *error) {
    struct task_index index = {0};
    struct task first;
    enum outcome outcome = index_build(&index, journal->job, error);
    *follows = outcome == OUTCOME_OK &&
               (file->finished == 0 || file->label.reference == journal->label.reference) &&
               count_missing(&index, journal_damaged ? NULL : journal->status, file, &first) == 0;
    index_release(&index);
    return outcome;
}

static struct params nearest_set(const struct study *study, const struct params *params) {
    struct params nearest = study_params(study, 0);
    int fewest = MAX_KEYS;
    for (size_t set = 0; set < study->sets && fewest > 0; set++) {
        struct params other = study_params(study, set);
        int differences = 0;
        for (int key = 0; key < set_key_count(); key++) {
            differences += key_get(&key_table[key], &other) != key_get(&key_table[key], params);
        }
        if (differences < fewest) {
            fewest = differences;
            nearest = other;
        }
    }
    return nearest;
}

/* Why the job's study of this name lacks the task. */
static void name_difference(const struct job *job, const char *name, const struct task *task,
                            char *text, size_t size) {
    const struct study *study = study_at(job, NULL, name);
    if (study == NULL) {
        (void)snprintf(text, size, "the job has no such study");
        return;
    }
    struct params nearest = nearest_set(study, &task->params);
    if (protocols_differ(task->protocol, &study->protocol, text, size) ||
        params_differ(&task->params, &nearest, text, size)) {
        size_t used = strlen(text);
        (void)snprintf(text + used, size - used, " as in the job");
    } else if (task->seed < study->first_seed || task->seed - study->first_seed >= study->seeds) {
        (void)snprintf(text, size, "seed %u is not among the job's seeds, %u to %zu", task->seed,
                       study->first_seed, study->first_seed + study->seeds - 1);
    } else {
        (void)snprintf(text, size, "the start [%s, %s] is not in the job",
                       number_spell(task->start[0]).text, number_spell(task->start[1]).text);
    }
}

enum outcome growth_check(const struct task_index *index, bool reference,
                          const struct contents *old, const char *path, struct error *error) {
    if (old->finished > 0 && old->label.reference != reference) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "%s holds results of the %s kernel, whose bits differ from the %s kernel's; "
                    "use --kernel %s",
                    path, kernel_family(!reference), kernel_family(reference),
                    reference ? "auto" : "reference");
    }
    struct task first = {.id = 0};
    size_t dropped = count_missing(index, NULL, old, &first);
    if (dropped == 0) {
        return OUTCOME_OK;
    }
    char difference[500] = "";
    const char *name = job_study_of(old->job, first.id)->name;
    name_difference(index->job, name, &first, difference, sizeof difference);
    return fail(error, OUTCOME_BAD_INPUT,
                "%s holds %zu finished task%s that this job would drop: in its study '%s', %s",
                path, dropped, dropped > 1 ? "s" : "", name, difference);
}
