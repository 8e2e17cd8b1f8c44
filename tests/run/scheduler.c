#include "run/scheduler.h"
#include "support/scratch.h"

#include <math.h>

enum { RANKS = 4, RANK_LANES = 32, THREADS = 2, MOST_TASKS = 20000 };

struct assign {
    size_t assignments, size[MOST_TASKS];
    double imbalance; /* the busiest rank's work over the mean */
};

/* Opens a new journal, or with `mode` 0 the last one. */
static struct store *begun_store(const struct job *job, unsigned mode) {
    struct store *store = NULL;
    assert_ok(store_open("job.h5", job, false, mode, &store, &last_error));
    assert_ok(store_begin(store, "test", &last_error));
    return store;
}

/* A store in which every third task is finished, or none. */
static struct store *store_for(const struct job *job, bool resumes) {
    static const double record[1000];
    struct store *store = begun_store(job, STORE_OVERWRITE);
    struct cursor cursor = {.job = job};
    for (uint64_t id = 0; id < job->tasks && resumes; id += 3) {
        size_t size = cursor_move(&cursor, id)->layout.total;
        assert_true(size <= sizeof record / sizeof *record);
        assert_ok(store_add(store, id, STATUS_DONE, record, size, &last_error));
    }
    assert_ok(store_flush(store, &last_error));
    store_close(store);
    return begun_store(job, 0);
}

/* Each assignment goes to the rank with the least work so far. */
static const struct assign *assign_out(const char *text, bool resumes) {
    static struct assign assign;
    static bool taken[MOST_TASKS];
    struct job *job = job_from(text);
    for (uint64_t id = 0; id < job->tasks; id++) {
        taken[id] = resumes && id % 3 == 0;
    }
    struct store *store = store_for(job, resumes);
    struct scheduler scheduler;
    assert_ok(scheduler_start(&scheduler, job, store, RANKS * THREADS, &last_error));
    double all_work = scheduler.task_work;
    double work[RANKS] = {0};
    struct assignment assignment = {.size = 0};
    for (assign = (struct assign){0};; assign.assignments++) {
        assert_ok(scheduler_assign(&scheduler, (struct capacity){THREADS, RANK_LANES, THREADS}, 0,
                                   &assignment, &last_error));
        if (assignment.size == 0) {
            break;
        }
        int idlest = 0;
        for (int rank = 0; rank < RANKS; rank++) {
            idlest = work[rank] < work[idlest] ? rank : idlest;
        }
        struct cursor cursor = {.job = job};
        struct task task;
        for (size_t word = 0; assignment_next(&assignment, &word, &cursor, &task);) {
            assert_false(taken[task.id]);
            taken[task.id] = true;
            work[idlest] += cursor.work;
            assign.size[assign.assignments]++;
        }
        assign.imbalance = fmax(assign.imbalance, work[idlest] * RANKS / all_work);
    }
    for (uint64_t id = 0; id < job->tasks; id++) {
        assert_true(taken[id]);
    }
    free(assignment.words.data);
    scheduler_release(&scheduler);
    store_close(store);
    job_destroy(job);
    return &assign;
}

static void assignments_fill_the_lanes_until_the_last_round(void **state) {
    (void)state;
    for (int resumes = 0; resumes < 2; resumes++) {
        const struct assign *assign = assign_out("{seeds: 19999, batches: 1}", resumes);
        for (size_t b = 0; b + RANKS < assign->assignments; b++) {
            assert_int_equal(assign->size[b] % (THREADS * RANK_LANES), 0);
            assert_true(b == 0 || assign->size[b] <= assign->size[b - 1]);
        }
        assert_true(assign->size[assign->assignments - 2] < assign->size[0]);
        /* No rank ends more than a last assignment, of at most two rounds, behind another. */
        assert_true(assign->imbalance < 1 + 2.0 * THREADS * RANK_LANES * RANKS / 13332);
    }
}

static void few_tasks_are_split_evenly(void **state) {
    (void)state;
    const struct assign *assign = assign_out("seeds: 40", false);
    assert_int_equal(assign->assignments, RANKS);
    assert_true(fabs(assign->imbalance - 1) < 1e-9);
}

static void large_tasks_behind_small_ones_go_to_all_ranks(void **state) {
    (void)state;
    const struct assign *assign = assign_out(
        "studies: {small: {seeds: 70}, large: {seeds: 8, eval_episodes: 100000}}", false);
    assert_true(assign->imbalance < 1.1); /* a third large task would make it 1.5 */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(assignments_fill_the_lanes_until_the_last_round),
        cmocka_unit_test(few_tasks_are_split_evenly),
        cmocka_unit_test(large_tasks_behind_small_ones_go_to_all_ranks),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
