/* A laboratory's control loop: control_loop FILE.h5 [STUDY]
 * It steers one drop with the study's first policy, and succeeds if the drop ends near the centre.
 * Replace `struct mill` and pulse() with your camera and motors. */
#include <fourroll.h>
#include <math.h>
#include <stdio.h>

struct mill {
    double x, y; /* of the drop */
    double radius, dt, lag, ramp_up, ramp_down;
};

/* One control step: wait for `lag`, ramp the rollers to `speeds`, and ramp back by `dt`. */
static void pulse(struct mill *mill, const double speeds[4]) {
    static const double centre[4][2] = {{-1, 1}, {1, 1}, {-1, -1}, {1, -1}};
    static const double resting[4] = {-1, 1, 1, -1};
    const int slices = 200;
    double h = mill->dt / slices;
    for (int n = 0; n < slices; n++) {
        double t = (n + 0.5) * h;
        double ramp = fmin((t - mill->lag) / mill->ramp_up, (mill->dt - t) / mill->ramp_down);
        double theta = fmax(0, fmin(1, ramp));
        for (int i = 0; i < 4; i++) {
            double dx = mill->x - centre[i][0];
            double dy = mill->y - centre[i][1];
            double speed = resting[i] + theta * (speeds[i] - resting[i]);
            double swirl = mill->radius * mill->radius * speed / (dx * dx + dy * dy);
            mill->x -= h * swirl * dy;
            mill->y += h * swirl * dx;
        }
    }
}

int main(int argc, char **argv) {
    if (argc < 2) {
        (void)fputs("usage: control_loop FILE.h5 [STUDY]\n", stderr);
        return 2;
    }
    struct mill mill = {.x = -0.03, .y = 0.02};
    fourroll_policy *policy = NULL;
    fourroll_error error;
    bool failed = fourroll_policy_create(argv[1], argv[2], 0, 0, 0, &policy, &error) ||
                  fourroll_policy_key(policy, "roller_radius", &mill.radius, &error) ||
                  fourroll_policy_key(policy, "dt", &mill.dt, &error) ||
                  fourroll_policy_key(policy, "lag", &mill.lag, &error) ||
                  fourroll_policy_key(policy, "ramp_up", &mill.ramp_up, &error) ||
                  fourroll_policy_key(policy, "ramp_down", &mill.ramp_down, &error);

    for (int step = 0; step < 60 && !failed; step++) {
        double speeds[4];
        failed = fourroll_policy_speeds(policy, mill.x, mill.y, speeds, &error);
        printf("step %2d: drop at (% .5f, % .5f), rollers to % .3f % .3f % .3f % .3f\n", step,
               mill.x, mill.y, speeds[0], speeds[1], speeds[2], speeds[3]);
        pulse(&mill, speeds);
    }
    fourroll_policy_destroy(policy);

    if (failed) {
        (void)fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    bool held = hypot(mill.x, mill.y) < 0.0078;
    printf("%s, %.2g from the centre\n", held ? "held" : "lost", hypot(mill.x, mill.y));
    return held ? 0 : 1;
}
