/* Cholesky of a dense matrix by LAPACK, with P = I. */
#pragma once

#include "server/factor/triangular.h"

/* `a` is overwritten. */
bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err);
