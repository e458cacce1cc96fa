/* Exact sparse factors, in the order of nested dissection. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

/* A fill-reducing order of the pattern of A + A': position -> unknown, in `memory`; NULL on
 * failure. Each `run` of consecutive unknowns is one vertex of the graph. */
int32_t *nested_dissection(const sparse *a, int run, const job *work, pool *memory, error *err);

/* Sparse Cholesky and LU in a given order. The factors live in `memory`. */
/* `order` must outlive the factors. With a `tolerance` above 0 they are made and kept in floats, if
 * that changes A by no more than this share in any direction. A symmetric A fails with
 * ERROR_INDEFINITE if a pivot is not positive. */
bool sparse_factor(const sparse *a, const int32_t *order, double tolerance, sparse_factors *out,
                   const job *work, pool *memory, error *err);
