#include "sweep/place.h"

#include "sweep/encoding.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void make_printable(char *text) {
    const char *end = text + strlen(text);
    while (text < end) {
        uint32_t code = 0;
        size_t size = utf8_decode(text, (size_t)(end - text), &code);
        if (is_control(code) || code == UNREADABLE) {
            memset(text, '?', size);
        }
        text += size;
    }
}

void place_message(struct error *error, struct place place, const char *format, ...) {
    char text[sizeof error->message] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (place.line > 0) {
        (void)fail(error, OUTCOME_BAD_INPUT, "%.400s:%u: %s", place.origin, place.line, text);
    } else {
        (void)fail(error, OUTCOME_BAD_INPUT, "%.400s: %s", place.origin, text);
    }
    make_printable(error->message);
}
