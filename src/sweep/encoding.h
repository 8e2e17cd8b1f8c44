/* From the bytes that an editor saved to plain UTF-8. */
#ifndef FOURROLL_SWEEP_ENCODING_H
#define FOURROLL_SWEEP_ENCODING_H

#include "sweep/place.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Stands for a byte that is not UTF-8. Harmless in a comment, refused anywhere else. */
enum { UNREADABLE = 0xFFFD };
#define UNREADABLE_TEXT "\xEF\xBF\xBD"

/* Reads one character from `size` >= 1 bytes and returns its length. */
size_t utf8_decode(const char *text, size_t size, uint32_t *code);

bool is_control(uint32_t code);

/* Decodes UTF-8, -16 or -32, drops invisible marks, and turns every kind of space and line end
 * into ' ' and '\n'. Only tabs that indent something remain. The caller frees `*text`. */
enum outcome text_clean(const char *bytes, size_t length, const char *origin, char **text,
                        struct error *error);

#endif
