/* Factors of dense matrices, by LAPACK. Cholesky has P = I. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

/* Of shift I + scale A, for a full A: by Cholesky if that is symmetric, and otherwise by LU. In
 * floats if `single`. Fails with ERROR_INDEFINITE. */
bool dense_factor(const sparse *a, double shift, double scale, bool single, sparse_factors *f,
                  pool *memory, error *err);

/* `a` is overwritten. */
bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err);

/* In place, by columns, for a matrix that has both triangles and may be singular to rounding. The
 * least of 0, 1e-14, 1e-12, ... 1e-6 times `scale` that makes it definite is `added` to its
 * diagonal. */
bool dense_cholesky_with_jitter(double *a, int32_t size, double scale, int threads, double *added,
                                error *err);

/* Such a factor, in panels. */
bool dense_cholesky_pack(const double *a, int32_t size, triangular *l, pool *memory, error *err);

/* In place, for a small symmetric matrix with `size` numbers in a row. Returns the logarithm of its
 * determinant, or NaN if it is not definite. */
double invert_definite(double *a, int size);
