/* A low-rank factor of a semidefinite operator, from a few of its columns (HPS12 in METHOD.md). */
#pragma once

#include "server/kernels/operator.h"

/* A is about F' F. */
typedef struct {
    int32_t size, rank;
    double *rows; /* F: `rank` rows of `size` numbers */
} low_rank;

/* Factors the entries between `count` of the functions until no diagonal entry of the rest exceeds
 * `tolerance`. If that takes more than `most` rows, the rank is 0. Exact entries are not used. */
bool pivoted_cholesky(const integral_operator *op, const int32_t *functions, int32_t count,
                      double tolerance, int32_t most, low_rank *out, const job *work, pool *memory,
                      error *err);

/* x = F' c, and c = F x, for rows of `width` numbers. */
void low_rank_expand(const low_rank *f, const double *c, double *x, int width);
void low_rank_project(const low_rank *f, const double *x, double *c, int width);
