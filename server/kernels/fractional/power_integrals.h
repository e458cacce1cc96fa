/* Integrals of powers of the distance in the plane z = 0. */
#pragma once

#include "common/pool.h"
#include "server/kernels/sample_points.h"

/* Adds the sum of weight(x) weight(y) |x - y|^-power over the first `count` of `x` and all of `y`.
 */
void power_sum(const sample_points *x, int count, const sample_points *y, double power,
               double *sum);

/* Adds to out[i] the sum over `y` of weight * normal . (y - p_i) / |p_i - y|^power. `count` is a
 * multiple of SAMPLE_POINTS. */
void power_flux(const double *px, const double *py, int count, const sample_points *y, int y_count,
                vec3 normal, double power, double *out);

/* For |x - y|^p with p from -1 to 2. At the distance d from a line, the integral from the foot to t
 * is t r^p H(t^2 / d^2), where r is the distance at t. H is an octave_table. */
typedef struct {
    double power;
    const double *table;
    line_rule gauss; /* of SAMPLE_POINTS, for segments that are far away */
} edge_integrator;

enum { EDGE_LOWEST_OCTAVE = -54, EDGE_PIECES = 4 * 154 };

/* A segment this close to a line, for the lengths involved, is on it. The integral changes with the
 * gap to the power 1 + p, so near p = -1 a rounding error must not count as a gap. */
#define EDGE_ON_LINE 1e-7

/* False when out of memory. */
bool edge_integrator_create(edge_integrator *e, double power, pool *memory);

/* The integral over the segments ab and cd, however they lie. */
void segment_pair_integral(const edge_integrator *e, const vec3 ab[2], const vec3 cd[2],
                           double *out);

/* For p = -2s, the term of the edge formula for two directed edges: n . n' / (2 s^2) times that. */
double edge_pair_term(const edge_integrator *e, vec3 a, vec3 b, vec3 c, vec3 d);
