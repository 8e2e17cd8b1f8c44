/* How every layer reports a failure: a code, and a message for the user. */
#ifndef FOURROLL_BASE_ERROR_H
#define FOURROLL_BASE_ERROR_H

/* The values are the program's exit codes. */
enum outcome { OUTCOME_OK = 0, OUTCOME_FAILED = 1, OUTCOME_BAD_INPUT = 2, OUTCOME_STOPPED = 75 };

struct error {
    char message[1024];
};

/* Who gets a message. Advice names flags for the command, and arguments for the other two. */
enum caller { CALLER_COMMAND, CALLER_LIBRARY, CALLER_ENVIRONMENT };

/* Writes the message and returns `outcome`, for `return fail(error, ...)`. */
enum outcome fail(struct error *error, enum outcome outcome, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Returns from the calling function unless `call` succeeds. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        enum outcome tried = (call);                                                               \
        if (tried != OUTCOME_OK) {                                                                 \
            return tried;                                                                          \
        }                                                                                          \
    } while (0)

#endif
