/* Spectral elements on a quarter of the tank, and the flow fields on them. A ring of curved
 * elements lies between roller 12 and a square around it, the block. From there to the walls,
 * rectangles double in size. χ stands for a node's basis function. */
#ifndef FOURROLL_FLOW_CYLINDERS_MESH_H
#define FOURROLL_FLOW_CYLINDERS_MESH_H

#include "flow/cylinders/arena.h"
#include "flow/cylinders/parity.h"
#include "flow/solver.h"

#include <string.h>

enum {
    MAX_ELEMENT_ORDER = 16,
    MAX_POINTS = MAX_ELEMENT_ORDER + 1,
    MAX_ELEMENT_NODES = MAX_POINTS * MAX_POINTS,
    MAX_CELLS = 12 /* along an axis: enough for MAX_TANK */
};

/* A roller below this radius may need a mesh that is `for_thin_roller`: one with more layers, which
 * carries the roller's rotlet exactly. */
#define THIN_RADIUS 0.1

/* Polynomials on [−1, 1], given by their values at the Gauss-Lobatto-Legendre points. */
struct lobatto {
    int count; /* the order + 1 */
    double point[MAX_POINTS], weight[MAX_POINTS];
    double slope[MAX_POINTS][MAX_POINTS]; /* [i][k]: of the k-th Lagrange polynomial at point i */
    double scale[MAX_POINTS];             /* 1 / Π (point k − the others) */
};

struct mesh_node {
    double x, y;
    double mass;  /* ∫ χ dA */
    double drive; /* radius · ∮ χ ds along the roller; for a thin one, see drive_rotlet() */
    int mirrors;  /* ODD_IN_X on x = 0 and ODD_IN_Y on y = 0: parts of that parity vanish here */
    bool on_wall, on_roller;
};

/* A node as one element sees it. The element's own coordinates ξ and η are right-handed. */
struct element_node {
    int node;
    double xi[2], eta[2]; /* ∇ξ and ∇η */
    double mass;
};

struct mesh {
    struct lobatto rule;
    double radius, block; /* the ring fills [0, block]² */
    bool for_thin_roller;
    int layers;                 /* of the ring */
    int cells, block_cells;     /* along an axis: in all, and within the block */
    double edge[MAX_CELLS + 2]; /* of the cells beyond the block */
    int nodes, elements;
    int size; /* nodes of an element */
    struct mesh_node *node;
    struct element_node *local; /* [element][η][ξ] */
};

enum outcome mesh_make(struct arena *arena, const struct flow_problem *problem, int order,
                       bool for_thin_roller, struct mesh *mesh);

static inline struct element_node *mesh_element(const struct mesh *mesh, int element) {
    return mesh->local + (ptrdiff_t)element * mesh->size;
}

/* ∫ ∇χ_m·∇χ_n over an element. */
double mesh_stiffness(const struct lobatto *rule, const struct element_node *local, int m, int n);

/* A field is an array with one of these for each node: the stream function and the vorticity
 * ω = −∇²ψ of each part. A load is a field whose `psi` holds the right side of the momentum
 * equation, tested with each χ. */
struct field {
    double psi[PARITIES], omega[PARITIES];
};

#define ALL_PARTS(factor) ((const double[PARITIES]){factor, factor, factor, factor})

/* The speed of each part in the resting mill. The reduced model needs the other parts at rest: only
 * then does convection about the resting flow keep the parts apart. */
static const double resting_parts[PARITIES] = {[RESTING_PARITY] = 1};

/* Explicit vectors: given a loop over the parts, compilers vectorise the loop around it instead,
 * which is three times slower. */
typedef double two_parts __attribute__((vector_size(2 * sizeof(double))));

static inline two_parts load_two(const double *from) {
    two_parts two;
    memcpy(&two, from, sizeof two);
    return two;
}

/* sum += a · b */
static inline void parts_add_product(const double a[PARITIES], const double b[PARITIES],
                                     double sum[PARITIES]) {
    two_parts low = load_two(sum) + load_two(a) * load_two(b);
    two_parts high = load_two(sum + 2) + load_two(a + 2) * load_two(b + 2);
    memcpy(sum, &low, sizeof low);
    memcpy(sum + 2, &high, sizeof high);
}

static inline void parts_add(double factor, const double b[PARITIES], double sum[PARITIES]) {
    parts_add_product(ALL_PARTS(factor), b, sum);
}

static inline void field_clear(const struct mesh *mesh, struct field *field) {
    memset(field, 0, (size_t)mesh->nodes * sizeof *field);
}

static inline void field_copy(const struct mesh *mesh, const struct field *from, struct field *to) {
    memcpy(to, from, (size_t)mesh->nodes * sizeof *to);
}

/* sum += factor · field, with a factor for each part, or in one part alone. */
void field_add(const struct mesh *mesh, const double factor[PARITIES], const struct field *field,
               struct field *sum);
void field_add_part(const struct mesh *mesh, int parity, double factor, const struct field *field,
                    struct field *sum);

/* Σ ψ · load over the nodes: the load tested with the field, in each part. */
void field_test(const struct mesh *mesh, const struct field *field, const struct field *load,
                double result[PARITIES]);

/* load += factor · ∫ ∇ψ·∇χ, for a field whose parts turn at `speed`. Testing this load with another
 * field gives ∫ u·u′ dA, the inner product of kinetic energy. */
void field_add_momentum(const struct mesh *mesh, double factor, const struct field *field,
                        const double speed[PARITIES], struct field *load);

/* load += factor · ∫ ω (ψ_x χ_y − ψ_y χ_x): u·∇u in rotational form, with ω from `carried` and ψ
 * from `carrier`. It conserves kinetic energy, on the mesh too. */
void field_add_convection(const struct mesh *mesh, double factor, const struct field *carried,
                          const struct field *carrier, struct field *load);

/* Each part's u and v at a point with x, y ≥ 0. */
void field_velocities(const struct mesh *mesh, const struct field *field, struct point at,
                      double velocity[2][PARITIES]);

/* The velocity of all parts together, anywhere in the fluid. */
struct point field_velocity(const struct mesh *mesh, const struct field *field, struct point at);

/* Draws the RESTING_PARITY part of `scale` · `field`, which must be the resting flow. */
void field_map(const struct mesh *mesh, const struct field *field, double scale,
               struct stream_map *map);

#endif
