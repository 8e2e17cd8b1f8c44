/* What the library's jobs, policies and environments share. */
#ifndef FOURROLL_API_COMMON_H
#define FOURROLL_API_COMMON_H

#include "base/error.h"
#include "fourroll.h"

/* From the inner outcome and error to the public ones. `error` may be NULL. */
fourroll_status publish(enum outcome outcome, const struct error *reason, fourroll_error *error);

/* Accepts NULL. */
fourroll_run_options with_defaults(const fourroll_run_options *given);

/* A saved state is the bytes of some structs, followed by a seal. The seal tells it from a damaged
 * state, from another version's, and from one with another `tag`. */
enum { SEAL_SIZE = sizeof(uint32_t) };

/* Writes the seal after `size` bytes. */
void saved_seal(void *state, size_t size, uint64_t tag);

/* `size` includes the seal. */
bool saved_is_intact(const void *state, size_t size, uint64_t tag);

#endif
