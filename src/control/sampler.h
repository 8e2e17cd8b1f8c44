/* Exact draws from the policy: a density on [−1, 1] proportional to exp(Σ c_k s^k). */
#ifndef FOURROLL_CONTROL_SAMPLER_H
#define FOURROLL_CONTROL_SAMPLER_H

#include "base/elementary.h"
#include "control/params.h"
#include "model/random.h"

/* The first trials propose from the linear term over the whole interval, by inverting its CDF, and
 * reject on the remainder. After them each rejection halves the segment it fell in, so the envelope
 * closes in on any density, however large the coefficients. */
enum { WHOLE_TRIALS = 3 };

/* Stands in for a slope of zero, so that the uniform density needs no case of its own. */
#define FLATTEST_SLOPE 1e-100

/* `c` has `order` entries, of which c[0] does not matter. Trial n uses the pair at `slot` + n,
 * and the one MAX_TRIALS further to choose a segment. Returns NaN if a coefficient is not finite or
 * MAX_TRIALS were not enough. */
double sample_policy(const double *c, int order, const struct address *address, int slot,
                     const struct elementary *math);

/* The density's mean, however sharp its peaks. NaN if a coefficient is not finite. */
double policy_mean(const double *c, int order);

#endif
