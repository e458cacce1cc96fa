/* Conditioning by kriging the misfit: x + C P' (P C P' + R)^-1 (y - P x - e), where P picks the
 * observed unknowns, e is a draw of the measurements' errors, R is their variance, and C is the
 * covariance that the samples really have. */
#pragma once

#include "server/models/field/cache.h"
#include "server/models/field/field.h"

enum { MAX_OBSERVATIONS = 10000 };

typedef struct {
    size_t count;
    int32_t *unknowns; /* distinct and ascending */
    double *values;    /* less the mean */
    double *errors;    /* R; repeated observations are merged into their weighted mean */
    bool uncertain;    /* any of those is above 0 */
    cached_factor *covariance;
} observations;

/* Reads the field "condition". `mean` has a value per point. The caller releases `covariance`, even
 * on failure. */
bool observations_read(observations *o, const field_state *f, const call *c, const double *mean);

/* Conditions samples of the values; `scratch` is twice their size, and `noise` has a standard
 * normal row per observation, or is NULL. Returns the largest misfit that kriging left at an exact
 * observation, which was then overwritten, or -1 when out of memory. */
double observations_apply(const observations *o, const field_state *f, double *x,
                          const double *noise, double *scratch, int width);
