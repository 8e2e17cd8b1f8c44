/* What the rest of the program needs to know about each controller. */
#ifndef FOURROLL_CONTROL_CATALOG_H
#define FOURROLL_CONTROL_CATALOG_H

#include <stdbool.h>

enum { CONTROLLER_ACTOR_CRITIC = 0 };

struct controller_info {
    const char *name;
    const char *one_roller_only; /* why more rollers are refused, or NULL */
    bool uses_effort_penalty, uses_gain;
    bool knows_flow; /* `plan` reads the flow, which must therefore be solved */
    int learned;     /* how many numbers it keeps in the dataset `learned` */
};

/* A run of a controller's state, which checkpoints save under this name. */
struct state_section {
    const char *name;
    int first, count;
};

enum { MAX_SECTIONS = 24 };

int controller_count(void);
const struct controller_info *controller_info(int controller);

#endif
