/* The reference kernel: one episode after another, always by the general path. */
#include "kernel/kernel.h"

static void train(void *workspace, struct batch *batch, int count, const atomic_bool *stop) {
    (void)workspace;
    (void)count;
    const struct params *params = batch->params;
    const struct simulation simulation =
        integrator_simulation(batch->integrator, &params->mill, false);
    for (int n = (int)batch->address.episode; n < params->episodes && !batch->diverged && !*stop;
         n++) {
        struct episode episode = {.start = batch->start, .address = batch->address};
        episode.address.episode = (uint32_t)n;
        if (params->train_start == TRAIN_START_RANDOM) {
            episode.start = random_start(&episode.address, params->mill.box);
        }
        episode_run(&simulation, params, batch->state, batch->state, &episode, stop);
        batch->distance_sum += episode.distance;
        batch->steps += (uint64_t)episode.steps;
        batch->diverged = episode.diverged;
        batch->blown_up |= episode.blown_up;
    }
}

static void run(void *workspace, const struct simulation *simulation, const struct params *params,
                const double *state, struct episode *episodes, int count, const atomic_bool *stop) {
    (void)workspace;
    for (int n = 0; n < count; n++) {
        episode_run(simulation, params, state, NULL, &episodes[n], stop);
    }
}

static void steer(void *workspace, struct tile *tiles, size_t count, bool moves) {
    (void)workspace;
    struct lane_mill mill = {0};
    struct step step = {.mill = &mill};
    for (struct tile *tile = tiles; tile < tiles + count; tile++) {
        for (int n = 0; n < tile->count; n++) {
            const struct simulation *simulation = tile->simulation[n];
            struct variant variant = variant_of(simulation);
            variant.traced = tile_is_traced(tile);
            load_mill_scalar(simulation, simulation->pulse, EVERY_LANE, &mill);
            tile_load(&variant, tile, n, drop_rows(&variant), &step);
            if (moves && step.drop.live) {
                move_drop(&variant, &step);
            }
            tile_store(&variant, &step, moves, drop_rows(&variant), &tile->rows, n);
        }
    }
}

const struct kernel kernel_reference = {.name = "reference",
                                        .lanes = 1,
                                        .workspace_size = WORKSPACE_ALIGNMENT,
                                        .math = &libm_elementary,
                                        .train = train,
                                        .run = run,
                                        .steer = steer};
