#include "server/kernels/laplace/flat_triangle.h"

#include "server/kernels/neighbours.h"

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

static double perimeter_of(const flat_triangle *t) {
    return t->length[0] + t->length[1] + t->length[2];
}

/* The perimeter less twice edge k, by Heron's formula where that would cancel. */
static double slack_of(const flat_triangle *t, int k) {
    double a = t->length[k], b = t->length[(k + 1) % 3], c = t->length[(k + 2) % 3];
    return a > b && a > c ? 16 * square(t->area) / (perimeter_of(t) * (a + b - c) * (a - b + c))
                          : b + c - a;
}

double flat_triangle_self_integral(const flat_triangle *t) {
    double sum = 0;
    for (int k = 0; k < 3; k++)
        sum += log(perimeter_of(t) / slack_of(t, k)) / t->length[k];
    return 4 * square(t->area) / 3 * sum;
}

void flat_triangle_differentiate_self(const flat_triangle *t, double factor,
                                      triangle_derivative *d) {
    double perimeter = perimeter_of(t), scale = factor * 4 * square(t->area) / 3;
    d->area += factor * 2 * flat_triangle_self_integral(t) / t->area;
    for (int k = 0; k < 3; k++) {
        double slack = slack_of(t, k);
        d->length[k] -= scale * log(perimeter / slack) / square(t->length[k]);
        for (int j = 0; j < 3; j++)
            d->length[j] += scale / t->length[k] * (1 / perimeter + (j == k ? 1 : -1) / slack);
    }
}

void flat_triangle_pull_back(const flat_triangle *t, const triangle_derivative *d,
                             vec3 by_corner[3]) {
    vec3 by_normal = d->normal, by_edge[3], edge[3];
    for (int k = 0; k < 3; k++) { /* outward = edge x normal / length */
        double inverse = 1 / t->length[k];
        double by_length = d->length[k] - vec3_dot(d->outward[k], t->outward[k]) * inverse;
        edge[k] = vec3_sub(t->corner[(k + 1) % 3], t->corner[k]);
        by_edge[k] = vec3_scale(vec3_step(vec3_cross(t->normal, d->outward[k]), by_length, edge[k]),
                                inverse);
        by_normal = vec3_step(by_normal, inverse, vec3_cross(d->outward[k], edge[k]));
    }
    vec3 tilt = vec3_step(by_normal, -vec3_dot(by_normal, t->normal), t->normal);
    vec3 by_area_normal = vec3_step(vec3_scale(tilt, 1 / (2 * t->area)), d->area / 2, t->normal);
    for (int k = 0; k < 3; k++) {
        vec3 from_edges = vec3_sub(by_edge[(k + 2) % 3], by_edge[k]);
        vec3 from_normal = vec3_cross(by_area_normal, edge[(k + 1) % 3]);
        by_corner[k] = vec3_add(d->corner[k], vec3_add(from_edges, from_normal));
    }
}
