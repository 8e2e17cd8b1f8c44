/* A bundle of tasks: they train side by side, batch by batch, and are then tested one by one. */
#include "learn/controller.h"
#include "learn/state.h"
#include "sweep/trial.h"

#include <stdlib.h>
#include <string.h>

bool bundle_alike(const struct task *a, const struct task *b) {
    const struct params *p = &a->params;
    const struct params *q = &b->params;
    double work = (double)p->steps * p->episodes / ((double)q->steps * q->episodes);
    return a->protocol == b->protocol && p->controller == q->controller && p->order == q->order &&
           p->rollers == q->rollers && isinf(p->peclet) == isinf(q->peclet) &&
           (p->sensor_noise > 0) == (q->sensor_noise > 0) && work > 0.5 && work < 2;
}

/* No task is delivered before all have trained and been evaluated. So the evaluations, which go one
 * by one, get about as long as a full block's training or a second; and the curves 128 MB. */
int bundle_limit(const struct kernel *kernel, const struct task *task) {
    const struct protocol *protocol = task->protocol;
    double training = state_is_trained(&task->params) ? task->params.episodes : 0;
    double a_second = 3e7 / protocol->batches / task->params.steps;
    double by_time = fmax(kernel->lanes * training, a_second) / protocol->eval_episodes;
    double by_memory = 16e6 / (double)record_layout(&task->params, protocol).offset[DATASET_ACTOR];
    return (int)fmax(1, fmin(kernel->lanes, fmin(by_time, by_memory)));
}

static void blank(struct result *result, size_t from, size_t to) {
    for (size_t n = from; n < to; n++) {
        result->record[n] = NAN;
    }
}

/* A record starts with what training fills, so that only one task of a bundle holds its tests. */
static bool grow_record(struct pupil *pupil, size_t size) {
    size_t before = pupil->result ? pupil->result->size : 0;
    struct result *result = realloc(pupil->result, sizeof *result + size * sizeof *result->record);
    if (!result) {
        return false;
    }
    if (!pupil->result) {
        result->id = pupil->task->id;
        result->status = STATUS_DONE;
    }
    result->size = size;
    blank(result, before, size);
    pupil->result = result;
    return true;
}

/* Keeps the plants of the bundle before that are still needed, and fits the rest. */
static void find_plants(struct hand *hand, struct pupil *pupils, int count) {
    int used = 0;
    for (int n = 0; n < count; n++) {
        const struct params *params = &pupils[n].task->params;
        int found = 0;
        while (found < hand->plant_count && !plant_serves(&hand->plants[found], params)) {
            found++;
        }
        if (found == hand->plant_count) {
            found = used;
            plant_prepare(hand->kernel, hand->workspace, params, &hand->plants[found]);
            hand->plant_count += found == hand->plant_count;
        } else if (found > used) {
            hand->plants[used] = hand->plants[found];
            found = used;
        }
        used += found == used;
        pupils[n].plant = &hand->plants[found];
    }
}

static bool enrol(struct pupil *pupil, double *state) {
    const struct params *params = &pupil->task->params;
    pupil->layout = record_layout(params, pupil->task->protocol);
    pupil->training = true;
    pupil->state = state;
    memset(state, 0, (size_t)state_size(params) * sizeof *state);
    state_plan(params, &pupil->plant->pulse, params->peclet, state);
    return grow_record(pupil, pupil->layout.offset[DATASET_ACTOR]);
}

static void train_batch(struct hand *hand, struct pupil *pupils, int count, int batch) {
    struct lesson lessons[MAX_LESSONS];
    struct pupil *taught[MAX_LESSONS];
    int size = 0;
    for (struct pupil *pupil = pupils; pupil < pupils + count; pupil++) {
        const struct task *task = pupil->task;
        if (pupil->training && state_is_trained(&task->params)) {
            taught[size] = pupil;
            lessons[size++] = (struct lesson){
                .params = &task->params,
                .plant = pupil->plant,
                .start = {task->start[0], task->start[1]},
                .address = {.seed = task->seed,
                            .group = address_group(PHASE_TRAINING, (uint32_t)batch)},
                .state = pupil->state};
        }
    }
    if (size > 0) {
        hand->kernel->train(hand->workspace, lessons, size, hand->stop);
    }
    for (int n = 0; n < size; n++) {
        struct pupil *pupil = taught[n];
        const struct params *params = lessons[n].params;
        pupil->steps += lessons[n].steps;
        if (lessons[n].diverged || !state_conclude(params, pupil->state)) {
            pupil->result->status = STATUS_DIVERGED;
            pupil->training = false;
        } else {
            state_plan(params, &pupil->plant->pulse, params->peclet, pupil->state);
            pupil_record(pupil, DATASET_TRAIN_MEAN, (size_t)batch,
                         lessons[n].distance_sum / params->episodes);
        }
    }
}

static bool train(struct hand *hand, struct pupil *pupils, int count) {
    bool any = true;
    for (int batch = 0; any && batch < pupils->task->protocol->batches && !*hand->stop; batch++) {
        train_batch(hand, pupils, count, batch);
        any = false;
        for (struct pupil *pupil = pupils; pupil < pupils + count; pupil++) {
            if (!pupil->training) {
                continue;
            }
            if (!evaluate_batch(hand, pupil, batch)) {
                return false;
            }
            double mean =
                pupil->result->record[pupil->layout.offset[DATASET_CURVE_MEAN] + (size_t)batch];
            pupil->training = mean >= pupil->task->params.stop_below; /* NaN once diverged */
            any |= pupil->training;
        }
    }
    return true;
}

static void record_weights(const struct pupil *pupil) {
    const struct params *params = &pupil->task->params;
    const double *weights = pupil->state + weights_offset(params);
    const double *const source[DATASET_COUNT] = {
        [DATASET_ACTOR] = weights,
        [DATASET_CRITIC] = weights + params->order * params->order * params->order,
        [DATASET_LEARNED] = weights};
    for (enum dataset dataset = DATASET_ACTOR; dataset <= DATASET_LEARNED; dataset++) {
        for (size_t n = 0; n < pupil->layout.size[dataset]; n++) {
            pupil_record(pupil, dataset, n, source[dataset][n]);
        }
    }
}

static bool finish(struct hand *hand, struct pupil *pupil) {
    if (!grow_record(pupil, pupil->layout.total)) {
        return false;
    }
    if (pupil->result->status == STATUS_DONE) {
        record_weights(pupil);
        if (!test_final_policy(hand, pupil)) {
            return false;
        }
    }
    if (pupil->result->status == STATUS_DIVERGED) {
        blank(pupil->result, pupil->layout.offset[DATASET_FINAL_DISTANCE], pupil->layout.total);
    }
    pupil_record(pupil, DATASET_STEPS_TAKEN, 0, (double)pupil->steps);
    if (!*hand->stop) {
        hand_deliver(hand, pupil->result);
        pupil->result = NULL;
    }
    return true;
}

bool run_bundle(struct hand *hand, const struct task *tasks, int count) {
    struct pupil pupils[MAX_LESSONS];
    for (int n = 0; n < count; n++) {
        pupils[n] = (struct pupil){.task = &tasks[n]};
    }
    find_plants(hand, pupils, count);
    bool sound = count > 0;
    for (int n = 0; sound && n < count; n++) {
        sound = enrol(&pupils[n], &hand->states[n * MAX_STATE]);
    }
    sound = sound && train(hand, pupils, count);
    for (int n = 0; n < count; n++) {
        sound = sound && (*hand->stop || finish(hand, &pupils[n]));
        free(pupils[n].result);
    }
    return sound;
}
