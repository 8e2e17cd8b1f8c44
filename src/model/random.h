/* Every random number is computed from its address, never from who computes it or when. */
#ifndef FOURROLL_MODEL_RANDOM_H
#define FOURROLL_MODEL_RANDOM_H

#include "model/pulse.h"

enum { MAX_TRIALS = 128 };

/* What a pair of numbers is for, within one control step. */
enum slot {
    SLOT_ACTION = 0,                                    /* + trial; two pairs a trial */
    SLOT_SECOND_ACTION = SLOT_ACTION + 2 * MAX_TRIALS,  /* the same */
    SLOT_THERMAL = SLOT_SECOND_ACTION + 2 * MAX_TRIALS, /* + substep */
    SLOT_SENSOR = SLOT_THERMAL + MAX_SUBSTEPS,
    SLOT_START,
    SLOT_LOST,
};

/* Philox4x32-10 turns the counter (slot · 2²⁰ + step / 2, episode, seed, group) into four words:
 * the first two serve an even step, the last two the odd step after it. */
struct address {
    uint64_t step, episode, seed, group; /* only the low 32 bits of each count */
};

enum { SLOT_SHIFT = 20, PHASE_SHIFT = 28, PHILOX_KEY_0 = 0x666F7572, PHILOX_KEY_1 = 0x726F6C6C };

/* `phase` is an enum phase, and `index` the batch or the grid point, below 2²⁸. */
static inline uint32_t address_group(int phase, uint32_t index) {
    return (uint32_t)phase << PHASE_SHIFT | index;
}

/* Two independent numbers, uniform on the 2³² midpoints of (0, 1). Normal numbers made from them
 * end at 6.8 standard deviations, or at 5.8 from the 23 bits of single precision. */
struct point uniform_pair(const struct address *address, int slot);

#if LANES == 1

typedef struct address addresses;
#define uniform_pairs uniform_pair
#define address_in_lane(address, lane) (*(address))

#else

#include <Random123/philox.h>

typedef struct {
    bits step, episode, seed, group;
} addresses;

INLINE struct address address_in_lane(const addresses *address, int lane) {
    return (struct address){address->step[lane], address->episode[lane], address->seed[lane],
                            address->group[lane]};
}

/* Random123 has no Philox across lanes; the tests hold this one to it. Words sit in the low halves,
 * and the high halves are ignored. */
INLINE void philox(wide_bits word[4]) {
    const wide_bits zero = {0};
    UNROLLED (uint32_t round = 0; round < 10; round++) {
        wide_bits first = multiply_low_halves(word[0], zero + PHILOX_M4x32_0);
        wide_bits second = multiply_low_halves(word[2], zero + PHILOX_M4x32_1);
        word[0] = second >> 32 ^ (word[1] ^ (uint32_t)(PHILOX_KEY_0 + round * PHILOX_W32_0));
        word[2] = first >> 32 ^ (word[3] ^ (uint32_t)(PHILOX_KEY_1 + round * PHILOX_W32_1));
        word[1] = second;
        word[3] = first;
    }
}

/* The pairs of an even step and of the step after it. */
INLINE void uniform_pairs_of_two_steps(const addresses *address, int slot,
                                       struct lane_point pair[2]) {
    wide_bits word[4] = {(wide_bits)((lane_bits)slot << SLOT_SHIFT | address->step >> 1),
                         (wide_bits)address->episode, (wide_bits)address->seed,
                         (wide_bits)address->group};
    real uniform[4];
#ifdef SINGLE
    /* The odd lanes take their turn in the low halves. A word's first 23 bits become the fraction
     * of 1, so each number is that of double precision, rounded. */
    wide_bits odd[4] = {word[0] >> 32, word[1] >> 32, word[2] >> 32, word[3] >> 32};
    philox(word);
    philox(odd);
    UNROLLED (int n = 0; n < 4; n++) {
        bits both = (bits)((word[n] & UINT32_MAX) | odd[n] << 32);
        uniform[n] = (real)(both >> 9 | (bits)splat(1)) - splat(1 - 0x1p-24);
    }
#else
    /* (word + ½) / 2³²: the word becomes the fraction of 2²⁰. */
    philox(word);
    UNROLLED (int n = 0; n < 4; n++) {
        uniform[n] = (real)((word[n] & UINT32_MAX) | (bits)splat(0x1p20)) - (0x1p20 - 0x1p-33);
    }
#endif
    pair[0] = (struct lane_point){uniform[0], uniform[1]};
    pair[1] = (struct lane_point){uniform[2], uniform[3]};
}

INLINE struct lane_point uniform_pairs(const addresses *address, int slot) {
    struct lane_point pair[2];
    uniform_pairs_of_two_steps(address, slot, pair);
    mask odd = (mask)(-(address->step & 1));
    return (struct lane_point){pick(odd, pair[1].x, pair[0].x), pick(odd, pair[1].y, pair[0].y)};
}

#endif

/* A point anywhere in the box. */
INLINE struct lane_point random_start(const addresses *address, real box) {
    struct lane_point uniform = uniform_pairs(address, SLOT_START);
    return (struct lane_point){box * (2 * uniform.x - 1), box * (2 * uniform.y - 1)};
}

#endif
