/* The set of places from which the drop can still succeed is followed back from the episode's end.
 * It is kept as convex polygons, in strips along the x axis. A stage takes every corner back under
 * every choice of full pushes that its quadrant allows; smaller pushes lie between these.
 *
 * A flow with a memory is given a freedom that it does not have: at any time it may switch to what
 * another choice would have made of it, if kept up from the start. That costs little, because at
 * the limit pushes are full and seldom change. */
#include "model/limit.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_STAGES = 160, MAX_CHOICES = 1 << ROLLERS, ARC_CORNERS = 17 };
enum { MAX_POINTS = MAX_CHOICES * MAX_CORNERS };

/* After the outflow has stretched by e to this power, a drop that is still in the box is saved. */
#define LONGEST_STRETCH 8

/* One stage, in which the resting centre's stretch is exact and the rest is taken at mid-path. */
struct limit_step {
    struct point shrink; /* 1 / the stretch */
    struct point weight; /* of a velocity */
    struct fluid fluid;
};

struct limit_search {
    const struct simulation *simulation;
    int sides;   /* 1 where the lower is the mirror image of the upper */
    int choices; /* on each */
    double margin;
    int strips;
    double edge[LIMIT_STRIPS + 1]; /* of the strips, in |y| */
    double change[MAX_CHOICES][ROLLERS];

    /* A stage is one control step, or as many as keep their number down. */
    int stages, steps[MAX_STAGES];
    double drive[MAX_STAGES];        /* the mean share of a lasting push that is in the flow */
    struct point timing[MAX_STAGES]; /* how much more it does than if it were spread evenly */

    struct limit_step stage[MAX_CHOICES];
    struct polygon found[LIMIT_SIDES][LIMIT_STRIPS]; /* the parts, one stage earlier */
    struct point points[MAX_POINTS], scratch[2 * MAX_POINTS];
    double psi[]; /* with inertia: [stage][choice][term], the mean of ψ less the resting one */
};

/* (exp(x) − 1) / x, with the same bits on every machine, which libm does not promise. */
static double mean_exponential(double x) {
    double part = x / 256;
    double mean = 1 + part / 2 * (1 + part / 3 * (1 + part / 4 * (1 + part / 5)));
    for (int n = 0; n < 8; n++) {
        mean *= 1 + part * mean / 2;
        part *= 2;
    }
    return mean;
}

static double exponential(double x) {
    return 1 + x * mean_exponential(x);
}

/* Pushes are taken to be stronger: by 0.5% for the errors of the stages and polygons, and by up to
 * 15% more for what a lone roller gains by still driving the flow after the drop has left its
 * quadrant. */
static double margin_of(const struct simulation *simulation) {
    const struct mill *mill = &simulation->mill;
    const struct flow *flow = simulation->flow;
    double uneven =
        fmin(mill->box * flow->rate / (4 * fabs(flow->push)), 1); /* a push, in the box */
    double memory = fmin(flow->rate * (2 * mill->dt + mill->response_time + mill->reynolds / 3), 1);
    return 1.005 + (mill->rollers == 1 ? 0.15 * uneven * memory : 0);
}

/* A lone roller also gets a push of zero: in a long step, the places that it reaches lie on an arc.
 */
static void find_choices(struct limit_search *search) {
    const struct mill *mill = &search->simulation->mill;
    search->sides = mill->rollers == 1 ? LIMIT_SIDES : 1;
    search->choices = mill->rollers == 1 ? 3 : 1 << mill->rollers;
    for (int choice = 0; choice < search->sides * search->choices; choice++) {
        struct point seen = {1, choice < search->choices ? 1 : -1};
        int signs = choice % search->choices;
        EACH_ROLLER (i) {
            if (may_act(mill->rollers, i, seen) && (mill->rollers > 1 || signs < 2)) {
                search->change[choice][i] = signs % 2 ? mill->wiggle : -mill->wiggle;
                signs /= 2;
            }
        }
    }
}

/* Follows the speed in a Stokes flow as model/motion.c does, for a unit push in every step. */
static void follow_drive(struct limit_search *search) {
    const struct pulse *pulse = search->simulation->pulse;
    const struct substep *last = &pulse->substep[pulse->count - 1];
    double stretch = search->simulation->flow->stretch;
    double hold = search->simulation->mill.hold;
    double held = 0;
    double carried = 0;
    for (int stage = 0; stage < search->stages; stage++) {
        double time = 0;
        double area = 0;
        double moment = 0;
        for (int step = 0; step < search->steps[stage]; step++) {
            for (const struct substep *s = pulse->substep; s <= last; time += s->length, s++) {
                double drive =
                    held + (1 - held) * node_mean(s->drive) + carried * node_mean(s->decay);
                area += s->length * drive;
                moment += s->length * drive * (time + s->length / 2);
            }
            carried = (last->drive[NODE_END] - hold) * (1 - held) + last->decay[NODE_END] * carried;
            carried = fabs(carried) > 1e-30 ? carried : 0;
            held = hold;
        }
        double early = exponential(area > 0 ? stretch * (time / 2 - moment / area) : 0);
        search->drive[stage] = area / time;
        search->timing[stage] = (struct point){early, 1 / early};
        if (search->simulation->flow->inertia) { /* which evens out a pulse, in part */
            search->timing[stage] = (struct point){fmax(early, 1), fmax(1 / early, 1)};
        }
    }
}

static int terms_of(const struct flow *flow) {
    return flow->inertia ? STREAM_TERMS(flow->inertia->resting.degree) : 0;
}

static size_t psi_offset(const struct limit_search *search, int stage, int choice) {
    return (size_t)(stage * MAX_CHOICES + choice) * (size_t)terms_of(search->simulation->flow);
}

static void follow_inertia(struct limit_search *search, int choice) {
    const struct simulation *simulation = search->simulation;
    const struct reduced_model *model = simulation->flow->inertia;
    double modes[MAX_MODES] = {0};
    double held[ROLLERS] = {0};
    struct inertia inertia;
    struct fluid fluid[NODES];
    for (int stage = 0; stage < search->stages; stage++) {
        double *mean = search->psi + psi_offset(search, stage, choice);
        for (int n = 0; n < search->steps[stage]; n++) {
            inertia_begin(&inertia, model, 0, modes, search->change[choice], held);
            for (int p = 0; p < model->substeps[GRID_COARSE]; p++) {
                const struct reduced_substep *substep = &model->substep[GRID_COARSE][p];
                double share = substep->length / (search->steps[stage] * simulation->pulse->span);
                inertia_at_nodes(&inertia, substep, fluid);
                for (int k = 0; k < terms_of(simulation->flow); k++) {
                    const double at_nodes[NODES] = {fluid[0].psi[k], fluid[1].psi[k],
                                                    fluid[2].psi[k]};
                    mean[k] += share * (node_mean(at_nodes) - model->resting.c[k]);
                }
            }
            EACH_ROLLER (i) {
                held[i] = simulation->mill.hold * search->change[choice][i];
            }
        }
    }
}

static void set_stage(const struct limit_search *search, int index, int choice,
                      struct limit_step *stage) {
    const struct flow *flow = search->simulation->flow;
    double time = search->steps[index] * search->simulation->pulse->span;
    double power = flow->stretch * time;
    stage->shrink = (struct point){exponential(-power), exponential(power)};
    stage->weight = (struct point){search->timing[index].x * time * mean_exponential(-power),
                                   search->timing[index].y * time * mean_exponential(power)};
    double speed[ROLLERS];
    EACH_ROLLER (i) {
        double change = flow->inertia ? 0 : search->drive[index] * search->change[choice][i];
        speed[i] = resting_speed[i] + search->margin * change;
    }
    fluid_of_speeds(flow, speed, &stage->fluid);
    for (int k = 0; k < terms_of(flow); k++) {
        stage->fluid.psi[k] += search->margin * search->psi[psi_offset(search, index, choice) + k];
    }
}

/* Where a drop was that the stage takes to `end`. The flow is known only in the box. */
static struct point start_of(const struct simulation *simulation, struct limit_step *stage,
                             struct point end) {
    double box = simulation->mill.box;
    double stretch = simulation->flow->stretch;
    struct point start = end;
    for (int round = 0; round < 2; round++) {
        struct point middle = {(clamp(start.x, box) + end.x) / 2,
                               (clamp(start.y, box) + end.y) / 2};
        stage->fluid.at = middle;
        fluid_evaluate_scalar(simulation->flow->solution, &stage->fluid, 1, VELOCITY | SUPERPOSED);
        struct point u = stage->fluid.u;
        start.x = stage->shrink.x * end.x - stage->weight.x * (u.x - stretch * middle.x);
        start.y = stage->shrink.y * end.y - stage->weight.y * (u.y + stretch * middle.y);
    }
    return start;
}

/* How far a stage's pushes can take the drop, at most. */
static double stray_of(const struct limit_search *search) {
    const struct flow *flow = search->simulation->flow;
    const struct mill *mill = &search->simulation->mill;
    double time = search->steps[search->stages - 1] * search->simulation->pulse->span;
    return 2 * mill->rollers * mill->wiggle * time *
           (fabs(flow->push) + mill->box * fmax(flow->rate, 1));
}

/* Where the rollers take turns, the drop zigzags along the x axis, and the set has a dent there.
 * Thin strips keep the convex hull from filling it in, a little more in every stage. */
static void find_strips(struct limit_search *search) {
    const struct mill *mill = &search->simulation->mill;
    double thinnest = stray_of(search) / 16;
    search->strips = mill->rollers == ROLLERS ? 1 : LIMIT_STRIPS;
    search->edge[search->strips] = mill->box;
    for (int n = 1; n < search->strips; n++) {
        search->edge[n] = fmin(thinnest, mill->box * n / search->strips);
        thinnest *= 2;
    }
}

/* Strips overlap a little, so that polygon_around() opens no gap between them. */
static struct rectangle strip_of(const struct limit_search *search, int side, int strip) {
    double near = search->edge[strip];
    double far = search->edge[strip + 1];
    double box = search->simulation->mill.box;
    near -= 2e-4 * far;
    far += 2e-4 * far;
    return (struct rectangle){{-2e-4 * box, side == 0 ? near : -far},
                              {box * (1 + 2e-4), side == 0 ? far : -near}};
}

/* Adds the hull of the first `count` points to what is found on one side. */
static void add_found(struct limit_search *search, int count, int side) {
    struct polygon hull;
    polygon_around(search->points, count, search->scratch, &hull);
    for (int strip = 0; strip < search->strips; strip++) {
        struct polygon *found = &search->found[side][strip];
        struct polygon more;
        polygon_cut(&hull, strip_of(search, side, strip), &more);
        if (more.count > 0) {
            memcpy(search->points, more.corner, (size_t)more.count * sizeof *more.corner);
            memcpy(search->points + more.count, found->corner,
                   (size_t)found->count * sizeof *found->corner);
            polygon_around(search->points, more.count + found->count, search->scratch, found);
        }
    }
}

static void keep_found(struct limit_search *search, struct limit *limit) {
    memcpy(limit->part, search->found, sizeof limit->part);
    for (int strip = 0; strip < search->strips; strip++) {
        const struct polygon *upper = &limit->part[0][strip];
        struct polygon *lower = &limit->part[1][strip];
        for (int n = 0; search->sides == 1 && n < upper->count; n++) {
            struct point corner = upper->corner[upper->count - 1 - n];
            lower->corner[lower->count++] = (struct point){corner.x, -corner.y};
        }
        search->found[0][strip].count = search->found[1][strip].count = 0;
    }
}

static void find_goal(struct limit_search *search, int side, double radius) {
    for (int n = 0; n < ARC_CORNERS; n++) {
        double t = n / (ARC_CORNERS - 1.0);         /* the tangent of half the angle */
        double size = 1.002 * radius / (1 + t * t); /* the sides lie outside the circle */
        search->points[n] = (struct point){size * (1 - t * t), size * (side == 0 ? 2 : -2) * t};
    }
    search->points[ARC_CORNERS] = (struct point){0, 0};
    add_found(search, ARC_CORNERS + 1, side);
}

/* Finds the starts on one side from which a stage leads into `part`, or into its opposite. */
static void find_starts(struct limit_search *search, int side, const struct polygon *part,
                        double sign) {
    double stray = stray_of(search);
    struct rectangle near = {{-stray, side == 0 ? -stray : -INFINITY},
                             {INFINITY, side == 0 ? INFINITY : stray}};
    struct polygon ends;
    ends.count = part->count;
    for (int n = 0; n < part->count; n++) {
        ends.corner[n] = (struct point){sign * part->corner[n].x, sign * part->corner[n].y};
    }
    polygon_cut(&ends, near, &ends);
    int count = 0;
    for (int choice = 0; choice < search->choices; choice++) {
        for (int n = 0; n < ends.count; n++) {
            search->points[count] =
                start_of(search->simulation, &search->stage[choice], ends.corner[n]);
            count += inside_box(1e9, search->points[count]); /* unless the flow has blown up */
        }
    }
    add_found(search, count, side);
}

static void go_back(struct limit_search *search, int index, struct limit *limit) {
    for (int side = 0; side < search->sides; side++) {
        for (int choice = 0; choice < search->choices; choice++) {
            set_stage(search, index, side * search->choices + choice, &search->stage[choice]);
        }
        for (int n = 0; n < LIMIT_SIDES * search->strips; n++) {
            const struct polygon *part = &limit->part[n % LIMIT_SIDES][n / LIMIT_SIDES];
            find_starts(search, side, part, 1);
            find_starts(search, side, part, -1);
        }
    }
    keep_found(search, limit);
}

bool limit_update(const struct simulation *simulation, double success_radius, struct limit *limit) {
    struct mill mill = simulation->mill;
    mill.peclet = mill.sensor_noise = 0;
    if (same_mill(&limit->mill, &mill) && limit->success_radius == success_radius) {
        return true;
    }
    const struct flow *flow = simulation->flow;
    int steps = (int)fmin(mill.steps, 1 + LONGEST_STRETCH / (flow->rate * simulation->pulse->span));
    int stages = steps < MAX_STAGES ? steps : MAX_STAGES;
    size_t terms = (size_t)stages * MAX_CHOICES * (size_t)terms_of(flow);
    struct limit_search *search = calloc(1, sizeof *search + terms * sizeof *search->psi);
    if (!search) {
        return false;
    }
    search->simulation = simulation;
    search->margin = margin_of(simulation);
    search->stages = stages;
    for (int stage = 0; stage < stages; stage++) {
        search->steps[stage] = (steps + stage) / stages;
    }
    find_choices(search);
    follow_drive(search);
    for (int choice = 0; flow->inertia && choice < search->sides * search->choices; choice++) {
        follow_inertia(search, choice);
    }
    find_strips(search);
    for (int side = 0; side < search->sides; side++) {
        find_goal(search, side, steps < mill.steps ? 2 * mill.box : success_radius);
    }
    keep_found(search, limit);
    for (int stage = stages - 1; stage >= 0; stage--) {
        go_back(search, stage, limit);
    }
    for (int n = 0; n < LIMIT_SIDES * search->strips; n++) {
        limit->strip[n % LIMIT_SIDES][n / LIMIT_SIDES] =
            strip_of(search, n % LIMIT_SIDES, n / LIMIT_SIDES);
    }
    free(search);
    limit->mill = mill;
    limit->success_radius = success_radius;
    return true;
}

void limit_row(const struct limit *limit, double y, double *left, double *right) {
    double turned_left = *left = INFINITY;
    double turned_right = *right = -INFINITY;
    for (int n = 0; n < LIMIT_SIDES * LIMIT_STRIPS; n++) {
        const struct polygon *part = &limit->part[n % LIMIT_SIDES][n / LIMIT_SIDES];
        const struct rectangle *strip = &limit->strip[n % LIMIT_SIDES][n / LIMIT_SIDES];
        if (y >= strip->low.y && y <= strip->high.y) {
            polygon_cross_section(part, y, left, right);
        }
        if (-y >= strip->low.y && -y <= strip->high.y) {
            polygon_cross_section(part, -y, &turned_left, &turned_right);
        }
    }
    *left = fmin(*left, -turned_right);
    *right = fmax(*right, -turned_left);
}
