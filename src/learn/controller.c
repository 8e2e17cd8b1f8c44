#include "learn/controller.h"

struct senses senses_at(const struct params *params, struct point seen,
                        const struct address *address) {
    struct senses senses = {
        .seen = {seen.x, seen.y}, .rollers = params->rollers, .address = address};
    int acting = (int)acting_roller(seen);
    EACH_ROLLER (i) {
        senses.allowed[i] = params->rollers == ROLLERS || i == acting;
    }
    return senses;
}

bool admit_pushes(const struct senses *senses, real push[ROLLERS]) {
    EACH_ROLLER (i) {
        if (isnan(push[i])) {
            return false;
        }
        push[i] = senses->allowed[i] * clamp(push[i], 1);
    }
    return true;
}
