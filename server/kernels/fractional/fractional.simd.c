#include "server/kernels/fractional/fractional.h"

#include "server/algebra/simd.h"
#include "server/kernels/fractional/power_integrals.h"

/* |(x, y)|^-power */
ALWAYS_INLINE vec inverse_power(vec x, vec y, double power) {
    return vec_exp(-power / 2 * vec_log(TINY_SQUARE + x * x + y * y));
}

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

SIMD_FUNCTION(power_sum,
              (const sample_points *x, int count, const sample_points *y, double power,
               double *sum),
              (x, count, y, power, sum)) {
    vec total = {0};
    for (int j = 0; j < SAMPLE_POINTS; j += LANES) {
        vec inner = {0};
        for (int i = 0; i < count; i++)
            inner += x->weight[i] * inverse_power(vec_load(y->x + j) - x->x[i],
                                                  vec_load(y->y + j) - x->y[i], power);
        total += inner * vec_load(y->weight + j);
    }
    *sum += vec_sum(total);
}

SIMD_FUNCTION(power_flux,
              (const double *px, const double *py, int count, const sample_points *y, int y_count,
               vec3 normal, double power, double *out),
              (px, py, count, y, y_count, normal, power, out)) {
    for (int i = 0; i < count; i += LANES) {
        vec sum = vec_load(out + i);
        for (int j = 0; j < y_count; j++) {
            vec dx = y->x[j] - vec_load(px + i), dy = y->y[j] - vec_load(py + i);
            sum += y->weight[j] * (normal.x * dx + normal.y * dy) * inverse_power(dx, dy, power);
        }
        vec_store(out + i, sum);
    }
}
