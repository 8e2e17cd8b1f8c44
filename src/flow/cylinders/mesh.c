#include "flow/cylinders/mesh.h"

/* ---- The Gauss-Lobatto-Legendre rule ---- */

static double legendre(int order, double x) {
    double before = 0;
    double value = 1;
    for (int n = 0; n < order; n++) {
        double next = ((2 * n + 1) * x * value - n * before) / (n + 1);
        before = value;
        value = next;
    }
    return value;
}

/* Whether P'(x) > 0, from (1 − x²) P_n' = n (P_(n−1) − x P_n). */
static bool rises(int order, double x) {
    return legendre(order - 1, x) > x * legendre(order, x);
}

/* The first extremum of P beyond `from`, by bisection. Newton's method would start from a cosine,
 * whose last bit depends on libm. */
static double next_extremum(int order, double from) {
    const double stride = 1e-3; /* well under the points' least distance */
    double low = from + stride;
    bool side = rises(order, low);
    while (rises(order, low + stride) == side) {
        low += stride;
    }
    double width = stride;
    for (int n = 0; n < 50; n++) {
        width /= 2;
        low += rises(order, low + width) == side ? width : 0;
    }
    return low;
}

static double product_of_distances(const struct lobatto *rule, double x, int skipped) {
    double product = 1;
    for (int k = 0; k < rule->count; k++) {
        product *= k == skipped ? 1 : x - rule->point[k];
    }
    return product;
}

/* The inner points are the extrema of the Legendre polynomial P_n, and w = 2 / (n (n + 1) P_n²). */
static void lobatto_make(int order, struct lobatto *rule) {
    *rule = (struct lobatto){.count = order + 1};
    for (int i = 0; 2 * i < order; i++) {
        rule->point[i] = i == 0 ? -1 : next_extremum(order, rule->point[i - 1]);
        rule->point[order - i] = -rule->point[i];
    }
    for (int i = 0; i <= order; i++) {
        double value = legendre(order, rule->point[i]);
        rule->weight[i] = 2 / (order * (order + 1) * value * value);
        rule->scale[i] = 1 / product_of_distances(rule, rule->point[i], i);
    }
    for (int i = 0; i <= order; i++) {
        for (int k = 0; k <= order; k++) {
            if (k != i) {
                rule->slope[i][k] =
                    rule->scale[k] / (rule->scale[i] * (rule->point[i] - rule->point[k]));
                rule->slope[i][i] -= rule->slope[i][k];
            }
        }
    }
}

/* The value of each Lagrange polynomial at x. */
static void lobatto_values(const struct lobatto *rule, double x, double value[MAX_POINTS]) {
    for (int k = 0; k < rule->count; k++) {
        value[k] = rule->scale[k] * product_of_distances(rule, x, k);
    }
}

/* ---- The mesh ---- */

/* Cells between an axis and the roller's centre, which cover the gaps to the other rollers. */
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

/* The x or y at a number of cells from the axis, which need not be whole. */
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

/* The index of a node, which is added to the mesh when it is first met. */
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

/* The radii of the layers' edges, in geometric progression, along a ray from the roller's centre
 * that meets the block at the distance `reach`. */
static void layer_radii(const struct mesh *mesh, double reach, double radius[MAX_LAYERS + 1]) {
    radius[0] = mesh->radius;
    radius[mesh->layers] = reach;
    for (int half = mesh->layers / 2; half > 0; half /= 2) {
        for (int n = half; n < mesh->layers; n += 2 * half) {
            radius[n] = sqrt(radius[n - half] * radius[n + half]);
        }
    }
}

/* The index of a node of the ring. `around` counts rays anticlockwise from the one to the corner
 * (0, 0), and `out` counts nodes from the roller. */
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

/* Computes the metric terms of the newest element, and adds its share to each node's integrals. */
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

/* ln x = 2 artanh((x − 1) / (x + 1)), once square roots have brought x near 1. The last bit of
 * libm's logarithm may vary. */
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

/* A thin roller's rim moves 1 / radius times faster than the flow in the box, so the mesh's errors
 * near the rim would swamp that flow. Within the ring, the drive is therefore ∫ ∇ψ·∇χ of the rotlet
 * ψ = −a² ln(r / a). In exact calculus that equals the integral along the rim; on the mesh it
 * cancels the error of the rotlet. */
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

enum outcome mesh_make(struct arena *arena, const struct flow_problem *problem, int order,
                       bool for_thin_roller, struct mesh *mesh) {
    if (order < 2 || order > MAX_ELEMENT_ORDER) {
        return fail(arena->error, OUTCOME_BAD_INPUT, "the flow solver has no order %d", order);
    }
    *mesh =
        (struct mesh){.radius = problem->radius,
                      .for_thin_roller = for_thin_roller,
                      .block = problem->tank < 2.2 ? problem->tank : 2,
                      .block_cells = INNER_CELLS + (problem->tank < 1.3 + problem->radius ? 2 : 1),
                      .layers = layers_of(problem->radius, for_thin_roller),
                      .size = (order + 1) * (order + 1)};
    lobatto_make(order, &mesh->rule);
    struct grid grid = {0};
    draw_grid(mesh, problem->tank, &grid);
    int ring = 4 * mesh->block_cells * mesh->layers;
    ALLOCATE(arena, grid.number, grid.lines * grid.lines);
    ALLOCATE(arena, grid.ring_number, ring * order * order);
    ALLOCATE(arena, mesh->node, grid.lines * grid.lines + ring * order * order);
    ALLOCATE(arena, mesh->local, (ring + mesh->cells * mesh->cells) * mesh->size);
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

/* Splits a coordinate in cells into one of `count` cells, and a place in it from −1 to 1. */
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

/* The element that holds a point with x, y ≥ 0, and the point's ξ and η in it. */
static int mesh_locate(const struct mesh *mesh, double x, double y, double *xi, double *eta) {
    int block = mesh->block_cells;
    int i = split_cells(cells_at(mesh, x), mesh->cells, xi);
    int j = split_cells(cells_at(mesh, y), mesh->cells, eta);
    if (i < block && j < block) {
        return locate_in_ring(mesh, x - 1, y - 1, xi, eta);
    }
    int replaced = block * (j < block ? j + 1 : block);
    return 4 * block * mesh->layers + j * mesh->cells + i - replaced;
}

/* ---- Fields ---- */

void field_add(const struct mesh *mesh, const double factor[PARITIES], const struct field *field,
               struct field *sum) {
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add_product(factor, field[n].psi, sum[n].psi);
        parts_add_product(factor, field[n].omega, sum[n].omega);
    }
}

void field_add_part(const struct mesh *mesh, int parity, double factor, const struct field *field,
                    struct field *sum) {
    double factors[PARITIES] = {0};
    factors[parity] = factor;
    field_add(mesh, factors, field, sum);
}

void field_test(const struct mesh *mesh, const struct field *field, const struct field *load,
                double result[PARITIES]) {
    double sum[PARITIES] = {0};
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add_product(field[n].psi, load[n].psi, sum);
    }
    memcpy(result, sum, sizeof sum);
}

/* By the weak form of ω = −∇²ψ, ∫ ∇ψ·∇χ = ∫ ω χ + speed · radius ∮ χ ds, which needs no matrix. */
void field_add_momentum(const struct mesh *mesh, double factor, const struct field *field,
                        const double speed[PARITIES], struct field *load) {
    for (int n = 0; n < mesh->nodes; n++) {
        parts_add(factor * mesh->node[n].mass, field[n].omega, load[n].psi);
        parts_add(factor * mesh->node[n].drive, speed, load[n].psi);
    }
}

/* ∂/∂ξ and ∂/∂η of each part. */
struct slopes {
    double xi[PARITIES], eta[PARITIES];
};

static inline struct slopes psi_slopes(const struct lobatto *rule, const struct element_node *local,
                                       const struct field *field, int i, int j) {
    struct slopes slopes = {{0}, {0}};
    for (int k = 0; k < rule->count; k++) {
        parts_add(rule->slope[i][k], field[local[j * rule->count + k].node].psi, slopes.xi);
        parts_add(rule->slope[j][k], field[local[k * rule->count + i].node].psi, slopes.eta);
    }
    return slopes;
}

static struct slopes times_vorticity(struct slopes slopes, double weight,
                                     const double omega[PARITIES]) {
    struct slopes product = {{0}, {0}};
    EACH_PARITY (a) {
        EACH_PARITY (b) {
            product.xi[product_parity(a, b)] += weight * omega[a] * slopes.xi[b];
            product.eta[product_parity(a, b)] += weight * omega[a] * slopes.eta[b];
        }
    }
    return product;
}

/* (ψ_x χ_y − ψ_y χ_x) dx dy = (ψ_ξ χ_η − ψ_η χ_ξ) dξ dη, so no metric term enters. */
void field_add_convection(const struct mesh *mesh, double factor, const struct field *carried,
                          const struct field *carrier, struct field *load) {
    const struct lobatto *rule = &mesh->rule;
    struct slopes flux[MAX_POINTS][MAX_POINTS];
    for (int e = 0; e < mesh->elements; e++) {
        const struct element_node *local = mesh_element(mesh, e);
        for (int n = 0; n < mesh->size; n++) {
            int i = n % rule->count;
            int j = n / rule->count;
            flux[j][i] = times_vorticity(psi_slopes(rule, local, carrier, i, j),
                                         factor * rule->weight[i] * rule->weight[j],
                                         carried[local[n].node].omega);
        }
        for (int n = 0; n < mesh->size; n++) {
            int i = n % rule->count;
            int j = n / rule->count;
            double sum[PARITIES] = {0};
            for (int k = 0; k < rule->count; k++) {
                parts_add(rule->slope[k][j], flux[k][i].xi, sum);
                parts_add(-rule->slope[k][i], flux[j][k].eta, sum);
            }
            parts_add(1, sum, load[local[n].node].psi);
        }
    }
}

/* The element that holds a point, and each of its basis functions there. */
static const struct element_node *weigh_nodes(const struct mesh *mesh, double x, double y,
                                              double weight[MAX_ELEMENT_NODES]) {
    double xi = 0;
    double eta = 0;
    int element = mesh_locate(mesh, x, y, &xi, &eta);
    double along_xi[MAX_POINTS] = {0};
    double along_eta[MAX_POINTS] = {0};
    lobatto_values(&mesh->rule, xi, along_xi);
    lobatto_values(&mesh->rule, eta, along_eta);
    for (int n = 0; n < mesh->size; n++) {
        weight[n] = along_xi[n % mesh->rule.count] * along_eta[n / mesh->rule.count];
    }
    return mesh_element(mesh, element);
}

void field_velocities(const struct mesh *mesh, const struct field *field, struct point at,
                      double velocity[2][PARITIES]) {
    const struct lobatto *rule = &mesh->rule;
    double weight[MAX_ELEMENT_NODES];
    const struct element_node *local = weigh_nodes(mesh, at.x, at.y, weight);
    double sum[2][PARITIES] = {{0}};
    for (int n = 0; n < mesh->size; n++) {
        struct slopes slopes = psi_slopes(rule, local, field, n % rule->count, n / rule->count);
        EACH_PARITY (c) {
            sum[0][c] +=
                weight[n] * (slopes.xi[c] * local[n].xi[1] + slopes.eta[c] * local[n].eta[1]);
            sum[1][c] -=
                weight[n] * (slopes.xi[c] * local[n].xi[0] + slopes.eta[c] * local[n].eta[0]);
        }
    }
    memcpy(velocity, sum, sizeof sum);
}

/* Sums the parts of a derivative of ψ, with their signs in the quarter that holds `at`. `turned` is
 * the parity that the derivative flips. */
static double unfold(const double part[PARITIES], int turned, struct point at) {
    double sign_x = (at.x > 0) - (at.x < 0);
    double sign_y = (at.y > 0) - (at.y < 0);
    double sum = 0;
    EACH_PARITY (c) {
        sum += part[c] * ((c ^ turned) & ODD_IN_X ? sign_x : 1) *
               ((c ^ turned) & ODD_IN_Y ? sign_y : 1);
    }
    return sum;
}

struct point field_velocity(const struct mesh *mesh, const struct field *field, struct point at) {
    double part[2][PARITIES];
    field_velocities(mesh, field, (struct point){fabs(at.x), fabs(at.y)}, part);
    return (struct point){unfold(part[0], ODD_IN_Y, at), unfold(part[1], ODD_IN_X, at)};
}

static double resting_psi(const struct mesh *mesh, const struct field *field, double scale,
                          struct point at) {
    double depth = mesh->radius * mesh->radius - (at.x - 1) * (at.x - 1) - (at.y - 1) * (at.y - 1);
    if (depth > 0) { /* the first node lies on the roller */
        return scale * field[0].psi[RESTING_PARITY] + depth / 2;
    }
    double weight[MAX_ELEMENT_NODES];
    const struct element_node *local = weigh_nodes(mesh, at.x, at.y, weight);
    double sum = 0;
    for (int n = 0; n < mesh->size; n++) {
        sum += weight[n] * field[local[n].node].psi[RESTING_PARITY];
    }
    return scale * sum;
}

void field_map(const struct mesh *mesh, const struct field *field, double scale,
               struct stream_map *map) {
    double tank = mesh->edge[mesh->cells] * (1 + 1e-12); /* a point on the wall is inside */
    for (int j = 0; j < MAP_LINES; j++) {
        for (int i = 0; i < MAP_LINES; i++) {
            struct point at = {i * MAP_SPACING, j * MAP_SPACING};
            map->psi[j][i] = inside_box(tank, at) ? resting_psi(mesh, field, scale, at) : NAN;
        }
    }
}
