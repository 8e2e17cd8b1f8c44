#include "model/pulse.h"

void PER_BUILD(load_substeps)(const struct pulse *pulse, mask lanes, struct lane_substep *substep) {
    for (int n = 0; n < pulse->count; n++) {
        const struct substep *from = &pulse->substep[n];
        set_lanes(lanes, from->length, &substep[n].length);
        for (int node = 0; node < NODES; node++) {
            set_lanes(lanes, from->drive[node], &substep[n].drive[node]);
            set_lanes(lanes, from->decay[node], &substep[n].decay[node]);
        }
        /* Only tests read these two, and there all lanes have one mill. */
        bool jumps = n == 0 || fabs(from->drive[NODE_START] - from[-1].drive[NODE_END]) > 1e-9;
        substep[n].jumps = jumps ? EVERY_LANE : (mask){0};
        substep[n].sampled = from->sampled ? EVERY_LANE : (mask){0};
    }
}

#if LANES == 1

/* Solves τ w' = θ − w exactly across the substep, from where the one before ended. */
static void add_response(struct substep *substep, const struct substep *before, double slope,
                         double response_time, const struct elementary *math) {
    double drive = before ? before->drive[NODE_END] : 0;
    double decay = before ? before->decay[NODE_END] : 1;
    double theta = substep->drive[NODE_START];
    for (int node = 0; node < NODES; node++) {
        double t = substep->length * node / 2;
        double settled = -math->expm1(-t / response_time);
        substep->drive[node] =
            drive + (theta - drive) * settled + slope * (t - response_time * settled);
        substep->decay[node] = decay * (1 - settled);
    }
}

void pulse_cut(const struct mill *mill, const struct elementary *math, struct pulse *pulse) {
    struct cutter cutter = {.lag = mill->lag,
                            .ramp_up = mill->ramp_up,
                            .ramp_down = mill->ramp_down,
                            .duration = mill->dt};
    cutter_begin(&cutter, mill->hold);
    memcpy(pulse->corner, cutter.corner, sizeof pulse->corner);
    int twentieths = SUBSTEPS + mill->overrun;
    for (pulse->count = 0; cutter.twentieths < twentieths; pulse->count++) {
        double start = cutter.time;
        struct lane_substep cut = {0};
        cut_substep(&cutter, mill->hold, twentieths, 1, &cut);
        struct substep *substep = &pulse->substep[pulse->count];
        *substep = (struct substep){.length = cut.length, .sampled = cut.sampled};
        memcpy(substep->drive, cut.drive, sizeof cut.drive);
        if (mill->response_time > 0) {
            double slope = 0;
            (void)theta_at(&cutter, mill->hold, start + cut.length / 2, &slope);
            add_response(substep, pulse->count > 0 ? substep - 1 : NULL, slope, mill->response_time,
                         math);
        }
    }
    pulse->span = cutter.time;
}

double pulse_area(const struct pulse *pulse) {
    double area = 0;
    for (int n = 0; n < pulse->count; n++) {
        area += pulse->substep[n].length * node_mean(pulse->substep[n].drive);
    }
    return area;
}

#endif
