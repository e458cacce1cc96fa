/* Finds the pairs of triangles that are too close for a plain rule, and has their entries computed.
 */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"

typedef struct {
    double symmetric;
    double forward, backward; /* entries (large, small) and (small, large) of a second operator */
} pair_integrals;

/* Called once for each pair, and for each triangle with itself. */
typedef pair_integrals pair_integrator(const void *context, int32_t large, int32_t small);

/* Takes the pairs with centroids closer than `reach` radii of the larger triangle; from 2 on that
 * includes all that touch. The results, for the functions 1 / sqrt(area), have the form of
 * integral_operator.exact. `second` may be NULL. */
bool near_field_create(const mesh *m, double reach, pair_integrator *integrate, const void *context,
                       sparse *symmetric, sparse *second, const job *work, pool *memory,
                       error *err);

/* The largest distance from a triangle's centroid to a corner. */
double triangle_radius(const vec3 corner[3]);
