/* Sparse LU by UMFPACK, for an unsymmetric matrix that needs pivots off the diagonal. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

bool pivoted_lu_factor(const sparse *a, const int32_t *order, sparse_factors *out, pool *memory,
                       error *err);
