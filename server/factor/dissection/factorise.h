/* Sparse Cholesky and LU in a given order. The factors live in `memory`. */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

/* A = P_lower' L U' P_upper, with U lower triangular too. For a symmetric A they are the same. */
typedef struct {
    triangular lower, upper;
    int64_t entries; /* of L, without the zeros that pad its panels */
} sparse_factors;

/* `order` must outlive the factors. With a `tolerance` above 0 they are made and kept in floats, if
 * that changes A by no more than this share in any direction. A symmetric A fails with
 * ERROR_INDEFINITE if a pivot is not positive. */
bool sparse_factor(const sparse *a, const int32_t *order, double tolerance, sparse_factors *out,
                   const job *work, pool *memory, error *err);

/* By UMFPACK, for an unsymmetric matrix that needs pivots off the diagonal. */
bool pivoted_lu_factor(const sparse *a, const int32_t *order, sparse_factors *out, pool *memory,
                       error *err);

/* Cholesky of a dense matrix, which is overwritten, by LAPACK and with P = I. */
bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err);
