#include "server/algebra/block.h"

#include "server/algebra/block_tiles.h"

SIMD_FUNCTION(block_product,
              (int m, int n, int k, block_view a, const double *b, ptrdiff_t b_step, double *c,
               ptrdiff_t c_step, block_mode mode),
              (m, n, k, a, b, b_step, c, c_step, mode)) {
    run_product((product){k, a, b, c, b_step, c_step, .mode = mode}, m, n);
}

SIMD_FUNCTION(block_from_floats, (const float *from, int count, double *to), (from, count, to)) {
    for (int i = 0; i < count; i += LANES)
        vec_store_some(to + i, vec_load_floats(from + i, count - i), count - i);
}

SIMD_FUNCTION(block_to_floats, (const double *from, int count, float *to), (from, count, to)) {
    typedef float floats __attribute__((vector_size(LANES * sizeof(float))));
    int i = 0;
    for (; i + LANES <= count; i += LANES) {
        floats rounded = __builtin_convertvector(vec_load(from + i), floats);
        memcpy(to + i, &rounded, sizeof rounded);
    }
    for (; i < count; i++)
        to[i] = (float)from[i];
}
