/* Choosing a kernel at run time, and its memory. */
#include "kernel/kernel.h"

#include <stdlib.h>
#include <string.h>

/* NULL if this processor cannot run it. */
static const struct kernel *vector_kernel(bool wide) {
#ifdef __x86_64__
    if (wide) {
        bool able = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        return able ? &kernel_avx512 : NULL;
    }
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kernel_avx2 : NULL;
#else
    (void)wide;
    return NULL;
#endif
}

enum outcome kernel_choose(const char *name, const struct kernel **kernel, struct error *error) {
    const struct {
        const char *name;
        const struct kernel *kernel;
    } fastest_first[] = {{"avx512", vector_kernel(true)},
                         {"avx2", vector_kernel(false)},
                         {"portable", &kernel_portable},
                         {"reference", &kernel_reference}};
    for (size_t n = 0; n < sizeof fastest_first / sizeof *fastest_first; n++) {
        *kernel = fastest_first[n].kernel;
        if (strcmp(name, fastest_first[n].name) == 0 || (*kernel && strcmp(name, "auto") == 0)) {
            return *kernel ? OUTCOME_OK
                           : fail(error, OUTCOME_BAD_INPUT,
                                  "this processor cannot run the %s kernel; auto gives the same "
                                  "results",
                                  name);
        }
    }
    return fail(error, OUTCOME_BAD_INPUT,
                "unknown kernel '%s'; choose auto, avx512, avx2, portable or reference", name);
}

bool kernel_is_reference(const struct kernel *kernel) {
    return kernel->run == kernel_reference.run;
}

void *kernel_workspace(const struct kernel *kernel) {
    void *workspace = NULL;
    if (posix_memalign(&workspace, WORKSPACE_ALIGNMENT, kernel->workspace_size) != 0) {
        return NULL;
    }
    return memset(workspace, 0, kernel->workspace_size);
}

struct tile *tiles_create(size_t count) {
    struct tile *tiles = aligned_alloc(_Alignof(struct tile), count * sizeof *tiles);
    return tiles ? memset(tiles, 0, count * sizeof *tiles) : NULL;
}
