#include "server/kernels/laplace/flat_triangle.h"

#include "server/algebra/simd.h"

ALWAYS_INLINE vec along(vec_point a, vec3 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

/* With h the height of x over the plane, and for each edge the outward direction m, the distance d
 * of its line and the integral L of 1 / r along it:
 *   U = sum d L - h Omega,    grad U = -sum m L - n Omega. */
SIMD_FUNCTION(flat_triangle_integrate,
              (const flat_triangle *t, const sample_points *x, vec3 direction, triangle_field *sum),
              (t, x, direction, sum)) {
    for (int j = 0; j < SAMPLE_POINTS; j += LANES) {
        vec_point p = {vec_load(x->x + j), vec_load(x->y + j), vec_load(x->z + j)}, d[3];
        vec r[3], potential = {0}, slope = {0};
        UNROLLED
        for (int k = 0; k < 3; k++) {
            d[k] = vec_offset(p, t->corner[k].x, t->corner[k].y, t->corner[k].z);
            vec r2 = vec_length2(d[k]);
            r[k] = r2 * vec_rsqrt(r2);
        }
        UNROLLED
        for (int k = 0; k < 3; k++) {
            vec ends = r[k] + r[(k + 1) % 3];
            vec line = vec_log((ends + t->length[k]) / vec_max(ends - t->length[k], 1e-16 * ends));
            potential -= along(d[k], t->outward[k]) * line;
            slope -= vec3_dot(direction, t->outward[k]) * line;
        }
        vec height = along(d[0], t->normal), weight = vec_load(x->weight + j);
        /* Van Oosterom and Strackee: tan(Omega / 2) = triple / cosines. */
        vec triple = 2 * t->area * height + 1e-300;
        vec cosines = r[0] * r[1] * r[2] + vec_dot(d[0], d[1]) * r[2] + vec_dot(d[1], d[2]) * r[0] +
                      vec_dot(d[2], d[0]) * r[1];
        vec angle = 2 * vec_atan2(triple, cosines);
        sum->potential += vec_sum(weight * (potential - height * angle));
        sum->solid_angle += vec_sum(weight * angle);
        sum->slope += vec_sum(weight * (slope - vec3_dot(direction, t->normal) * angle));
    }
}
