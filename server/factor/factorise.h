/* Sparse Cholesky (CHOLMOD) and LU (UMFPACK) in a given order. The factors live in `memory`. */
#pragma once

#include "common/job.h"
#include "server/factor/triangular.h"
#include "server/kernels/sparse.h"

/* A = P' L L' P; `order` must outlive L. Fails with ERROR_INDEFINITE if a pivot is not positive.
 * `entries` counts L without the zeros that pad its panels. */
bool cholesky_factor(const sparse *a, const int32_t *order, triangular *l, int64_t *entries,
                     const job *work, pool *memory, error *err);

/* The same for a dense matrix, which is overwritten, by LAPACK and with P = I. */
bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err);

/* A = P_lower' L U' P_upper, with U lower triangular too. `entries` counts L. */
bool lu_factor(const sparse *a, const int32_t *order, triangular *lower, triangular *upper,
               int64_t *entries, pool *memory, error *err);
