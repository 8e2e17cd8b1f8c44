/* A batch of training, with a task in each lane. A lane starts its next episode as soon as one
 * ends, whatever its neighbours do. */
#include "kernel/tuned/block.h"

/* The batches of one vector. */
struct batch_lanes {
    struct lane_point start;
    mask random_start, running;
    bits episodes;
    struct batch *const *batches; /* by lane */
};

static struct simulation batch_simulation(const struct batch *batch) {
    return integrator_simulation(batch->integrator, &batch->params->mill, false);
}

static struct variant batch_variant(const struct batch *batch) {
    struct simulation simulation = batch_simulation(batch);
    struct variant variant = controller_variant(&simulation, batch->params, false);
    variant.practises = PER_BUILD(controller_at)(variant.controller)->practise != NULL;
    variant.learning = !variant.practises;
    return variant;
}

/* Where all batches have one mill, the vectors share a copy, which spares the cache. */
static void load_mills(struct block *block, struct batch *const *batches, int count) {
    bool shared = true;
    for (int n = 1; n < count; n++) {
        shared = shared && same_mill(&batches[0]->params->mill, &batches[n]->params->mill);
    }
    for (int n = 0; n < count; n++) {
        struct lane_integrator *integrator = &block->integrator[shared ? 0 : n / LANES];
        int lane = n % LANES;
        if (lane == 0) {
            clear_vector(&block->variant, integrator, &block->vector[n / LANES]);
        }
        if (n == 0 || (!shared && (lane == 0 || !same_mill(&batches[n - lane]->params->mill,
                                                           &batches[n]->params->mill)))) {
            struct simulation simulation = batch_simulation(batches[n]);
            PER_BUILD(load_integrator)
            (&simulation, block->variant.method, first_fills_all(lane), integrator);
        }
    }
}

static void load_batches(struct block *block, struct batch_lanes *progress,
                         struct batch *const *batches, int count) {
    int size = block->variant.practises ? 0 : state_size(batches[0]->params);
    block->count = (count + LANES - 1) / LANES;
    for (int n = 0; n < block->count * LANES; n++) {
        const struct batch *batch = batches[n < count ? n : count - 1];
        struct vector *v = &block->vector[n / LANES];
        struct batch_lanes *lanes = &progress[n / LANES];
        int lane = n % LANES;
        if (lane == 0) {
            memset(lanes, 0, sizeof *lanes);
            lanes->batches = batches + n;
            v->state = &block->state[n / LANES * size];
        }
        v->own_state[lane] = batch->state;
        v->step.drop.address.episode[lane] = (lane_bits)batch->address.episode;
        v->step.drop.address.seed[lane] = (lane_bits)batch->address.seed;
        v->step.drop.address.group[lane] = (lane_bits)batch->address.group;
        lanes->start.x[lane] = (lane_real)batch->start.x;
        lanes->start.y[lane] = (lane_real)batch->start.y;
        lanes->random_start[lane] = batch->params->train_start == TRAIN_START_RANDOM ? -1 : 0;
        lanes->running[lane] = n < count ? -1 : 0;
        lanes->episodes[lane] = (lane_bits)batch->params->episodes;
        for (int k = 0; k < size; k++) {
            v->state[k][lane] = (lane_real)batch->state[k];
        }
    }
}

static void unload_batches(const struct block *block, struct batch *const *batches, int count) {
    int size = block->variant.practises ? 0 : state_size(batches[0]->params);
    for (int n = 0; n < count; n++) {
        const struct vector *v = &block->vector[n / LANES];
        int lane = n % LANES;
        for (int k = 0; k < size; k++) {
            /* Idle steps add zeros, whose sign must not show. */
            batches[n]->state[k] = v->state[k][lane] + 0.0;
        }
        batches[n]->diverged = v->step.drop.diverged[lane] != 0;
        batches[n]->blown_up = v->step.drop.blown_up[lane] != 0;
    }
}

static void begin_episodes(const struct variant *variant, struct vector *v,
                           const struct batch_lanes *lanes, mask fresh) {
    struct drop *drop = &v->step.drop;
    struct lane_point start = lanes->start;
    drop->address.step &= ~(bits)fresh;
    if (lanes_set(fresh & lanes->random_start)) {
        start =
            pick_point(lanes->random_start, random_start(&drop->address, v->step.mill->box), start);
    }
    drop->at = pick_point(fresh, start, drop->at);
    drop->live |= fresh;
    forget(variant, v, fresh);
}

/* False once the vector's batches are over. */
static bool turn_over(const struct variant *variant, struct vector *v, struct batch_lanes *lanes) {
    struct drop *drop = &v->step.drop;
    mask ended = lanes->running & ~drop->live;
    if (!lanes_set(ended)) {
        return lanes_set(lanes->running) != 0;
    }
    real distance = root(square_from_home(v->step.mill, drop->at));
    EACH_SET_LANE (lane, ended) {
        lanes->batches[lane]->distance_sum += distance[lane];
        lanes->batches[lane]->steps += drop->address.step[lane];
    }
    drop->address.episode += ONE_WHERE(ended);
    lanes->running &= (mask)(drop->address.episode != lanes->episodes) & ~drop->diverged;
    begin_episodes(variant, v, lanes, ended & lanes->running);
    return lanes_set(lanes->running) != 0;
}

static void train_alike(struct block *block, struct batch *const *batches, int count,
                        const atomic_bool *stop) {
    struct batch_lanes progress[TRAINING_VECTORS];
    for (int n = 0; n < count; n++) {
        batches[n]->steps = 0;
    }
    load_mills(block, batches, count);
    load_batches(block, progress, batches, count);
    for (int n = 0; n < block->count; n++) {
        begin_episodes(&block->variant, &block->vector[n], &progress[n], progress[n].running);
    }
    while (block->count > 0 && !*stop) {
        PER_BUILD(step_twice)(block);
        int busy = 0;
        for (int n = 0; n < block->count; n++) {
            busy = turn_over(&block->variant, &block->vector[n], &progress[n]) ? n + 1 : busy;
        }
        block->count = busy;
    }
    unload_batches(block, batches, count);
}

void PER_BUILD(train)(void *workspace, struct batch *batches, int count, const atomic_bool *stop) {
    struct block *block = workspace;
    bool taken[MAX_BLOCK_TASKS] = {false};
    for (int first = 0; first < count; first++) {
        if (taken[first]) {
            continue;
        }
        block->variant = batch_variant(&batches[first]);
        struct batch *alike[MAX_BLOCK_TASKS] = {&batches[first]};
        int size = 1;
        for (int n = first + 1; n < count && size < BLOCK_TASKS; n++) {
            struct variant variant = batch_variant(&batches[n]);
            if (!taken[n] && memcmp(&variant, &block->variant, sizeof variant) == 0) {
                taken[n] = true;
                alike[size++] = &batches[n];
            }
        }
        train_alike(block, alike, size, stop);
    }
}
