/* The form between two hats that are a few radii apart, from their moments, in vectors. */
#include "server/algebra/simd.h"
#include "server/kernels/fractional/linear_elements.h"

typedef struct {
    vec re, im;
} vec_complex;

ALWAYS_INLINE vec_complex times(vec_complex a, vec_complex b) {
    return (vec_complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* The real part of (re + i im) w. */
ALWAYS_INLINE vec real_of(vec re, vec im, vec_complex w) {
    return re * w.re - im * w.im;
}

/* The series, for the moments of z = z_a - z_b; c[m] is binom(-a, m), and w is 1 / d. */
ALWAYS_INLINE vec mean_of_series(const double *a, const vec *b, const double *c, vec_complex w) {
    const vec_complex w2 = times(w, w), w3 = times(w2, w), w4 = times(w2, w2);
    const vec size2 = w.re * w.re + w.im * w.im;
    const vec_complex a20 = {vec_all(a[MEAN_20]), vec_all(a[MEAN_20 + 1])},
                      b20 = {b[MEAN_20], b[MEAN_20 + 1]}, both = times(a20, b20);
    const vec m11 = a[MEAN_11] + b[MEAN_11];
    const vec m22 = a[MEAN_22] + b[MEAN_22] + 4 * a[MEAN_11] * b[MEAN_11] +
                    2 * (a20.re * b20.re + a20.im * b20.im);
    const vec t20 = real_of(a20.re + b20.re, a20.im + b20.im, w2);
    const vec t30 = real_of(a[MEAN_30] - b[MEAN_30], a[MEAN_30 + 1] - b[MEAN_30 + 1], w3);
    const vec t21 = real_of(a[MEAN_21] - b[MEAN_21], a[MEAN_21 + 1] - b[MEAN_21 + 1], w);
    const vec t40 = real_of(a[MEAN_40] + b[MEAN_40] + 6 * both.re,
                            a[MEAN_40 + 1] + b[MEAN_40 + 1] + 6 * both.im, w4);
    const vec t31 = real_of(
        a[MEAN_31] + b[MEAN_31] + 3 * (a20.re * b[MEAN_11] + a[MEAN_11] * b20.re),
        a[MEAN_31 + 1] + b[MEAN_31 + 1] + 3 * (a20.im * b[MEAN_11] + a[MEAN_11] * b20.im), w2);
    return 1 + 2 * (c[2] * t20 + c[3] * t30 + c[4] * t40) +
           size2 * (c[1] * c[1] * m11 + 2 * c[1] * (c[2] * t21 + c[3] * t31) +
                    size2 * c[2] * c[2] * m22);
}

SIMD_FUNCTION(hat_moments_block,
              (const void *moments, const int32_t *rows, int row_count, const int32_t *columns,
               int column_count, double *out),
              (moments, rows, row_count, columns, column_count, out)) {
    const hat_moments *all = moments;
    double c[5] = {1};
    for (int m = 1; m < 5; m++)
        c[m] = -c[m - 1] * (all->s + m) / m;
    for (int j = 0; j < column_count; j += LANES) {
        vec b[HAT_MOMENTS];
        for (int k = 0; k < HAT_MOMENTS; k++)
            b[k] = vec_gather(all->of_hats + k, columns + j, HAT_MOMENTS, column_count - j);
        for (int i = 0; i < row_count; i++) {
            const double *a = all->of_hats + (size_t)rows[i] * HAT_MOMENTS;
            const vec dx = a[HAT_X] - b[HAT_X], dy = a[HAT_Y] - b[HAT_Y],
                      inverse2 = 1 / (TINY_SQUARE + dx * dx + dy * dy);
            const vec kernel =
                -2 * a[HAT_MASS] * b[HAT_MASS] * vec_exp((1 + all->s) * vec_log(inverse2));
            vec_store_some(
                out + i * column_count + j,
                kernel * mean_of_series(a, b, c, (vec_complex){dx * inverse2, -dy * inverse2}),
                column_count - j);
        }
    }
}
