/* Cholesky of a dense matrix by LAPACK, with P = I. */
#pragma once

#include "server/factor/triangular.h"

/* `a` is overwritten. */
bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err);

/* In place, by columns, for a matrix that has both triangles and may be singular to rounding. The
 * least of 0, 1e-14, 1e-12, ... 1e-6 times `scale` that makes it definite is `added` to its
 * diagonal. */
bool dense_cholesky_with_jitter(double *a, int32_t size, double scale, double *added, error *err);

/* Such a factor, in panels. */
bool dense_cholesky_pack(const double *a, int32_t size, triangular *l, pool *memory, error *err);
