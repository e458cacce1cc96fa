/* The entries between triangles that are too close for a plain rule.
 */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"

typedef struct {
    double symmetric;
    double forward, backward; /* entries (own, other) and (other, own) of a second operator */
} pair_integrals;

typedef struct {
    int32_t own, other;
    pair_integrals value;
} near_pair;

typedef struct {
    double reach, alike; /* as in near_search.h */
    /* Fills in the values of one group's pairs. False when out of memory. */
    bool (*integrate)(const void *context, near_pair *pairs, size_t count);
    const void *context;
    const mesh *layout; /* optional: the same triangles elsewhere, where the pairs are chosen */
} near_rule;

/* Takes the pairs of near_search.h. The results, for the functions 1 / sqrt(area), have the form of
 * integral_operator.exact. `second` may be NULL. */
bool near_field_create(const mesh *m, const near_rule *rule, sparse *symmetric, sparse *second,
                       const job *work, pool *memory, error *err);
