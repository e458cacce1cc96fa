/* Sparse Cholesky and LU in a given order. The factors live in `memory`. */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

/* `order` must outlive the factors. With a `tolerance` above 0 they are made and kept in floats, if
 * that changes A by no more than this share in any direction. A symmetric A fails with
 * ERROR_INDEFINITE if a pivot is not positive. */
bool sparse_factor(const sparse *a, const int32_t *order, double tolerance, sparse_factors *out,
                   const job *work, pool *memory, error *err);
