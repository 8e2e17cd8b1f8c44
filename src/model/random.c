#include "model/random.h"

#include <Random123/philox.h>

struct point uniform_pair(const struct address *address, int slot) {
    philox4x32_ctr_t counter = {{(uint32_t)slot << SLOT_SHIFT | (uint32_t)address->step / 2,
                                 (uint32_t)address->episode, (uint32_t)address->seed,
                                 (uint32_t)address->group}};
    philox4x32_key_t key = {{PHILOX_KEY_0, PHILOX_KEY_1}};
    philox4x32_ctr_t words = philox4x32_R(10, counter, key);
    const uint32_t *pair = address->step % 2 ? words.v + 2 : words.v;
    return (struct point){(pair[0] + 0.5) * 0x1p-32, (pair[1] + 0.5) * 0x1p-32};
}
