/* The holder has flock() on FILE.lock, names itself in it, and touches it every second. Where
 * flock() is refused or reaches only one node, a holder on this node is looked up in /proc, and one
 * elsewhere counts as alive while it touches the file. The name in the file decides who holds the
 * lock: a holder that was suspended for too long may find another's name there. */
#include "store/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { WATCH_SECONDS = 10, STALE_SECONDS = 600 };
#define NOTE_START "fourroll process "

static const double CHECK_SECONDS = 0.05;

/* Busy does not prove a live holder: NFSv3 keeps the lock of a dead client until that comes back.
 */
enum flock_state { FLOCK_HELD, FLOCK_BUSY, FLOCK_REFUSED };

struct note {
    char text[400];
};

struct lock {
    const struct paths *paths;
    const char *option;
    int fd;
    ino_t inode;
    enum flock_state flock;
    struct note own;
    double checked; /* when lock_check() last found `own` in the file */
    struct timer heartbeat;
};

/* The lock file at one moment. */
struct lock_state {
    bool removed; /* its name leads to no file, or to a new one */
    bool hidden;  /* on SMB, a lock forbids reading through any other descriptor */
    struct timespec touched;
    struct note note;
};

/* Opens the file anew, which makes NFS drop what it has cached, but reads through `lock->fd`. */
static enum outcome read_state(const struct lock *lock, struct lock_state *state,
                               struct error *error) {
    *state = (struct lock_state){.removed = true};
    struct stat info;
    int fd = open(lock->paths->lock, O_RDONLY | O_CLOEXEC);
    bool failed = fd < 0 || fstat(fd, &info) != 0;
    if (!failed && info.st_ino == lock->inode) {
        *state = (struct lock_state){.touched = info.st_mtim};
        failed = pread(lock->fd, state->note.text, sizeof state->note.text - 1, 0) < 0;
        state->hidden = failed && errno == EACCES;
    }
    enum outcome outcome = OUTCOME_OK;
    if (failed && (errno == ENOENT || errno == ESTALE)) {
        state->removed = true;
    } else if (failed && !state->hidden) {
        outcome = cannot(error, "read", lock->paths->lock);
    }
    if (fd >= 0) {
        (void)close(fd);
    }
    return outcome;
}

static bool is_own(const struct lock *lock, const struct lock_state *state) {
    return !state->removed &&
           strncmp(state->note.text, lock->own.text, strlen(lock->own.text)) == 0;
}

/* When the process started, which tells it from a later one with its id; 0 if it has ended. */
static unsigned long long started(long pid) {
    char path[64];
    (void)snprintf(path, sizeof path, "/proc/%ld/stat", pid);
    char status[400] = "";
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return 0;
    }
    const char *at = read(fd, status, sizeof status - 1) > 0 ? strrchr(status, ')') : NULL;
    (void)close(fd);
    if (at == NULL || strncmp(at, ") Z", 3) == 0) {
        return 0;
    }
    for (int field = 2; field < 22 && at != NULL; field++) {
        at = strchr(at + 1, ' ');
    }
    return at != NULL ? strtoull(at, NULL, 10) : 0;
}

/* The note that the process with this id on this node would write in the lock file. */
static struct note note_of(long pid) {
    char host[256] = "";
    (void)gethostname(host, sizeof host - 1);
    struct note note;
    (void)snprintf(note.text, sizeof note.text, NOTE_START "%ld on %s\n%llu\n", pid, host,
                   started(pid));
    return note;
}

static enum outcome refuse(const struct lock *lock, const struct lock_state *state,
                           struct error *error) {
    const char *holder = state->note.text;
    if (holder[0] == '\0') {
        holder = state->hidden ? "the file system hides which" : "just starting";
    }
    return fail(error, OUTCOME_FAILED,
                "%s is being written by another run (%.*s); wait for it or choose another %s. If "
                "you started both at once, as 'srun mpirun' does, use one launcher only",
                lock->paths->file, (int)strcspn(holder, "\n"), holder, lock->option);
}

/* Fails if the file is touched within WATCH_SECONDS. Ends early if it is removed. */
static enum outcome watch_holder(const struct lock *lock, struct lock_state *state,
                                 struct error *error) {
    struct timespec first = state->touched;
    for (double until = clock_seconds() + WATCH_SECONDS; clock_seconds() < until;) {
        nap(0.1);
        TRY(read_state(lock, state, error));
        if (state->removed) {
            break;
        }
        if (state->touched.tv_sec != first.tv_sec || state->touched.tv_nsec != first.tv_nsec) {
            return refuse(lock, state, error);
        }
    }
    return OUTCOME_OK;
}

/* `*certain` is cleared where another process may be taking the lock at this same moment. */
static enum outcome check_holder(const struct lock *lock, struct lock_state *state, bool *certain,
                                 struct error *error) {
    const char *note = state->note.text;
    bool busy = lock->flock == FLOCK_BUSY;
    bool stale = time(NULL) - state->touched.tv_sec > STALE_SECONDS;
    *certain = lock->flock == FLOCK_HELD;
    if (state->hidden || (note[0] == '\0' && busy && !stale)) {
        return refuse(lock, state, error);
    }
    if (note[0] == '\0') {
        return busy ? watch_holder(lock, state, error) : OUTCOME_OK;
    }
    if (strncmp(note, NOTE_START, strlen(NOTE_START)) != 0) {
        return fail(error, OUTCOME_BAD_INPUT, "%s is in the way and is not fourroll's; move it",
                    lock->paths->lock);
    }
    struct note here = note_of(strtol(note + strlen(NOTE_START), NULL, 10));
    if (!*certain && strcmp(note, here.text) == 0) {
        return refuse(lock, state, error);
    }
    bool this_node = strncmp(note, here.text, strcspn(here.text, "\n") + 1) == 0;
    *certain = *certain && this_node;
    return busy || !(this_node || stale) ? watch_holder(lock, state, error) : OUTCOME_OK;
}

static enum outcome open_file(struct lock *lock, struct error *error) {
    const char *path = lock->paths->lock;
    if (lock->fd >= 0) {
        (void)close(lock->fd);
    }
    lock->fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
    struct stat info;
    if (lock->fd < 0 || fstat(lock->fd, &info) != 0) {
        return cannot(error, "create", path);
    }
    lock->inode = info.st_ino;
    lock->flock = FLOCK_HELD;
    if (flock(lock->fd, LOCK_EX | LOCK_NB) != 0) {
        lock->flock = errno == EWOULDBLOCK ? FLOCK_BUSY : FLOCK_REFUSED;
    }
    return OUTCOME_OK;
}

static enum outcome write_note(const struct lock *lock, struct error *error) {
    if (ftruncate(lock->fd, 0) != 0 || dprintf(lock->fd, "%s", lock->own.text) < 0) {
        enum outcome outcome = cannot(error, "write", lock->paths->lock);
        (void)unlink(lock->paths->lock);
        return outcome;
    }
    /* Closing a descriptor sends the note to an NFS server. */
    (void)close(fcntl(lock->fd, F_DUPFD_CLOEXEC, 0));
    return OUTCOME_OK;
}

/* A holder removes the file as it leaves, which may be at any step here. */
static enum outcome claim(struct lock *lock, struct error *error) {
    struct lock_state state = {.removed = true};
    for (int attempt = 0; attempt < 100 && state.removed; attempt++) {
        bool certain = false;
        TRY(open_file(lock, error));
        TRY(read_state(lock, &state, error));
        if (!state.removed) {
            TRY(check_holder(lock, &state, &certain, error));
        }
        if (!state.removed) {
            TRY(write_note(lock, error));
            nap(certain ? 0 : 0.2); /* if two write their notes at once, the later one wins */
            TRY(read_state(lock, &state, error));
        }
    }
    return is_own(lock, &state) ? OUTCOME_OK : refuse(lock, &state, error);
}

static bool is_lost(const struct lock *lock) {
    struct lock_state state;
    struct error ignored;
    return read_state(lock, &state, &ignored) == OUTCOME_OK && !is_own(lock, &state);
}

static void beat(void *context) {
    const struct lock *lock = context;
    if (is_lost(lock)) {
        return;
    }
    (void)futimens(lock->fd, NULL);
    if (lock->flock == FLOCK_BUSY) {
        (void)flock(lock->fd, LOCK_EX | LOCK_NB); /* in case the server has let go of it */
    }
}

enum outcome lock_take(const struct paths *paths, const char *option, struct lock **lock,
                       struct error *error) {
    struct lock *made = malloc(sizeof *made);
    if (made == NULL) {
        return no_memory(error);
    }
    *made = (struct lock){.paths = paths,
                          .option = option,
                          .fd = -1,
                          .own = note_of(getpid()),
                          .heartbeat = {.tick = beat, .context = made, .seconds = 1}};
    enum outcome outcome = claim(made, error);
    if (outcome == OUTCOME_OK) {
        *lock = made;
        return timer_start(&made->heartbeat, error);
    }
    if (made->fd >= 0) {
        (void)close(made->fd);
    }
    free(made);
    return outcome;
}

enum outcome lock_check(struct lock *lock, struct error *error) {
    double now = clock_seconds();
    if (lock == NULL || now - lock->checked < CHECK_SECONDS) {
        return OUTCOME_OK;
    }
    struct lock_state state;
    TRY(read_state(lock, &state, error));
    if (!is_own(lock, &state)) {
        return fail(error, OUTCOME_FAILED,
                    "this run no longer holds %s, and writes nothing more: another run took it "
                    "over while this one was suspended or cut off, or it was removed",
                    lock->paths->lock);
    }
    lock->checked = now;
    return OUTCOME_OK;
}

void lock_release(struct lock *lock) {
    if (lock != NULL) {
        timer_stop(&lock->heartbeat);
        if (!is_lost(lock)) {
            (void)unlink(lock->paths->lock); /* one that stays behind blocks nobody */
        }
        (void)close(lock->fd);
        free(lock);
    }
}
