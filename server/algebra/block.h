/* Products of small dense matrices. At the sizes of wavelet blocks, about 15, a BLAS call costs
 * more in packing and locking than in arithmetic. */
#pragma once

#include <stddef.h>

/* A matrix with entry (i, j) at data[i * row_step + j * column_step]. */
typedef struct {
    const double *data;
    ptrdiff_t row_step, column_step;
} block_view;

static inline block_view by_rows(const double *data, ptrdiff_t row_step) {
    return (block_view){data, row_step, 1};
}

static inline block_view transposed(block_view a) {
    return (block_view){a.data, a.column_step, a.row_step};
}

static inline block_view block_from(block_view a, int row, int column) {
    a.data += row * a.row_step + column * a.column_step;
    return a;
}

static inline double block_at(block_view a, int row, int column) {
    return *block_from(a, row, column).data;
}

typedef enum { BLOCK_SET, BLOCK_ADD, BLOCK_SUBTRACT } block_mode;

/* C = A B, C += A B or C -= A B, with A m x k, and B k x n and C m x n stored by rows. An entry of
 * C does not depend on m, n or its place. */
void block_product(int m, int n, int k, block_view a, const double *b, ptrdiff_t b_step, double *c,
                   ptrdiff_t c_step, block_mode mode);
