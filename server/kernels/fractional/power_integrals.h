/* Integrals of powers of the distance in the plane z = 0. */
#pragma once

#include "server/kernels/sample_points.h"

/* Adds the sum of weight(x) weight(y) |x - y|^-power over the first `count` of `x` and all of `y`.
 */
void power_sum(const sample_points *x, int count, const sample_points *y, double power,
               double *sum);

/* Adds to out[i] the sum over `y` of weight * normal . (y - p_i) / |p_i - y|^power. `count` is a
 * multiple of SAMPLE_POINTS. */
void power_flux(const double *px, const double *py, int count, const sample_points *y, int y_count,
                vec3 normal, double power, double *out);

typedef struct {
    double s;
    line_rule gauss;
} edge_integrator;

/* The integral of |x - y|^-2s over the segments ab and cd, however they lie. */
double segment_pair_integral(const edge_integrator *e, vec3 a, vec3 b, vec3 c, vec3 d);

/* The term of the edge formula for two directed edges: n . n' / (2 s^2) times that integral. */
double edge_pair_term(const edge_integrator *e, vec3 a, vec3 b, vec3 c, vec3 d);
