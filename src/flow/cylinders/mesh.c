#include "flow/cylinders/mesh.h"

#include <math.h>

/* Cells between an axis and the roller's centre, where the gaps to the other rollers lie. */
enum { INNER_CELLS = 2 };

enum { MAX_LAYERS = 16, MAX_LINES = MAX_CELLS * MAX_ELEMENT_ORDER + 1 };

/* The tensor grid, the same in x and y. The ring replaces its cells within the block. */
struct grid {
    int lines;
    double line[MAX_LINES];
    int *number, *ring_number; /* a node's index + 1, once it has one */
};

/* tan(θ/2) from tan θ. Nodes are spaced by it along the block, which makes their places on both
 * the block and the roller rational functions with distant poles. */
static double half_tangent(double tangent) {
    return tangent / (1 + sqrt(1 + tangent * tangent));
}

/* The x or y that lies a number of cells from the axis. */
static double line_at(const struct mesh *mesh, double cells) {
    if (cells >= mesh->block_cells) {
        const double *edge = &mesh->edge[(int)cells];
        return edge[0] + (cells - (int)cells) * (edge[1] - edge[0]);
    }
    double s = cells < INNER_CELLS ? (cells / INNER_CELLS - 1) * half_tangent(1)
                                   : (cells - INNER_CELLS) / (mesh->block_cells - INNER_CELLS) *
                                         half_tangent(mesh->block - 1);
    return 1 + 2 * s / (1 - s * s);
}

/* The inverse of line_at(). */
static double cells_at(const struct mesh *mesh, double x) {
    if (x <= mesh->block) {
        double s = half_tangent(x - 1);
        return x < 1 ? INNER_CELLS * (1 + s / half_tangent(1))
                     : INNER_CELLS +
                           (mesh->block_cells - INNER_CELLS) * s / half_tangent(mesh->block - 1);
    }
    int cell = mesh->block_cells;
    while (cell < mesh->cells - 1 && x > mesh->edge[cell + 1]) {
        cell++;
    }
    return cell + (x - mesh->edge[cell]) / (mesh->edge[cell + 1] - mesh->edge[cell]);
}

static void draw_grid(struct mesh *mesh, double tank, struct grid *grid) {
    mesh->cells = mesh->block_cells;
    mesh->edge[mesh->cells] = mesh->block;
    while (mesh->edge[mesh->cells] < tank) {
        double from = mesh->edge[mesh->cells++];
        mesh->edge[mesh->cells] = tank <= 2 * from ? tank : fmin(2 * from, (from + tank) / 2);
    }
    int order = mesh->rule.count - 1;
    grid->lines = mesh->cells * order + 1;
    for (int i = 1; i < grid->lines; i++) {
        int cell = i / order;
        grid->line[i] = line_at(mesh, cell + (1 + mesh->rule.point[i % order]) / 2);
    }
}

static int node_number(struct mesh *mesh, int *number, struct mesh_node node) {
    if (*number == 0) {
        mesh->node[mesh->nodes++] = node;
        *number = mesh->nodes;
    }
    return *number - 1;
}

static int grid_node(struct mesh *mesh, struct grid *grid, int i, int j) {
    struct mesh_node node = {.x = grid->line[i],
                             .y = grid->line[j],
                             .mirrors = (i == 0 ? ODD_IN_X : 0) | (j == 0 ? ODD_IN_Y : 0),
                             .on_wall = i == grid->lines - 1 || j == grid->lines - 1};
    return node_number(mesh, &grid->number[j * grid->lines + i], node);
}

/* The layers' edges along a ray that meets the block at `reach`, in geometric progression. */
static void layer_radii(const struct mesh *mesh, double reach, double radius[MAX_LAYERS + 1]) {
    radius[0] = mesh->radius;
    radius[mesh->layers] = reach;
    for (int half = mesh->layers / 2; half > 0; half /= 2) {
        for (int n = half; n < mesh->layers; n += 2 * half) {
            radius[n] = sqrt(radius[n - half] * radius[n + half]);
        }
    }
}

/* `around` counts rays from the corner (0, 0), and `out` nodes from the roller. */
static int ring_node(struct mesh *mesh, struct grid *grid, int around, int out) {
    int order = mesh->rule.count - 1;
    int side = mesh->block_cells * order;
    around %= 4 * side;
    int k = around % side;
    int i = (int[]){k, side, side - k, 0}[around / side];
    int j = (int[]){0, k, side, side - k}[around / side];
    if (out == mesh->layers * order) {
        return grid_node(mesh, grid, i, j);
    }
    double dx = grid->line[i] - 1;
    double dy = grid->line[j] - 1;
    double reach = sqrt(dx * dx + dy * dy);
    double radius[MAX_LAYERS + 1] = {0};
    layer_radii(mesh, reach, radius);
    const double *edge = &radius[out / order];
    double r = edge[0] + (edge[1] - edge[0]) * (1 + mesh->rule.point[out % order]) / 2;
    struct mesh_node node = {.x = 1 + dx * r / reach, .y = 1 + dy * r / reach, .on_roller = !out};
    return node_number(mesh, &grid->ring_number[out * 4 * side + around], node);
}

/* The metric terms of the last element, and its share of each node's integrals. */
static void measure_element(struct mesh *mesh) {
    const struct lobatto *rule = &mesh->rule;
    struct element_node *local = mesh_element(mesh, mesh->elements++);
    for (int n = 0; n < mesh->size; n++) {
        int i = n % rule->count;
        int j = n / rule->count;
        double x_xi = 0;
        double y_xi = 0;
        double x_eta = 0;
        double y_eta = 0;
        for (int k = 0; k < rule->count; k++) {
            const struct mesh_node *in_row = &mesh->node[local[j * rule->count + k].node];
            const struct mesh_node *in_column = &mesh->node[local[k * rule->count + i].node];
            x_xi += rule->slope[i][k] * in_row->x;
            y_xi += rule->slope[i][k] * in_row->y;
            x_eta += rule->slope[j][k] * in_column->x;
            y_eta += rule->slope[j][k] * in_column->y;
        }
        double area = x_xi * y_eta - x_eta * y_xi;
        local[n] = (struct element_node){.node = local[n].node,
                                         .xi = {y_eta / area, -x_eta / area},
                                         .eta = {-y_xi / area, x_xi / area},
                                         .mass = area * rule->weight[i] * rule->weight[j]};
        struct mesh_node *node = &mesh->node[local[n].node];
        node->mass += local[n].mass;
        if (node->on_roller && !mesh->for_thin_roller) {
            node->drive += mesh->radius * rule->weight[j] * sqrt(x_eta * x_eta + y_eta * y_eta);
        }
    }
}

/* In the ring, ξ runs outwards and η anticlockwise. */
static void add_element(struct mesh *mesh, struct grid *grid, bool in_ring, int i, int j) {
    struct element_node *local = mesh_element(mesh, mesh->elements);
    for (int n = 0; n < mesh->size; n++) {
        int xi = i + n % mesh->rule.count;
        int eta = j + n / mesh->rule.count;
        local[n].node = in_ring ? ring_node(mesh, grid, eta, xi) : grid_node(mesh, grid, xi, eta);
    }
    measure_element(mesh);
}

static double weighted_dot(const struct element_node *at, const double a[2], const double b[2]) {
    return at->mass * (a[0] * b[0] + a[1] * b[1]);
}

double mesh_stiffness(const struct lobatto *rule, const struct element_node *local, int m, int n) {
    int count = rule->count;
    int i = m % count;
    int j = m / count;
    int k = n % count;
    int l = n / count;
    const struct element_node *a = &local[j * count + k];
    const struct element_node *b = &local[l * count + i];
    double sum = rule->slope[k][i] * rule->slope[j][l] * weighted_dot(a, a->xi, a->eta) +
                 rule->slope[i][k] * rule->slope[l][j] * weighted_dot(b, b->xi, b->eta);
    for (int q = 0; j == l && q < count; q++) {
        a = &local[j * count + q];
        sum += rule->slope[q][i] * rule->slope[q][k] * weighted_dot(a, a->xi, a->xi);
    }
    for (int q = 0; i == k && q < count; q++) {
        a = &local[q * count + i];
        sum += rule->slope[q][j] * rule->slope[q][l] * weighted_dot(a, a->eta, a->eta);
    }
    return sum;
}

/* ln x = 2 artanh((x − 1) / (x + 1)), after roots have brought x near 1. libm's last bit may vary.
 */
static double logarithm(double x) {
    double factor = 2;
    while (fabs(x - 1) > 0.25) {
        x = sqrt(x);
        factor *= 2;
    }
    double s = (x - 1) / (x + 1);
    double sum = 0;
    for (int n = 19; n > 0; n -= 2) {
        sum = sum * s * s + 1.0 / n;
    }
    return factor * s * sum;
}

/* The rim is 1 / radius times faster than the flow in the box, where the mesh's errors near it
 * would be magnified as much. So within the ring the drive is ∫ ∇ψ·∇χ of the rotlet ψ = −a² ln(r /
 * a). That is the same in exact calculus, and on the mesh it cancels the rotlet's error. */
static void drive_rotlet(struct mesh *mesh, int element) {
    const struct lobatto *rule = &mesh->rule;
    const struct element_node *local = mesh_element(mesh, element);
    double square = mesh->radius * mesh->radius;
    double psi[MAX_ELEMENT_NODES] = {0};
    for (int n = 0; n < mesh->size; n++) {
        const struct mesh_node *node = &mesh->node[local[n].node];
        double r2 = (node->x - 1) * (node->x - 1) + (node->y - 1) * (node->y - 1);
        psi[n] = node->on_roller ? 0 : -square / 2 * logarithm(r2 / square);
    }
    bool outermost = element % mesh->layers == mesh->layers - 1;
    for (int m = 0; m < mesh->size; m++) {
        bool on_block = outermost && m % rule->count == rule->count - 1;
        for (int n = 0; n < mesh->size && !on_block; n++) {
            mesh->node[local[m].node].drive += mesh_stiffness(rule, local, m, n) * psi[n];
        }
    }
}

static int layers_of(double radius, bool for_thin_roller) {
    if (for_thin_roller) {
        return radius < 1e-3 ? MAX_LAYERS : MAX_LAYERS / 2;
    }
    return radius < 0.45 ? 4 : 2;
}

enum outcome mesh_make(struct work *work, const struct cylinders *mill, int order,
                       bool for_thin_roller, struct mesh *mesh) {
    *mesh = (struct mesh){.radius = mill->radius,
                          .for_thin_roller = for_thin_roller,
                          .block = mill->tank < 2.2 ? mill->tank : 2,
                          .block_cells = INNER_CELLS + (mill->tank < 1.3 + mill->radius ? 2 : 1),
                          .layers = layers_of(mill->radius, for_thin_roller),
                          .size = (order + 1) * (order + 1)};
    lobatto_make(order, &mesh->rule);
    struct grid grid = {0};
    draw_grid(mesh, mill->tank, &grid);
    int ring = 4 * mesh->block_cells * mesh->layers;
    ALLOCATE(work, grid.number, grid.lines * grid.lines);
    ALLOCATE(work, grid.ring_number, ring * order * order);
    ALLOCATE(work, mesh->node, grid.lines * grid.lines + ring * order * order);
    ALLOCATE(work, mesh->local, (ring + mesh->cells * mesh->cells) * mesh->size);
    for (int n = 0; n < ring; n++) {
        add_element(mesh, &grid, true, n % mesh->layers * order, n / mesh->layers * order);
        if (for_thin_roller) {
            drive_rotlet(mesh, n);
        }
    }
    for (int n = 0; n < mesh->cells * mesh->cells; n++) {
        if (n % mesh->cells >= mesh->block_cells || n / mesh->cells >= mesh->block_cells) {
            add_element(mesh, &grid, false, n % mesh->cells * order, n / mesh->cells * order);
        }
    }
    return OUTCOME_OK;
}

/* The cell that holds a place along a row of `count`, and the place within it, from −1 to 1. */
static int split_cells(double cells, int count, double *within) {
    int cell = (int)fmin(fmax(cells, 0), count - 1);
    *within = 2 * (cells - cell) - 1;
    return cell;
}

static int locate_in_ring(const struct mesh *mesh, double dx, double dy, double *xi, double *eta) {
    double far = mesh->block - 1;
    double share[4] = {-dy, dx / far, dy / far, -dx}; /* of the way to each side of the block */
    int side = 0;
    for (int n = 1; n < 4; n++) {
        side = share[n] > share[side] ? n : side;
    }
    double along = cells_at(mesh, 1 + (side % 2 ? dy : dx) / share[side]);
    int sector = side * mesh->block_cells +
                 split_cells(side < 2 ? along : mesh->block_cells - along, mesh->block_cells, eta);
    double r = sqrt(dx * dx + dy * dy);
    double radius[MAX_LAYERS + 1] = {0};
    layer_radii(mesh, r / share[side], radius);
    int layer = 0;
    while (layer < mesh->layers - 1 && r > radius[layer + 1]) {
        layer++;
    }
    *xi = 2 * (r - radius[layer]) / (radius[layer + 1] - radius[layer]) - 1;
    return sector * mesh->layers + layer;
}

int mesh_locate(const struct mesh *mesh, double x, double y, double *xi, double *eta) {
    int block = mesh->block_cells;
    int i = split_cells(cells_at(mesh, x), mesh->cells, xi);
    int j = split_cells(cells_at(mesh, y), mesh->cells, eta);
    if (i < block && j < block) {
        return locate_in_ring(mesh, x - 1, y - 1, xi, eta);
    }
    int replaced = block * (j < block ? j + 1 : block);
    return 4 * block * mesh->layers + j * mesh->cells + i - replaced;
}
