#include "store/dealer.h"

#include <math.h>

/* A bundle of small tasks grows to this work for each thread, some 20 ms, so that the next one has
 * time to arrive; but not past these bytes of results. */
static const double BUNDLE_WORK = 1e6, BUNDLE_BYTES = 8e6;

struct dealer dealer_start(const struct job *job, const bool *resumed, int threads) {
    struct dealer dealer = {.cursor = {.job = job}, .resumed = resumed, .threads = threads};
    for (uint64_t id = 0; id < job->tasks; id++) {
        dealer.work += resumed[id] ? 0 : cursor_move(&dealer.cursor, id)->work;
    }
    dealer.work_left = dealer.work;
    return dealer;
}

/* Half of an even share of what is left. Training takes as long with few lanes filled as with all,
 * so once a half would not fill them, the rest goes out in one last, even round. */
static double share_of_a_thread(struct dealer *dealer, int lanes) {
    const struct task *task = &dealer->cursor.task;
    double even = dealer->work_left / dealer->threads;
    double training = (double)task->protocol->batches * task->params.episodes * task->params.steps;
    bool lanes_matter = 4 * training > task_steps_at_most(task);
    if (dealer->last_share == 0 && lanes_matter && even < 2 * lanes * dealer->cursor.work) {
        dealer->last_share = even;
    }
    return dealer->last_share > 0 ? dealer->last_share : even / 2;
}

/* How many tasks like this one make a bundle: whole rounds of the lanes where there are enough. */
static size_t bundle_size(const struct cursor *task, struct capacity capacity, double share,
                          bool last) {
    double round = (double)capacity.threads * capacity.lanes;
    double bytes = (double)task->layout.total * sizeof(double);
    double most = fmin(capacity.threads * BUNDLE_WORK / task->work, BUNDLE_BYTES / bytes);
    double fair = ceil(capacity.threads * share / task->work);
    double size = last ? fair : fmin(fair, fmax(most, 2 * round));
    size = fmin(size, MAX_BUNDLE);
    return (size_t)(size < round || last ? fmax(size, 1) : size - fmod(size, round));
}

size_t dealer_deal(struct dealer *dealer, struct capacity capacity, size_t least, uint64_t *ids) {
    size_t count = 0;
    size_t size = 1;
    double allowed = INFINITY;
    for (; dealer->next < dealer->cursor.job->tasks && count < MAX_BUNDLE; dealer->next++) {
        if (count >= least && (count >= size || allowed <= 0)) {
            break;
        }
        if (dealer->resumed[dealer->next]) {
            continue;
        }
        const struct cursor *task = cursor_move(&dealer->cursor, dealer->next);
        if (count == 0) {
            double share = share_of_a_thread(dealer, capacity.lanes);
            size = bundle_size(task, capacity, share, dealer->last_share > 0);
            /* The tasks that follow may be far larger than the first. */
            allowed = capacity.threads * share;
        }
        ids[count++] = dealer->next;
        allowed -= task->work;
        dealer->work_left -= task->work;
    }
    return count;
}
