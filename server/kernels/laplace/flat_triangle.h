/* The field of a uniformly charged flat triangle, in closed form. */
#pragma once

#include "server/geometry/mesh.h"
#include "server/kernels/sample_points.h"

/* Edge k runs from corner k to corner k + 1. */
typedef struct {
    vec3 corner[3], outward[3], normal, centroid;
    double length[3], area, radius;
} flat_triangle;

flat_triangle flat_triangle_of(const mesh *m, int32_t t);
double flat_triangle_distance(const flat_triangle *t, vec3 point);

/* With U(x) the integral of 1 / |x - y| over the triangle: */
typedef struct {
    double potential;   /* U */
    double solid_angle; /* the integral of n . (x - y) / |x - y|^3 */
    double slope;       /* the derivative of U along a given direction */
} triangle_field;

/* Adds the weighted sums over the points to `sum`. */
void flat_triangle_integrate(const flat_triangle *t, const sample_points *x, vec3 direction,
                             triangle_field *sum);
