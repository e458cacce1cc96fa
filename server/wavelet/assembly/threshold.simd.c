#include "server/wavelet/assembly/threshold.h"

#include "server/algebra/simd.h"

SIMD_FUNCTION(keep_large_entries,
              (block_view block, wavelet_run rows, wavelet_run columns, const double *scale,
               sparse_entry **out),
              (block, rows, columns, scale, out)) {
    sparse_entry *next = *out;
    for (int i = 0; i < rows.count; i++)
        for (int j = 0; j < columns.count; j += LANES) {
            const double *from = block_from(block, i, j).data;
            int count = columns.count - j;
            vec values = block.column_step == 1
                             ? vec_load_some(from, count)
                             : vec_gather(from, LANE_NUMBERS, block.column_step, count);
            vec limits = scale[rows.first + i] * vec_load_some(scale + columns.first + j, count);
            for (unsigned large = vec_above(vec_abs(values), limits); large; large &= large - 1) {
                int lane = __builtin_ctz(large);
                *next++ = (sparse_entry){rows.first + i, columns.first + j + lane,
                                         from[lane * block.column_step]};
            }
        }
    *out = next;
}
