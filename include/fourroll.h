/* fourroll: run a job, ask a trained policy for roller speeds, or step the mill with pushes of your
 * own. No MPI is needed.
 *
 * Lengths are in half roller spacings from the mill's centre, and speeds in the resting speed.
 * A push runs from -1 to 1, and changes a roller's speed by up to `wiggle`. A drop has `rollers`
 * pushes: those of the rollers that may act, in the order 11, 12, 21, 22.
 *
 * A measured position is NaN where the camera has lost the frame. Policies go on through that. With
 * fewer than four rollers, the last frame that was not lost decides which may act.
 *
 * A call that fails returns a status and, unless `error` is NULL, says why. Nothing here prints,
 * exits or handles signals. Use a handle from one thread at a time. The functions that take a
 * result file's path call HDF5, so no other thread may do so meanwhile. */
#ifndef FOURROLL_H
#define FOURROLL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* The values are the program's exit codes. */
typedef enum fourroll_status {
    FOURROLL_OK = 0,
    FOURROLL_FAILED = 1,
    FOURROLL_BAD_INPUT = 2,
    FOURROLL_STOPPED = 75 /* the file is written with tasks pending; the same call resumes */
} fourroll_status;

typedef struct fourroll_error {
    char message[1024];
} fourroll_error;

/* As in "1.0.0". */
const char *fourroll_version(void);

typedef struct fourroll_job fourroll_job;

/* Reads and checks the job file at `path`, or starts from the defaults if that is NULL.
 * `overrides` is NULL, or a list of "key=value" that ends with NULL. */
fourroll_status fourroll_job_create(const char *path, const char *const *overrides,
                                    fourroll_job **job, fourroll_error *error);

/* Accepts NULL. */
void fourroll_job_destroy(fourroll_job *job);

/* The job as the text of a job file, with every key spelled out. The job owns it. */
const char *fourroll_job_text(const fourroll_job *job);

/* A field left at zero has its default. Both callbacks run on the caller's thread. */
typedef struct fourroll_run_options {
    int threads;        /* default: OMP_NUM_THREADS, else the cores that the process may use */
    const char *kernel; /* as for --kernel; default "auto" */
    bool overwrite;     /* discard what the file holds */
    /* Called several times a second. Return true to stop the run. */
    bool (*watch)(void *context, uint64_t done, uint64_t tasks);
    void (*warn)(void *context, const char *message);
    void *context;
} fourroll_run_options;

/* Computes the tasks that the result file at `path` lacks, and writes it. `options` may be NULL. */
fourroll_status fourroll_job_run(const fourroll_job *job, const char *path,
                                 const fourroll_run_options *options, fourroll_error *error);

/* Episodes that run side by side. Each keeps its row to the end, also after an escape. */
typedef struct fourroll_question {
    size_t count;
    int rollers;
    int step;           /* 0 when new episodes begin */
    double peclet;      /* of their mill */
    const double *seen; /* [count][2], the measured positions */
} fourroll_question;

/* Fills `pushes`, [count][rollers]. Returns false to stop the run. */
typedef bool (*fourroll_act)(void *context, const fourroll_question *question, double *pushes);

/* fourroll_job_run() with `act` in the place of the job's controller, which must be `none`. One
 * thread, not the caller's, calls it with the `context` of `options`. The file names that
 * controller too, so it is not resumed: it must be new, or be overwritten. The precision must be
 * double. */
fourroll_status fourroll_job_evaluate(const fourroll_job *job, const char *path,
                                      const fourroll_run_options *options, fourroll_act act,
                                      fourroll_error *error);

typedef struct fourroll_policy fourroll_policy;

/* Loads one task's final policy, of any controller, from a result file, which is closed again.
 * `study` may be NULL if the file has only one. `set` and `start` count from 0 along the file's
 * axes of those names; `seed` is the seed itself. */
fourroll_status fourroll_policy_create(const char *path, const char *study, size_t set,
                                       size_t start, uint32_t seed, fourroll_policy **policy,
                                       fourroll_error *error);

/* The same without a look at the journal of an unfinished run. That may hold more tasks, but if the
 * job has grown, also other axes than those that the caller has read from the file. */
fourroll_status fourroll_policy_create_from_file(const char *path, const char *study, size_t set,
                                                 size_t start, uint32_t seed,
                                                 fourroll_policy **policy, fourroll_error *error);

/* Accepts NULL. */
void fourroll_policy_destroy(fourroll_policy *policy);

/* A number of the policy's parameter set, such as "dt", "lag" or "box". A flag is 0 or 1. */
fourroll_status fourroll_policy_key(const fourroll_policy *policy, const char *key, double *value,
                                    fourroll_error *error);

/* One control step. For a drop measured at (x, y), gives the speeds, anticlockwise positive, that
 * the rollers at (-1, 1), (1, 1), (-1, -1) and (1, -1) should ramp to, before any scaling by
 * `extension_control`. On failure they are the resting speeds, {-1, 1, 1, -1}.
 * It allocates nothing and does no I/O. Call it once a step: a policy may draw its action at
 * random, or remember the step before. */
fourroll_status fourroll_policy_speeds(fourroll_policy *policy, double x, double y,
                                       double speeds[4], fourroll_error *error);

/* Forgets the steps so far. Call it when a new drop is placed. */
void fourroll_policy_restart(fourroll_policy *policy);

/* One control step for `count` drops: from `seen`, [count][2], to `pushes`, [count][rollers]. Each
 * row has a memory of its own, and a new `count` restarts them all. With `mean`, a policy that
 * draws its action gives the mean in its place. */
fourroll_status fourroll_policy_pushes(fourroll_policy *policy, size_t count, const double *seen,
                                       bool mean, double *pushes, fourroll_error *error);

/* Restarts the rows that are set in `which`, [count]. */
fourroll_status fourroll_policy_restart_drops(fourroll_policy *policy, size_t count,
                                              const bool *which, fourroll_error *error);

/* Tells a controller that knows the model the Péclet number to expect, as a test does. At first it
 * is that of training. */
fourroll_status fourroll_policy_expect(fourroll_policy *policy, double peclet,
                                       fourroll_error *error);

/* Returns the size of the policy's state, memories and draws included, and writes it unless `state`
 * is NULL. Only the same version of the library restores it. */
size_t fourroll_policy_save(const fourroll_policy *policy, void *state);
fourroll_status fourroll_policy_restore(const void *state, size_t size, fourroll_policy **policy,
                                        fourroll_error *error);

/* Mills with one drop each, which the caller steps together. */
typedef struct fourroll_environment fourroll_environment;

/* `keys` has for each of `count` mills a list like `overrides` above, with single values of the
 * keys of the mill, `peakedness`, `effort_penalty`, `start`, `train_start` and `success_radius`.
 * Mills with the same list should share one pointer. All must have the same `rollers`. The
 * environments and policies of a process share their flows, and up to 64 MB of unused ones are
 * kept. While the others are solved, `watch` counts the flows. */
fourroll_status fourroll_environment_create(const char *const *const *keys, size_t count,
                                            const fourroll_run_options *options,
                                            fourroll_environment **environment,
                                            fourroll_error *error);

/* Accepts NULL. */
void fourroll_environment_destroy(fourroll_environment *environment);

/* A number of one mill's parameter set, or its "success_radius", "home_x" or "home_y". */
fourroll_status fourroll_environment_key(const fourroll_environment *environment, size_t mill,
                                         const char *key, double *value, fourroll_error *error);

/* The caller's arrays, with a row for each mill. */
typedef struct fourroll_observations {
    double *seen, *position; /* [count][2]: as measured, and true; an escape is cut to ±1 */
    double *speeds;          /* NULL, or [count][4]: the last, as from fourroll_policy_speeds() */
    double *reward;          /* the paper's, less the cost of effort; 0 before the first step */
    bool *terminated;        /* the drop has left the box */
    bool *truncated;         /* or stayed in it for `steps` */
    bool *success;           /* and ended within `success_radius` of home */
} fourroll_observations;

/* Begins an episode in the mills that are set in `which`, or in all if that is NULL, and fills
 * their rows. With `seeds`, [count], their random numbers start anew; the first seed is otherwise
 * the mill's index. `starts` is [count][2], or NULL to go by the keys. */
fourroll_status fourroll_environment_reset(fourroll_environment *environment, const bool *which,
                                           const uint64_t *seeds, const double *starts,
                                           const fourroll_observations *observations,
                                           fourroll_error *error);

/* One control step with `pushes`, [count][rollers], which are cut to ±1. A mill whose episode has
 * ended begins the next instead, whatever its pushes are. After bad input nothing has moved. */
fourroll_status fourroll_environment_step(fourroll_environment *environment, const double *pushes,
                                          const fourroll_observations *observations,
                                          fourroll_error *error);

/* As for a policy. Any environment with the same keys restores the state. */
size_t fourroll_environment_save(const fourroll_environment *environment, void *state);
fourroll_status fourroll_environment_restore(fourroll_environment *environment, const void *state,
                                             size_t size, const fourroll_observations *observations,
                                             fourroll_error *error);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
