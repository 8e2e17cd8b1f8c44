/* What the program says on standard error: progress, warnings and failures. */
#ifndef FOURROLL_CLI_MESSAGES_H
#define FOURROLL_CLI_MESSAGES_H

#include "run/session.h"

struct short_text {
    char text[128];
};

/* Formats as printf() does, and drops what does not fit. */
struct short_text formatted(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* As "2.5 s" or "1:30:00". */
struct short_text spell_duration(double seconds);

/* `context` is not used. It is there for the layers that take a function to warn with. */
void print_warning(void *context, const char *message);

/* Prints the message of a failure, if there is one, and empties it so that it is printed once. */
void print_failure(enum outcome outcome, struct error *error);

/* Reports a crash as damage to what a user added to this file, until it is called with NULL. */
void blame_crashes_on(const char *path);

/* Shows progress as a bar on a terminal, and as a line now and then in a log. Start it at zero. */
struct meter {
    double began, due;
    double computing; /* the time at which the flows were solved and the tasks began */
    struct progress last;
};

void meter_update(struct meter *meter, const struct progress *progress);

/* Wipes the bar, so that something else can be printed. */
void meter_clear(void);

/* The closing line: what was computed, how fast, and where it is. */
void meter_report(const struct meter *meter, const char *path);

#endif
