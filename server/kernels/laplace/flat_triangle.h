/* The field of a uniformly charged flat triangle, in closed form. */
#pragma once

#include "server/kernels/quadrature.h"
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

/* U and the solid angle at each of the points. */
void flat_triangle_fields(const flat_triangle *t, const point_set *x, double *potentials,
                          double *angles);

/* The integral of U over the triangle itself. */
double flat_triangle_self_integral(const flat_triangle *t);

/* The derivatives of some number by the members of a flat_triangle, each taken as independent. */
typedef struct {
    vec3 corner[3], outward[3], normal;
    double length[3], area;
} triangle_derivative;

/* Those by the corners alone, which decide the other members. */
void flat_triangle_pull_back(const flat_triangle *t, const triangle_derivative *d,
                             vec3 by_corner[3]);

/* Adds the derivatives of `factor` times the self-integral. */
void flat_triangle_differentiate_self(const flat_triangle *t, double factor,
                                      triangle_derivative *d);

/* Adds the derivatives of factors . (the sums of flat_triangle_integrate along the target's
 * normal). The points move with the target, and their weights with its area. */
void flat_triangle_differentiate(const flat_triangle *source, const flat_triangle *target,
                                 const sample_points *x, triangle_field factors,
                                 triangle_derivative *by_source, triangle_derivative *by_target);
