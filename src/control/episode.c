#include "control/episode.h"

#include "control/actor_critic.h"

/* The critic's constant weight is the first to run away, so it is watched at every step. The rest
 * are checked after each batch. */
static bool runs_away(const struct params *params, const double *state) {
    return params->controller == CONTROLLER_ACTOR_CRITIC &&
           !(fabs(state[critic_offset(params->order)]) <= LARGEST_WEIGHT);
}

static void toss_coins(struct observation *observation) {
    for (int pair = 0; pair < 2; pair++) {
        struct point coins = uniform_pair(observation->address, coin_slot(pair));
        observation->coin[2 * pair] = coins.x;
        observation->coin[2 * pair + 1] = coins.y;
    }
}

void episode_run(const struct simulation *simulation, const struct params *params,
                 const double *state, double *learning, struct episode *episode,
                 const atomic_bool *stop) {
    const struct controller *controller = controller_at_scalar(params->controller);
    struct variant variant = variant_of(simulation);
    variant.traced = episode->trace != NULL;
    struct lane_mill mill = {0};
    load_mill_scalar(simulation, simulation->pulse, EVERY_LANE, &mill);
    struct step step = {.mill = &mill,
                        .trace = {episode->trace},
                        .drop = {.address = episode->address, .live = true, .at = episode->start}};
    struct drop *drop = &step.drop;
    double memory[MAX_MEMORY] = {0};

    look(&variant, &step);
    while (drop->live && !drop->diverged && !*stop) {
        struct observation observation = {0};
        observe(variant.rollers, step.seen, step.lost, &drop->address, &observation);
        struct transition transition = {.from = step.seen, .gap = step.lost};
        if (learning && controller->practise) {
            practise_in_lane(controller, learning, &observation, 0, transition.push);
        } else {
            if (learning && params->controller != CONTROLLER_ACTOR_CRITIC) {
                toss_coins(&observation);
            }
            (learning ? controller->explore : controller->act)(state, memory, &observation,
                                                               transition.push);
        }
        if (!admit_pushes(&observation, transition.push)) {
            drop->diverged = true;
            break;
        }
        take_pushes(variant.rollers, transition.push, &step);
        move_drop(&variant, &step);
        if (variant.testing) {
            measure_step(&variant, &step);
        }
        queue_position(&variant, drop);
        transition.valid = outcome(&step);
        look(&variant, &step);
        transition.to = step.seen;
        transition.gap |= step.lost;
        if (learning && controller->learn && transition.valid) {
            controller->learn(learning, memory, &transition);
            drop->diverged = runs_away(params, state);
        }
    }
    end_episode(drop, 0, simulation->flow->home, episode);
}
