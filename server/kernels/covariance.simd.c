#include "server/kernels/covariance.h"

#include "server/kernels/simd.h"

/* The exponent and the first two bits of the mantissa choose the piece; the other bits say where.
 */
ALWAYS_INLINE vec from_table(const covariance *k, vec r2) {
    const int64_t first = (int64_t)(1023 + TABLE_LOWEST_OCTAVE) * TABLE_PIECES_PER_OCTAVE;
    vec_mask bits = (vec_mask)r2, piece = (bits >> 50) - first;
    vec_mask below = piece < 0, above = piece >= k->pieces;
    vec t = 2 * (vec)((bits << 2 & 0xfffffffffffff) | (vec_mask)vec_all(1)) - 3, b1 = {0}, b2 = {0};
    piece = (piece & ~(below | above)) * TABLE_TERMS;
    for (int n = TABLE_TERMS - 1; n >= 0; n--) { /* Clenshaw's recurrence */
        vec term = {0};
        UNROLLED
        for (int lane = 0; lane < LANES; lane++)
            term[lane] = k->table[piece[lane] + n];
        vec b0 = term + (n ? 2 * t : t) * b1 - b2;
        b2 = b1;
        b1 = b0;
    }
    return vec_select(below, vec_all(1), vec_select(above, (vec){0}, b1));
}

ALWAYS_INLINE vec decayed(vec exponent) {
    /* Past this the library takes a slow path, and products of the results are subnormal. */
    const double furthest = 200;
    return vec_select(exponent < furthest, vec_exp(vec_max(-exponent, vec_all(-furthest))),
                      (vec){0});
}

SIMD_FUNCTION(covariance_values, (const covariance *k, double *values, size_t count),
              (k, values, count)) {
    const double stretch = 2 * k->nu, linear = k->nu > 1, quadratic = k->nu > 2 ? 1.0 / 3 : 0;
    for (size_t at = 0; at < count; at += LANES) {
        int lanes = (int)MIN(LANES, count - at);
        vec r2 = TINY_SQUARE + vec_load_some(values + at, lanes), value;
        if (k->table) {
            value = from_table(k, r2);
        } else if (isinf(k->nu)) {
            value = decayed(r2 / 2);
        } else {
            vec a = stretch * r2 * vec_rsqrt(stretch * r2);
            value = (1 + a * (linear + a * quadratic)) * decayed(a);
        }
        vec_store_some(values + at, k->variance * value, lanes);
    }
}

SIMD_FUNCTION(covariance_kernel,
              (const void *k, const point_set *x, const point_set *y, double *out),
              (k, x, y, out)) {
    const int width = y->count;
    for (int i = 0; i < x->count; i++)
        for (int j = 0; j < width; j += LANES) {
            vec_point d =
                vec_offset(vec_load_points(y->at, j, width), x->at[0][i], x->at[1][i], x->at[2][i]);
            vec_store_some(out + (size_t)i * (size_t)width + j, vec_dot(d, d), width - j);
        }
    covariance_values(k, out, (size_t)x->count * (size_t)width);
}
