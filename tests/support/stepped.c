#include "support/stepped.h"

#include <stdlib.h>

struct stepped *stepped_create(const char *kernel, const struct mill *mill) {
    struct stepped *drop = calloc(1, sizeof *drop);
    if (!drop) {
        abort();
    }
    drop->kernel = kernel_named(kernel);
    drop->workspace = kernel_workspace(drop->kernel);
    drop->tile = tiles_create(1);
    assert_non_null(drop->workspace);
    assert_non_null(drop->tile);
    integrator_prepare(drop->kernel, drop->workspace, mill, solution_of(mill), &drop->integrator);
    drop->simulation = integrator_simulation(&drop->integrator, mill, false);
    drop->tile->count = 1;
    drop->tile->simulation[0] = &drop->simulation;
    return drop;
}

void stepped_destroy(struct stepped *drop) {
    free(drop->tile);
    free(drop->workspace);
    free(drop);
}

static void steer(struct stepped *drop, bool moves) {
    const struct tile_rows *rows = &drop->tile->rows;
    drop->kernel->steer(drop->workspace, drop->tile, 1, moves);
    double seen[2];
    tile_frame(rows, 0, seen);
    drop->seen = (struct point){seen[0], seen[1]};
    drop->at = tile_position(rows, 0);
    drop->live = !moves || TILE_DROP(rows, live, 0).word != 0;
}

void stepped_begin(struct stepped *drop, struct point start, struct address address) {
    tile_begin(&drop->tile->rows, 0, start, address);
    steer(drop, false);
}

void stepped_push(struct stepped *drop, const double *push) {
    struct tile_rows *rows = &drop->tile->rows;
    TILE_DROP(rows, at.x, 0).number = drop->at.x;
    TILE_DROP(rows, at.y, 0).number = drop->at.y;
    tile_push(rows, 0, push, drop->simulation.mill.rollers);
    steer(drop, true);
}
