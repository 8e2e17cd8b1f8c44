#include "flow/inertia.h"

/* A matrix of the model, in the build's precision. */
INLINE const lane_real *matrix_at(const struct reduced_model *model, int start) {
    return BY_PRECISION(model->data, (const float *)(model->data + model->entries)) + start;
}

/* Of each part's matrices: the two speeds, its modes, and their convection. */
INLINE int columns_of(const struct reduced_model *model) {
    return SOURCE_MODES + 2 * (model->modes / PARITIES);
}

/* Rows `i` and `j` of a part's matrix, times the first `used` entries of `vector`. */
INLINE void add_two_rows(const lane_real *matrix, int columns, int i, int j, int used,
                         const real *vector, real sum[2][WAYS]) {
    const lane_real *upper = matrix + (ptrdiff_t)i * columns * PARITIES;
    const lane_real *lower = matrix + (ptrdiff_t)j * columns * PARITIES;
    for (int n = 0; n < used; n++, upper += PARITIES, lower += PARITIES) {
        EACH_WAY (k) {
            sum[0][k] = fused(splat(*upper), vector[n * WAYS + k], sum[0][k]);
            sum[1][k] = fused(splat(*lower), vector[n * WAYS + k], sum[1][k]);
        }
    }
}

/* Entry i of the result goes to result[i · stride]. */
static void multiply(const lane_real *matrix, int rows, int columns, int used, const real *vector,
                     real result[][WAYS], ptrdiff_t stride) {
    for (int i = 0; i < rows; i += 2) {
        int j = i + 1 < rows ? i + 1 : i;
        real sum[2][WAYS] = {0};
        add_two_rows(matrix, columns, i, j, used, vector, sum);
        EACH_WAY (k) {
            result[i * stride][k] = sum[0][k];
            result[j * stride][k] = sum[1][k];
        }
    }
}

/* The quadratic term, from the interval's means, and taken as constant through it. The first pass
 * finds those means as if there were none. */
static void add_convection(struct inertia *inertia, const struct reduced_interval *interval) {
    const struct reduced_model *model = inertia->model;
    int modes = model->modes / PARITIES;
    int linear = SOURCE_MODES + modes;
    real mean[PARITIES + MAX_MODES][WAYS];
    real product[MAX_PRODUCTS][WAYS];
    for (int pass = 0; pass < model->passes; pass++) {
        EACH_PARITY (c) {
            multiply(matrix_at(model, interval->mean + c), 1 + modes, columns_of(model),
                     linear + pass * modes, (const real *)inertia->source[c], &mean[c], PARITIES);
        }
        EACH_PARITY (c) {
            for (int n = 0; n < model->products; n++) {
                const real *left = mean[model->factor[n][c][0]];
                const real *right = mean[model->factor[n][c][1]];
                EACH_WAY (k) {
                    product[n][k] = left[k] * right[k];
                }
            }
            multiply(matrix_at(model, model->convection + c), modes, model->products,
                     model->products, (const real *)product, &inertia->source[c][linear], 1);
        }
    }
}

void PER_BUILD(inertia_enter)(struct inertia *inertia, const struct reduced_substep *substep) {
    bool begins = !inertia->substep || inertia->substep->interval != substep->interval;
    inertia->substep = substep;
    if (!begins) {
        return;
    }
    const struct reduced_model *model = inertia->model;
    const struct reduced_interval *interval = &model->interval[substep->interval];
    int modes = model->modes / PARITIES;
    for (int n = 0; n < modes; n++) {
        EACH_PARITY (c) {
            EACH_WAY (k) {
                inertia->source[c][SOURCE_MODES + n][k] =
                    flush(inertia->modes[k][n * PARITIES + c]);
            }
        }
    }
    add_convection(inertia, interval);
    real moved[MAX_MODES][WAYS];
    EACH_PARITY (c) {
        multiply(matrix_at(model, interval->advance + c), modes, columns_of(model),
                 columns_of(model), (const real *)inertia->source[c], &moved[c], PARITIES);
    }
    for (int n = 0; n < modes * PARITIES; n++) {
        EACH_WAY (k) {
            inertia->modes[k][n] = moved[n][k];
        }
    }
}

void PER_BUILD(inertia_stream)(const struct inertia *inertia, int node,
                               struct fluid *restrict fluid) {
    const struct reduced_model *model = inertia->model;
    int rows = model->moving_terms;
    int columns = columns_of(model);
    const lane_real *matrix =
        matrix_at(model, inertia->substep->stream + node * rows * columns * PARITIES);
    EACH_PARITY (c) {
        for (int i = 0; i < rows; i += 2) {
            int j = i + 1 < rows ? i + 1 : i;
            int term[2] = {model->term[i][c], model->term[j][c]};
            real sum[2][WAYS];
            EACH_WAY (k) {
                sum[0][k] = splat(model->resting.c[term[0]]);
                sum[1][k] = splat(model->resting.c[term[1]]);
            }
            add_two_rows(matrix + c, columns, i, j, columns, (const real *)inertia->source[c], sum);
            EACH_WAY (k) {
                fluid[k].psi[term[0]] = sum[0][k];
                fluid[k].psi[term[1]] = sum[1][k];
            }
        }
    }
}

#if LANES == 1

void inertia_at_nodes(struct inertia *inertia, const struct reduced_substep *substep,
                      struct fluid fluid[NODES]) {
    inertia_enter_scalar(inertia, substep);
    for (int node = 0; node < NODES; node++) {
        inertia_rest(inertia->model, &fluid[node]);
        inertia_stream_scalar(inertia, node, &fluid[node]);
    }
}

void inertia_advance(const struct reduced_model *model, double *modes, const double target[ROLLERS],
                     const double held[ROLLERS]) {
    struct inertia inertia;
    inertia_begin(&inertia, model, 0, modes, target, held);
    for (int n = 0; n < model->substeps[GRID_COARSE]; n++) {
        inertia_enter_scalar(&inertia, &model->substep[GRID_COARSE][n]);
    }
}

#endif
