#include "server/kernels/fractional/fractional.h"

#include "server/algebra/simd.h"

SIMD_FUNCTION(fractional_kernel,
              (const void *s, const point_set *x, const point_set *y, double *out),
              (s, x, y, out)) {
    const double power = 2 + 2 * *(const double *)s;
    const int width = y->count, total = x->count * width;
    for (int i = 0; i < x->count; i++)
        for (int j = 0; j < width; j += LANES) {
            vec dx = vec_load_some(y->at[0] + j, width - j) - x->at[0][i];
            vec dy = vec_load_some(y->at[1] + j, width - j) - x->at[1][i];
            vec_store_some(out + i * width + j, TINY_SQUARE + dx * dx + dy * dy, width - j);
        }
    /* In passes over the whole block, no lane is idle and the calls do not wait for each other. */
    for (int at = 0; at < total; at += LANES)
        vec_store_some(out + at,
                       vec_log(vec_max(vec_load_some(out + at, total - at), vec_all(TINY_SQUARE))),
                       total - at);
    for (int at = 0; at < total; at += LANES)
        vec_store_some(out + at, -2 * vec_exp(-power / 2 * vec_load_some(out + at, total - at)),
                       total - at);
}
