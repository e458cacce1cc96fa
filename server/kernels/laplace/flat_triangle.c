#include "server/kernels/laplace/flat_triangle.h"

#include "server/kernels/near_field.h"

flat_triangle flat_triangle_of(const mesh *m, int32_t t) {
    flat_triangle f = {.normal = vec3_unit(mesh_area_normal(m, t)),
                       .centroid = mesh_centroid(m, t),
                       .area = mesh_triangle_area(m, t)};
    for (int k = 0; k < 3; k++) {
        f.corner[k] = mesh_corner(m, t, k);
        vec3 edge = vec3_sub(mesh_corner(m, t, (k + 1) % 3), f.corner[k]);
        f.length[k] = vec3_norm(edge);
        f.outward[k] = vec3_scale(vec3_cross(edge, f.normal), 1 / f.length[k]);
    }
    f.radius = triangle_radius(f.corner);
    return f;
}

double flat_triangle_distance(const flat_triangle *t, vec3 point) {
    double distance = INFINITY;
    for (int k = 0; k < 3; k++)
        if (vec3_dot(vec3_sub(point, t->corner[k]), t->outward[k]) > 0) {
            double to_edge = segment_distance(point, t->corner[k], t->corner[(k + 1) % 3]);
            distance = MIN(distance, to_edge);
        }
    return isfinite(distance) ? distance : fabs(vec3_dot(vec3_sub(point, t->centroid), t->normal));
}
