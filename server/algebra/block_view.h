/* Small dense matrices with any steps. */
#pragma once

#include "common/standard.h"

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
