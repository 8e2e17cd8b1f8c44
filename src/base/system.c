#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

double clock_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void nap(double seconds) {
    time_t whole = (time_t)seconds;
    (void)nanosleep(&(struct timespec){whole, (long)(1e9 * (seconds - (double)whole))}, NULL);
}

static void *keep_ticking(void *argument) {
    struct timer *timer = argument;
    for (;;) {
        struct timespec until = {0};
        (void)clock_gettime(CLOCK_REALTIME, &until);
        until.tv_sec += timer->seconds;
        if (sem_timedwait(&timer->stop, &until) == 0) {
            return NULL;
        }
        timer->tick(timer->context);
    }
}

enum outcome timer_start(struct timer *timer, struct error *error) {
    int code = sem_init(&timer->stop, 0, 0) == 0
                   ? pthread_create(&timer->thread, NULL, keep_ticking, timer)
                   : errno;
    timer->running = code == 0;
    return code == 0 ? OUTCOME_OK
                     : fail(error, OUTCOME_FAILED, "cannot start a thread: %s", strerror(code));
}

void timer_stop(struct timer *timer) {
    if (timer->running) {
        (void)sem_post(&timer->stop);
        (void)pthread_join(timer->thread, NULL);
        (void)sem_destroy(&timer->stop);
        timer->running = false;
    }
}

enum outcome text_append(char **text, struct error *error, const char *format, ...) {
    char *added = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&added, format, arguments);
    va_end(arguments);
    if (length < 0) {
        return no_memory(error);
    }
    size_t used = *text != NULL ? strlen(*text) : 0;
    char *longer = realloc(*text, used + (size_t)length + 1);
    if (longer != NULL) {
        memcpy(longer + used, added, (size_t)length + 1);
        *text = longer;
    }
    free(added);
    return longer != NULL ? OUTCOME_OK : no_memory(error);
}

static bool join(char path[PATH_MAX], const char *first, const char *second) {
    return snprintf(path, PATH_MAX, "%s%s", first, second) < PATH_MAX;
}

/* Renaming onto a link would replace the link. Its target need not exist yet. */
static bool follow_links(struct paths *paths) {
    for (int depth = 0; depth < 40; depth++) {
        char target[PATH_MAX] = "";
        if (readlink(paths->file, target, sizeof target - 1) < 0) {
            return true;
        }
        const char *slash = strrchr(paths->file, '/');
        size_t kept = target[0] != '/' && slash != NULL ? (size_t)(slash + 1 - paths->file) : 0;
        char folder[PATH_MAX] = "";
        memcpy(folder, paths->file, kept);
        if (!join(paths->file, folder, target)) {
            return false;
        }
    }
    return false;
}

enum outcome paths_make(const char *file, struct paths *paths, struct error *error) {
    char copy[PATH_MAX];
    if (file[0] == '\0' || !join(paths->file, file, "") || !follow_links(paths) ||
        !join(paths->journal, paths->file, ".journal") ||
        !join(paths->lock, paths->file, ".lock") ||
        !join(paths->partial, paths->file, ".partial") || !join(copy, paths->file, "") ||
        !join(paths->folder, dirname(copy), "")) {
        return fail(error, OUTCOME_BAD_INPUT,
                    "the file name '%.200s' is empty, too long or a loop of links", file);
    }
    return OUTCOME_OK;
}

enum outcome paths_check_folder(const struct paths *paths, struct error *error) {
    return access(paths->folder, W_OK | X_OK) == 0
               ? OUTCOME_OK
               : cannot(error, "write in the folder", paths->folder);
}

enum outcome file_exists(const char *path, bool *exists, struct error *error) {
    struct stat info;
    *exists = stat(path, &info) == 0;
    if (!*exists) {
        return errno == ENOENT ? OUTCOME_OK : cannot(error, "open", path);
    }
    return S_ISREG(info.st_mode) ? OUTCOME_OK
                                 : fail(error, OUTCOME_BAD_INPUT, "%s is a %s, not a file", path,
                                        S_ISDIR(info.st_mode) ? "folder" : "device or pipe");
}

bool same_file(const char *a, const char *b) {
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

enum outcome file_write(int fd, const void *bytes, size_t size, const char *path,
                        struct error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, (const char *)bytes + done, size - done);
        if (count < 0 && errno != EINTR) {
            return cannot(error, "write", path);
        }
        done += count > 0 ? (size_t)count : 0;
    }
    return OUTCOME_OK;
}

enum outcome file_remove(const char *path, struct error *error) {
    return unlink(path) == 0 || errno == ENOENT ? OUTCOME_OK : cannot(error, "remove", path);
}

enum outcome file_sync(const char *path, struct error *error) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    /* Some folders cannot be read, and some file systems cannot sync them. */
    bool synced = fd < 0 ? errno == EACCES : fsync(fd) == 0 || errno == EINVAL || errno == ENOTSUP;
    enum outcome outcome = synced ? OUTCOME_OK : cannot(error, "write", path);
    if (fd >= 0) {
        (void)close(fd);
    }
    return outcome;
}

enum outcome file_publish(const struct paths *paths, const char *target, struct error *error) {
    TRY(file_sync(paths->partial, error));
    struct stat old;
    if (stat(target, &old) == 0) {
        (void)chmod(paths->partial, old.st_mode & 0777U); /* not every file system has modes */
    }
    if (rename(paths->partial, target) != 0) {
        return cannot(error, "replace", target);
    }
    return file_sync(paths->folder, error);
}

enum outcome buffer_reserve(struct buffer *buffer, size_t bytes, struct error *error) {
    if (bytes > buffer->room || buffer->data == NULL) {
        size_t room = bytes + bytes / 4 + 4096;
        void *data = realloc(buffer->data, room);
        if (data == NULL) {
            return no_memory(error);
        }
        *buffer = (struct buffer){data, room};
    }
    return OUTCOME_OK;
}
