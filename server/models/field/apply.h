/* The covariance and its square root, applied. */
#pragma once

#include "server/models/field/field.h"

/* These work in place on a row of `width` numbers per unknown, with `scratch` of the same size.
 * From a width of 3 on, a column's result does not depend on the others. False when out of memory.
 */
enum { LEAST_WIDTH = 3, FIELD_CHUNK = 32 };

/* Standard normal noise, a row for each of field_noise_size, becomes samples; with wavelets, they
 * still lack S. This one gives the same result at any width. */
bool field_colour(const field_state *f, double *x, double *scratch, int width);
bool field_apply_covariance(const field_state *f, double *x, double *scratch, int width);
/* S */
void field_averages_to_values(const field_state *f, double *x, double *scratch, int width);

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
