/* The reduced model of one mill with inertia, cut for its control step. reduced_build.c builds it,
 * and flow/inertia.h runs it. */
#ifndef FOURROLL_FLOW_CYLINDERS_REDUCED_MODEL_H
#define FOURROLL_FLOW_CYLINDERS_REDUCED_MODEL_H

#include "flow/cylinders/parity.h"
#include "flow/solver.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MAX_PART_MODES = 16,
    MAX_MODES = PARITIES * MAX_PART_MODES,
    MAX_PRODUCTS = 320,
    MAX_PART_TERMS = STREAM_TERMS(MAX_STREAM_DEGREE / 2)
};

/* Within an interval the flow is linear in its sources. Each part has these two, then its modes at
 * the start, then each mode's convection. */
enum {
    SOURCE_CHANGE,
    SOURCE_CARRIED,
    SOURCE_MODES,
    MAX_SOURCES = SOURCE_MODES + 2 * MAX_PART_MODES
};

/* Modes are scaled to about 1 under random pushes. If their sizes sum to this, the model has blown
 * up, which must be reported. */
#define LARGEST_MODES 1e5

/* The substeps of a control step: the mill's substeps, or the few runs of them that the modes
 * advance by. */
enum time_grid { GRID_FINE, GRID_COARSE, TIME_GRIDS };

/* An `int` that names a matrix is where it starts in `data`, as [row][column][parity]. */
struct reduced_substep {
    double length;
    int interval; /* the coarse substep that holds it */
    int stream;   /* from the interval's sources to ψ's moving terms, node after node */
};

struct reduced_interval {
    int mean;    /* from the sources to the mean speed and the modes' mean lag */
    int advance; /* from the sources to the modes at the end */
};

/* One block without pointers: copy `size` bytes. */
struct reduced_model {
    size_t size;
    double error;          /* of a path under random pushes, against the full solver: 0.01 is 1% */
    double extension_rate; /* ∂u/∂x at the resting centre, with its sign as in Stokes flow */
    double push;           /* the centre's steady u per unit of a small change of roller 12 */
    double range;          /* of every ψ, as in struct solution */
    struct stream resting; /* its degree is that of every ψ */
    struct stream roller;  /* ψ's steady response to that change; it mirrors as in Stokes flow */
    struct stream_map map;
    bool smooth;               /* the coarse nodes alone give the RMS of λ/λ0 − 1 */
    int modes;                 /* in use; all are zero in the resting mill */
    double settled[MAX_MODES]; /* where a small lasting change takes them, per unit of its part */
    int substeps[TIME_GRIDS];
    struct reduced_substep substep[TIME_GRIDS][MAX_SUBSTEPS];

    struct reduced_interval interval[MAX_SUBSTEPS];
    int passes; /* of convection in each interval: a predictor, and maybe a corrector */
    int products, convection; /* from the products of two means, to each mode's convection */
    uint8_t factor[MAX_PRODUCTS][PARITIES][2];
    int moving_terms; /* of each part; a part with fewer fills up with the constant term */
    uint16_t term[MAX_PART_TERMS][PARITIES];
    int entries;   /* of `data` */
    double data[]; /* followed by the same as floats */
};

#endif
