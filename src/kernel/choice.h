/* Choosing a kernel at run time. */
#ifndef FOURROLL_KERNEL_CHOICE_H
#define FOURROLL_KERNEL_CHOICE_H

#include "base/error.h"

#include <stdbool.h>

struct kernel;

/* `name` is auto, avx512, avx2, portable or reference. An unknown name, or one that this processor
 * cannot run, is bad input. */
enum outcome kernel_choose(const char *name, const struct kernel **kernel, struct error *error);

const char *kernel_name(const struct kernel *kernel);

/* All tuned kernels give the same bits; the reference gives others. */
bool kernel_is_reference(const struct kernel *kernel);

/* How many tasks one thread trains side by side. With fewer in hand it runs below full speed. */
int kernel_lanes(const struct kernel *kernel);

#endif
