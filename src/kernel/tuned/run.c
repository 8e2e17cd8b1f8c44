/* Episodes of one frozen policy, one in each lane. A lane whose episode has ended takes the next
 * from the list, or else the last live one, so that no lane idles. */
#include "control/state.h"
#include "kernel/tuned/block.h"

#include <string.h>

struct queue {
    int next, count; /* of the episodes */
    int filled;      /* how many lanes hold one: always the first */
};

INLINE void copy_lane(const struct variant *variant, const struct drops *from, int from_lane,
                      struct drops *to, int to_lane) {
    const char *source = (const char *)from + from_lane * sizeof(lane_real);
    char *target = (char *)to + to_lane * sizeof(lane_real);
    UNROLLED (size_t row = 0; row < offsetof(struct drops, memory); row += sizeof(real)) {
        memmove(target + row, source + row, sizeof(lane_real));
    }
    for (int n = 0; n < variant->memory; n++) {
        to->memory[n][to_lane] = from->memory[n][from_lane];
    }
    for (int n = 0; n < variant->modes; n++) {
        to->modes[n][to_lane] = from->modes[n][from_lane];
    }
}

static void begin_episode(const struct block *block, int index, struct drops *drops, int lane) {
    static const struct drops blank;
    const struct episode *episode = &block->episodes[index];
    copy_lane(&block->variant, &blank, 0, drops, lane);
    drops->address.episode[lane] = episode->address.episode;
    drops->address.seed[lane] = episode->address.seed;
    drops->address.group[lane] = episode->address.group;
    drops->at.x[lane] = (lane_real)episode->start.x;
    drops->at.y[lane] = (lane_real)episode->start.y;
    drops->live[lane] = -1;
    drops->episode[lane] = (lane_bits)index;
}

static void end_episode(const struct block *block, const struct drops *drops, int lane) {
    struct episode *episode = &block->episodes[drops->episode[lane]];
    episode->distance = distance_from_centre((struct point){drops->at.x[lane], drops->at.y[lane]});
    episode->sum[MEASURE_effort] = drops->effort[lane];
    episode->sum[MEASURE_extension_error] = drops->extension_error[lane];
    episode->steps = (int)drops->address.step[lane];
    episode->escaped = drops->escaped[lane] != 0;
    episode->blown_up = drops->blown_up[lane] != 0;
    episode->diverged = drops->diverged[lane] != 0;
}

/* From the last lane to the first, so that whatever is moved forward is live. */
static void refill(struct block *block, struct queue *queue) {
    for (int n = block->count - 1; n >= 0; n--) {
        struct drops *drops = &block->vector[n].drops;
        int held = queue->filled - n * LANES;
        unsigned ended = ~lanes_set(drops->live) & ((1U << (held < LANES ? held : LANES)) - 1);
        while (ended) {
            int lane = 31 - __builtin_clz(ended);
            ended ^= 1U << lane;
            end_episode(block, drops, lane);
            if (queue->next < queue->count) {
                begin_episode(block, queue->next++, drops, lane);
                continue;
            }
            int last = --queue->filled;
            if (last > n * LANES + lane) {
                struct drops *tail = &block->vector[last / LANES].drops;
                copy_lane(&block->variant, tail, last % LANES, drops, lane);
                tail->live[last % LANES] = 0;
            }
        }
    }
    block->count = (queue->filled + LANES - 1) / LANES;
}

/* Controllers keep their equations solvable by tiny numbers, whose squares a float must hold. */
INLINE double off_zero(double value) {
    return sizeof(lane_real) < sizeof value && value > 0 && value < 1e-18 ? 1e-18 : value;
}

void PER_BUILD(run)(void *workspace, const struct rollout *rollout, struct episode *episodes,
                    int count, const atomic_bool *stop) {
    struct block *block = workspace;
    const struct integrator *integrator = block->integrator = rollout->integrator;
    const struct simulation *simulation = block->simulation = &rollout->simulation;
    enum method method = integrator_method(integrator, simulation, episodes[0].trace != NULL);
    block->variant = PER_BUILD(variant_of)(rollout->params, integrator, simulation, method);
    block->variant.traced = episodes[0].trace != NULL;
    block->episodes = episodes;
    PER_BUILD(load_constants)(integrator, &simulation->mill, method, EVERY_LANE, block->constants);
    for (int k = state_size(rollout->params) - 1; k >= 0; k--) {
        block->state[k] = splat(off_zero(rollout->state[k]));
    }
    int filled = count < most_drops(&block->variant) ? count : most_drops(&block->variant);
    struct queue queue = {.next = filled, .count = count, .filled = filled};
    block->count = (filled + LANES - 1) / LANES;
    for (int n = 0; n < block->count; n++) {
        struct vector *v = &block->vector[n];
        v->constants = block->constants;
        v->state = block->state;
        clear_drops(&block->variant, &v->drops);
    }
    for (int n = 0; n < filled; n++) {
        begin_episode(block, n, &block->vector[n / LANES].drops, n % LANES);
    }
    while (block->count > 0 && !*stop) {
        PER_BUILD(step_twice)(block);
        refill(block, &queue);
    }
}
