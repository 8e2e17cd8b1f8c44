#include "task/task.h"

#include "control/params.h"

#include <stdlib.h>

/* About a tenth of a second. */
static const double LARGE_TEST_WORK = 4e6;

enum { MAX_PIECES = 1024 };

struct result *result_create(enum result_kind kind, uint64_t id, size_t size) {
    struct result *result = malloc(sizeof *result + size * sizeof *result->record);
    if (result) {
        *result = (struct result){.id = id, .kind = kind, .size = size};
    }
    return result;
}

void results_free(struct result *results) {
    for (struct result *next = NULL; results; results = next) {
        next = results->next;
        free(results);
    }
}

double episode_work(const struct params *params, const struct mill *mill) {
    bool predicts = controller_info(params->controller)->plans;
    return mill->steps * (mill->reynolds > 0 ? 10.0 : 1.0) * (predicts ? 10 : 1);
}

double learning_work(const struct task *task) {
    const struct params *params = &task->params;
    double episodes = state_is_trained(params) ? params->episodes : 0;
    return task->protocol->batches * (episodes + task->protocol->eval_episodes) *
           episode_work(params, &params->mill);
}

double testing_work(const struct task *task) {
    const struct protocol *protocol = task->protocol;
    double grid = (double)protocol->grid * protocol->grid * protocol->grid_episodes;
    return (double)protocol->test_peclets * (grid + protocol->test_episodes + protocol->traces) *
           episode_work(&task->params, &task->params.test);
}

bool tests_are_large(const struct task *task) {
    return testing_work(task) > LARGE_TEST_WORK;
}

double task_work(const struct task *task) {
    return learning_work(task) + (tests_are_large(task) ? 0 : testing_work(task));
}

static uint64_t divide_up(uint64_t a, uint64_t b) {
    return (a + b - 1) / b;
}

uint64_t phase_episodes(const struct task *task, enum phase phase) {
    const struct protocol *protocol = task->protocol;
    uint64_t points = (uint64_t)protocol->grid * (uint64_t)protocol->grid;
    const uint64_t episodes[] = {[PHASE_EVALUATION] = (uint64_t)protocol->eval_episodes,
                                 [PHASE_TEST] = (uint64_t)protocol->test_episodes,
                                 [PHASE_GRID] = points * (uint64_t)protocol->grid_episodes,
                                 [PHASE_TRACE] = (uint64_t)protocol->traces};
    return episodes[phase];
}

/* A piece is about 80,000 steps, but enough episodes to fill the lanes, and whole grid points. */
uint64_t piece_size(const struct task *task, enum phase phase) {
    int steps = phase == PHASE_EVALUATION ? task->params.mill.steps : task->params.test.steps;
    uint64_t size = phase == PHASE_TRACE ? TRACES_AT_ONCE : 64 * divide_up(1280, (uint64_t)steps);
    uint64_t least = divide_up(phase_episodes(task, phase), MAX_PIECES);
    uint64_t whole = phase == PHASE_GRID ? (uint64_t)task->protocol->grid_episodes : 1;
    return whole * divide_up(size > least ? size : least, whole);
}

size_t phase_pieces(const struct task *task, enum phase phase) {
    uint64_t episodes = phase_episodes(task, phase);
    return episodes > 0 ? divide_up(episodes, piece_size(task, phase)) : 0;
}

size_t test_pieces(const struct task *task) {
    return (size_t)task->protocol->test_peclets *
           (phase_pieces(task, PHASE_TEST) + phase_pieces(task, PHASE_GRID) +
            phase_pieces(task, PHASE_TRACE));
}

struct piece piece_of(const struct task *task, enum phase phase, size_t index) {
    size_t pieces = phase_pieces(task, phase);
    size_t all = pieces * (phase == PHASE_EVALUATION ? 1 : (size_t)task->protocol->test_peclets);
    if (pieces == 0 || index >= all) {
        return phase < PHASE_TRACE ? piece_of(task, phase + 1, index - all)
                                   : (struct piece){.phase = phase};
    }
    uint64_t episodes = phase_episodes(task, phase);
    uint64_t size = piece_size(task, phase);
    uint64_t first = index % pieces * size;
    return (struct piece){phase, index / pieces, first,
                          episodes - first < size ? episodes - first : size,
                          index / pieces * episodes + first};
}
