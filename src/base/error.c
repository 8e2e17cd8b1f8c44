#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

enum outcome fail(struct error *error, enum outcome outcome, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(error->message, sizeof error->message, format, arguments) < 0) {
        error->message[0] = '\0';
    }
    va_end(arguments);
    return outcome;
}
