/* The mills of a job's pending tasks: which flows they need, and what to refuse or warn of. */
#ifndef FOURROLL_RUN_MILLS_H
#define FOURROLL_RUN_MILLS_H

#include "job/job.h"
#include "task/flows.h"

/* `resumed` marks the finished tasks, by id, or is NULL. */
enum outcome list_flows(const struct job *job, const bool *resumed, struct flows *flows,
                        struct error *error);

/* Bad input if a mill's home is outside its box. The flows must be solved. */
enum outcome check_homes(const struct job *job, const bool *resumed, struct flows *flows,
                         struct error *error);

/* The same from Stokes flows alone, which it solves. With inertia, only a home far outside shows.
 */
enum outcome check_homes_early(const struct job *job, const bool *resumed, struct error *error);

/* For each study, warns once of starts beyond reach and once of a poor reduced model. The flows
 * must be solved. With `external`, a caller's function pushes in place of the job's controller. */
void warn_of_mills(const struct job *job, const bool *resumed, const struct flows *flows,
                   bool external, void (*warn)(void *context, const char *message), void *context);

#endif
