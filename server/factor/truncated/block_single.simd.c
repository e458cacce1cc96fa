/* The arithmetic of a column block in floats. */
typedef float real;

#include "server/factor/truncated/block_kernels.h"

SIMD_FUNCTION(block_advance_single,
              (const growing_factor *f, column_block *b, block_workspace *w, bool *ok),
              (f, b, w, ok)) {
    unsigned mode = flush_subnormals();
    *ok = advance(f, b, w);
    restore_subnormals(mode);
}
