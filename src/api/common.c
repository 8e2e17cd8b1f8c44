#include "api/common.h"

#include "store/contents.h"

#include <omp.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

fourroll_status publish(enum outcome outcome, const struct error *reason, fourroll_error *error) {
    if (outcome != OUTCOME_OK && error != NULL) {
        (void)snprintf(error->message, sizeof error->message, "%s", reason->message);
    }
    return (fourroll_status)outcome;
}

fourroll_run_options with_defaults(const fourroll_run_options *given) {
    fourroll_run_options options = given != NULL ? *given : (fourroll_run_options){0};
    options.threads = options.threads != 0 ? options.threads : omp_get_max_threads();
    options.kernel = options.kernel != NULL ? options.kernel : "auto";
    return options;
}

static uint32_t seal_of(const void *state, size_t size, uint64_t tag) {
    uLong sum = crc32_z(0, (const Bytef *)build_version, strlen(build_version));
    sum = crc32_z(sum, (const Bytef *)&tag, sizeof tag);
    return (uint32_t)crc32_z(sum, state, size);
}

void saved_seal(void *state, size_t size, uint64_t tag) {
    uint32_t seal = seal_of(state, size, tag);
    memcpy((char *)state + size, &seal, SEAL_SIZE);
}

bool saved_is_intact(const void *state, size_t size, uint64_t tag) {
    if (state == NULL || size < SEAL_SIZE) {
        return false;
    }
    uint32_t seal = seal_of(state, size - SEAL_SIZE, tag);
    return memcmp((const char *)state + size - SEAL_SIZE, &seal, SEAL_SIZE) == 0;
}
