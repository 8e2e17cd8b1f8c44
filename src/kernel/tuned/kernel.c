/* The tuned kernel's entry in the table of kernels, and its single steps, of probes and of tiles.
 * This is compiled in double precision alone, and passes on the tasks that ask for single. */
#include "kernel/tuned/block.h"

#include <stdlib.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

static double one_expm1(double x) {
    return lanes_expm1(splat(x))[0];
}

static double one_log1p(double x) {
    return lanes_log1p(splat(x))[0];
}

const struct elementary PER_BUILD(math) = {.expm1 = one_expm1, .log1p = one_log1p};

/* Spare lanes repeat the last probe. */
static void load_probes(struct block *block, const struct probe *probes, int count) {
    block->count = (count + LANES - 1) / LANES;
    for (int n = 0; n < block->count; n++) {
        struct vector *v = &block->vector[n];
        struct drop *drop = &v->step.drop;
        clear_vector(&block->variant, block->integrator, v);
        EACH_LANE (lane) {
            const struct probe *probe =
                &probes[n * LANES + lane < count ? n * LANES + lane : count - 1];
            drop->at.x[lane] = probe->at.x;
            drop->at.y[lane] = probe->at.y;
            v->step.seen.x[lane] = probe->seen.x;
            v->step.seen.y[lane] = probe->seen.y;
            EACH_ROLLER (i) {
                v->push[i][lane] = probe->push[i];
                drop->held[i][lane] = probe->held[i];
                drop->carried[i][lane] = probe->carried[i];
            }
        }
        take_pushes(block->variant.rollers, v->push, &v->step);
    }
}

static void step(void *workspace, const struct integrator *integrator, enum method method,
                 bool testing, struct probe *probes, int count) {
    struct block *block = workspace;
    struct simulation simulation = integrator_simulation(integrator, &integrator->mill, testing);
    block->variant = method_variant(&simulation, method);
    PER_BUILD(load_integrator)(&simulation, method, EVERY_LANE, block->integrator);
    int most = most_drops(&block->variant);
    for (int done = 0; done < count; done += most) {
        int batch = count - done < most ? count - done : most;
        load_probes(block, probes + done, batch);
        PER_BUILD(move_block)(block, 0);
        for (int n = 0; n < batch; n++) {
            const struct step *taken = &block->vector[n / LANES].step;
            probes[done + n].next =
                (struct point){taken->next.x[n % LANES], taken->next.y[n % LANES]};
            probes[done + n].extension_error = taken->extension_error[n % LANES];
        }
    }
}

enum { TILE_VECTORS = TILE_WIDTH / LANES };
_Static_assert((int)TILE_VECTORS <= (int)TRAINING_VECTORS, "a block holds a tile");

static struct variant tile_variant(const struct simulation *simulation, bool traced) {
    struct variant variant = method_variant(simulation, fastest_method(simulation, traced));
    variant.traced = traced;
    return variant;
}

/* In a test, all lanes must have one mill. */
static bool alike(const struct simulation *a, const struct simulation *b) {
    if (a == b) {
        return true;
    }
    struct variant first = tile_variant(a, false);
    struct variant second = tile_variant(b, false);
    return !first.testing && memcmp(&first, &second, sizeof first) == 0;
}

static void *tile_lanes(const struct tile *tile) {
    struct lane_integrator *lanes = aligned_alloc(sizeof(real), TILE_VECTORS * sizeof *lanes);
    if (!lanes) {
        return NULL;
    }
    memset(lanes, 0, TILE_VECTORS * sizeof *lanes);
    enum method method = fastest_method(tile->simulation[0], false);
    for (int n = 0; n < tile->count; n++) {
        PER_BUILD(load_integrator)
        (tile->simulation[n], method, first_fills_all(n % LANES), &lanes[n / LANES]);
    }
    return lanes;
}

static void steer_tile(struct block *block, struct tile *tile, bool moves) {
    const struct variant variant = block->variant;
    const struct lane_integrator *own = tile->lanes;
    /* A polynomial needs nothing of the past, but the test that may go with it does. */
    int used = variant.testing ? drop_rows(&variant) : rows_in_use(&variant);
    block->count = (tile->count + LANES - 1) / LANES;
    for (int n = 0; n < block->count; n++) {
        struct vector *v = &block->vector[n];
        v->step.mill = own ? &own[n].mill : &block->integrator->mill;
        tile_load(&variant, tile, n * LANES, used, &v->step);
        if (moves && kicks_once(&variant)) {
            v->thermal[0] = uniform_pairs(&v->step.drop.address, SLOT_THERMAL);
        }
    }
    if (moves) {
        PER_BUILD(move_block)(block, 0);
    }
    for (int n = 0; n < block->count; n++) {
        tile_store(&variant, &block->vector[n].step, moves, used, &tile->rows, n * LANES);
    }
}

static void steer(void *workspace, struct tile *tiles, size_t count, bool moves) {
    struct block *block = workspace;
    const struct simulation *loaded = NULL;
    for (struct tile *tile = tiles; tile < tiles + count; tile++) {
        const struct simulation *simulation = tile->simulation[0];
        if (tile->lanes || simulation != loaded) {
            block->variant = tile_variant(simulation, tile_is_traced(tile));
            loaded = tile->lanes ? NULL : simulation;
            if (loaded) {
                PER_BUILD(load_integrator)
                (simulation, block->variant.method, EVERY_LANE, block->integrator);
            }
        }
        steer_tile(block, tile, moves);
    }
}

/* In single precision the higher powers of a position fall below the normal numbers, with which
 * arithmetic is ten times slower. Returns the mode to restore. */
static unsigned flush_subnormals(void) {
#ifdef __SSE__
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040U); /* FTZ and DAZ */
    return mode;
#else
    return 0;
#endif
}

static void restore_subnormals(unsigned mode) {
#ifdef __SSE__
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}

/* Other learners solve normal equations, for which single precision is not enough. */
static void train(void *workspace, struct batch *batches, int count, const atomic_bool *stop) {
    const struct params *params = batches->params;
    if (params->mill.precision == PRECISION_DOUBLE ||
        params->controller != CONTROLLER_ACTOR_CRITIC) {
        PER_BUILD(train)(workspace, batches, count, stop);
        return;
    }
    unsigned mode = flush_subnormals();
    PER_TWIN(train)(workspace, batches, count, stop);
    restore_subnormals(mode);
}

static void run(void *workspace, const struct simulation *simulation, const struct params *params,
                const double *state, struct episode *episodes, int count, const atomic_bool *stop) {
    if (simulation->mill.precision == PRECISION_DOUBLE) {
        PER_BUILD(run)(workspace, simulation, params, state, episodes, count, stop);
        return;
    }
    unsigned mode = flush_subnormals();
    PER_TWIN(run)(workspace, simulation, params, state, episodes, count, stop);
    restore_subnormals(mode);
}

#define QUOTE(word) #word
#define NAME_OF(build) QUOTE(build)

const struct kernel PER_BUILD(kernel) = {.name = NAME_OF(BUILD),
                                         .lanes = BLOCK_TASKS,
                                         .workspace_size = sizeof(struct block),
                                         .math = &PER_BUILD(math),
                                         .train = train,
                                         .run = run,
                                         .steer = steer,
                                         .alike = alike,
                                         .tile_lanes = tile_lanes,
                                         .step = step};
