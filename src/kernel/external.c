/* Episodes in which a function from outside chooses the pushes. */
#include "base/system.h"
#include "kernel/kernel.h"

#include <stdlib.h>

/* Episode n is column n of the tiles, counted through them all, and row n of the arrays. */
struct external_run {
    const struct external_controller *external;
    const struct mill *mill;
    size_t count;
    struct tile *tile;
    double *seen, *pushes;
};

static bool has_escaped(const struct external_run *run, size_t n) {
    return TILE_DROP(&run->tile[n / TILE_WIDTH].rows, escaped, n % TILE_WIDTH).word != 0;
}

/* Fills `seen`. False once every drop has escaped. */
static bool gather_frames(struct external_run *run) {
    bool any = false;
    for (size_t n = 0; n < run->count; n++) {
        if (!has_escaped(run, n)) {
            tile_frame(&run->tile[n / TILE_WIDTH].rows, (int)(n % TILE_WIDTH), &run->seen[2 * n]);
            any = true;
        }
    }
    return any;
}

static enum outcome refuse_push(double push, const double seen[2], struct error *error) {
    const char *fault = isnan(push) ? "NaN or masked" : "infinite";
    return isnan(seen[0])
               ? fail(error, OUTCOME_BAD_INPUT,
                      "the function gave a push that is %s for a lost frame, whose position is "
                      "NaN; it must push then too, for example as it did in the step before",
                      fault)
               : fail(error, OUTCOME_BAD_INPUT,
                      "the function gave a push that is %s, for a drop at (%g, %g)", fault, seen[0],
                      seen[1]);
}

static enum outcome ask(struct external_run *run, int step, struct error *error) {
    const struct external_controller *external = run->external;
    int rollers = run->mill->rollers;
    if (!external->ask(external->context, run->mill, step, run->count, run->seen, run->pushes)) {
        return fail(error, OUTCOME_STOPPED, "the function stopped the evaluation");
    }
    for (size_t n = 0; n < run->count; n++) {
        if (has_escaped(run, n)) {
            continue;
        }
        const double *pushes = run->pushes + n * (size_t)rollers;
        for (int i = 0; i < rollers; i++) {
            if (!isfinite(pushes[i])) {
                return refuse_push(pushes[i], &run->seen[2 * n], error);
            }
        }
        tile_push(&run->tile[n / TILE_WIDTH].rows, (int)(n % TILE_WIDTH), pushes, rollers);
    }
    return OUTCOME_OK;
}

static enum outcome run_episodes(const struct kernel *kernel, void *workspace,
                                 struct external_run *run, const struct simulation *simulation,
                                 struct episode *episodes, const atomic_bool *stop,
                                 struct error *error) {
    size_t tiles = (run->count + TILE_WIDTH - 1) / TILE_WIDTH;
    run->tile = tiles_create(tiles);
    run->seen = calloc(run->count, 2 * sizeof(double));
    run->pushes = calloc(run->count, ROLLERS * sizeof(double));
    if (!run->tile || !run->seen || !run->pushes) {
        return no_memory(error);
    }
    for (size_t n = 0; n < run->count; n++) {
        struct tile *tile = &run->tile[n / TILE_WIDTH];
        tile_begin(&tile->rows, tile->count, episodes[n].start, episodes[n].address);
        tile->episodes = &episodes[n] - tile->count;
        tile->simulation[tile->count++] = simulation;
    }
    kernel->steer(workspace, run->tile, tiles, false);
    for (int step = 0; step < run->mill->steps && gather_frames(run) && !*stop; step++) {
        TRY(ask(run, step, error));
        kernel->steer(workspace, run->tile, tiles, true);
    }
    for (size_t n = 0; n < run->count; n++) {
        struct drop drop = {0};
        for (int row = 0; row < DROP_ROW(time); row++) {
            memcpy((double *)&drop + row, &run->tile[n / TILE_WIDTH].rows.drop[row][n % TILE_WIDTH],
                   sizeof(double));
        }
        end_episode(&drop, 0, simulation->flow->home, &episodes[n]);
    }
    return OUTCOME_OK;
}

void kernel_run(const struct kernel *kernel, void *workspace, const struct simulation *simulation,
                const struct params *params, const double *state, struct episode *episodes,
                int count, atomic_bool *stop) {
    struct external_controller *external = kernel->external;
    if (!external) {
        kernel->run(workspace, simulation, params, state, episodes, count, stop);
        return;
    }
    struct external_run run = {
        .external = external, .mill = &simulation->mill, .count = (size_t)count};
    enum outcome result =
        run_episodes(kernel, workspace, &run, simulation, episodes, stop, &external->error);
    if (result != OUTCOME_OK) {
        external->outcome = result;
        external->halted = *stop = true;
    }
    free(run.tile);
    free(run.seen);
    free(run.pushes);
}
