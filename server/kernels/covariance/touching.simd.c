/* Sauter and Schwab's rules for a pair of triangles that share one, two or three corners, listed
 * first and in the same order, in vectors. */
#include "server/algebra/simd.h"
#include "server/kernels/covariance/cusps.h"

SIMD_FUNCTION(pair_rule_apply,
              (const pair_rule *rule, const covariance_sum *k, const vec3 a[3], const vec3 b[3],
               double *scratch, double mean[9]),
              (rule, k, a, b, scratch, mean)) {
    const vec3 sides[4] = {vec3_sub(a[1], a[0]), vec3_sub(a[2], a[0]), vec3_sub(b[0], b[1]),
                           vec3_sub(b[0], b[2])};
    const int count = rule->count;
    point_set offsets = {
        count, {scratch + count, scratch + 2 * count, scratch + 3 * count}, {NULL}};
    for (int i = 0; i < rule->count; i += LANES) {
        vec_point d = {{0}, {0}, {0}};
        UNROLLED
        for (int s = 0; s < 4; s++) {
            vec t = vec_load(rule->at[s / 2][s % 2] + i);
            d = (vec_point){d.x + t * sides[s].x, d.y + t * sides[s].y, d.z + t * sides[s].z};
        }
        vec_store(offsets.at[0] + i, d.x);
        vec_store(offsets.at[1] + i, d.y);
        vec_store(offsets.at[2] + i, d.z);
    }
    covariance_sum_row(k, (vec3){0}, &offsets, scratch);
    vec sum[9] = {{0}};
    for (int i = 0; i < rule->count; i += LANES) {
        vec hats[2][3], value = vec_load(scratch + i) * vec_load(rule->weight + i);
        UNROLLED
        for (int side = 0; side < 2; side++) {
            hats[side][1] = vec_load(rule->at[side][0] + i);
            hats[side][2] = vec_load(rule->at[side][1] + i);
            hats[side][0] = 1 - hats[side][1] - hats[side][2];
        }
        UNROLLED
        for (int n = 0; n < 9; n++)
            sum[n] += hats[0][n / 3] * value * hats[1][n % 3];
    }
    for (int n = 0; n < 9; n++)
        mean[n] = vec_sum(sum[n]);
}
