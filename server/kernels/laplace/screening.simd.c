/* The values of the kernel that screening.c describes. */
#include "server/algebra/simd.h"
#include "server/kernels/laplace/laplace.h"

SIMD_FUNCTION(screening_kernel,
              (const void *kappa, const point_set *x, const point_set *y, double *out),
              (kappa, x, y, out)) {
    const double k = *(const double *)kappa, series_below = 1e-3, furthest = 200;
    const int width = y->count;
    for (int j = 0; j < width; j += LANES) {
        vec_point columns = vec_load_points(y->at, j, width);
        vec_point normals = y->normal[0] ? vec_load_points(y->normal, j, width) : columns;
        for (int i = 0; i < x->count; i++) {
            vec_point d = vec_offset(columns, x->at[0][i], x->at[1][i], x->at[2][i]);
            vec inverse = vec_rsqrt(vec_length2(d)), a = k * vec_length2(d) * inverse;
            vec decay = vec_exp(vec_max(-a, vec_all(-furthest))), value;
            if (y->normal[0]) /* 1 - (1 + a) exp(-a) */
                value = vec_select(a < series_below, a * a * (0.5 - a / 3), 1 - (1 + a) * decay) *
                        inverse * inverse * vec_dot(d, normals);
            else
                value = vec_select(a < series_below, a * (a * (0.5 - a / 6) - 1), decay - 1);
            vec_store_some(out + (size_t)i * (size_t)width + j, value * inverse * (1 / (4 * M_PI)),
                           width - j);
        }
    }
}
