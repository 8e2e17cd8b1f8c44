#include "job/place.h"

#include "base/utf8.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void place_message(struct error *error, struct place place, const char *format, ...) {
    char text[sizeof error->message] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (place.origin == NULL) {
        (void)fail(error, OUTCOME_BAD_INPUT, "%s", text);
    } else if (place.line > 0) {
        (void)fail(error, OUTCOME_BAD_INPUT, "%.400s:%u: %s", place.origin, place.line, text);
    } else {
        (void)fail(error, OUTCOME_BAD_INPUT, "%.400s: %s", place.origin, text);
    }
    make_printable(error->message);
}
