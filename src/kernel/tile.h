/* Drops whose pushes come from outside the kernel, one step at a time: those of the environments
 * and of `evaluate`. Between steps each is a column of plain rows, which a kernel of any width
 * loads as vectors. */
#ifndef FOURROLL_KERNEL_TILE_H
#define FOURROLL_KERNEL_TILE_H

#include "control/actor_critic.h"
#include "control/episode.h"

enum { TILE_WIDTH = 32, DROP_ROWS = sizeof(struct drop) / sizeof(real) };

/* Without pointers, so that they can be saved. */
struct tile_rows {
    /* From the caller. The pushes are as in struct step, and a step leaves those of all four
     * rollers in their place, cut to ±1. */
    double peakedness[TILE_WIDTH], effort_penalty[TILE_WIDTH], push[ROLLERS][TILE_WIDTH];

    double x[TILE_WIDTH], y[TILE_WIDTH];           /* outside the box after an escape */
    double seen_x[TILE_WIDTH], seen_y[TILE_WIDTH]; /* as in struct step */
    double blank[TILE_WIDTH];                      /* NaN where the frame is lost, else 0 */
    double reward[TILE_WIDTH];                     /* of the last step */

    /* The rows of struct drop. Those that start at zero count as zero at step 0. */
    union {
        double number;
        uint64_t word;
    } drop[DROP_ROWS][TILE_WIDTH];
};

#define TILE_DROP(rows, member, n) ((rows)->drop[DROP_ROW(member)][n])

/* Start it at zero. The kernel must find the simulations alike. */
struct tile {
    _Alignas(64) struct tile_rows rows;
    int count;
    const struct simulation *simulation[TILE_WIDTH];
    struct episode *episodes; /* one for each column, for its trace; or NULL */
    void *lanes;              /* from the kernel's tile_lanes(), where the mills differ */
};

/* Zeroed, for free(). NULL when out of memory. */
struct tile *tiles_create(size_t count);

/* The drop is not sensed yet, and does not move in the kernel's next call. */
static inline void tile_begin(struct tile_rows *rows, int n, struct point start,
                              struct address address) {
    TILE_DROP(rows, live, n).word = false;
    TILE_DROP(rows, at.x, n).number = start.x;
    TILE_DROP(rows, at.y, n).number = start.y;
    TILE_DROP(rows, address.step, n).word = 0;
    TILE_DROP(rows, address.episode, n).word = address.episode;
    TILE_DROP(rows, address.seed, n).word = address.seed;
    TILE_DROP(rows, address.group, n).word = address.group;
}

/* The drop moves in the kernel's next step. */
static inline void tile_push(struct tile_rows *rows, int n, const double *pushes, int rollers) {
    TILE_DROP(rows, live, n).word = true;
    for (int i = 0; i < rollers; i++) {
        rows->push[i][n] = pushes[i];
    }
}

static inline struct point tile_position(const struct tile_rows *rows, int n) {
    return (struct point){rows->x[n], rows->y[n]};
}

/* The frame as callers get it. */
static inline void tile_frame(const struct tile_rows *rows, int n, double seen[2]) {
    seen[0] = rows->seen_x[n] - rows->blank[n];
    seen[1] = rows->seen_y[n] - rows->blank[n];
}

/* The rest is for kernels of double precision, whose vector begins at column `n`. */

INLINE real tile_get(const void *row, int n) {
    real value;
    memcpy(&value, (const double *)row + n, sizeof value);
    return value;
}

INLINE void tile_put(void *row, int n, real value) {
    memcpy((double *)row + n, &value, sizeof value);
}

INLINE bool tile_is_traced(const struct tile *tile) {
    return tile->episodes && tile->episodes->trace;
}

/* Loads the first `used` rows of the drops, and their pushes. */
INLINE void tile_load(const struct variant *variant, const struct tile *tile, int n, int used,
                      struct step *step) {
    const struct tile_rows *rows = &tile->rows;
    mask fresh = {0};
    for (int row = 0; row < used; row++) {
        real value = pick(fresh, splat(0), tile_get(rows->drop[row], n));
        memcpy((real *)&step->drop + row, &value, sizeof value);
        if (row + 1 == DROP_ROW(escaped)) {
            fresh = (mask)(step->drop.address.step == 0);
        }
    }
    step->drop.live = step->drop.live != 0;
    step->seen = (struct lane_point){tile_get(rows->seen_x, n), tile_get(rows->seen_y, n)};
    for (int i = 0; i < variant->rollers; i++) {
        step->push[i] = clamp(tile_get(rows->push[i], n), splat(1));
    }
    for (int lane = 0; variant->traced && lane < LANES && n + lane < tile->count; lane++) {
        step->trace[lane] = tile->episodes[n + lane].trace;
    }
}

/* Ends the step, if the drops have `moved`, senses them, and stores the same rows. */
INLINE void tile_store(const struct variant *variant, struct step *step, bool moved, int used,
                       struct tile_rows *rows, int n) {
    struct lane_point at = step->drop.at;
    if (moved) {
        at = pick_point(step->drop.live, step->next, at);
        if (variant->testing) {
            measure_step(variant, step);
        }
        queue_position(variant, &step->drop);
        (void)outcome(step);
    } else { /* a drop that has escaped stays outside */
        at = pick_point(step->drop.escaped != 0,
                        (struct lane_point){tile_get(rows->x, n), tile_get(rows->y, n)}, at);
    }
    struct sighting frame = sense(variant, step, at);
    struct lane_point seen = frame.seen;
    if (variant->loses_frames) {
        tile_put(rows->blank, n, pick(frame.lost, splat(NAN), splat(0)));
    }
    tile_put(rows->x, n, at.x);
    tile_put(rows->y, n, at.y);
    tile_put(rows->seen_x, n, seen.x);
    tile_put(rows->seen_y, n, seen.y);
    if (!moved) {
        return;
    }
    real reward = lanes_exp(reward_exponent(tile_get(rows->peakedness, n), step->seen, seen));
    tile_put(rows->reward, n,
             reward - tile_get(rows->effort_penalty, n) * effort_of(variant, step));
    EACH_ROLLER (i) {
        tile_put(rows->push[i], n, push_of(variant->rollers, step, i));
    }
    for (int row = 0; row < used; row++) {
        memcpy(&rows->drop[row][n], (const real *)&step->drop + row, sizeof(real));
    }
}

#endif
