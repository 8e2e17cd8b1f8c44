#include "flow/cylinders/reduced_modes.h"

#include "flow/cylinders/stream_fit.h"

enum { MAX_BASIS = MAX_MATRIX };

struct reduction {
    const struct steady *steady;
    struct stream_fit *fit;
    double wiggle;   /* of the snapshots' pushes */
    int modes, size; /* in each part: of the model, and of the basis */
    /* For how the flow departs from resting + speeds · response. Each part of the basis is
     * orthonormal in kinetic energy, or zero once no snapshot needs more. */
    struct field *basis[MAX_BASIS];
    struct samples samples[MAX_BASIS];
    /* On the basis: the snapshots' covariance, and the equations with time in units of Re. */
    struct matrix covariance[PARITIES], linear[PARITIES], dissipation[PARITIES];
    /* The fields of the variables, and those that test the modes' equations. */
    struct field *trial[PART_VARIABLES], *test[MAX_PART_MODES];
    struct field *load, *one_part; /* scratch */
};

/* ---- A basis from snapshots ---- */

enum { SNAPSHOTS_PER_FIELD = 6, MAX_SNAPSHOTS = SNAPSHOTS_PER_FIELD * MAX_BASIS, MAX_STRIDE = 4 };

_Static_assert((int)MAX_SNAPSHOTS <= (int)FIT_ROWS, "struct samples has a row for each snapshot");

struct snapshots {
    int count;
    struct field *field[MAX_SNAPSHOTS];
    double energy[MAX_SNAPSHOTS][PARITIES]; /* that the basis does not hold yet */
    struct samples coordinate[MAX_BASIS];   /* on the basis, with a row for each snapshot */
};

/* load = factor · the momentum of a field whose roller stands still. */
static void take_momentum(const struct reduction *reduction, double factor,
                          const struct field *field) {
    field_clear(&reduction->steady->mesh, reduction->load);
    field_add_momentum(&reduction->steady->mesh, factor, field, ALL_PARTS(0), reduction->load);
}

/* A run of the full solver from rest. Its time is in units of Re, the viscous time, so that it
 * spans the same scales in every mill. */
struct snapshot_run {
    double interval; /* between snapshots */
    int count;
    double weight; /* of each snapshot */
};

static enum outcome record(struct arena *arena, const struct reduction *reduction,
                           struct snapshot_run run, struct pushes *pushes,
                           struct snapshots *snapshots) {
    const struct steady *steady = reduction->steady;
    const struct mesh *mesh = &steady->mesh;
    double interval = steady->problem.reynolds * run.interval;
    double longest = longest_time_step(steady, 1 + pushes->size);
    int stride = (int)fmin(interval / longest + 1, MAX_STRIDE);
    struct navier_stokes flow;
    TRY(navier_stokes_start(arena, steady, fmin(interval / stride, longest), &flow));
    for (int n = 0; n < run.count; n++, snapshots->count++) {
        const double *push = pushes_next(pushes);
        double change[PARITIES] = SPEEDS_BY_PARITY(push);
        for (int k = 0; k < stride; k++) {
            TRY(navier_stokes_advance(&flow, change));
        }
        /* weight · (resting + change · response − flow) */
        struct field *field = snapshots->field[snapshots->count];
        field_add(mesh, change, steady->response, field);
        field_add(mesh, ALL_PARTS(1), steady->resting, field);
        field_add(mesh, ALL_PARTS(-1), flow.field, field);
        field_add(mesh, ALL_PARTS(run.weight - 1), field, field);
        take_momentum(reduction, 1, field);
        field_test(mesh, field, reduction->load, snapshots->energy[snapshots->count]);
    }
    return OUTCOME_OK;
}

/* The runs span the times from the thin layer that a jump in speed leaves on a roller, to many
 * decay times of the slowest mode, which are about Re / 3 each. */
static enum outcome record_all(struct arena *arena, const struct reduction *reduction,
                               struct snapshots *snapshots) {
    int size = reduction->size;
    const struct snapshot_run runs[] = {{2e-4, size / 2, 0.03},
                                        {2e-3, size + size / 2, 0.1},
                                        {2e-2, (SNAPSHOTS_PER_FIELD - 2) * size, 1}};
    struct pushes pushes = {
        .state = 1, .size = reduction->wiggle, .overdrive = 1, .shortest = 1, .octaves = 5};
    for (int n = 0; n < SNAPSHOTS_PER_FIELD * size; n++) {
        ALLOCATE(arena, snapshots->field[n], reduction->steady->mesh.nodes);
    }
    for (size_t n = 0; n < sizeof runs / sizeof *runs; n++) {
        struct arena scratch = arena_nested(arena);
        TRY(arena_free(&scratch, record(&scratch, reduction, runs[n], &pushes, snapshots)));
    }
    return OUTCOME_OK;
}

/* Copies into each part of `field` the snapshot with the most energy outside the basis, unless that
 * energy is down to `floor`, where only rounding is left. */
static void pick(const struct mesh *mesh, const struct snapshots *snapshots, double floor[PARITIES],
                 struct field *field) {
    EACH_PARITY (c) {
        int worst = 0;
        for (int n = 1; n < snapshots->count; n++) {
            worst = snapshots->energy[n][c] > snapshots->energy[worst][c] ? n : worst;
        }
        floor[c] = fmax(floor[c], 1e-11 * snapshots->energy[worst][c]);
        field_add_part(mesh, c, snapshots->energy[worst][c] > floor[c], snapshots->field[worst],
                       field);
    }
}

/* Makes field k of the basis orthonormal to those before it, and leaves its momentum in `load`. */
static void orthonormalise(const struct reduction *reduction, int k) {
    const struct mesh *mesh = &reduction->steady->mesh;
    struct field *field = reduction->basis[k];
    double factor[PARITIES];
    for (int pass = 0; pass < 2; pass++) {
        take_momentum(reduction, -1, field);
        for (int j = 0; j < k; j++) {
            field_test(mesh, reduction->basis[j], reduction->load, factor);
            field_add(mesh, factor, reduction->basis[j], field);
        }
    }
    take_momentum(reduction, 1, field);
    field_test(mesh, field, reduction->load, factor);
    EACH_PARITY (c) {
        factor[c] = factor[c] > 0 ? 1 / sqrt(factor[c]) - 1 : 0;
    }
    field_add(mesh, factor, field, field);
    take_momentum(reduction, 1, field);
}

/* The mean of a_i a_j over the first `rows` rows of one part. */
static struct matrix mean_products(const struct samples *a, int size, int parity, int rows) {
    struct matrix mean = {.rows = size, .columns = size};
    for (int i = 0; i < size; i++) {
        for (int j = 0; j < size; j++) {
            for (int row = 0; row < rows; row++) {
                mean.at[i][j] += a[i].part[parity][row] * a[j].part[parity][row] / rows;
            }
        }
    }
    return mean;
}

/* Gram-Schmidt with pivoting, on the snapshots. */
static enum outcome find_basis(struct arena *arena, struct reduction *reduction) {
    const struct mesh *mesh = &reduction->steady->mesh;
    struct snapshots *snapshots = NULL;
    ALLOCATE(arena, snapshots, 1);
    TRY(record_all(arena, reduction, snapshots));
    double floor[PARITIES] = {0};
    for (int k = 0; k < reduction->size; k++) {
        TRY(poll_stop(arena));
        pick(mesh, snapshots, floor, reduction->basis[k]);
        orthonormalise(reduction, k);
        for (int n = 0; n < snapshots->count; n++) {
            double coordinate[PARITIES];
            field_test(mesh, snapshots->field[n], reduction->load, coordinate);
            EACH_PARITY (c) {
                snapshots->coordinate[k].part[c][n] = coordinate[c];
                snapshots->energy[n][c] -= coordinate[c] * coordinate[c];
            }
        }
    }
    EACH_PARITY (c) {
        reduction->covariance[c] =
            mean_products(snapshots->coordinate, reduction->size, c, snapshots->count);
    }
    return OUTCOME_OK;
}

/* ---- Balanced truncation ---- */

/* Column j of the linearised equations on the basis: −∫ ω_i ω_j dA − Re · convection. */
static void project_linear(struct reduction *reduction, int j) {
    const struct mesh *mesh = &reduction->steady->mesh;
    struct field *const *field = reduction->basis;
    field_clear(mesh, reduction->load);
    steady_add_convection(reduction->steady, reduction->steady->problem.reynolds, field[j],
                          reduction->load);
    for (int i = 0; i < reduction->size; i++) {
        double convection[PARITIES];
        double dissipation[PARITIES] = {0};
        field_test(mesh, field[i], reduction->load, convection);
        for (int n = 0; n < mesh->nodes; n++) {
            EACH_PARITY (c) {
                dissipation[c] += mesh->node[n].mass * field[i][n].omega[c] * field[j][n].omega[c];
            }
        }
        EACH_PARITY (c) {
            reduction->dissipation[c].at[i][j] = dissipation[c];
            reduction->linear[c].at[i][j] = -dissipation[c] - convection[c];
        }
    }
    stream_fit_sample(reduction->fit, mesh, field[j], &reduction->samples[j]);
}

/* The observability Gramian: how much a departure matters over all later time. A drop sums its
 * velocity over time, so φ_1 first averages the velocity over a time of 0.01 Re. Far flow reaches
 * the box through convection, so a little of the dissipation counts too. */
static struct matrix observability(const struct reduction *reduction, int parity, double caution) {
    struct matrix phi[PHI_FUNCTIONS];
    matrix_phi(&reduction->linear[parity], 0.01, phi);
    /* The mean square of the velocity in the box, as a quadratic form on the basis. */
    struct matrix speed = mean_products(reduction->samples, reduction->size, parity, FIT_ROWS);
    struct matrix weight = matrix_between(&phi[1], &speed, &phi[1]);
    double convective = reduction->steady->problem.reynolds * reduction->wiggle;
    matrix_add(caution * (1 + convective * convective), &reduction->dissipation[parity], &weight);
    return matrix_gramian(&reduction->linear[parity], &weight, 100);
}

/* Keeps the first `count` columns, and scales each by the square root of its eigenvalue, or else by
 * the reciprocal. A column whose eigenvalue is lost in rounding becomes zero. */
static void scale_columns(struct matrix *vectors, int count, const double *value, bool by_root) {
    vectors->columns = count;
    for (int j = 0; j < count; j++) {
        double scale = value[j] > 1e-13 * value[0] ? (by_root ? sqrt(value[j]) : 1 / value[j]) : 0;
        for (int i = 0; i < vectors->rows; i++) {
            vectors->at[i][j] *= scale;
        }
    }
}

/* Adds to one part of each mode's field the combination of the basis that its column gives. */
static void combine(const struct reduction *reduction, int parity, const struct matrix *vectors,
                    struct field *const *field) {
    for (int j = 0; j < reduction->modes; j++) {
        for (int i = 0; i < reduction->size; i++) {
            field_add_part(&reduction->steady->mesh, parity, vectors->at[i][j], reduction->basis[i],
                           field[j]);
        }
    }
}

/* With covariance F Fᵀ, observability Q and Fᵀ Q F = U Λ Uᵀ: trial = F U, test = Q F U / Λ. */
static void balance_part(struct reduction *reduction, int parity, double caution,
                         struct balanced *model) {
    double value[MAX_MATRIX];
    struct matrix root = matrix_eigenvectors(&reduction->covariance[parity], value);
    scale_columns(&root, reduction->size, value, true);
    struct matrix observed = observability(reduction, parity, caution);
    struct matrix both = matrix_between(&root, &observed, &root);
    struct matrix turn = matrix_eigenvectors(&both, value);
    turn.columns = reduction->modes;
    struct matrix trial = matrix_product(&root, &turn);
    struct matrix test = matrix_product(&observed, &trial);
    scale_columns(&test, reduction->modes, value, false);
    struct matrix linear = matrix_between(&test, &reduction->linear[parity], &trial);

    matrix_add(1 / reduction->steady->problem.reynolds, &linear, &model->linear[parity]);
    combine(reduction, parity, &trial, reduction->trial + 1);
    combine(reduction, parity, &test, reduction->test);
    for (int k = 0; k < reduction->modes; k++) {
        model->weight[k][parity] = value[k];
    }
}

/* Projects the convection of variable p's vorticity by each variable's velocity on the modes. */
static void project_convection(struct reduction *reduction, int p, struct balanced *model) {
    const struct mesh *mesh = &reduction->steady->mesh;
    field_clear(mesh, reduction->one_part);
    field_add_part(mesh, p % PARITIES, 1, reduction->trial[p / PARITIES], reduction->one_part);
    for (int j = 0; j <= reduction->modes; j++) {
        field_clear(mesh, reduction->load);
        field_add_convection(mesh, -1, reduction->one_part, reduction->trial[j], reduction->load);
        for (int k = 0; k < reduction->modes; k++) {
            double result[PARITIES];
            field_test(mesh, reduction->test[k], reduction->load, result);
            EACH_PARITY (c) {
                int q = j * PARITIES + c;
                model->convection[p < q ? p : q][p < q ? q : p][k] +=
                    result[product_parity(p % PARITIES, c)];
            }
        }
    }
}

/* `settled`: the modes of the steady response. */
static void project_response(struct reduction *reduction, struct balanced *model) {
    const struct mesh *mesh = &reduction->steady->mesh;
    field_clear(mesh, reduction->load);
    field_add_momentum(mesh, 1, reduction->steady->response, ALL_PARTS(1), reduction->load);
    for (int k = 0; k < reduction->modes; k++) {
        field_test(mesh, reduction->test[k], reduction->load, model->settled[k]);
    }
}

/* Samples a steady field whose parts turn at `speed`: the fine Stokes flow, plus what inertia adds
 * on the mesh. */
static void sample_steady(struct reduction *reduction, const struct field *field,
                          const double speed[PARITIES], struct samples *samples) {
    steady_less_stokes(reduction->steady, field, speed, reduction->load);
    stream_fit_sample(reduction->fit, &reduction->steady->mesh, reduction->load, samples);
    stream_fit_add(reduction->fit, reduction->steady->roller, speed, samples);
}

/* The polynomials of the variables may have a lower degree than the resting flow's, since their
 * errors count against the effect of a push, and not against the whole flow. */
static void fit_streams(struct reduction *reduction, struct balanced *model) {
    const struct steady *steady = reduction->steady;
    int degree = steady->roller->degree;
    struct samples samples;
    sample_steady(reduction, steady->resting, resting_parts, &samples);
    stream_fit(reduction->fit, &samples, degree, &model->resting);
    sample_steady(reduction, steady->response, ALL_PARTS(1), &samples);
    stream_fit(reduction->fit, &samples, degree, &model->roller);
    for (int term = 0; term < MAX_STREAM_TERMS; term++) {
        model->roller.c[term] /= PARITIES;
    }
    stream_fit_within(reduction->fit, &samples, 2e-4 * samples_peak(&samples), &model->stream[0]);
    int moving = model->stream[0].degree < degree ? model->stream[0].degree : degree;
    stream_fit(reduction->fit, &samples, moving, &model->stream[0]);
    for (int k = 1; k <= reduction->modes; k++) {
        stream_fit_sample(reduction->fit, &steady->mesh, reduction->trial[k], &samples);
        stream_fit(reduction->fit, &samples, moving, &model->stream[k]);
    }
}

static double mesh_error(const struct steady *steady, const struct stream_fit *fit) {
    struct samples samples;
    stream_fit_sample(fit, &steady->mesh, steady->stokes, &samples);
    double peak = samples_peak(&samples);
    stream_fit_add(fit, steady->roller, ALL_PARTS(-1), &samples);
    return samples_peak(&samples) / peak;
}

enum outcome reduction_make(struct arena *arena, const struct steady *steady, int modes,
                            struct reduction **result) {
    struct reduction *reduction = NULL;
    ALLOCATE(arena, reduction, 1);
    reduction->steady = steady;
    reduction->wiggle = fmax(lasting_wiggle(&steady->problem), 0.05);
    reduction->modes = modes;
    reduction->size = MAX_BASIS / MAX_PART_MODES * modes;
    ALLOCATE(arena, reduction->load, steady->mesh.nodes);
    for (int k = 0; k < reduction->size; k++) {
        ALLOCATE(arena, reduction->basis[k], steady->mesh.nodes);
    }
    struct arena scratch = arena_nested(arena);
    TRY(arena_free(&scratch, find_basis(&scratch, reduction)));

    TRY(stream_fit_make(arena, &steady->problem, &reduction->fit));
    ALLOCATE(arena, reduction->one_part, steady->mesh.nodes);
    reduction->trial[0] = steady->response;
    for (int k = 0; k < modes; k++) {
        ALLOCATE(arena, reduction->trial[1 + k], steady->mesh.nodes);
        ALLOCATE(arena, reduction->test[k], steady->mesh.nodes);
    }
    EACH_PARITY (c) {
        reduction->linear[c] = reduction->dissipation[c] = matrix_identity(reduction->size);
    }
    for (int j = 0; j < reduction->size; j++) {
        TRY(poll_stop(arena));
        project_linear(reduction, j);
    }
    *result = reduction;
    return OUTCOME_OK;
}

enum outcome balance(const struct arena *arena, struct reduction *reduction, double caution,
                     struct balanced *model) {
    const struct mesh *mesh = &reduction->steady->mesh;
    memset(model, 0, sizeof *model);
    model->typical_speed = 0.4 * reduction->wiggle; /* a part's root mean square in the snapshots */
    for (int k = 0; k < reduction->modes; k++) {
        field_clear(mesh, reduction->trial[1 + k]);
        field_clear(mesh, reduction->test[k]);
    }
    EACH_PARITY (c) {
        TRY(poll_stop(arena));
        balance_part(reduction, c, caution, model);
    }
    for (int p = 0; p < PARITIES * (1 + reduction->modes); p++) {
        TRY(poll_stop(arena));
        project_convection(reduction, p, model);
    }
    project_response(reduction, model);
    fit_streams(reduction, model);
    model->mesh_error = mesh_error(reduction->steady, reduction->fit);
    return OUTCOME_OK;
}
