/* Small services of the operating system: clocks, timers, growing text, and files that appear
 * whole. */
#ifndef FOURROLL_BASE_SYSTEM_H
#define FOURROLL_BASE_SYSTEM_H

#include "base/error.h"

#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <string.h>

/* Seconds since some fixed moment. */
double clock_seconds(void);
void nap(double seconds);

/* A thread that calls a function at a steady pace, for work that may block on a slow disk. Set the
 * first three fields and zero the rest. It must not move while it runs. */
struct timer {
    void (*tick)(void *context);
    void *context;
    int seconds;
    bool running;
    pthread_t thread;
    sem_t stop;
};

enum outcome timer_start(struct timer *timer, struct error *error);

/* Does nothing if it is not running. */
void timer_stop(struct timer *timer);

/* These two are inline so that a static analyser sees that they never succeed. */
static inline enum outcome no_memory(struct error *error) {
    (void)fail(error, OUTCOME_FAILED, "out of memory");
    return OUTCOME_FAILED;
}

static inline enum outcome cannot(struct error *error, const char *verb, const char *path) {
    (void)fail(error, OUTCOME_FAILED, "cannot %s %s: %s", verb, path, strerror(errno));
    return OUTCOME_FAILED;
}

/* Memory that grows on demand and keeps its bytes. Start it at zero and free() its data. */
struct buffer {
    void *data;
    size_t room;
};

enum outcome buffer_reserve(struct buffer *buffer, size_t bytes, struct error *error);

/* Appends to `*text`, which is NULL or from malloc(). */
enum outcome text_append(char **text, struct error *error, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A result file, with symbolic links followed, and the files that stand beside it during a run. */
struct paths {
    char file[PATH_MAX], journal[PATH_MAX], lock[PATH_MAX], partial[PATH_MAX], folder[PATH_MAX];
};

enum outcome paths_make(const char *file, struct paths *paths, struct error *error);

/* Fails unless files can be made in the folder. */
enum outcome paths_check_folder(const struct paths *paths, struct error *error);

/* `*exists` is false if nothing is there. Anything but a plain file is bad input. */
enum outcome file_exists(const char *path, bool *exists, struct error *error);

bool same_file(const char *a, const char *b);

/* Writes all the bytes. `path` is for the message. */
enum outcome file_write(int fd, const void *bytes, size_t size, const char *path,
                        struct error *error);

/* Succeeds also if there was no such file. */
enum outcome file_remove(const char *path, struct error *error);

/* Makes the contents of a file, or the names in a folder, survive a loss of power. */
enum outcome file_sync(const char *path, struct error *error);

/* Syncs the partial file and puts it in the place of `target`, whose permissions it takes. */
enum outcome file_publish(const struct paths *paths, const char *target, struct error *error);

#endif
