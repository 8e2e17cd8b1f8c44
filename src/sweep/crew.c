#include "sweep/crew.h"

#include "learn/controller.h"
#include "sweep/hand.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { WAKING_BYTES = 4 << 20, PAUSING_BYTES = 32 << 20, LOOK_AHEAD = 1024 };

struct waiting {
    struct waiting *next;
    struct task task;
};

struct chores {
    struct chores *next;
    chore_function *function;
    void *context;
    size_t count, begun, done;
};

/* One lock guards all but `stop`. The pthread calls on it cannot fail: it is valid and plain. */
struct crew {
    const struct kernel *kernel;
    int threads, busy;
    pthread_t leader;
    bool joined, starved, news;
    atomic_bool stop;
    pthread_mutex_t lock;
    pthread_cond_t for_hands, for_collector;

    struct waiting *queue, **queue_end;
    size_t queued;
    struct chores *chores; /* those with some still to begin */
    struct result *results, **results_end;
    size_t result_bytes;
};

/* With the lock held, which it releases meanwhile. */
static void do_chore(struct hand *hand, struct chores *chores) {
    struct crew *crew = hand->crew;
    size_t index = chores->begun++;
    if (chores->begun == chores->count) {
        struct chores **link = &crew->chores;
        while (*link != chores) {
            link = &(*link)->next;
        }
        *link = chores->next;
    }
    pthread_mutex_unlock(&crew->lock);
    chores->function(hand, chores->context, index);
    pthread_mutex_lock(&crew->lock);
    if (++chores->done == chores->count) {
        pthread_cond_broadcast(&crew->for_hands);
    }
}

void hand_share(struct hand *hand, chore_function *chore, void *context, size_t count) {
    struct crew *crew = hand->crew;
    if (count <= 1) {
        if (count == 1) {
            chore(hand, context, 0);
        }
        return;
    }
    pthread_mutex_lock(&crew->lock);
    struct chores chores = {
        .next = crew->chores, .function = chore, .context = context, .count = count};
    crew->chores = &chores;
    pthread_cond_broadcast(&crew->for_hands);
    while (chores.done < count) {
        if (chores.begun < count) {
            do_chore(hand, &chores);
        } else {
            pthread_cond_wait(&crew->for_hands, &crew->lock);
        }
    }
    pthread_mutex_unlock(&crew->lock);
}

static void wake_collector(struct crew *crew) {
    crew->news = true;
    pthread_cond_signal(&crew->for_collector);
}

void hand_deliver(struct hand *hand, struct result *result) {
    struct crew *crew = hand->crew;
    result->next = NULL;
    pthread_mutex_lock(&crew->lock);
    *crew->results_end = result;
    crew->results_end = &result->next;
    crew->result_bytes += sizeof *result + result->size * sizeof *result->record;
    if (crew->result_bytes > WAKING_BYTES) {
        wake_collector(crew);
    }
    while (crew->result_bytes > PAUSING_BYTES && !crew->stop) {
        pthread_cond_wait(&crew->for_hands, &crew->lock);
    }
    pthread_mutex_unlock(&crew->lock);
}

/* The first task of the queue and others like it: this thread's share, with the lock held. */
static int take_bundle(struct crew *crew, struct task *tasks) {
    size_t idle = (size_t)(crew->threads - crew->busy);
    size_t share = (crew->queued + idle - 1) / idle;
    int most = bundle_limit(crew->kernel, &crew->queue->task);
    most = share < (size_t)most ? (int)share : most;
    int count = 0;
    struct waiting **link = &crew->queue;
    for (int n = 0; *link && n < LOOK_AHEAD && count < most; n++) {
        struct waiting *waiting = *link;
        if (count > 0 && !bundle_alike(&tasks[0], &waiting->task)) {
            link = &waiting->next;
            continue;
        }
        tasks[count++] = waiting->task;
        *link = waiting->next;
        free(waiting);
    }
    if (!*link) {
        crew->queue_end = link;
    }
    crew->queued -= (size_t)count;
    return count;
}

static void work(struct crew *crew) {
    const struct kernel *kernel = crew->kernel;
    size_t lanes = (size_t)kernel->lanes;
    struct hand hand = {.crew = crew,
                        .kernel = kernel,
                        .stop = &crew->stop,
                        .workspace = kernel_workspace(kernel),
                        .episodes = malloc(HAND_EPISODES * sizeof *hand.episodes),
                        .plants = malloc(lanes * sizeof *hand.plants),
                        .states = malloc(lanes * MAX_STATE * sizeof *hand.states)};
    bool sound = hand.workspace && hand.episodes && hand.plants && hand.states;
    pthread_mutex_lock(&crew->lock);
    while (sound && !crew->stop) {
        if (crew->queue) {
            struct task tasks[MAX_LESSONS];
            int count = take_bundle(crew, tasks);
            crew->busy++;
            pthread_mutex_unlock(&crew->lock);
            sound = run_bundle(&hand, tasks, count);
            pthread_mutex_lock(&crew->lock);
            crew->busy--;
            wake_collector(crew);
        } else if (crew->chores) {
            do_chore(&hand, crew->chores);
        } else {
            pthread_cond_wait(&crew->for_hands, &crew->lock);
        }
    }
    crew->starved |= !sound;
    wake_collector(crew);
    pthread_mutex_unlock(&crew->lock);
    free(hand.workspace);
    free(hand.episodes);
    free(hand.plants);
    free(hand.states);
}

static void *lead(void *argument) {
    struct crew *crew = argument;
#pragma omp parallel num_threads(crew->threads)
    work(crew);
    return NULL;
}

/* Returns an errno. The threads block every signal, so that the caller's thread receives them. */
static int start(struct crew *crew) {
    pthread_condattr_t monotonic;
    int problem = pthread_condattr_init(&monotonic);
    if (problem) {
        return problem;
    }
    problem = pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    problem = problem ? problem : pthread_cond_init(&crew->for_collector, &monotonic);
    pthread_condattr_destroy(&monotonic);
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    problem = problem ? problem : pthread_sigmask(SIG_BLOCK, &all, &before);
    if (!problem) {
        problem = pthread_create(&crew->leader, NULL, lead, crew);
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    }
    return problem;
}

enum outcome crew_create(const struct kernel *kernel, int threads, struct crew **crew,
                         struct error *error) {
    struct crew *made = *crew = malloc(sizeof *made);
    if (!made) {
        return fail(error, OUTCOME_FAILED, "out of memory for the threads");
    }
    *made = (struct crew){.kernel = kernel,
                          .threads = threads,
                          .lock = PTHREAD_MUTEX_INITIALIZER,
                          .for_hands = PTHREAD_COND_INITIALIZER,
                          .queue_end = &made->queue,
                          .results_end = &made->results};
    int problem = start(made);
    if (problem) {
        free(made);
        *crew = NULL;
        return fail(error, OUTCOME_FAILED, "cannot start a thread: %s", strerror(problem));
    }
    return OUTCOME_OK;
}

enum outcome crew_submit(struct crew *crew, const struct task *tasks, size_t count,
                         struct error *error) {
    size_t n = 0;
    pthread_mutex_lock(&crew->lock);
    for (struct waiting *waiting; n < count && (waiting = malloc(sizeof *waiting)); n++) {
        *waiting = (struct waiting){.task = tasks[n]};
        *crew->queue_end = waiting;
        crew->queue_end = &waiting->next;
    }
    crew->queued += n;
    pthread_cond_broadcast(&crew->for_hands);
    pthread_mutex_unlock(&crew->lock);
    return n == count ? OUTCOME_OK : fail(error, OUTCOME_FAILED, "out of memory for the tasks");
}

size_t crew_queued(struct crew *crew) {
    pthread_mutex_lock(&crew->lock);
    size_t queued = crew->queued;
    pthread_mutex_unlock(&crew->lock);
    return queued;
}

enum outcome crew_collect(struct crew *crew, double seconds, struct result **results,
                          struct error *error) {
    struct timespec until = {0};
    bool waits = seconds > 0 && clock_gettime(CLOCK_MONOTONIC, &until) == 0;
    long nanoseconds = until.tv_nsec + (long)(seconds * 1e9);
    until.tv_sec += nanoseconds / 1000000000;
    until.tv_nsec = nanoseconds % 1000000000;
    pthread_mutex_lock(&crew->lock);
    while (waits && !crew->news) {
        waits = pthread_cond_timedwait(&crew->for_collector, &crew->lock, &until) == 0;
    }
    if (crew->result_bytes > PAUSING_BYTES) {
        pthread_cond_broadcast(&crew->for_hands);
    }
    *results = crew->results;
    crew->results = NULL;
    crew->results_end = &crew->results;
    crew->result_bytes = 0;
    crew->news = false;
    bool starved = crew->starved;
    pthread_mutex_unlock(&crew->lock);
    return starved ? fail(error, OUTCOME_FAILED, "out of memory for a task's results") : OUTCOME_OK;
}

void crew_stop(struct crew *crew) {
    pthread_mutex_lock(&crew->lock);
    crew->stop = true;
    pthread_cond_broadcast(&crew->for_hands);
    pthread_mutex_unlock(&crew->lock);
    if (!crew->joined) {
        pthread_join(crew->leader, NULL);
        crew->joined = true;
    }
}

void crew_destroy(struct crew *crew) {
    if (!crew) {
        return;
    }
    crew_stop(crew);
    for (struct waiting *next; crew->queue; crew->queue = next) {
        next = crew->queue->next;
        free(crew->queue);
    }
    for (struct result *next; crew->results; crew->results = next) {
        next = crew->results->next;
        free(crew->results);
    }
    pthread_cond_destroy(&crew->for_collector);
    pthread_cond_destroy(&crew->for_hands);
    pthread_mutex_destroy(&crew->lock);
    free(crew);
}
