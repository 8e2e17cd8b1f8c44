#include "learn/sampler.h"

#include <math.h>

/* On a piece, s = centre + half_width · r with r in [−1, 1], the exponent is Σ c_k r^k, and the
 * envelope is exp(c_0 + c_1 r + bound). */
struct piece {
    double centre, half_width;
    double c[MAX_ORDER];
    double bound;
    double steepness, fall; /* |c_1|, and exp(−2 |c_1|) − 1 */
};

static struct piece make_piece(const double *c, int order, double centre, double half_width,
                               const struct elementary *math) {
    struct piece piece = {.centre = centre, .half_width = half_width};
    for (int k = 1; k < order; k++) {
        piece.c[k] = c[k];
    }
    for (int k = 0; k < order && centre != 0; k++) { /* Taylor shift */
        for (int j = order - 2; j >= k; j--) {
            piece.c[j] += centre * piece.c[j + 1];
        }
    }
    double power = 1;
    for (int k = 1; k < order; k++) {
        power *= half_width;
        piece.c[k] *= power;
        if (k >= 2 && (k % 2 == 1 || !(piece.c[k] < 0))) {
            piece.bound += fabs(piece.c[k]);
        }
    }
    piece.steepness = fabs(piece.c[1]) + FLATTEST_SLOPE;
    piece.fall = math->expm1(-2 * piece.steepness);
    return piece;
}

static double envelope_peak(const struct piece *piece) {
    return piece->c[0] + piece->steepness + piece->bound;
}

/* In proportion to the envelope's mass. */
static int choose_piece(const struct piece *piece, int count, double uniform,
                        const struct elementary *math) {
    double peak = -INFINITY;
    for (int n = 0; n < count; n++) {
        peak = fmax(peak, envelope_peak(&piece[n]));
    }
    double below[MAX_TRIALS + 1] = {0};
    for (int n = 0; n < count; n++) {
        double height = 1 + math->expm1(envelope_peak(&piece[n]) - peak);
        below[n + 1] = below[n] - height * piece[n].half_width * piece[n].fall / piece[n].steepness;
    }
    int chosen = 0;
    while (chosen + 1 < count && below[chosen + 1] < uniform * below[count]) {
        chosen++;
    }
    return chosen;
}

/* NaN if the proposal is rejected. */
static double try_piece(const struct piece *piece, int order, struct point uniform,
                        const struct elementary *math) {
    bool rising = piece->c[1] > 0;
    double from_peak = rising ? 1 - uniform.x : uniform.x;
    double r = 1 + math->log1p(from_peak * piece->fall) / piece->steepness;
    r = rising ? r : -r;
    double remainder = 0;
    for (int k = order - 1; k >= 2; k--) {
        remainder = remainder * r + piece->c[k];
    }
    bool accepted = uniform.y < 1 + math->expm1(remainder * r * r - piece->bound);
    return accepted ? piece->centre + piece->half_width * r : NAN;
}

double sample_policy(const double *c, int order, const struct address *address, int slot,
                     const struct elementary *math) {
    struct piece piece[MAX_TRIALS];
    piece[0] = make_piece(c, order, 0, 1, math);
    if (!isfinite(envelope_peak(&piece[0]))) {
        return NAN;
    }
    int count = 1;
    int chosen = 0;
    for (int trial = 0; trial < MAX_TRIALS; trial++) {
        if (trial >= WHOLE_TRIALS) {
            double centre = piece[chosen].centre;
            double half = piece[chosen].half_width / 2;
            piece[chosen] = make_piece(c, order, centre - half, half, math);
            piece[count++] = make_piece(c, order, centre + half, half, math);
            double uniform = uniform_pair(address, slot + MAX_TRIALS + trial).x;
            chosen = choose_piece(piece, count, uniform, math);
        }
        double s = try_piece(&piece[chosen], order, uniform_pair(address, slot + trial), math);
        if (!isnan(s)) {
            return s;
        }
    }
    return NAN;
}
