/* The loop of control/episode.c, stage by stage for a block. */
#include "kernel/tuned/block.h"

INLINE void draw_action(struct vector *v, int action) {
    int slot = action == 0 ? SLOT_ACTION : SLOT_SECOND_ACTION;
    uniform_pairs_of_two_steps(&v->step.drop.address, slot, v->uniform[action]);
}

INLINE void draw_coins(struct vector *v, int pair) {
    uniform_pairs_of_two_steps(&v->step.drop.address, coin_slot(pair), v->uniform[pair]);
}

INLINE void draw_thermal(struct vector *v, int slot) {
    uniform_pairs_of_two_steps(&v->step.drop.address, slot, v->thermal);
}

/* One block of Philox serves both steps. */
static void draw(struct block *block) {
    if (block->variant.controller == CONTROLLER_ACTOR_CRITIC) {
        interleave(block, draw_action, 0);
        if (block->variant.learning) {
            interleave(block, draw_action, 1);
        }
    } else {
        for (int pair = 0; block->variant.learning && pair < 2; pair++) {
            interleave(block, draw_coins, pair);
        }
    }
    if (kicks_once(&block->variant)) {
        interleave(block, draw_thermal, SLOT_THERMAL);
    }
}

INLINE void sense_with(const struct variant variant, struct block *block, bool after) {
    EACH_VECTOR (v, block) {
        if (after) {
            v->next = sense(&variant, &v->step, v->step.drop.at);
        } else {
            look(&variant, &v->step);
        }
    }
}

static __attribute__((noinline)) void sense_flawed(struct block *block, bool after) {
    sense_with(block->variant, block, after);
}

/* Before the step, or `after` it into `next`. The perfect camera is compiled on its own. */
INLINE void sense_block(struct block *block, bool after) {
    const struct variant *variant = &block->variant;
    if (variant->delay | variant->crooked_camera | variant->noisy_sensor | variant->loses_frames) {
        sense_flawed(block, after);
    } else {
        sense_with((struct variant){0}, block, after);
    }
}

static void practise(const struct controller *controller, struct block *block,
                     const struct observation *observation) {
    EACH_VECTOR (v, block) {
        memset(v->push, 0, sizeof v->push);
        EACH_SET_LANE (lane, v->step.drop.live) {
            practise_in_lane(controller, v->own_state[lane], observation, (int)lane, v->push);
        }
        observation++;
    }
}

/* Any controller but the actor-critic, as it was compiled for these lanes. */
INLINE void act_with(int rollers, struct block *block, int odd) {
    const struct controller *controller = PER_BUILD(controller_at)(block->variant.controller);
    bool explores = block->variant.learning;
    struct observation observations[MAX_VECTORS];
    struct observation *observation = observations;
    EACH_VECTOR (v, block) {
        observe(rollers, copied(&v->step.seen), v->step.lost, &v->step.drop.address, observation);
        for (int pair = 0; explores && pair < 2; pair++) {
            observation->coin[2 * pair] = v->uniform[pair][odd].x;
            observation->coin[2 * pair + 1] = v->uniform[pair][odd].y;
        }
        observation++;
    }
    observation = observations;
    if (block->variant.practises) {
        practise(controller, block, observations);
    } else {
        act_function *choose = explores ? controller->explore : controller->act;
        EACH_VECTOR (v, block) {
            choose(v->state, v->memory, observation++, v->push);
        }
    }
    observation = observations;
    EACH_VECTOR (v, block) {
        struct drop *drop = &v->step.drop;
        mask numbers = admit_pushes(observation++, v->push);
        drop->diverged |= drop->live & ~numbers;
        drop->live &= numbers;
        take_pushes(rollers, v->push, &v->step);
    }
}

static void act(struct block *block, int odd) {
    int rollers = block->variant.rollers;
    rollers == ROLLERS ? act_with(ROLLERS, block, odd)
    : rollers == 1     ? act_with(1, block, odd)
                       : act_with(2, block, odd);
}

static void learn(struct block *block) {
    const struct controller *controller = PER_BUILD(controller_at)(block->variant.controller);
    EACH_VECTOR (v, block) {
        const struct transition transition = {
            .from = v->step.seen,
            .to = v->next.seen,
            .gap = v->step.lost | v->next.lost,
            .push = {v->push[0], v->push[1], v->push[2], v->push[3]},
            .valid = v->moved};
        controller->learn(v->state, v->memory, &transition);
    }
}

INLINE void end_steps(struct block *block) {
    const struct variant variant = block->variant;
    if (variant.delay > 0) {
        EACH_VECTOR (v, block) {
            queue_position(&variant, &v->step.drop);
        }
    }
    if (variant.testing) {
        EACH_VECTOR (v, block) {
            measure_step(&variant, &v->step);
            v->moved = outcome(&v->step);
        }
    } else {
        EACH_VECTOR (v, block) {
            v->moved = outcome(&v->step);
        }
    }
}

void PER_BUILD(step_twice)(struct block *block) {
    const struct variant *variant = &block->variant;
    bool actor_critic = variant->controller == CONTROLLER_ACTOR_CRITIC;
    draw(block);
    for (int odd = 0; odd < 2; odd++) {
        sense_block(block, false);
        (actor_critic ? PER_BUILD(actor_critic_act) : act)(block, odd);
        PER_BUILD(move_block)(block, odd);
        end_steps(block);
        if (variant->learning) {
            sense_block(block, true);
            (actor_critic ? PER_BUILD(actor_critic_learn) : learn)(block);
        }
    }
}
