/* The full solver: the steady Navier-Stokes flow of the resting mill, and time steps from there. It
 * builds and checks the reduced model, and is far too slow to run episodes. */
#ifndef FOURROLL_FLOW_CYLINDERS_NAVIER_STOKES_H
#define FOURROLL_FLOW_CYLINDERS_NAVIER_STOKES_H

#include "flow/cylinders/mesh.h"

#include <stdint.h>

double step_duration(const struct flow_problem *problem);

/* `wiggle` times the pulse's mean: a sluggish flow feels short pulses as a weaker, lasting push. */
double lasting_wiggle(const struct flow_problem *problem);

/* Random changes of the rollers' speeds, which are the same in every run. */
struct pushes {
    uint64_t state; /* any seed */
    double size,
        overdrive; /* a change is uniform in ±size (1 + overdrive), then clipped to ±size */
    int shortest, octaves; /* it lasts shortest · 2^n steps, for a random n below `octaves` */
    double change[ROLLERS];
    int left[ROLLERS];
};

/* Returns the changes of the next step. */
const double *pushes_next(struct pushes *pushes);

struct steady {
    struct flow_problem problem;
    struct mesh mesh;
    struct field *stokes;   /* without inertia, each part at unit speed */
    struct field *resting;  /* with inertia */
    struct field *response; /* the derivative of each part of that flow by the part's own speed */
    /* Roller 12's Stokes flow from a finer mesh, or NULL. With it, this mesh needs to give only
     * what inertia adds, and can be coarse. */
    const struct stream *roller;
};

enum outcome steady_solve(struct arena *arena, const struct flow_problem *problem, int order,
                          const struct stream *roller, struct steady *steady);

/* load += factor · the convection of a small `field`, linearised about the resting flow. */
void steady_add_convection(const struct steady *steady, double factor, const struct field *field,
                           struct field *load);

/* inertia = field − the Stokes flow on the same mesh, for a field whose parts turn at `speed`. */
void steady_less_stokes(const struct steady *steady, const struct field *field,
                        const double speed[PARITIES], struct field *inertia);

enum { TIME_ORDER = 3 };

/* A flow in time, by BDF3 with extrapolated convection. The unknown is the flow's mean over a time
 * step, driven by the rollers' mean speeds. That is BDF3 for the flow's time integral, which is all
 * that moves a tracer, and keeps its accuracy where speeds jump. */
struct navier_stokes {
    const struct arena *arena;
    const struct steady *steady;
    struct stokes_solver *solver;
    double length;                  /* of a time step */
    struct field *field;            /* in the last time step */
    double speed[PARITIES];         /* in the last time step */
    double carried[ROLLERS];        /* as in struct flow_problem */
    struct field *load[TIME_ORDER]; /* of the next time steps, as far as past ones give them */
    struct field *scratch;
};

/* The longest time step at which convection stays stable, for rollers up to `speed`. */
double longest_time_step(const struct steady *steady, double speed);

/* Time steps in a control step: `least`, or more if the step is long or Re is low. */
int time_steps_needed(const struct steady *steady, int least);

/* Starts from the resting flow, with time steps of this length. The fields live in `arena`. */
enum outcome navier_stokes_start(struct arena *arena, const struct steady *steady, double length,
                                 struct navier_stokes *flow);

/* Returns to the resting flow. */
void navier_stokes_rest(struct navier_stokes *flow);

/* One time step. `change` is the mean of each part's speed, less its resting one. */
enum outcome navier_stokes_advance(struct navier_stokes *flow, const double change[PARITIES]);

/* One control step, which must be a whole number of time steps. It carries the tracers along,
 * except those at NaN. */
enum outcome navier_stokes_step(struct navier_stokes *flow, const double change[ROLLERS],
                                struct point *tracers, int count);

static inline struct point point_moved(struct point at, double time, struct point velocity) {
    return (struct point){at.x + time * velocity.x, at.y + time * velocity.y};
}

#endif
