/* How `adaptive` trains: it logs every frame and push, refits its model as the log grows, and
 * steers by that model while random pushes go on exploring. */
#include "control/adaptive.h"

/* A frame is judged by those of its episode that lie within this many steps. */
enum { REACH = 3, WINDOW = 2 * REACH + 1 };

/* The entries times the passes over them, in a refit within an episode and in one after it. */
enum { WORK_IN_STEP = 10000, WORK_AT_END = 100000, LEAST_PASSES = 10, MOST_PASSES = 150 };

static struct practice *practice_of(double *state) {
    return (struct practice *)(state + ADAPTIVE_SIZE);
}

static double box_of(const double *state) {
    return ((const struct planning *)(state + ADAPTIVE_PLANNING))->box;
}

/* Sorts the values. */
static double median(double *value, int count) {
    for (int n = 1; n < count; n++) {
        for (int k = n; k > 0; k--) {
            double low = smaller(value[k - 1], value[k]);
            value[k] = larger(value[k - 1], value[k]);
            value[k - 1] = low;
        }
    }
    return (value[(count - 1) / 2] + value[count / 2]) / 2;
}

/* Hampel's test, about a line: whether the frame lies much further from the line through the
 * medians of its neighbourhood than most frames there do. */
static bool is_wrong(const struct log_entry *frame, const struct log_entry *const *near, int count,
                     double box) {
    double own = 0;
    double off[WINDOW] = {0};
    for (int axis = 0; axis < 2 && count > 2; axis++) {
        double value[WINDOW];
        double sorted[WINDOW];
        for (int n = 0; n < count; n++) {
            value[n] = axis ? near[n]->seen.y - frame->seen.y : near[n]->seen.x - frame->seen.x;
            sorted[n] = n > 0 ? (value[n] - value[n - 1]) / (near[n]->step - near[n - 1]->step) : 0;
        }
        double slope = median(sorted + 1, count - 1);
        for (int n = 0; n < count; n++) {
            sorted[n] = value[n] -= slope * (near[n]->step - frame->step);
        }
        double middle = median(sorted, count);
        own += fabs(middle);
        for (int n = 0; n < count; n++) {
            off[n] += fabs(value[n] - middle);
        }
    }
    return count <= 2 || own > 4 * median(off, count) + box / 25;
}

/* Erases the next frame if it is wrong. */
static void judge_next(struct practice *practice, double box) {
    int index = (int)practice->judged++;
    struct log_entry *frame = &practice->log[index];
    practice->unfitted++;
    const struct log_entry *near[WINDOW];
    int count = 0;
    int first = index - (int)fmin(fmin(frame->step, index), 3 * REACH);
    int last = (int)fmin(practice->logged - 1, index + REACH);
    for (int n = last; n >= first && count < WINDOW; n--) {
        if (!is_lost(practice->log[n].seen)) {
            near[count++] = &practice->log[n];
        }
    }
    if (!is_lost(frame->seen) && is_wrong(frame, near, count, box)) {
        frame->seen = (struct point){NAN, NAN};
    }
}

/* Follows the end of the running episode again, with a new plan. */
static void replay(double *state) {
    enum { MOST_STEPS = 2 * MAX_DELAY };
    struct practice *practice = practice_of(state);
    const struct log_entry *end = practice->log + (int)practice->logged;
    memset(practice->memory, 0, sizeof practice->memory);
    for (const struct log_entry *entry = end - (int)fmin(end[-1].step + 1, MOST_STEPS); entry < end;
         entry++) {
        bool lost = is_lost(entry->seen);
        adaptive_estimate(state, practice->memory, lost ? (struct point){0, 0} : entry->seen, lost);
        planner_advance(state + ADAPTIVE_PLAN, state + ADAPTIVE_ALIGNMENT, practice->memory,
                        entry->push);
    }
}

static void refit(double *state, int work) {
    struct practice *practice = practice_of(state);
    struct rig_log log = {practice->log, (int)practice->judged, box_of(state)};
    int passes = work / log.count;
    identify(log, passes < MOST_PASSES ? passes : MOST_PASSES,
             (struct rig_model *)(state + ADAPTIVE_MODEL));
    practice->unfitted = 0;
    adaptive_plan(state);
}

static bool has_grown(const struct practice *practice) {
    return practice->unfitted >= 2 + practice->judged / 10;
}

static void judge_all(double *state) {
    struct practice *practice = practice_of(state);
    while (practice->judged < practice->logged) {
        judge_next(practice, box_of(state));
    }
}

void adaptive_conclude(const struct params *params, double *state) {
    (void)params;
    judge_all(state);
    if (practice_of(state)->unfitted > 0) {
        refit(state, WORK_AT_END);
    }
}

/* A full log forgets its older half. */
static void make_room(struct practice *practice) {
    enum { HALF = MAX_LOG / 2 };
    if (practice->logged == MAX_LOG) {
        memmove(practice->log, practice->log + HALF, HALF * sizeof *practice->log);
        practice->logged -= HALF;
        practice->judged -= HALF;
        for (int n = 0; n < MAX_DELAY && practice->log[n].step > 0; n++) {
            practice->log[n].seen =
                (struct point){NAN, NAN}; /* it shows pushes that are forgotten */
        }
    }
}

/* Adds random pushes to those that steer. Each lasts some steps, since a slow flow hardly answers
 * shorter ones, and moves the drop by a tenth of the box before the steering can undo it. */
static void explore(double *state, const struct address *address, double push[ROLLERS]) {
    struct practice *practice = practice_of(state);
    const struct rig_model *model = (const struct rig_model *)(state + ADAPTIVE_MODEL);
    double square = 1e-100;
    EACH_ROLLER (i) {
        square +=
            model->effect[0][i] * model->effect[0][i] + model->effect[1][i] * model->effect[1][i];
    }
    double lasts = 5 + model->lag[0];
    double moves = sqrt(square) * (lasts + model->delay + model->lag[0]);
    double size = fmin(0.85 * practice->boldness, 0.1 * box_of(state) / moves);
    EACH_ROLLER (i) {
        struct point draw = uniform_pair(address, SLOT_ACTION + i);
        if (practice->dither[i] == 0 || draw.x * lasts < 2) { /* half of the draws keep the sign */
            practice->dither[i] = draw.y < 0.5 ? -1 : 1;
        }
        push[i] = clamp(push[i], practice->boldness) + size * practice->dither[i];
    }
    practice->boldness = fmin(1.03 * practice->boldness, 1);
}

/* A strong mill can throw the drop out before a late camera has shown anything. So pushes start
 * more gently after a short episode whose drop was not seen near the edge, and more boldly again
 * after a long one. */
static double first_boldness(const struct practice *practice, double box) {
    enum { SHORT_EPISODE = 16 };
    if (practice->logged == 0) {
        return 1;
    }
    const struct log_entry *last = &practice->log[(int)practice->logged - 1];
    if (last->step >= SHORT_EPISODE) {
        return fmin(2 * practice->first_boldness, 1);
    }
    while (last->step > 0 && is_lost(last->seen)) {
        last--;
    }
    bool thrown = distance_from_centre(last->seen) < 0.7 * box;
    return fmax(practice->first_boldness / (thrown ? 2 : 1), 1. / 64);
}

static void begin_episode(double *state) {
    struct practice *practice = practice_of(state);
    judge_all(state);
    if (has_grown(practice)) {
        refit(state, WORK_AT_END);
    }
    memset(practice->memory, 0, sizeof practice->memory);
    practice->boldness = practice->first_boldness = first_boldness(practice, box_of(state));
}

void adaptive_practise(double *state, struct point frame, const double allowed[ROLLERS],
                       const struct address *address, double push[ROLLERS]) {
    struct practice *practice = practice_of(state);
    if (address->step == 0) {
        begin_episode(state);
    } else if (has_grown(practice) && LEAST_PASSES * practice->judged < WORK_IN_STEP) {
        refit(state, WORK_IN_STEP);
        replay(state);
    }
    make_room(practice);
    struct log_entry *entry = &practice->log[(int)practice->logged++];
    *entry = (struct log_entry){.step = (double)address->step, .seen = frame};
    if (practice->judged + REACH < practice->logged) {
        judge_next(practice, box_of(state));
    }

    struct observation observation = {.lost = is_lost(frame)};
    EACH_ROLLER (i) {
        observation.allowed[i] = allowed[i];
        observation.rollers += allowed[i] > 0;
    }
    adaptive_estimate(state, practice->memory, observation.lost ? (struct point){0, 0} : frame,
                      observation.lost);
    planner_hold(state + ADAPTIVE_PLAN, state + ADAPTIVE_ALIGNMENT, practice->memory, &observation,
                 push);
    explore(state, address, push);
    (void)admit_pushes(&observation, push);
    memcpy(entry->push, push, sizeof entry->push);
    planner_advance(state + ADAPTIVE_PLAN, state + ADAPTIVE_ALIGNMENT, practice->memory, push);
}
