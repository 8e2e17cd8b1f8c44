/* The resting mill. */
#include "control/controller.h"

/* NOLINTNEXTLINE(readability-non-const-parameter): the interface fixes the types */
static void act(const real *state, real *memory, const struct observation *observation,
                real push[ROLLERS]) {
    (void)state;
    (void)memory;
    (void)observation;
    UNROLLED (int i = 0; i < ROLLERS; i++) { /* as a memset, it would stall the next loads */
        push[i] = splat(0);
    }
}

const struct controller PER_BUILD(none) = {.info = {.name = "none"}, .act = act};
