/* A thread that calls a function at a steady pace, for chores that may block on a slow disk. */
#ifndef FOURROLL_STORE_TICKER_H
#define FOURROLL_STORE_TICKER_H

#include "base/error.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

/* Set the first three fields and zero the rest. It must not move while it runs. */
struct ticker {
    void (*tick)(void *context);
    void *context;
    int seconds;
    bool running;
    pthread_t thread;
    sem_t stop;
};

enum outcome ticker_start(struct ticker *ticker, struct error *error);

/* Does nothing if it is not running. */
void ticker_stop(struct ticker *ticker);

#endif
