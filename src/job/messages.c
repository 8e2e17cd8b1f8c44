#include "job/messages.h"

#include "base/utf8.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

__attribute__((format(printf, 3, 0))) static void
write_message(struct error *error, struct place place, const char *format, va_list arguments) {
    char *text = error->message;
    int used = place.origin == NULL ? 0
               : place.line > 0
                   ? snprintf(text, sizeof error->message, "%.400s:%u: ", place.origin, place.line)
                   : snprintf(text, sizeof error->message, "%.400s: ", place.origin);
    if (used < 0 ||
        vsnprintf(text + used, sizeof error->message - (size_t)used, format, arguments) < 0) {
        text[0] = '\0';
    }
    make_printable(text);
}

void place_message(struct error *error, struct place place, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    write_message(error, place, format, arguments);
    va_end(arguments);
}

static bool has_message(const struct warnings *warnings, const struct error *warning) {
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->item[i].message, warning->message) == 0) {
            return true;
        }
    }
    return false;
}

void warnings_add(struct warnings *warnings, enum warning_code code, const struct key *key,
                  struct place place, const char *format, ...) {
    size_t last = warnings->count;
    if (last == MAX_WARNINGS) {
        return;
    }
    struct error *added = &warnings->item[last];
    va_list arguments;
    va_start(arguments, format);
    write_message(added, place, format, arguments);
    va_end(arguments);
    warnings->count += !has_message(warnings, added);
    bool full = warnings->count == MAX_WARNINGS;
    warnings->code[last] = full ? WARNING_OTHER : code;
    warnings->key[last] = full ? NULL : key;
    if (full) {
        place_message(added, place, "further warnings are left out; mend these first");
    }
}

static void keep_only(struct warnings *warnings, unsigned codes, const struct warnings *among) {
    size_t kept = 0;
    for (size_t i = 0; i < warnings->count; i++) {
        if ((warnings->code[i] & ~codes) == 0 &&
            (among == NULL || has_message(among, &warnings->item[i]))) {
            warnings->item[kept] = warnings->item[i];
            warnings->code[kept] = warnings->code[i];
            warnings->key[kept++] = warnings->key[i];
        }
    }
    warnings->count = kept;
}

void warnings_drop(struct warnings *warnings, unsigned codes) {
    keep_only(warnings, ~codes, NULL);
}

void warnings_keep_common(struct warnings *warnings, const struct warnings *other) {
    keep_only(warnings, ~0U, other);
}

void warnings_report(const struct warnings *warnings,
                     void (*warn)(void *context, const char *message), void *context) {
    for (size_t i = 0; warn != NULL && i < warnings->count; i++) {
        warn(context, warnings->item[i].message);
    }
}
