/* One timed `fourroll run`, in a scratch folder. */
#include "base/system.h"
#include "cli/bench.h"
#include "store/result_writer.h"

#include <errno.h>
#include <sched.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_LAUNCHER_WORDS = 32 };

struct bench_files {
    char folder[PATH_MAX], job[PATH_MAX + 16], result[PATH_MAX + 16];
};

static enum outcome write_job(const char *path, const char *text, struct error *error) {
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        return cannot(error, "create", path);
    }
    bool written = fputs(text, file) >= 0;
    return fclose(file) == 0 && written ? OUTCOME_OK : cannot(error, "write", path);
}

/* The child inherits this process's cores, so they are narrowed around its start. */
static enum outcome spawn(char **words, bool one_core, pid_t *child, struct error *error) {
    cpu_set_t all;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    if (sched_getaffinity(0, sizeof all, &all) != 0 ||
        sched_setaffinity(0, sizeof one, one_core ? &one : &all) != 0) {
        return cannot(error, "choose", "a core");
    }
    errno = posix_spawnp(child, words[0], NULL, NULL, words, environ);
    enum outcome outcome = errno == 0 ? OUTCOME_OK : cannot(error, "start", words[0]);
    return sched_setaffinity(0, sizeof all, &all) == 0 ? outcome
                                                       : cannot(error, "restore", "the cores");
}

static enum outcome time_run(const struct bench_run *run, const struct bench_files *files,
                             double *seconds, struct error *error) {
    char program[PATH_MAX];
    if (realpath("/proc/self/exe", program) == NULL) {
        return cannot(error, "find", "this program");
    }
    char launcher[1024];
    const char *own[] = {program,
                         "run",
                         files->job,
                         "-o",
                         files->result,
                         "--quiet",
                         "--kernel",
                         run->kernel,
                         "--threads",
                         run->threads == 1 ? "1" : "2",
                         run->smaller ? run->work->smaller : NULL,
                         NULL};
    char *words[MAX_LAUNCHER_WORDS + sizeof own / sizeof *own];
    int count = 0;
    int length = snprintf(launcher, sizeof launcher, "%s", run->launcher ? run->launcher : "");
    char *rest = NULL;
    for (char *word = strtok_r(launcher, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        if (count == MAX_LAUNCHER_WORDS || length >= (int)sizeof launcher) {
            return fail(error, OUTCOME_BAD_INPUT, "--launcher is too long");
        }
        words[count++] = word;
    }
    memcpy(words + count, own, sizeof own);

    if (setenv("FOURROLL_CHECKPOINT_SECONDS", run->saves_often ? "0.25" : "60", 1) != 0) {
        return no_memory(error);
    }
    double began = clock_seconds();
    pid_t child = 0;
    int status = 0;
    TRY(spawn(words, run->threads == 1 && run->launcher == NULL, &child, error));
    if (waitpid(child, &status, 0) != child) {
        return cannot(error, "wait for", words[0]);
    }
    *seconds = clock_seconds() - began;
    return status == 0 ? OUTCOME_OK
                       : fail(error, OUTCOME_FAILED, "the run of '%s' failed", run->work->name);
}

static enum outcome count_steps(const char *path, double *steps, struct error *error) {
    struct archive *archive = NULL;
    TRY(archive_open(path, &archive, error));
    enum outcome outcome = OUTCOME_OK;
    for (uint64_t id = 0; id < archive_job(archive)->tasks && outcome == OUTCOME_OK; id++) {
        struct task task = job_task(archive_job(archive), id);
        const double *record = NULL;
        outcome = archive_read(archive, id, DATASET_BIT(DATASET_STEPS_TAKEN), &record, error);
        if (outcome == OUTCOME_OK) {
            *steps +=
                record[record_layout(&task.params, task.protocol).offset[DATASET_STEPS_TAKEN]];
        }
    }
    archive_close(archive);
    return outcome;
}

/* A run cannot be told to skip its checks, so they are done again here: the checksums of as many
 * bytes as the writer's, in blocks like its own, and the reading back. */
static enum outcome time_checks(const char *path, double *seconds, struct error *error) {
    enum { BLOCK = 1 << 19 };
    struct paths paths;
    struct stat info;
    TRY(paths_make(path, &paths, error));
    memcpy(paths.partial, paths.file, sizeof paths.partial);
    if (stat(path, &info) != 0) {
        return cannot(error, "read", path);
    }
    double *block = malloc(BLOCK * sizeof *block);
    if (block == NULL) {
        return no_memory(error);
    }
    memset(block, 1, BLOCK * sizeof *block);
    double began = clock_seconds();
    for (struct block_sum sum = {0}; sum.words * sizeof(uint32_t) < (uint64_t)info.st_size;) {
        sum_numbers(&sum, block, BLOCK);
    }
    enum outcome outcome = result_read_back(&paths, error);
    *seconds = clock_seconds() - began;
    free(block);
    return outcome;
}

static enum outcome measure(const struct bench_run *run, const struct bench_files *files,
                            double *rate, struct error *error) {
    double seconds = 0;
    double steps = 0;
    TRY(write_job(files->job, run->work->job, error));
    TRY(time_run(run, files, &seconds, error));
    TRY(count_steps(files->result, &steps, error));
    *rate = steps / seconds;
    if (run->unchecked != NULL) {
        double checking = 0;
        TRY(time_checks(files->result, &checking, error));
        *run->unchecked = steps / (seconds - checking);
    }
    return OUTCOME_OK;
}

enum outcome bench_rate(const struct bench_run *run, double *rate, struct error *error) {
    const char *parent = getenv("TMPDIR");
    parent = parent != NULL && *parent != '\0' ? parent : "/tmp";
    struct bench_files files;
    (void)snprintf(files.folder, sizeof files.folder, "%s/fourroll-bench-XXXXXX", parent);
    if (mkdtemp(files.folder) == NULL) {
        return cannot(error, "make a folder in", parent);
    }
    (void)snprintf(files.job, sizeof files.job, "%s/job.yaml", files.folder);
    (void)snprintf(files.result, sizeof files.result, "%s/job.h5", files.folder);
    enum outcome outcome = measure(run, &files, rate, error);
    struct error later; /* the first failure is the one to report */
    struct error *report = outcome == OUTCOME_OK ? error : &later;
    bool removed = file_remove(files.job, report) == OUTCOME_OK &&
                   file_remove(files.result, report) == OUTCOME_OK &&
                   (rmdir(files.folder) == 0 || !cannot(report, "remove", files.folder));
    return outcome == OUTCOME_OK && !removed ? OUTCOME_FAILED : outcome;
}
