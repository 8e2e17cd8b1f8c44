/* Δ, the average relative error between two learning curves (Vona and Lauga 2021, section IV). */
#ifndef FOURROLL_STORE_DELTA_H
#define FOURROLL_STORE_DELTA_H

#include <stddef.h>

/* The mean of |first - second| / first over the batches that both ran; NaN if there are none. */
double curve_delta(const double *first, const double *second, size_t batches);

#endif
