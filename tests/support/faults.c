/* Preloaded into fourroll, this makes the file system misbehave on cue.
 *
 * FAULT_FILE    counts the changes (writes, syncs, renames, removals) to files whose path has this
 * FAULT_AT      at the change with this number, from 1, ...
 * FAULT_SIGNAL  ... the process gets this signal twice, in the middle of a write; or
 * FAULT_ERRNO   ... this and all later writes and syncs fail, the first write half done
 * FAULT_DROP    ... or this write claims success, but writes only its first half
 * FAULT_SLOW    until then, computing threads pause whenever they read the clock or take a lock.
 *               The journal is written by the clock, so a fast machine would else finish first
 * FAULT_READ    the read of such a file with this number fails, with FAULT_READ_ERRNO
 * FAULT_FLOCK   every flock() fails with this errno */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */

enum moment { BEFORE, NOW, AFTER };

static atomic_int changes;

static int setting(const char *name) {
    const char *text = getenv(name);
    return text != NULL ? (int)strtol(text, NULL, 10) : 0;
}

static bool is_watched(const char *path) {
    const char *watched = getenv("FAULT_FILE");
    return watched != NULL && strstr(path, watched) != NULL;
}

static bool path_of(int fd, char target[PATH_MAX]) {
    char fd_path[64];
    (void)snprintf(fd_path, sizeof fd_path, "/proc/self/fd/%d", fd);
    return readlink(fd_path, target, PATH_MAX - 1) > 0;
}

static enum moment count_path(const char *path) {
    if (!is_watched(path)) {
        return BEFORE;
    }
    int number = ++changes;
    return number < setting("FAULT_AT") ? BEFORE : number == setting("FAULT_AT") ? NOW : AFTER;
}

static enum moment count_descriptor(int fd) {
    char target[PATH_MAX] = "";
    return path_of(fd, target) ? count_path(target) : BEFORE;
}

static void strike(enum moment moment) {
    for (int twice = 0; twice < 2 && moment == NOW && setting("FAULT_SIGNAL") > 0; twice++) {
        (void)raise(setting("FAULT_SIGNAL"));
    }
}

static bool fails(enum moment moment) {
    if (moment == BEFORE || setting("FAULT_ERRNO") == 0) {
        return false;
    }
    errno = setting("FAULT_ERRNO");
    return true;
}

static ssize_t faulty_write(long call, int fd, const void *bytes, size_t size, off_t offset) {
    enum moment moment = count_descriptor(fd);
    if (moment == AFTER && fails(moment)) {
        return -1;
    }
    ssize_t written = syscall(call, fd, bytes, moment == NOW ? (size + 1) / 2 : size, offset);
    strike(moment);
    return moment == NOW && setting("FAULT_DROP") > 0 ? (ssize_t)size : written;
}

static int faulty_sync(long call, int fd) {
    enum moment moment = count_descriptor(fd);
    strike(moment);
    return fails(moment) ? -1 : (int)syscall(call, fd);
}

ssize_t write(int fd, const void *bytes, size_t size) {
    return faulty_write(SYS_write, fd, bytes, size, 0);
}

ssize_t pwrite(int fd, const void *bytes, size_t size, off_t offset) {
    return faulty_write(SYS_pwrite64, fd, bytes, size, offset);
}

ssize_t pwrite64(int fd, const void *bytes, size_t size, off64_t offset) {
    return faulty_write(SYS_pwrite64, fd, bytes, size, offset);
}

ssize_t pread64(int fd, void *bytes, size_t size, off64_t offset) {
    static atomic_int reads;
    char target[PATH_MAX] = "";
    if (setting("FAULT_READ") > 0 && path_of(fd, target) && is_watched(target) &&
        strstr(target, ".lock") == NULL && ++reads == setting("FAULT_READ")) {
        errno = setting("FAULT_READ_ERRNO");
        return -1;
    }
    return syscall(SYS_pread64, fd, bytes, size, offset);
}

ssize_t pread(int fd, void *bytes, size_t size, off_t offset) {
    return pread64(fd, bytes, size, offset);
}

int fsync(int fd) {
    return faulty_sync(SYS_fsync, fd);
}

int fdatasync(int fd) {
    return faulty_sync(SYS_fdatasync, fd);
}

int rename(const char *from, const char *to) {
    strike(count_path(to));
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

int unlink(const char *path) {
    strike(count_path(path));
    return unlinkat(AT_FDCWD, path, 0);
}

int flock(int fd, int operation) {
    if (setting("FAULT_FLOCK") > 0) {
        errno = setting("FAULT_FLOCK");
        return -1;
    }
    return (int)syscall(SYS_flock, fd, operation);
}

/* The pool's threads are those that block every signal. */
static void dawdle(void) {
    sigset_t blocked;
    if (setting("FAULT_SLOW") > 0 && changes < setting("FAULT_AT") &&
        pthread_sigmask(SIG_BLOCK, NULL, &blocked) == 0 && sigismember(&blocked, SIGUSR2) == 1) {
        (void)nanosleep(&(struct timespec){.tv_nsec = 5000000}, NULL);
    }
}

int clock_gettime(clockid_t clock, struct timespec *now) {
    dawdle();
    return (int)syscall(SYS_clock_gettime, clock, now);
}

int pthread_mutex_lock(pthread_mutex_t *mutex) {
    static void *_Atomic found;
    void *address = found;
    if (address == NULL) {
        found = address = dlsym(RTLD_NEXT, "pthread_mutex_lock");
    }
    int (*next)(pthread_mutex_t *) = NULL;
    memcpy((void *)&next, (void *)&address, sizeof next);
    dawdle();
    return next(mutex);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
