#include "run/scratch.h"
#include "store/dealer.h"

#include <math.h>

enum { RANKS = 4, LANES = 32, THREADS = 2, MOST_TASKS = 20000 };

struct deal {
    size_t bundles, size[MOST_TASKS];
    double imbalance; /* the busiest rank's work over the mean */
};

/* Each bundle goes to the rank with the least work so far. Every third task may be resumed. */
static const struct deal *deal_out(const char *text, bool resumes) {
    static struct deal deal;
    static bool taken[MOST_TASKS];
    static uint64_t ids[MAX_BUNDLE];
    struct job *job = job_from(text);
    for (uint64_t id = 0; id < job->tasks; id++) {
        taken[id] = resumes && id % 3 == 0;
    }
    struct dealer dealer = dealer_start(job, taken, RANKS * THREADS);
    double work[RANKS] = {0};
    deal = (struct deal){0};
    for (size_t count = 0;
         (count = dealer_deal(&dealer, (struct capacity){THREADS, LANES}, 0, ids));
         deal.size[deal.bundles++] = count) {
        int idlest = 0;
        for (int rank = 0; rank < RANKS; rank++) {
            idlest = work[rank] < work[idlest] ? rank : idlest;
        }
        for (size_t i = 0; i < count; i++) {
            assert_false(taken[ids[i]]);
            taken[ids[i]] = true;
            work[idlest] += cursor_move(&(struct cursor){.job = job}, ids[i])->work;
        }
        deal.imbalance = fmax(deal.imbalance, work[idlest] * RANKS / dealer.work);
    }
    for (uint64_t id = 0; id < job->tasks; id++) {
        assert_true(taken[id]);
    }
    job_destroy(job);
    return &deal;
}

static void bundles_fill_the_lanes_until_the_last_round(void **state) {
    (void)state;
    for (int resumes = 0; resumes < 2; resumes++) {
        const struct deal *deal = deal_out("{seeds: 19999, batches: 1}", resumes);
        for (size_t b = 0; b + RANKS < deal->bundles; b++) {
            assert_int_equal(deal->size[b] % (THREADS * LANES), 0);
            assert_true(b == 0 || deal->size[b] <= deal->size[b - 1]);
        }
        assert_true(deal->size[deal->bundles - 2] < deal->size[0]);
        /* No rank ends more than a last bundle, of at most two rounds, behind another. */
        assert_true(deal->imbalance < 1 + 2.0 * THREADS * LANES * RANKS / 13332);
    }
}

static void few_tasks_are_split_evenly(void **state) {
    (void)state;
    const struct deal *deal = deal_out("seeds: 40", false);
    assert_int_equal(deal->bundles, RANKS);
    assert_true(fabs(deal->imbalance - 1) < 1e-9);
}

static void large_tasks_behind_small_ones_are_spread(void **state) {
    (void)state;
    const struct deal *deal =
        deal_out("studies: {small: {seeds: 70}, large: {seeds: 8, grid: 1001}}", false);
    assert_true(deal->imbalance < 1.1); /* a third large task would make it 1.5 */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bundles_fill_the_lanes_until_the_last_round),
        cmocka_unit_test(few_tasks_are_split_evenly),
        cmocka_unit_test(large_tasks_behind_small_ones_are_spread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
