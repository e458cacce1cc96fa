#include "server/kernels/fractional/power_integrals.h"

#include "server/algebra/octave_lookup.h"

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

/* Below this sine, the terms about the crossing would lose more than taking the lines as parallel.
 */
static const double PARALLEL = 1e-8;

/* An end of one segment, seen from the line of the other, against an end of that. */
typedef struct {
    double along[8], across[8], weight[8];
    double radial[8]; /* the weight of r^(p + 2) */
} end_pairs;

ALWAYS_INLINE double sum_over_ends(const edge_integrator *e, const end_pairs *ends, int count) {
    vec sum = {0};
    for (int i = 0; i < count; i += LANES) {
        vec t = vec_load(ends->along + i), d = vec_load(ends->across + i);
        vec d2 = d * d + TINY_SQUARE, r2 = t * t + d2;
        vec shape = octave_lookup(e->table, EDGE_LOWEST_OCTAVE, EDGE_PIECES, t * t / d2, 1,
                                  1 / (1 + e->power));
        sum += vec_exp(e->power / 2 * vec_log(r2)) *
               (vec_load(ends->weight + i) * t * shape + vec_load(ends->radial + i) * r2);
    }
    return vec_sum(sum);
}

ALWAYS_INLINE double cross(vec3 a, vec3 b) {
    return a.x * b.y - a.y * b.x;
}

/* With each end at the signed distance t from where the lines cross, Euler's relation leaves t
 * times one integral from that end over the other segment. On parallel lines, a second
 * antiderivative is taken between the ends. */
SIMD_FUNCTION(segment_pair_integral,
              (const edge_integrator *e, const vec3 ab[2], const vec3 cd[2], double *out),
              (e, ab, cd, out)) {
    const double first = vec3_distance(ab[0], ab[1]), second = vec3_distance(cd[0], cd[1]);
    const double rounding = 1e-14 * (first + second + fabs(ab->x) + fabs(ab->y));
    const double noise = (e->power < 0 ? EDGE_ON_LINE * MIN(first, second) : 0) + rounding;
    const vec3 u = vec3_scale(vec3_sub(ab[1], ab[0]), 1 / first),
               v = vec3_scale(vec3_sub(cd[1], cd[0]), 1 / second);
    const double sine = cross(u, v), share = 1 / (2 + e->power);
    const bool collinear =
        fabs(cross(u, vec3_sub(cd[0], ab[0]))) + fabs(cross(u, vec3_sub(cd[1], ab[0]))) <=
        2 * noise;
    const bool parallel = collinear || fabs(sine) < PARALLEL;
    const double gap =
        collinear ? 0 : cross(u, vec3_sub(vec3_add(cd[0], cd[1]), vec3_add(ab[0], ab[1]))) / 2;
    const double scale = parallel ? copysign(1, -vec3_dot(u, v)) : share / sine;
    end_pairs ends;
    UNROLLED
    for (int k = 0; k < 4; k++) {
        vec3 offset = vec3_sub(cd[k % 2], ab[k / 2]);
        double sign = k / 2 == k % 2 ? scale : -scale;
        ends.along[k] = vec3_dot(offset, u);
        ends.across[k] = parallel ? gap : cross(offset, u);
        ends.weight[k] = parallel ? sign * ends.along[k] : sign * ends.across[k];
        ends.radial[k] = parallel ? -sign * share : 0;
        ends.along[4 + k] = vec3_dot(offset, v);
        ends.across[4 + k] = cross(offset, v);
        ends.weight[4 + k] = parallel ? 0 : -sign * ends.across[4 + k];
        ends.radial[4 + k] = 0;
    }
    *out = sum_over_ends(e, &ends, parallel ? 4 : 8);
}
