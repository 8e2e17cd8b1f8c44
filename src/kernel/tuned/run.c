/* Episodes of one frozen policy, one in each lane. A lane whose episode has ended takes the next
 * from the list, or else the last live one, so that no lane idles. */
#include "kernel/tuned/block.h"

struct queue {
    struct episode *episodes;
    int next, count; /* of those */
    int filled;      /* how many lanes hold one: always the first */
    struct point home;
};

INLINE void copy_lane(const struct variant *variant, const struct vector *from, int from_lane,
                      struct vector *to, int to_lane) {
    const char *source = (const char *)&from->step.drop + from_lane * sizeof(lane_real);
    char *target = (char *)&to->step.drop + to_lane * sizeof(lane_real);
    UNROLLED (size_t row = 0; row < DROP_ROW(time); row++) {
        memmove(target + row * sizeof(real), source + row * sizeof(real), sizeof(lane_real));
    }
    for (size_t row = DROP_ROW(time), rows = (size_t)rows_in_use(variant); row < rows; row++) {
        memmove(target + row * sizeof(real), source + row * sizeof(real), sizeof(lane_real));
    }
    for (int n = 0; n < variant->memory; n++) {
        to->memory[n][to_lane] = from->memory[n][from_lane];
    }
    if (variant->loses_frames) {
        to->step.seen.x[to_lane] = from->step.seen.x[from_lane];
        to->step.seen.y[to_lane] = from->step.seen.y[from_lane];
    }
    to->step.trace[to_lane] = from->step.trace[from_lane];
}

static void begin_episode(const struct variant *variant, struct queue *queue, struct vector *v,
                          int lane) {
    static const struct vector blank;
    const struct episode *episode = &queue->episodes[queue->next];
    struct drop *drop = &v->step.drop;
    copy_lane(variant, &blank, 0, v, lane);
    v->step.trace[lane] = episode->trace;
    drop->address.episode[lane] = (lane_bits)episode->address.episode;
    drop->address.seed[lane] = (lane_bits)episode->address.seed;
    drop->address.group[lane] = (lane_bits)episode->address.group;
    drop->at.x[lane] = (lane_real)episode->start.x;
    drop->at.y[lane] = (lane_real)episode->start.y;
    drop->live[lane] = -1;
    drop->index[lane] = (lane_bits)queue->next++;
}

/* From the last lane to the first, so that whatever is moved forward is live. */
static void refill(struct block *block, struct queue *queue) {
    for (int n = block->count - 1; n >= 0; n--) {
        struct vector *v = &block->vector[n];
        const struct drop *drop = &v->step.drop;
        int held = queue->filled - n * LANES;
        unsigned ended = ~lanes_set(drop->live) & ((1U << (held < LANES ? held : LANES)) - 1);
        while (ended) {
            int lane = 31 - __builtin_clz(ended);
            ended ^= 1U << lane;
            end_episode(drop, lane, queue->home, &queue->episodes[drop->index[lane]]);
            if (queue->next < queue->count) {
                begin_episode(&block->variant, queue, v, lane);
                continue;
            }
            int last = --queue->filled;
            if (last > n * LANES + lane) {
                struct vector *tail = &block->vector[last / LANES];
                copy_lane(&block->variant, tail, last % LANES, v, lane);
                tail->step.drop.live[last % LANES] = 0;
            }
        }
    }
    block->count = (queue->filled + LANES - 1) / LANES;
}

/* Controllers keep their equations solvable by tiny numbers, whose squares a float must hold. */
INLINE double off_zero(double value) {
    return sizeof(lane_real) < sizeof value && value > 0 && value < 1e-18 ? 1e-18 : value;
}

void PER_BUILD(run)(void *workspace, const struct simulation *simulation,
                    const struct params *params, const double *state, struct episode *episodes,
                    int count, const atomic_bool *stop) {
    struct block *block = workspace;
    block->variant = controller_variant(simulation, params, episodes[0].trace != NULL);
    int delay_at = PER_BUILD(controller_at)(params->controller)->delay_at;
    block->variant.memory += delay_at > 0 ? 2 * (int)state[delay_at] : 0;
    PER_BUILD(load_integrator)(simulation, block->variant.method, EVERY_LANE, block->integrator);
    for (int k = acting_size(params) - 1; k >= 0; k--) {
        block->state[k] = splat(off_zero(state[k]));
    }
    int filled = count < most_drops(&block->variant) ? count : most_drops(&block->variant);
    struct queue queue = {
        .episodes = episodes, .count = count, .filled = filled, .home = simulation->flow->home};
    block->count = (filled + LANES - 1) / LANES;
    EACH_VECTOR (v, block) {
        v->state = block->state;
        clear_vector(&block->variant, block->integrator, v);
    }
    for (int n = 0; n < filled; n++) {
        begin_episode(&block->variant, &queue, &block->vector[n / LANES], n % LANES);
    }
    while (block->count > 0 && !*stop) {
        PER_BUILD(step_twice)(block);
        refill(block, &queue);
    }
}
