/* The reduced model in continuous time. With Ω a part's change of speed, z its modes, and
 * a = z − settled · Ω their lag behind the steady response:
 *     dz/dt = linear · a + Σ convection · v_p v_q,      ψ = resting + Σ stream_p v_p,
 * where v lists Ω and then a, for all parts. The modes are sorted by their weight in the box's
 * flow, so the first few make a model too. */
#ifndef FOURROLL_FLOW_CYLINDERS_REDUCED_MODES_H
#define FOURROLL_FLOW_CYLINDERS_REDUCED_MODES_H

#include "flow/cylinders/algebra.h"
#include "flow/cylinders/navier_stokes.h"
#include "flow/cylinders/reduced_model.h"

/* Variable k · PARITIES + c is part c's Ω for k = 0, and else its mode k − 1. */
enum { PART_VARIABLES = 1 + MAX_PART_MODES, MAX_VARIABLES = PARITIES * PART_VARIABLES };

struct balanced {
    struct matrix linear[PARITIES];
    double settled[MAX_PART_MODES][PARITIES];
    double convection[MAX_VARIABLES][MAX_VARIABLES][MAX_PART_MODES]; /* for p ≤ q */
    double weight[MAX_PART_MODES][PARITIES]; /* of a mode's square in the box's flow */
    double typical_speed;                    /* of Ω; a typical lag is 1 */
    struct stream resting, roller, stream[PART_VARIABLES];
    double mesh_error; /* of Stokes flow on the full solver's mesh, over the largest velocity */
};

struct reduction;

/* Runs the full solver under random pushes, and takes from its snapshots a basis that is large
 * enough for `modes` modes in each part. `steady` must have its `roller`. */
enum outcome reduction_make(struct arena *arena, const struct steady *steady, int modes,
                            struct reduction **result);

/* Balanced truncation of that basis: a mode counts by how much random pushes excite it, times how
 * much it later moves a drop in the box. `caution` makes it count by its dissipation in the whole
 * tank too. More caution needs more modes, but comes nearer to a Galerkin model, whose convection
 * cannot create energy. */
enum outcome balance(const struct arena *arena, struct reduction *reduction, double caution,
                     struct balanced *model);

#endif
