/* Actions follow the policy's density, whatever its weights. */
#include "control/sampler.h"
#include "control/actor_critic.h"
#include "control/controller.h"
#include "support/numerics.h"

#include <stdlib.h>

enum { DRAWS = 20000, CELLS = 400000 };

static const double policies[][MAX_ORDER] = {
    {0},
    {0, 1e-9},
    {0, 3, 0.01, -0.002},
    {0, -40, 1, 0.5},
    {0, 2000, 0, 0},
    {0, -2000, 30, 5},
    {0, 0, -500},
    {0, 0.3, 60},          /* a peak at each end */
    {0, 300, 100, -900},   /* one inside, far from the linear term's */
    {0, -1, 200, 2, -400}, /* two inside */
    {0, 5e3, -2e4},
    {0, 4, -8, 15, 16, -23, -42, 7},
};

static double exponent(const double *c, double s) {
    double sum = 0;
    for (int k = MAX_ORDER - 1; k >= 0; k--) {
        sum = sum * s + c[k];
    }
    return sum;
}

/* By the midpoint rule, on cells a hundred times narrower than the narrowest peak above. */
static void integrate(const double *c, double cdf[CELLS + 1]) {
    double peak = -INFINITY;
    for (int n = 0; n < CELLS; n++) {
        cdf[n + 1] = exponent(c, (2 * n + 1.0) / CELLS - 1);
        peak = fmax(peak, cdf[n + 1]);
    }
    cdf[0] = 0;
    for (int n = 0; n < CELLS; n++) {
        cdf[n + 1] = cdf[n] + exp(cdf[n + 1] - peak);
    }
}

static int by_size(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Kolmogorov's √n D exceeds 2.5 with probability 2 exp(−2 · 2.5²) = 7e-6. */
static void assert_follows(const double *c, double draws[DRAWS]) {
    static double cdf[CELLS + 1];
    integrate(c, cdf);
    qsort(draws, DRAWS, sizeof *draws, by_size);
    double distance = 0;
    for (int n = 0; n < DRAWS; n++) {
        assert_between(draws[n], -1, 1);
        double place = (draws[n] + 1) / 2 * CELLS;
        int cell = (int)fmin(place, CELLS - 1);
        double below = (cdf[cell] + (place - cell) * (cdf[cell + 1] - cdf[cell])) / cdf[CELLS];
        distance = fmax(distance, fabs(below - (n + 0.5) / DRAWS) + 0.5 / DRAWS);
    }
    assert_between(distance * sqrt(DRAWS), 0, 2.5);
}

TEST(the_mean_is_the_densitys) {
    static double cdf[CELLS + 1];
    for (int p = 0; p < COUNT(policies); p++) {
        integrate(policies[p], cdf);
        double mean = 0;
        for (int n = 0; n < CELLS; n++) {
            mean += (cdf[n + 1] - cdf[n]) / cdf[CELLS] * ((2 * n + 1.0) / CELLS - 1);
        }
        /* The midpoint rule errs by slope · width² / 12, which is at most 5e-9 here. */
        assert_true(fabs(policy_mean(policies[p], MAX_ORDER) - mean) < 1e-8);
    }
    assert_true(fabs(policy_mean((double[]){0, 5e8, -1e9}, 3) - 0.25) < 1e-9);
    assert_true(fabs(policy_mean((double[]){0, -1e9}, 2) - (1e-9 - 1)) < 1e-12);
    assert_true(isnan(policy_mean((double[]){0, 1, NAN}, 3)));
}

TEST(the_sampler_follows_the_density) {
    static double draws[DRAWS];
    for (int p = 0; p < COUNT(policies); p++) {
        for (uint32_t n = 0; n < DRAWS; n++) {
            struct address address = {.step = n % 40, .episode = n / 40, .seed = (uint32_t)p};
            draws[n] =
                sample_policy(policies[p], MAX_ORDER, &address, SLOT_ACTION, &libm_elementary);
        }
        assert_follows(policies[p], draws);
    }
}

/* In an episode of one step the effort tells the size of the push. A positive one brings this drop
 * nearer to the centre, which tells the sign. */
TEST(the_tuned_kernel_follows_the_density) {
    static struct episode episodes[DRAWS];
    static double draws[DRAWS];
    static struct integrator integrator;
    const struct kernel *kernel = kernel_named("auto");
    struct params params = params_of("{order: 8, steps: 1}");
    void *workspace = kernel_workspace(kernel);
    assert_non_null(workspace);
    integrator_prepare(kernel, workspace, &params.mill, solution_of(&params.mill), &integrator);
    atomic_bool stop = false;
    const struct simulation simulation = integrator_simulation(&integrator, &params.mill, true);
    const struct point start = {-0.02, 0.02};
    double strain = exp(integrator.flow.rate * params.mill.dt);
    double unpushed = hypot(start.x * strain, start.y / strain);
    for (int p = 0; p < COUNT(policies); p++) {
        double weights[MAX_STATE] = {0};
        state_plan(&params, &simulation, weights);
        for (int k = 0; k < MAX_ORDER; k++) {
            weights[AC_ACTOR + k] = policies[p][k] / pow(params.mill.box, k);
        }
        for (uint32_t n = 0; n < DRAWS; n++) {
            episodes[n] = (struct episode){.start = start,
                                           .address = {.episode = n, .seed = 100U + (uint32_t)p}};
        }
        kernel->run(workspace, &simulation, &params, weights, episodes, DRAWS, &stop);
        for (int n = 0; n < DRAWS; n++) {
            assert_false(episodes[n].diverged);
            draws[n] = copysign(sqrt(episodes[n].measure[MEASURE_effort]) / params.mill.wiggle,
                                unpushed - episodes[n].distance);
        }
        assert_follows(policies[p], draws);
    }
    free(workspace);
}

TEST(coefficients_that_are_not_finite_give_no_action) {
    const struct address address = {0};
    const double broken[][3] = {
        {0, NAN, 0}, {0, INFINITY, 0}, {0, 1, NAN}, {0, 1, INFINITY}, {0, 1, -INFINITY}};
    for (int n = 0; n < COUNT(broken); n++) {
        assert_true(isnan(sample_policy(broken[n], 3, &address, SLOT_ACTION, &libm_elementary)));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mean_is_the_densitys),
        cmocka_unit_test(the_sampler_follows_the_density),
        cmocka_unit_test(the_tuned_kernel_follows_the_density),
        cmocka_unit_test(coefficients_that_are_not_finite_give_no_action),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
