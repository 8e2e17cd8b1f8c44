#include "learn/episode.h"

#include "learn/actor_critic.h"
#include "learn/controller.h"

#include <stddef.h>

static struct point thermal_normals(const void *address, int substep) {
    return normal_pair(address, SLOT_THERMAL + substep);
}

static struct point sense(const struct params *params, const struct address *address,
                          struct point at) {
    if (params->sensor_noise > 0) {
        struct point error = normal_pair(address, SLOT_SENSOR);
        at.x += params->sensor_noise * error.x;
        at.y += params->sensor_noise * error.y;
    }
    return at;
}

/* The critic's constant weight is the first to run away, so it is watched at every step. The rest
 * are checked after each batch. */
static bool runs_away(const struct params *params, const double *state) {
    return params->controller == CONTROLLER_ACTOR_CRITIC &&
           !(fabs(state[critic_offset(params->order)]) <= LARGEST_WEIGHT);
}

struct conditions setting_conditions(const struct setting *setting) {
    return (struct conditions){
        .params = setting->params,
        .pulse = setting->pulse,
        .extension_control = setting->testing ? setting->params->extension_control : EXTENSION_NONE,
        .peclet = setting->peclet,
        .measured = setting->testing,
    };
}

/* `learning` is the state itself in training, else NULL. */
static void play(const struct setting *setting, const double *state, double *learning,
                 struct episode *episode) {
    const struct params *params = setting->params;
    const struct controller *controller = controller_at_scalar(params->controller);
    struct address address = episode->address;
    struct conditions conditions = setting_conditions(setting);
    conditions.normal_pair = thermal_normals;
    conditions.source = &address;
    conditions.trace = episode->trace;
    *episode = (struct episode){.start = episode->start,
                                .address = address,
                                .trace = episode->trace,
                                .distance = distance_from_centre(episode->start)};
    struct drop drop = {.at = episode->start};
    struct point seen = sense(params, &address, drop.at);
    double memory[MAX_MEMORY] = {0};

    while (episode->steps < params->steps && !episode->diverged && !*setting->stop) {
        struct senses senses = senses_at(params, seen, &address);
        struct transition step = {.from = senses.seen, .valid = true};
        (learning ? controller->explore : controller->act)(state, memory, &senses, step.push);
        if (!admit_pushes(&senses, step.push)) {
            episode->diverged = true;
            return;
        }
        double change[ROLLERS];
        EACH_ROLLER (i) {
            change[i] = params->wiggle * step.push[i];
            episode->effort += change[i] * change[i];
        }
        episode->extension_error += drop_step(&conditions, change, seen, &drop);
        episode->steps++;
        address.step++;
        if (!inside_box(params->box, drop.at)) {
            episode->escaped = true;
            return;
        }
        episode->distance = distance_from_centre(drop.at);
        seen = sense(params, &address, drop.at);
        if (learning) {
            step.to = (struct spot){seen.x, seen.y};
            controller->learn(learning, memory, &step);
            episode->diverged = runs_away(params, state);
        }
    }
}

void episode_run(const struct setting *setting, const double *state, struct episode *episode) {
    play(setting, state, NULL, episode);
}

void episode_train(const struct setting *setting, double *state, struct episode *episode) {
    play(setting, state, state, episode);
}
