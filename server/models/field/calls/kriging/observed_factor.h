/* The Cholesky factor of the observations' covariance, with their errors and the nugget. */
#pragma once

#include "server/models/field/cache.h"
#include "server/models/field/calls/kriging/sites.h"

typedef enum {
    FACTOR_OF_SAMPLES, /* dense, of the covariance that samples have */
    FACTOR_DENSE,      /* of the kernel */
    FACTOR_COMPRESSED  /* the same, in wavelets and truncated */
} observed_form;

typedef struct {
    const field_state *f;
    const observations *o;
    const sites *s; /* not for FACTOR_OF_SAMPLES */
    observed_form form;
    double ridge; /* is added to the diagonal */
    bool precise; /* compress at the accuracy high */
} observed_problem;

/* From the operator's cache if it is there. The caller releases `*out`, even on failure. */
bool observed_factor_find(const observed_problem *p, cached_factor **out, const job *work,
                          error *err);

/* x = (L L')^-1 x, on rows of `width` numbers; a column's result does not depend on the others.
 * False when out of memory. */
bool observed_factor_solve(const cached_factor *factor, double *x, int width);

/* x = L^-1 x, in some order. False when out of memory. */
bool observed_factor_whiten(const cached_factor *factor, double *x, int width);
