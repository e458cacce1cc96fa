/* Weighted averages of a field over a mesh: against the hat function of each vertex, or over each
 * triangle. Their covariance is the Galerkin matrix, scaled to entries of the kernel's size. */
#pragma once

#include "server/kernels/quadrature.h"

enum { MOST_AVERAGE_POINTS = 28 };

typedef struct {
    const mesh *m;
    const vec3 *scaled; /* the vertices, in correlation lengths */
    bool linear;
    double longest_edge; /* in correlation lengths */
    double *mass;        /* per function, its integral; 1 for a vertex in no triangle */
    quadrature q;
    /* The rule on each triangle; `weight` is per local function, as a share of the area. */
    int points;
    double u[MOST_AVERAGE_POINTS], v[MOST_AVERAGE_POINTS], weight[3][MOST_AVERAGE_POINTS];
} averages;

bool averages_create(averages *a, const mesh *m, const vec3 *scaled, bool linear, pool *memory,
                     error *err);

/* The hat functions' averages by the cheapest rule, which is exact for quadratics. */
bool averages_of_hats(averages *a, const mesh *m, pool *memory, error *err);

/* The values at single points, in the same form. */
bool quadrature_of_points(quadrature *q, const vec3 *points, int32_t count, pool *memory,
                          error *err);

/* The mass matrix of the hat functions. */
bool hat_mass_matrix(const mesh *m, sparse *g, pool *memory, error *err);

static inline vec3 scaled_point(const vec3 *scaled, const int32_t corner[3], double u, double v) {
    vec3 origin = scaled[corner[0]];
    return vec3_step(vec3_mix(origin, scaled[corner[1]], u), v,
                     vec3_sub(scaled[corner[2]], origin));
}
