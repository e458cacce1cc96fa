#include "server/kernels/fractional/power_integrals.h"

#include "server/algebra/simd.h"

/* |(x, y)|^-power */
ALWAYS_INLINE vec inverse_power(vec x, vec y, double power) {
    return vec_exp(-power / 2 * vec_log(TINY_SQUARE + x * x + y * y));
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
