/* The a-posteriori compression of one block. */
#pragma once

#include "server/algebra/block.h"
#include "server/algebra/sparse.h"

/* Consecutive wavelets. */
typedef struct {
    int32_t first;
    int count;
} wavelet_run;

/* Appends to `*out`, row by row, the entries (i, j) with |value| > scale[i] * scale[j], and
 * advances it. It needs room for the whole block. */
void keep_large_entries(block_view block, wavelet_run rows, wavelet_run columns,
                        const double *scale, sparse_entry **out);
