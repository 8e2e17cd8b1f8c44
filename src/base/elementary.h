/* The two transcendental functions that scalar code shared by the kernels needs. The reference
 * passes libm's; a tuned kernel passes its own, whose bits are the same on every machine. */
#ifndef FOURROLL_BASE_ELEMENTARY_H
#define FOURROLL_BASE_ELEMENTARY_H

struct elementary {
    double (*expm1)(double);
    double (*log1p)(double);
};

extern const struct elementary libm_elementary;

#endif
