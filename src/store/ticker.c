#include "store/ticker.h"

#include <errno.h>
#include <string.h>
#include <time.h>

static void *keep_ticking(void *argument) {
    struct ticker *ticker = argument;
    for (;;) {
        struct timespec until = {0};
        (void)clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += ticker->seconds;
        if (sem_timedwait(&ticker->stop, &until) == 0) {
            return NULL;
        }
        ticker->tick(ticker->context);
    }
}

enum outcome ticker_start(struct ticker *ticker, struct error *error) {
    int code = sem_init(&ticker->stop, 0, 0) == 0
                   ? pthread_create(&ticker->thread, NULL, keep_ticking, ticker)
                   : errno;
    ticker->running = code == 0;
    return code == 0 ? OUTCOME_OK
                     : fail(error, OUTCOME_FAILED, "cannot start a thread: %s", strerror(code));
}

void ticker_stop(struct ticker *ticker) {
    if (ticker->running) {
        (void)sem_post(&ticker->stop);
        (void)pthread_join(ticker->thread, NULL);
        (void)sem_destroy(&ticker->stop);
        ticker->running = false;
    }
}
