#include "kernel/external.h"

#include "base/system.h"

#include <stdlib.h>

/* Episode n is column n of the tiles, counted through them all, and row n of the arrays. */
struct external_run {
    const struct kernel *kernel;
    void *workspace;
    const struct mill *mill;
    struct episode *episodes;
    size_t count, tiles;
    struct tile *tile;
    double *seen, *pushes;
};

static enum outcome ask(struct external_run *run, int step, struct error *error) {
    const struct external_controller *external = run->kernel->external;
    int rollers = run->mill->rollers;
    for (size_t n = 0; n < run->count; n++) {
        if (!run->episodes[n].escaped) {
            run->seen[2 * n] = run->tile[n / TILE_WIDTH].rows.seen_x[n % TILE_WIDTH];
            run->seen[2 * n + 1] = run->tile[n / TILE_WIDTH].rows.seen_y[n % TILE_WIDTH];
        }
    }
    if (!external->ask(external->context, run->mill, step, run->count, run->seen, run->pushes)) {
        return fail(error, OUTCOME_STOPPED, "the function stopped the evaluation");
    }
    for (size_t n = 0; n < run->count; n++) {
        if (run->episodes[n].escaped) {
            continue;
        }
        const double *pushes = run->pushes + n * (size_t)rollers;
        for (int i = 0; i < rollers; i++) {
            if (!isfinite(pushes[i])) {
                return fail(error, OUTCOME_BAD_INPUT,
                            "the function gave a push that is %s, for a drop at (%g, %g)",
                            isnan(pushes[i]) ? "NaN" : "infinite", run->seen[2 * n],
                            run->seen[2 * n + 1]);
            }
        }
        tile_push(&run->tile[n / TILE_WIDTH].rows, (int)(n % TILE_WIDTH), pushes, rollers);
    }
    return OUTCOME_OK;
}

/* Records the step. False once every drop has escaped. */
static bool arrive(struct external_run *run) {
    bool any = false;
    for (size_t n = 0; n < run->count; n++) {
        struct episode *episode = &run->episodes[n];
        struct tile_rows *rows = &run->tile[n / TILE_WIDTH].rows;
        int column = (int)(n % TILE_WIDTH);
        if (episode->escaped) {
            continue;
        }
        episode->sum[MEASURE_effort] += rows->effort[column];
        episode->sum[MEASURE_extension_error] += rows->extension_error[column];
        episode->blown_up |= rows->blown_up[column] != 0;
        episode->steps++;
        episode->escaped = !inside_box(run->mill->box, tile_position(rows, column));
        if (episode->escaped) {
            rows->moves[column] = 0;
        } else {
            episode->distance = distance_from_centre(tile_position(rows, column));
            any = true;
        }
    }
    return any;
}

static enum outcome run_episodes(struct external_run *run, const struct rollout *rollout,
                                 const atomic_bool *stop, struct error *error) {
    if (!run->tile || !run->seen || !run->pushes) {
        return no_memory(error);
    }
    for (size_t n = 0; n < run->count; n++) {
        struct episode *episode = &run->episodes[n];
        struct tile *tile = &run->tile[n / TILE_WIDTH];
        episode_begin(episode);
        tile_begin(&tile->rows, tile->count, episode->start, episode->address);
        tile->episodes = episode - tile->count;
        tile->rollout[tile->count++] = rollout;
    }
    run->kernel->steer(run->workspace, run->tile, run->tiles, false);
    bool any = true;
    for (int step = 0; step < run->mill->steps && any && !*stop; step++) {
        TRY(ask(run, step, error));
        run->kernel->steer(run->workspace, run->tile, run->tiles, true);
        any = arrive(run);
    }
    return OUTCOME_OK;
}

void kernel_run(const struct kernel *kernel, void *workspace, const struct rollout *rollout,
                struct episode *episodes, int count, atomic_bool *stop) {
    struct external_controller *external = kernel->external;
    if (!external) {
        kernel->run(workspace, rollout, episodes, count, stop);
        return;
    }
    size_t rows = (size_t)count;
    size_t tiles = (rows + TILE_WIDTH - 1) / TILE_WIDTH;
    struct external_run run = {.kernel = kernel,
                               .workspace = workspace,
                               .mill = &rollout->simulation.mill,
                               .episodes = episodes,
                               .count = rows,
                               .tiles = tiles,
                               .tile = tiles_create(tiles),
                               .seen = calloc(rows, 2 * sizeof(double)),
                               .pushes = calloc(rows, ROLLERS * sizeof(double))};
    enum outcome outcome = run_episodes(&run, rollout, stop, &external->error);
    if (outcome != OUTCOME_OK) {
        external->outcome = outcome;
        external->halted = *stop = true;
    }
    free(run.tile);
    free(run.seen);
    free(run.pushes);
}
