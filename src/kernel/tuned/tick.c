/* The control step in every lane: the twin of the loop in learn/episode.c. */
#include "kernel/tuned/block.h"
#include "kernel/tuned/elementary.h"

static bool kicks_once(const struct shape *shape) {
    return shape->noisy && shape->method < METHOD_FINE;
}

/* One block of Philox serves both steps. */
static void draw(struct block *block) {
    if (block->shape.controller == CONTROLLER_ACTOR_CRITIC) {
        EACH_VECTOR (v, block) {
            uniform_pairs_of_two_steps(&v->drops.address, SLOT_ACTION, v->uniform[0]);
            if (block->shape.learning) {
                uniform_pairs_of_two_steps(&v->drops.address, SLOT_SECOND_ACTION, v->uniform[1]);
            }
        }
    }
    if (!kicks_once(&block->shape)) {
        return;
    }
    EACH_VECTOR (v, block) {
        uniform_pairs_of_two_steps(&v->drops.address, SLOT_THERMAL, v->thermal);
    }
    for (int odd = 0; odd < 2; odd++) {
        EACH_VECTOR (v, block) {
            v->thermal[odd].x = normal_radius(v->thermal[odd].x);
        }
        EACH_VECTOR (v, block) {
            v->thermal[odd] = normal_pair_at(v->thermal[odd].x, v->thermal[odd].y);
        }
    }
}

INLINE void sense(const struct shape *shape, struct vector *v) {
    v->seen_before = v->seen;
    v->seen = v->drops.at;
    if (shape->noisy_sensor) {
        struct spot error = normal_pairs(uniform_pairs(&v->drops.address, SLOT_SENSOR));
        v->seen.x = fused(v->mill->sensor_noise, error.x, v->seen.x);
        v->seen.y = fused(v->mill->sensor_noise, error.y, v->seen.y);
    }
}

/* acting_roller(), as the roller's centre. */
void PER_BUILD(find_acting)(struct block *block) {
    EACH_VECTOR (v, block) {
        real x = v->seen.x;
        real y = v->seen.y;
        v->acting.x = pick(pick(y == 0, -x, y) < 0, splat(-1), splat(1));
        v->acting.y = pick(pick(x == 0, y, x) > 0, splat(-1), splat(1));
    }
}

void PER_BUILD(move)(struct block *block) {
    if (block->shape.method < METHOD_COARSE) {
        PER_BUILD(polynomial_step)(block);
    } else if (block->shape.method < METHOD_SCALAR) {
        PER_BUILD(runge_kutta_step)(block);
    } else {
        PER_BUILD(scalar_step)(block);
    }
}

INLINE void kick(const struct shape *shape, struct vector *v, struct spot normal) {
    const struct mill *mill = v->mill;
    if (shape->extension_control == EXTENSION_EXACT) {
        real longer = root(v->integration.elapsed / mill->span);
        normal = (struct spot){longer * normal.x, longer * normal.y};
    }
    v->next.x = fused(fused(mill->kick_slope.x, v->stretch, mill->kick.x), normal.x, v->next.x);
    v->next.y = fused(fused(mill->kick_slope.y, v->stretch, mill->kick.y), normal.y, v->next.y);
}

INLINE void measure(const struct shape *shape, struct vector *v) {
    real pushes = v->lone_push * v->lone_push;
    if (shape->rollers == ROLLERS) {
        pushes = splat(0);
        EACH_ROLLER (i) {
            pushes = fused(v->push[i], v->push[i], pushes);
        }
    }
    v->drops.effort += pick(v->drops.live, v->mill->wiggle * v->mill->wiggle * pushes, splat(0));
    v->drops.extension_error += pick(v->drops.live, v->extension_error, splat(0));
}

static void arrive(struct block *block, int odd) {
    const struct shape shape = block->shape;
    EACH_VECTOR (v, block) {
        struct drops *drops = &v->drops;
        if (kicks_once(&shape)) {
            kick(&shape, v, v->thermal[odd]);
        }
        if (shape.testing) {
            measure(&shape, v);
        }
        mask inside = (absolute(v->next.x) <= v->mill->box) & (absolute(v->next.y) <= v->mill->box);
        v->moved = drops->live & inside;
        drops->escaped |= drops->live & ~inside;
        drops->at.x = pick(v->moved, v->next.x, drops->at.x);
        drops->at.y = pick(v->moved, v->next.y, drops->at.y);
        drops->address.step -= (bits)drops->live; /* true is −1 */
        drops->live = v->moved & (mask)(drops->address.step != v->mill->steps);
        sense(&shape, v);
    }
}

void PER_BUILD(tick_twice)(struct block *block) {
    bool actor_critic = block->shape.controller == CONTROLLER_ACTOR_CRITIC;
    draw(block);
    EACH_VECTOR (v, block) {
        sense(&block->shape, v);
    }
    for (int odd = 0; odd < 2; odd++) {
        PER_BUILD(find_acting)(block);
        if (actor_critic) {
            PER_BUILD(actor_critic_act)(block, odd);
        } else {
            PER_BUILD(controllers_act)(block);
        }
        PER_BUILD(move)(block);
        arrive(block, odd);
        if (block->shape.learning) {
            (actor_critic ? PER_BUILD(actor_critic_learn) : PER_BUILD(controllers_learn))(block);
        }
    }
}
