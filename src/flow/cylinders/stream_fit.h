/* The polynomial stream function whose velocity is nearest to a field's, in least squares over the
 * box and a margin. Each part gives the terms of its own parity, so the mirrors hold exactly. */
#ifndef FOURROLL_FLOW_CYLINDERS_STREAM_FIT_H
#define FOURROLL_FLOW_CYLINDERS_STREAM_FIT_H

#include "flow/cylinders/field.h"

enum { FIT_LINES = 18, FIT_ROWS = 2 * FIT_LINES * FIT_LINES };

/* u and v at each point of the fit. */
struct samples {
    double part[PARITIES][FIT_ROWS];
};

struct stream_fit;

enum outcome stream_fit_make(struct work *work, const struct cylinders *mill,
                             struct stream_fit **fit);

void stream_fit_sample(const struct stream_fit *fit, const struct mesh *mesh,
                       const struct value *field, struct samples *samples);

/* Adds a polynomial's, with a factor for each part. */
void stream_fit_add(const struct stream_fit *fit, const double factor[PARITIES],
                    const struct stream *stream, struct samples *samples);

/* The largest u or v of the whole flow, in any quarter. */
double samples_peak(const struct samples *samples);

/* Returns the peak of what the polynomial misses. */
double stream_fit(struct stream_fit *fit, const struct samples *samples, int degree,
                  struct stream *stream);

/* The same for the least degree that misses at most `tolerance`, or else the highest. */
double stream_fit_within(struct stream_fit *fit, const struct samples *samples, double tolerance,
                         struct stream *stream);

/* The half-width of the square in which a fit of this degree stays sane, if it misses this share of
 * the peak. */
double stream_fit_range(const struct stream_fit *fit, int degree, double missed_share);

#endif
