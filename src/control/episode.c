#include "control/episode.h"

#include "control/actor_critic.h"
#include "control/controller.h"

#include <stddef.h>

static struct point thermal_normals(const void *address, int substep) {
    return normal_pair(address, SLOT_THERMAL + substep);
}

void episode_begin(struct episode *episode) {
    *episode = (struct episode){.start = episode->start,
                                .address = episode->address,
                                .trace = episode->trace,
                                .distance = distance_from_centre(episode->start)};
}

struct point episode_sense(const struct mill *mill, const struct address *address,
                           struct point at) {
    if (mill->sensor_noise > 0) {
        struct point error = normal_pair(address, SLOT_SENSOR);
        at.x += mill->sensor_noise * error.x;
        at.y += mill->sensor_noise * error.y;
    }
    return at;
}

double episode_step(const struct simulation *simulation, const double push[ROLLERS],
                    struct point seen, struct address *address, struct drop *drop, double *effort) {
    double change[ROLLERS];
    EACH_ROLLER (i) {
        change[i] = simulation->mill.wiggle * push[i];
        *effort += change[i] * change[i];
    }
    double extension_error =
        drop_step(simulation, change, seen, (struct noise){thermal_normals, address}, drop);
    address->step++;
    return extension_error;
}

/* The critic's constant weight is the first to run away, so it is watched at every step. The rest
 * are checked after each batch. */
static bool runs_away(const struct params *params, const double *state) {
    return params->controller == CONTROLLER_ACTOR_CRITIC &&
           !(fabs(state[critic_offset(params->order)]) <= LARGEST_WEIGHT);
}

/* `learning` is the state itself in training, else NULL. */
static void play(const struct simulation *simulation, const struct params *params,
                 const double *state, double *learning, struct episode *episode,
                 const atomic_bool *stop) {
    const struct mill *mill = &simulation->mill;
    const struct controller *controller = controller_at_scalar(params->controller);
    struct address address = episode->address;
    episode_begin(episode);
    struct drop drop = {.at = episode->start, .trace = episode->trace};
    struct point seen = episode_sense(mill, &address, drop.at);
    double memory[MAX_MEMORY] = {0};
    bool tosses = learning && params->controller != CONTROLLER_ACTOR_CRITIC;

    while (episode->steps < mill->steps && !episode->diverged && !*stop) {
        struct observation observation = observe(mill, seen, &address);
        for (int pair = 0; tosses && pair < 2; pair++) {
            struct point coins = uniform_pair(&address, coin_slot(pair));
            observation.coin[2 * pair] = coins.x;
            observation.coin[2 * pair + 1] = coins.y;
        }
        struct transition step = {.from = observation.seen, .valid = true};
        (learning ? controller->explore : controller->act)(state, memory, &observation, step.push);
        if (!admit_pushes(&observation, step.push)) {
            episode->diverged = true;
            return;
        }
        episode->sum[MEASURE_extension_error] += episode_step(simulation, step.push, seen, &address,
                                                              &drop, &episode->sum[MEASURE_effort]);
        episode->blown_up = drop_flow_blew_up(simulation->flow, &drop);
        episode->steps++;
        if (!inside_box(mill->box, drop.at)) {
            episode->escaped = true;
            return;
        }
        episode->distance = distance_from_centre(drop.at);
        seen = episode_sense(mill, &address, drop.at);
        if (learning) {
            step.to = (struct lane_point){seen.x, seen.y};
            controller->learn(learning, memory, &step);
            episode->diverged = runs_away(params, state);
        }
    }
}

void episode_run(const struct simulation *simulation, const struct params *params,
                 const double *state, struct episode *episode, const atomic_bool *stop) {
    play(simulation, params, state, NULL, episode, stop);
}

void episode_train(const struct simulation *simulation, const struct params *params, double *state,
                   struct episode *episode, const atomic_bool *stop) {
    play(simulation, params, state, state, episode, stop);
}
