/* Checkpoints and pieces as a journal holds them: a legend, a zero byte, and the fields' bytes.
 * The legend lists the fields as "NAME:BYTES", with a space between two. So a later version finds
 * each field by its name, whatever has been added around it. */
#ifndef FOURROLL_STORE_PARTS_H
#define FOURROLL_STORE_PARTS_H

#include "base/system.h"
#include "task/task.h"

/* Writes a part, which must pass partial_fits(), to `out`, and its bytes to `*size`. */
enum outcome part_encode(const struct task *task, const struct result *part, struct buffer *out,
                         size_t *size, struct error *error);

/* From the payload of a frame of a journal in that `format`. `*part` lies in `room`, or is NULL if
 * this version cannot go on from it. */
enum outcome part_decode(const struct task *task, enum result_kind kind, int format,
                         const char *payload, size_t size, struct buffer *room,
                         struct result **part, struct error *error);

#endif
