/* The entries between triangles that are too close for a plain rule.
 */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"

typedef struct {
    double symmetric;
    double forward, backward; /* entries (large, small) and (small, large) of a second operator */
} pair_integrals;

/* Called once for each pair, and for each triangle with itself. `worker` is as in job_for. */
typedef pair_integrals pair_integrator(const void *context, int32_t large, int32_t small,
                                       int worker);

/* Takes the pairs of near_search.h. The results, for the functions 1 / sqrt(area), have the form of
 * integral_operator.exact. `second` may be NULL. */
bool near_field_create(const mesh *m, double reach, pair_integrator *integrate, const void *context,
                       sparse *symmetric, sparse *second, const job *work, pool *memory,
                       error *err);
