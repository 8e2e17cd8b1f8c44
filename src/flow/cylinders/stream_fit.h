/* The polynomial stream function whose velocity is nearest to a field's, in least squares over the
 * box and a margin. Each part gives the terms of its own parity, so the mirrors hold exactly. */
#ifndef FOURROLL_FLOW_CYLINDERS_STREAM_FIT_H
#define FOURROLL_FLOW_CYLINDERS_STREAM_FIT_H

#include "flow/cylinders/mesh.h"

enum { FIT_LINES = 18, FIT_ROWS = 2 * FIT_LINES * FIT_LINES };

/* A flow's u and v at each point of the fit, which lie on a grid in the quarter x, y > 0. */
struct samples {
    double part[PARITIES][FIT_ROWS];
};

struct stream_fit;

/* The velocity of the polynomial whose coefficients are `psi`. */
struct point stream_velocity(const double *psi, int degree, struct point at);

/* The flow whose parts turn at `speed`, from that of roller 12 alone at unit speed. */
void stream_of_parts(const struct stream *roller, const double speed[PARITIES], double *psi);

enum outcome stream_fit_make(struct arena *arena, const struct flow_problem *problem,
                             struct stream_fit **fit);

void stream_fit_sample(const struct stream_fit *fit, const struct mesh *mesh,
                       const struct field *field, struct samples *samples);

/* Adds the samples of stream_of_parts(). */
void stream_fit_add(const struct stream_fit *fit, const struct stream *roller,
                    const double speed[PARITIES], struct samples *samples);

/* The largest |u| or |v| of all parts together, in any quarter. */
double samples_peak(const struct samples *samples);

/* Fits a polynomial of this degree, and returns its largest error in u or v. */
double stream_fit(struct stream_fit *fit, const struct samples *samples, int degree,
                  struct stream *stream);

/* The same for the least degree whose error is within `tolerance`, or else the highest. */
double stream_fit_within(struct stream_fit *fit, const struct samples *samples, double tolerance,
                         struct stream *stream);

/* The half-width of the square in which a polynomial of this degree can be trusted, if its error in
 * the box is this share of the largest velocity. */
double stream_fit_range(const struct stream_fit *fit, int degree, double missed_share);

#endif
