/* The uncompressed matrix of an operator, for comparison. */
#pragma once

#include "common/job.h"
#include "server/kernels/operator.h"

/* The entries of some rows against some columns, by rows. False when out of memory. */
bool operator_entries(const integral_operator *op, const int32_t *rows, int row_count,
                      const int32_t *columns, int column_count, double *out);

/* By rows; NULL when out of memory. */
double *dense_matrix(const integral_operator *op, const job *work, pool *memory);

/* Solve in place, destroying the matrix. */
bool dense_cholesky_solve(double *matrix, int size, int sides, double *x);
bool dense_lu_solve(double *matrix, int size, double *x);
