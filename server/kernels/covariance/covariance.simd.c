#include "server/kernels/covariance/covariance.h"

#include "server/algebra/octave_lookup.h"

/* Past this exponent the library takes a slow path, and products of the results are subnormal. */
static const double FURTHEST = 200;
enum { VECTORS_PER_PASS = 32 };

/* A polynomial times an exponential. In separate passes, the calls do not wait for the roots. */
static void closed_form(const covariance *k, double *values, int count) {
    const double stretch = 2 * k->nu, linear = k->nu > 1, quadratic = k->nu > 2 ? 1.0 / 3 : 0;
    const bool gaussian = isinf(k->nu);
    vec decay[VECTORS_PER_PASS], factor[VECTORS_PER_PASS];
    int vectors = (count + LANES - 1) / LANES;
    for (int i = 0; i < vectors; i++) {
        vec r2 = TINY_SQUARE + vec_load_some(values + i * LANES, count - i * LANES);
        vec a = gaussian ? r2 / 2 : stretch * r2 * vec_rsqrt(stretch * r2);
        factor[i] = vec_select(a < FURTHEST,
                               gaussian ? vec_all(1) : 1 + a * (linear + a * quadratic), (vec){0});
        decay[i] = vec_max(-a, vec_all(-FURTHEST));
    }
    for (int i = 0; i < vectors; i++)
        decay[i] = vec_exp(decay[i]);
    for (int i = 0; i < vectors; i++)
        vec_store_some(values + i * LANES, k->variance * (factor[i] * decay[i]), count - i * LANES);
}

ALWAYS_INLINE vec spherical(vec r2) {
    vec r = r2 * vec_rsqrt(r2);
    return vec_select(r2 < 1, 1 + r * (0.5 * r2 - 1.5), (vec){0});
}

SIMD_FUNCTION(covariance_values, (const covariance *k, double *values, size_t count),
              (k, values, count)) {
    const bool in_passes = !k->table && !k->spherical;
    const size_t step = in_passes ? VECTORS_PER_PASS * LANES : LANES;
    for (size_t at = 0; at < count; at += step) {
        int some = (int)MIN(step, count - at);
        if (in_passes) {
            closed_form(k, values + at, some);
            continue;
        }
        vec r2 = TINY_SQUARE + vec_load_some(values + at, some);
        vec_store_some(values + at,
                       k->variance * (k->table ? octave_lookup(k->table, TABLE_LOWEST_OCTAVE,
                                                               k->pieces, r2, 1, 0)
                                               : spherical(r2)),
                       some);
    }
}

SIMD_FUNCTION(covariance_kernel,
              (const covariance *k, const point_set *x, const point_set *y, double *out),
              (k, x, y, out)) {
    const int width = y->count;
    const point_set rows = *x;
    for (int j = 0; j < width; j += LANES) {
        vec_point columns = vec_load_points(y->at, j, width);
        for (int i = 0; i < rows.count; i++) {
            vec_point d = vec_offset(columns, rows.at[0][i], rows.at[1][i], rows.at[2][i]);
            vec_store_some(out + (size_t)i * (size_t)width + j, vec_dot(d, d), width - j);
        }
    }
    covariance_values(k, out, (size_t)x->count * (size_t)width);
}
