/* Each iteration solves Stokes flow under the last one's convection. Anderson's acceleration
 * combines the iterates so that their changes cancel best. */
#include "flow/cylinders/steady.h"

#include "flow/cylinders/viscous.h"

enum { HISTORY = 40, MAX_ITERATIONS = 400 };

struct iteration {
    const struct steady *steady;
    struct viscous *stokes;
    struct value *image, *change; /* of the present iterate */
    /* Differences between successive ones; those of `change` are kept orthogonal. */
    struct value *images[HISTORY + 1], *changes[HISTORY + 1];
};

void steady_add_convection(const struct steady *steady, double factor, const struct value *field,
                           struct value *load) {
    field_add_convection(&steady->mesh, factor, steady->resting, field, load);
    field_add_convection(&steady->mesh, factor, field, steady->resting, load);
}

void steady_less_stokes(const struct steady *steady, const struct value *field,
                        const double speed[PARITIES], struct value *rest) {
    field_copy(&steady->mesh, field, rest);
    field_add(&steady->mesh, (double[]){-speed[0], -speed[1], -speed[2], -speed[3]}, steady->stokes,
              rest);
}

static double dot(const struct mesh *mesh, const struct value *a, const struct value *b) {
    double part[PARITIES];
    field_test(mesh, a, b, part);
    return part[0] + part[1] + part[2] + part[3];
}

static void map(const struct iteration *iteration, const struct value *field) {
    const struct steady *steady = iteration->steady;
    const struct mesh *mesh = &steady->mesh;
    field_clear(mesh, iteration->image);
    if (field == steady->resting) {
        field_add_convection(mesh, -steady->reynolds, field, field, iteration->image);
        viscous_solve(iteration->stokes, (double[PARITIES]){[RESTING_PARITY] = 1},
                      iteration->image);
    } else {
        steady_add_convection(steady, -steady->reynolds, field, iteration->image);
        viscous_solve(iteration->stokes, ALL_PARTS(1), iteration->image);
    }
    field_copy(mesh, iteration->image, iteration->change);
    field_add(mesh, ALL_PARTS(-1), field, iteration->change);
}

/* Takes from `change` its share along the first `count` differences, and the like from `image`. */
static void cancel(const struct iteration *iteration, int count, struct value *change,
                   struct value *image) {
    const struct mesh *mesh = &iteration->steady->mesh;
    for (int k = 0; k < count; k++) {
        const struct value *past = iteration->changes[k];
        double share = dot(mesh, past, change) / dot(mesh, past, past);
        field_add(mesh, ALL_PARTS(-share), past, change);
        field_add(mesh, ALL_PARTS(-share), iteration->images[k], image);
    }
}

static enum outcome iterate(struct work *work, const struct iteration *iteration,
                            struct value *field) {
    const struct mesh *mesh = &iteration->steady->mesh;
    for (int n = 0; n < MAX_ITERATIONS; n++) {
        TRY(work_poll(work));
        map(iteration, field);
        field_copy(mesh, iteration->image, field);
        if (dot(mesh, iteration->change, iteration->change) < 1e-16 * dot(mesh, field, field)) {
            return OUTCOME_OK;
        }
        int known = n % (HISTORY + 1);
        if (known > 0) {
            field_add(mesh, ALL_PARTS(-1), iteration->change, iteration->changes[known - 1]);
            field_add(mesh, ALL_PARTS(-1), iteration->image, iteration->images[known - 1]);
            cancel(iteration, known - 1, iteration->changes[known - 1],
                   iteration->images[known - 1]);
        }
        field_copy(mesh, iteration->change, iteration->changes[known]);
        field_copy(mesh, iteration->image, iteration->images[known]);
        cancel(iteration, known, iteration->change, field);
    }
    return fail(work->error, OUTCOME_FAILED,
                "the resting mill's steady flow did not converge at reynolds %g",
                iteration->steady->reynolds);
}

static enum outcome solve(struct work *work, struct steady *steady) {
    struct iteration iteration = {.steady = steady};
    TRY(viscous_factor(work, &steady->mesh, 0, &iteration.stokes));
    ALLOCATE(work, iteration.image, steady->mesh.nodes);
    ALLOCATE(work, iteration.change, steady->mesh.nodes);
    for (int k = 0; k <= HISTORY; k++) {
        ALLOCATE(work, iteration.images[k], steady->mesh.nodes);
        ALLOCATE(work, iteration.changes[k], steady->mesh.nodes);
    }
    viscous_solve(iteration.stokes, ALL_PARTS(1), steady->stokes);
    TRY(iterate(work, &iteration, steady->resting));
    return iterate(work, &iteration, steady->response);
}

enum outcome steady_solve(struct work *work, const struct cylinders *mill, double reynolds,
                          int order, struct steady *steady) {
    steady->reynolds =
        fmax(reynolds, 1e-30); /* no flow tells them apart, and 1 / Re stays finite */
    TRY(mesh_make(work, mill, order, mill->radius < THIN_RADIUS, &steady->mesh));
    ALLOCATE(work, steady->stokes, steady->mesh.nodes);
    ALLOCATE(work, steady->resting, steady->mesh.nodes);
    ALLOCATE(work, steady->response, steady->mesh.nodes);
    struct work scratch = work_nested(work);
    return work_free(&scratch, solve(&scratch, steady));
}
