/* What conditional samples and estimates need beside kriging itself. */
#pragma once

#include "server/models/field/calls/kriging/kriging.h"

/* Warns of observations that do not reach a grid, or contradict the known mean. */
void kriging_check_observations(const kriging *k, const grid *g, const job *work);

/* Warns if a variance that was added for definiteness takes up much of an observation, or makes up
 * much of the conditional variance. */
bool kriging_check_shift(const kriging *k, kriging_purpose purpose, const job *work, error *err);

/* Warns, and is true, if the largest change of kriging_pin is more than rounding. */
bool kriging_check_jump(const kriging *k, double jump, const job *work);

enum { WATCHED = 16 };

/* Where the kernel stands in for the samples' own covariance, a few nodes show whether it may. */
typedef struct {
    int32_t unknowns[WATCHED];
    double variance[WATCHED];
    double *weights; /* NULL if nothing is watched */
} sample_watch;

bool sample_watch_create(sample_watch *w, const kriging *k, const job *work, pool *memory,
                         error *err);

/* For unconditional samples `x` and their kriging_misfit `r`. Adds the first `count` ones' mean
 * square, in kriging variances, to `*surprise`; and fails on one that is far out. */
bool sample_watch_score(const sample_watch *w, const kriging *k, const double *x, const double *r,
                        int width, int count, double *surprise, error *err);

/* Warns, and is true, if that sum for so many samples cannot be chance. */
bool sample_watch_check(double surprise, size_t samples, const job *work);

typedef struct {
    int32_t target; /* an unknown */
    int count, room;
    int32_t *unknowns;
    double *weights, deviation;
} stencil;

/* One for each of the added places, in the order in which they are drawn, or NULL on failure. */
stencil *stencils_create(const kriging *k, const grid *g, const job *work, pool *memory,
                         error *err);

/* Fills the rows of the added places in x, which hold standard normal noise. */
void stencils_apply(const stencil *stencils, const kriging *k, double *x, size_t width);
