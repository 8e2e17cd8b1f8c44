/* How a mill's control step is integrated: by the general path of model/motion.h, or by a shortcut.
 * A shortcut is taken only if it covers the mill's keys, as methods.c lists them, and if on some
 * hundred probes it stays within 1e-10 of the general path, or in single precision 2e-7 of the box.
 * With inertia, the reduced model brings its coarse substeps, and its own check of them. */
#ifndef FOURROLL_KERNEL_INTEGRATOR_H
#define FOURROLL_KERNEL_INTEGRATOR_H

#include "model/motion.h"

/* How a tuned kernel takes a step, fastest first. */
enum method {
    METHOD_TINY_POLYNOMIAL, /* for single precision */
    METHOD_SMALL_POLYNOMIAL,
    METHOD_MEDIUM_POLYNOMIAL,
    METHOD_LARGE_POLYNOMIAL,
    METHOD_COARSE, /* RK4 with fewer substeps, and one draw of noise spread over them */
    METHOD_FINE,   /* the general path */
};

/* With roller 12 pushing by s, each output of a step is
 *     factor · rest(x², y²) + s / d² · Σ s^k g_k(x, y).
 * The factor is x, y or 1, as the mill's mirror symmetries demand. d is about the drop's distance
 * from the roller while it is pushed: dividing by it, as a rotlet does, saves a degree. */
enum output { OUTPUT_X, OUTPUT_Y, OUTPUT_EXTENSION_ERROR, OUTPUTS };
enum { PUSH_POWERS = 4, MAX_TERMS = 10 + 36 + 28 + 15 + 10 };

/* Total degrees. The coefficients are stored as Horner's rule meets them: rest, then g_k from the
 * last to the first, each from the highest power of x down, and within it that of y. */
static const struct degrees {
    int rest, powers, g[PUSH_POWERS];
} polynomial_degrees[] = {
    [METHOD_TINY_POLYNOMIAL] = {2, 3, {2, 2, 0}},
    [METHOD_SMALL_POLYNOMIAL] = {2, 3, {4, 3, 1}},
    [METHOD_MEDIUM_POLYNOMIAL] = {2, 3, {5, 4, 2}},
    [METHOD_LARGE_POLYNOMIAL] = {3, 4, {7, 6, 4, 3}},
};

static inline int polynomial_terms(const struct degrees *degrees) {
    int terms = (degrees->rest + 1) * (degrees->rest + 2) / 2;
    for (int k = 0; k < degrees->powers; k++) {
        terms += (degrees->g[k] + 1) * (degrees->g[k] + 2) / 2;
    }
    return terms;
}

struct integrator {
    struct mill mill; /* without its camera, noise and `steps`, on which nothing here depends */
    struct flow flow;
    struct pulse pulse;

    enum method fastest, fastest_test;
    double polynomial[OUTPUTS][MAX_TERMS];
    struct point stretch, shift; /* d = |stretch · (x, y) + shift · s − (1, 1)| */
    struct pulse coarse;
    bool steady; /* the speeds are constant in each of its substeps */
    int longest; /* the most twentieths of a step that are merged under the paper's extension
                    control */

    /* Euler's steps through these give the extension-rate error, where a test's method does not. */
    struct pulse measuring;

    double strain; /* the most that λ · span can be in the box */

    /* A polynomial's one kick has the deviation  sqrt(2/Pe) · (kick + kick_slope · s). */
    struct point kick, kick_slope;
};

/* A step from `at`. With one roller, `seen` says which acts, and the other pushes must be 0. */
struct probe {
    struct point at, seen;
    double push[ROLLERS], held[ROLLERS], carried[ROLLERS];

    struct point next;
    double extension_error; /* the mean of (λ/λ0 − 1)² */
};

/* The keys on which an integrator depends, with a perfect camera, no noise and `steps` at zero. */
struct mill integrator_keys(const struct mill *mill);

/* Extension control applies in tests alone. `integrator` must be that of `mill`. */
struct simulation integrator_simulation(const struct integrator *integrator,
                                        const struct mill *mill, bool testing);

/* The fastest method for it, and the variant in which a tuned kernel takes a given method. */
enum method fastest_method(const struct simulation *simulation, bool traced);
struct variant method_variant(const struct simulation *simulation, enum method method);

#endif
