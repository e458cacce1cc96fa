#include "server/kernels/laplace/laplace.h"

#include "server/algebra/simd.h"

SIMD_FUNCTION(laplace_kernel,
              (const void *unused, const point_set *x, const point_set *y, double *out),
              (unused, x, y, out)) {
    (void)unused;
    const double scale = 1 / (4 * M_PI), *px = x->at[0], *py = x->at[1], *pz = x->at[2];
    const int rows = x->count, width = y->count;
    for (int j = 0; j < width; j += LANES) {
        vec_point source = vec_load_points(y->at, j, width);
        double *to = out + j;
        if (!y->normal[0]) {
            for (int i = 0; i < rows; i++, to += width) {
                vec inverse = vec_rsqrt(vec_length2(vec_offset(source, px[i], py[i], pz[i])));
                vec_store_some(to, scale * inverse, width - j);
            }
            continue;
        }
        vec_point n = vec_load_points(y->normal, j, width);
        n = (vec_point){-scale * n.x, -scale * n.y, -scale * n.z};
        for (int i = 0; i < rows; i++, to += width) {
            vec_point d = vec_offset(source, px[i], py[i], pz[i]);
            vec inverse = vec_rsqrt(vec_length2(d));
            vec_store_some(to, vec_dot(n, d) * inverse * (inverse * inverse), width - j);
        }
    }
}

/* A triangle in each lane. */
typedef struct {
    vec_point at[3], normal;
    vec weight;
} triangles;

ALWAYS_INLINE vec_point every_third(double *const axes[3], int first, int count) {
    return (vec_point){vec_gather(axes[0] + first, LANE_NUMBERS, 3, count),
                       vec_gather(axes[1] + first, LANE_NUMBERS, 3, count),
                       vec_gather(axes[2] + first, LANE_NUMBERS, 3, count)};
}

/* From point `first` + a of `x` to point b of the triangles. */
ALWAYS_INLINE vec_point separation(const point_set *x, int first, int a, const triangles *y,
                                   int b) {
    return vec_offset(y->at[b], x->at[0][first + a], x->at[1][first + a], x->at[2][first + a]);
}

ALWAYS_INLINE vec single_layer_sum(const point_set *x, int first, const triangles *y) {
    vec sum = {0};
    UNROLLED
    for (int pair = 0; pair < 9; pair++)
        sum += vec_rsqrt(vec_length2(separation(x, first, pair / 3, y, pair % 3)));
    return sum;
}

/* With the dipoles on `y`, and on `x`. All points of a triangle are equally high over another
 * point, as seen along its normal. */
ALWAYS_INLINE void double_layer_sums(const point_set *x, int first, const triangles *y,
                                     vec sums[2]) {
    vec from_x[3], from_y[3];
    UNROLLED
    for (int pair = 0; pair < 9; pair++) {
        int a = pair / 3, b = pair % 3;
        vec inverse = vec_rsqrt(vec_length2(separation(x, first, a, y, b)));
        vec cube = inverse * (inverse * inverse);
        from_x[a] = b ? from_x[a] + cube : cube;
        from_y[b] = a ? from_y[b] + cube : cube;
    }
    vec_point normal = {vec_all(x->normal[0][first]), vec_all(x->normal[1][first]),
                        vec_all(x->normal[2][first])};
    sums[0] = sums[1] = (vec){0};
    UNROLLED
    for (int k = 0; k < 3; k++) {
        vec_point d = separation(x, first, k, y, k);
        sums[0] -= from_x[k] * vec_dot(y->normal, d);
        sums[1] += from_y[k] * vec_dot(normal, d);
    }
}

SIMD_FUNCTION(laplace_blocks, (const patch *x, const patch *y, double *out, double *mirrored),
              (x, y, out, mirrored)) {
    const int rows = x->weights.size, width = y->weights.size;
    const point_set from = x->points;
    for (int j = 0; j < width; j += LANES) {
        triangles t = {.weight = vec_gather(y->weights.value + 3 * j, LANE_NUMBERS, 3, width - j) /
                                 (4 * M_PI)};
        UNROLLED
        for (int b = 0; b < 3; b++)
            t.at[b] = every_third(y->points.at, 3 * j + b, width - j);
        if (y->points.normal[0])
            t.normal = every_third(y->points.normal, 3 * j, width - j);
        for (int i = 0; i < rows; i++) {
            vec sums[2], weight = t.weight * x->weights.value[3 * i];
            if (y->points.normal[0])
                double_layer_sums(&from, 3 * i, &t, sums);
            else
                sums[0] = sums[1] = single_layer_sum(&from, 3 * i, &t);
            vec_store_some(out + i * width + j, weight * sums[0], width - j);
            for (int lane = 0; mirrored && lane < MIN(LANES, width - j); lane++)
                mirrored[(j + lane) * rows + i] = (weight * sums[1])[lane];
        }
    }
}
