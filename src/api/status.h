/* From the library's inner outcome and error to the public ones. */
#ifndef FOURROLL_API_STATUS_H
#define FOURROLL_API_STATUS_H

#include "base/error.h"
#include "fourroll.h"

#include <stdio.h>

static inline fourroll_status publish(enum outcome outcome, const struct error *reason,
                                      fourroll_error *error) {
    if (outcome != OUTCOME_OK && error != NULL) {
        (void)snprintf(error->message, sizeof error->message, "%s", reason->message);
    }
    return (fourroll_status)outcome;
}

#endif
