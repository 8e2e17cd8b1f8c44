/* A batch of training, with a task in each lane. A lane starts its next episode as soon as one
 * ends, whatever its neighbours do. */
#include "kernel/tuned/block.h"
#include "learn/state.h"

#include <string.h>

/* The lessons of one vector. */
struct course {
    struct spot start;
    mask random_start, running;
    bits episodes, steps;
    real distance_sum;
};

static struct shape lesson_shape(const struct lesson *lesson) {
    const struct params *params = lesson->params;
    enum method method = plant_method(lesson->plant, params->peclet, false, false);
    struct shape shape = PER_BUILD(shape_of)(params, lesson->plant, method, params->peclet, false);
    shape.learning = true;
    return shape;
}

static bool same_mill(const struct lesson *a, const struct lesson *b) {
    return a->plant == b->plant && a->params->peclet == b->params->peclet &&
           a->params->sensor_noise == b->params->sensor_noise &&
           a->params->steps == b->params->steps;
}

/* Where all lessons have one mill, the vectors share a copy, which spares the cache. */
static void load_mills(struct block *block, struct lesson *const *lessons, int count) {
    bool shared = true;
    for (int n = 1; n < count; n++) {
        shared = shared && same_mill(lessons[0], lessons[n]);
    }
    for (int n = 0; n < count; n++) {
        const struct lesson *lesson = lessons[n];
        struct mill *mill = &block->mill[shared ? 0 : n / LANES];
        block->vector[n / LANES].mill = mill;
        mask lanes = n % LANES == 0 ? EVERY_LANE : (mask){0};
        lanes[n % LANES] = -1;
        if (n == 0 || (!shared && (n % LANES == 0 || !same_mill(lessons[n - n % LANES], lesson)))) {
            PER_BUILD(load_mill)
            (lesson->params, lesson->plant, block->shape.method, lesson->params->peclet, lanes,
             mill);
        }
    }
}

static void load_lessons(struct block *block, struct course *courses, struct lesson *const *lessons,
                         int count) {
    int size = state_size(lessons[0]->params);
    block->count = (count + LANES - 1) / LANES;
    for (int n = 0; n < block->count * LANES; n++) {
        const struct lesson *lesson = lessons[n < count ? n : count - 1];
        struct vector *v = &block->vector[n / LANES];
        struct course *course = &courses[n / LANES];
        int lane = n % LANES;
        if (lane == 0) {
            memset(&v->drops, 0, sizeof v->drops);
            memset(course, 0, sizeof *course);
            v->state = &block->state[n / LANES * size];
        }
        v->drops.address.seed[lane] = lesson->address.seed;
        v->drops.address.group[lane] = lesson->address.group;
        course->start.x[lane] = lesson->start.x;
        course->start.y[lane] = lesson->start.y;
        course->random_start[lane] = lesson->params->train_start == TRAIN_START_RANDOM ? -1 : 0;
        course->running[lane] = n < count ? -1 : 0;
        course->episodes[lane] = (uint64_t)lesson->params->episodes;
        for (int k = 0; k < size; k++) {
            v->state[k][lane] = lesson->state[k];
        }
    }
}

static void unload_lessons(const struct block *block, const struct course *courses,
                           struct lesson *const *lessons, int count) {
    int size = state_size(lessons[0]->params);
    for (int n = 0; n < count; n++) {
        const struct vector *v = &block->vector[n / LANES];
        int lane = n % LANES;
        for (int k = 0; k < size; k++) {
            /* Idle steps add zeros, whose sign must not show. */
            lessons[n]->state[k] = v->state[k][lane] + 0.0;
        }
        lessons[n]->distance_sum = courses[n / LANES].distance_sum[lane];
        lessons[n]->steps = courses[n / LANES].steps[lane];
        lessons[n]->diverged = v->drops.diverged[lane] != 0;
    }
}

static void begin_episodes(struct vector *v, const struct course *course, mask fresh) {
    struct drops *drops = &v->drops;
    struct spot start = course->start;
    drops->address.step &= ~(bits)fresh;
    if (lanes_set(fresh & course->random_start)) {
        struct spot uniform = uniform_pairs(&drops->address, SLOT_START);
        start.x = pick(course->random_start, v->mill->box * (2 * uniform.x - 1), start.x);
        start.y = pick(course->random_start, v->mill->box * (2 * uniform.y - 1), start.y);
    }
    drops->at.x = pick(fresh, start.x, drops->at.x);
    drops->at.y = pick(fresh, start.y, drops->at.y);
    drops->live |= fresh;
    for (int n = 0; n < MAX_MEMORY; n++) {
        drops->memory[n] = pick(fresh, splat(0), drops->memory[n]);
    }
    EACH_ROLLER (i) {
        drops->carried[i] = pick(fresh, splat(0), drops->carried[i]);
    }
}

/* False once the vector's lessons are over. */
static bool turn_over(struct vector *v, struct course *course) {
    struct drops *drops = &v->drops;
    mask ended = course->running & ~drops->live;
    if (!lanes_set(ended)) {
        return lanes_set(course->running) != 0;
    }
    course->distance_sum += pick(ended, length_of(drops->at), splat(0));
    course->steps += drops->address.step & (bits)ended;
    drops->address.episode -= (bits)ended; /* true is −1 */
    course->running &= (mask)(drops->address.episode != course->episodes) & ~drops->diverged;
    begin_episodes(v, course, ended & course->running);
    return lanes_set(course->running) != 0;
}

static void train_alike(struct block *block, struct lesson *const *lessons, int count,
                        const atomic_bool *stop) {
    struct course courses[TRAINING_VECTORS];
    load_mills(block, lessons, count);
    load_lessons(block, courses, lessons, count);
    for (int n = 0; n < block->count; n++) {
        begin_episodes(&block->vector[n], &courses[n], courses[n].running);
    }
    while (block->count > 0 && !*stop) {
        PER_BUILD(tick_twice)(block);
        int busy = 0;
        for (int n = 0; n < block->count; n++) {
            busy = turn_over(&block->vector[n], &courses[n]) ? n + 1 : busy;
        }
        block->count = busy;
    }
    unload_lessons(block, courses, lessons, count);
}

void PER_BUILD(train)(void *workspace, struct lesson *lessons, int count, const atomic_bool *stop) {
    struct block *block = workspace;
    bool taken[MAX_LESSONS] = {false};
    for (int first = 0; first < count; first++) {
        if (taken[first]) {
            continue;
        }
        block->shape = lesson_shape(&lessons[first]);
        struct lesson *alike[MAX_LESSONS] = {&lessons[first]};
        int size = 1;
        for (int n = first + 1; n < count; n++) {
            struct shape shape = lesson_shape(&lessons[n]);
            if (memcmp(&shape, &block->shape, sizeof shape) == 0) {
                taken[n] = true;
                alike[size++] = &lessons[n];
            }
        }
        train_alike(block, alike, size, stop);
    }
}
