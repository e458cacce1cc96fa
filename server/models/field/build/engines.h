/* Which method factors a covariance. */
#pragma once

#include "server/models/field/build/layout.h"

typedef enum {
    ENGINE_CIRCULANT,
    ENGINE_LOW_RANK,
    ENGINE_FURTHER_RANK, /* for a Gaussian kernel in a volume, where wavelets leave a full matrix */
    ENGINE_CUSP,         /* wavelets, with the integrals over touching triangles corrected */
    ENGINE_WAVELETS
} field_engine;

/* The default of a request's fill. */
fill_kind field_default_fill(const blueprint *plan);

/* Of the layout, only `c` and `settings` are set as yet.
 * `measured` is the largest error over the variance, except for ENGINE_CIRCULANT. */
bool field_factor(field_layout *l, field_engine *used, double *measured, error *err);
