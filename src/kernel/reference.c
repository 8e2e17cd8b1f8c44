/* The reference kernel: one episode after another, as learn/episode.c runs them. */
#include "kernel/kernel.h"

static void train(void *workspace, struct lesson *lesson, int count, const atomic_bool *stop) {
    (void)workspace;
    (void)count;
    const struct params *params = lesson->params;
    const struct setting setting = {
        .params = params, .pulse = &lesson->plant->pulse, .peclet = params->peclet, .stop = stop};
    for (int n = 0; n < params->episodes && !lesson->diverged && !*stop; n++) {
        struct episode episode = {.start = lesson->start, .address = lesson->address};
        episode.address.episode = (uint32_t)n;
        if (params->train_start == TRAIN_START_RANDOM) {
            episode.start = random_start(&episode.address, params->box);
        }
        episode_train(&setting, lesson->state, &episode);
        lesson->distance_sum += episode.distance;
        lesson->steps += (uint64_t)episode.steps;
        lesson->diverged = episode.diverged;
    }
}

static void run(void *workspace, const struct plant *plant, const struct setting *setting,
                const double *state, struct episode *episodes, int count) {
    (void)workspace;
    (void)plant;
    for (int n = 0; n < count; n++) {
        episode_run(setting, state, &episodes[n]);
    }
}

const struct kernel kernel_reference = {.name = "reference",
                                        .lanes = 1,
                                        .workspace_size = WORKSPACE_ALIGNMENT,
                                        .math = &libm_elementary,
                                        .train = train,
                                        .run = run};
