/* The arithmetic of a column block in doubles. */
typedef double real;

#include "server/factor/truncated/block_kernels.h"

SIMD_FUNCTION(block_advance_double,
              (const growing_factor *f, column_block *b, block_workspace *w, bool *ok),
              (f, b, w, ok)) {
    *ok = advance(f, b, w);
}
