/* The inverse and the determinant of the covariance that samples have. */
#pragma once

#include "server/models/field/field.h"

/* With wavelets: in place, on rows of `width` numbers, with `scratch` of the same size. False when
 * out of memory. */
bool field_invert_wavelets(const field_state *f, double *x, double *scratch, int width);

/* With a low rank: the Cholesky factor of F F' + ridge I. */
bool field_factor_core(const field_state *f, double ridge, triangular *core, pool *memory,
                       error *err);

static inline bool field_has_full_rank(const field_state *f) {
    return !f->unknown_of && (!f->f.rank || f->settings.nugget > 0);
}

/* It must have full rank. */
bool field_log_determinant(const field_state *f, double *logarithm, error *err);
