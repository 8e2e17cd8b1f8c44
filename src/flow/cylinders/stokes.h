/* The linear problem behind every solve, in the mixed form of Ciarlet and Raviart:
 *     ∫ ∇ψ·∇χ − ∫ ω χ = speed · radius ∮ χ ds      for every χ (no slip enters here),
 *     ∫ ∇ω·∇φ + shift ∫ ∇ψ·∇φ = load(φ)            for every φ with the boundary values of ψ.
 * ψ is zero on the walls, and an unknown constant on the roller, which keeps the pressure
 * single-valued. A shift of 0 gives Stokes flow, and a positive one an implicit time step. */
#ifndef FOURROLL_FLOW_CYLINDERS_STOKES_H
#define FOURROLL_FLOW_CYLINDERS_STOKES_H

#include "flow/cylinders/mesh.h"

struct stokes_solver;

/* The factors live in `arena`, and refer to `mesh`. */
enum outcome stokes_factor(struct arena *arena, const struct mesh *mesh, double shift,
                           struct stokes_solver **solver);

/* Solves for parts that turn at `speed`. `field` holds the load, and then the solution. */
void stokes_substitute(struct stokes_solver *solver, const double speed[PARITIES],
                       struct field *field);

#endif
