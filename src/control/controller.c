/* The table of controllers. CMake lists the files of control/controllers/ in controller_list.h. */
#include "control/controller.h"

#include "control/actor_critic.h"

#define CONTROLLER(name) extern const struct controller PER_BUILD(name);
#include "controller_list.h"
#undef CONTROLLER

static const struct controller *const controllers[] = {
#define CONTROLLER(name) &PER_BUILD(name),
#include "controller_list.h"
#undef CONTROLLER
};

const struct controller *PER_BUILD(controller_at)(int controller) {
    return controllers[controller];
}

#if LANES == 1

int controller_count(void) {
    return (int)(sizeof controllers / sizeof controllers[0]);
}

const struct controller_info *controller_info(int controller) {
    return &controllers[controller]->info;
}

_Static_assert(AC_ACTOR + MAX_ORDER * MAX_ORDER * (MAX_ORDER + 1) <= MAX_STATE, "room");

static bool is_actor_critic(const struct params *params) {
    return params->controller == CONTROLLER_ACTOR_CRITIC;
}

int acting_size(const struct params *params) {
    return is_actor_critic(params) ? actor_critic_size(params->order)
                                   : controller_at_scalar(params->controller)->state_size;
}

int state_size(const struct params *params) {
    return acting_size(params) + controller_at_scalar(params->controller)->practice_size;
}

bool state_is_trained(const struct params *params) {
    const struct controller *controller = controller_at_scalar(params->controller);
    return controller->learn != NULL || controller->practise != NULL;
}

void state_plan(const struct params *params, const struct simulation *model, double *state) {
    const struct controller *controller = controller_at_scalar(params->controller);
    if (controller->plan) {
        controller->plan(params, model, state);
    }
}

bool state_conclude(const struct params *params, double *state) {
    const struct controller *controller = controller_at_scalar(params->controller);
    if (controller->conclude) {
        controller->conclude(params, state);
    }
    const double *weight = state + weights_offset(params);
    for (int n = weights_count(params) - 1; n >= 0; n--) {
        if (!(fabs(weight[n]) <= LARGEST_WEIGHT)) {
            return false;
        }
    }
    return true;
}

int weights_offset(const struct params *params) {
    return is_actor_critic(params) ? AC_ACTOR : 0;
}

int weights_count(const struct params *params) {
    return is_actor_critic(params) ? actor_critic_size(params->order) - AC_ACTOR
                                   : controller_info(params->controller)->learned;
}

int state_sections(const struct params *params, struct state_section section[MAX_SECTIONS]) {
    if (is_actor_critic(params)) {
        int critic = critic_offset(params->order);
        section[0] = (struct state_section){"actor", AC_ACTOR, critic - AC_ACTOR};
        section[1] = (struct state_section){"critic", critic, state_size(params) - critic};
        return 2;
    }
    int count = 0;
    if (weights_count(params) > 0) {
        section[count++] = (struct state_section){"learned", 0, weights_count(params)};
    }
    const struct state_section *next = controller_at_scalar(params->controller)->gathered;
    while (next != NULL && next->name != NULL && count < MAX_SECTIONS) {
        section[count++] = *next++;
    }
    return count;
}

#endif
