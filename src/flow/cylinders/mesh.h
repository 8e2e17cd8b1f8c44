/* Spectral elements on a quarter of the tank: a ring of curved ones between roller 12 and a square
 * around it, and rectangles that double in size from there to the walls. */
#ifndef FOURROLL_FLOW_CYLINDERS_MESH_H
#define FOURROLL_FLOW_CYLINDERS_MESH_H

#include "flow/cylinders/cylinders.h"
#include "flow/cylinders/lobatto.h"
#include "flow/cylinders/parity.h"
#include "flow/cylinders/work.h"

#include <stdbool.h>

/* MAX_CELLS is enough for MAX_TANK. */
enum { MAX_CELLS = 12, MAX_ELEMENT_NODES = MAX_POINTS * MAX_POINTS };

struct mesh_node {
    double x, y;
    double mass;  /* ∫ χ dA, where χ is the node's basis function */
    double drive; /* ∮ χ ds along the roller, times its radius; but see drive_rotlet() */
    int mirrors;  /* ODD_IN_X on x = 0 and ODD_IN_Y on y = 0: parts that are odd so vanish here */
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

/* A roller below this radius may need a mesh that is `for_thin_roller`: one with more layers, which
 * carries the roller's rotlet exactly. */
#define THIN_RADIUS 0.1

enum outcome mesh_make(struct work *work, const struct cylinders *mill, int order,
                       bool for_thin_roller, struct mesh *mesh);

static inline struct element_node *mesh_element(const struct mesh *mesh, int element) {
    return mesh->local + (ptrdiff_t)element * mesh->size;
}

/* ∫ ∇χ_m·∇χ_n over an element. */
double mesh_stiffness(const struct lobatto *rule, const struct element_node *local, int m, int n);

/* The element that holds a point with x, y ≥ 0, and the point's ξ and η in it. */
int mesh_locate(const struct mesh *mesh, double x, double y, double *xi, double *eta);

#endif
