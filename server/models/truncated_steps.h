/* The steps of a build with a truncated factor. The wavelet basis must be among the parts. Both
 * fail with ERROR_INDEFINITE at a pivot that is not positive, and then add nothing to the
 * construction but times. */
#pragma once

#include "server/models/model.h"
#include "server/wavelet/compress.h"

/* With the thresholds t_i t_j of the matrix, a row of a panel is dropped if all its entries have
 * |L_ij| <= share * t_i t_j / sqrt(a_jj): the update that they would make is of that size. */
typedef struct {
    double share;
    double shift; /* the multiple of the identity to add to the compressed matrix */
    bool single;  /* use floats, if the matrix is large and they have the range */
    /* In floats, each diagonal entry grows by this share. That outweighs the rounding where a pivot
     * is far smaller than its entry. */
    double inflation;
} truncation;

/* Compresses and factors in one pass. The matrix is never held, and only the factor is saved. */
bool step_compress_and_truncate(construction *c, const char *name, const wavelet_space *space,
                                const integral_operator *op, compression settings, truncation how,
                                const double progress[2], error *err);

/* For how.shift I + `factor` * `a`, where `scale` has the thresholds t of the symmetric `a`. */
bool step_truncate(construction *c, const char *name, const sparse *a, const double *scale,
                   double factor, truncation how, const double progress[2], error *err);
