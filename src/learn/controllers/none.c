/* The resting mill. */
#include "learn/controller.h"

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface fixes the types */
static void act(const real *state, real *memory, const struct senses *senses, real push[ROLLERS]) {
    (void)state;
    (void)memory;
    (void)senses;
    EACH_ROLLER (i) {
        push[i] = splat(0);
    }
}

const struct controller PER_BUILD(none) = {.info = {.name = "none"}, .act = act};
