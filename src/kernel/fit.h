/* Finding an integrator's shortcuts, and checking them against the general path. */
#ifndef FOURROLL_KERNEL_FIT_H
#define FOURROLL_KERNEL_FIT_H

#include "kernel/kernel.h"

enum { MAX_PROBES = 320, MAX_SIDES = 6 };

struct fitting {
    const struct kernel *kernel;
    void *workspace;
    struct integrator *integrator;
    struct probe probe[MAX_PROBES]; /* with the results of METHOD_FINE */
    int count;
};

/* A probe at (x, y) · box, in which roller 12 pushes by s. */
struct probe *fitting_add(struct fitting *fitting, double x, double y, double s);

/* Steps from the probes added so far, by the general path. */
void fitting_measure(struct fitting *fitting);

/* Whether `method` ends those steps in the same places, and whether it finds the same
 * extension-rate error in a test. */
bool fitting_moves_alike(const struct fitting *fitting, enum method method, bool testing);
bool fitting_measures_alike(const struct fitting *fitting, enum method method);

/* Makes the smallest polynomial that passes, if any, the integrator's fastest method. Returns
 * whether it has the extension-rate error too. */
bool fit_polynomial(struct fitting *fitting);

/* Replaces the probes by pushes of every sign on the rim of the box, and random ones inside. */
void fitting_add_checks(struct fitting *fitting);

/* These two use such probes. Each fills in the integrator's coarse substeps, for training and for
 * tests, and returns the method to use, which is METHOD_FINE if nothing passes. */
enum method fit_motion(struct fitting *fitting);
enum method fit_test(struct fitting *fitting, bool can_stall);

/* `lags` says whether the pulse's decay matters. */
void fit_polygon(const struct pulse *pulse, bool lags, int sides, struct pulse *polygon);

#endif
