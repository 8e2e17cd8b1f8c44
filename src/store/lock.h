/* One writer for each result file, also where the file system's locks are refused or reach no
 * further than one node. */
#ifndef FOURROLL_STORE_LOCK_H
#define FOURROLL_STORE_LOCK_H

#include "base/system.h"

struct lock;

/* Fails if a live writer holds it. After a writer died on another node this takes some seconds.
 * `option` is how the advice names another result file. It and `paths` must outlive the lock. */
enum outcome lock_take(const struct paths *paths, const char *option, struct lock **lock,
                       struct error *error);

/* Fails once the lock is another's, as it may be after this process was suspended. Call it before
 * each change to the result's files, from one thread. Accepts NULL. */
enum outcome lock_check(struct lock *lock, struct error *error);

/* Accepts NULL. */
void lock_release(struct lock *lock);

#endif
