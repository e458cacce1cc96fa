/* Pairs of elements that are too near for a plain rule. */
#pragma once

#include "common/space/box_tree.h"
#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"

typedef struct {
    size_t groups; /* of triangles whose neighbours are looked up together */
    box_tree tree;
    struct site *sites;
    double reach, alike;
} near_search;

/* A pair belongs to the group of its larger triangle. If the ratio of their radii is below `alike`,
 * it belongs to the earlier group instead, so that two groups meet only once. */
bool near_search_create(near_search *s, const mesh *m, double reach, double alike, const job *work,
                        pool *memory, error *err);

/* Calls `visit` for each pair of the group, and for each of its triangles with itself. False once
 * that is, or when out of memory. */
typedef bool pair_visitor(void *context, int32_t own, int32_t other);
bool near_search_visit(const near_search *s, size_t group, pair_visitor *visit, void *context);

/* The largest distance from a triangle's centroid to a corner. */
double triangle_radius(const vec3 corner[3]);

typedef struct {
    double symmetric;
    double forward, backward; /* entries (own, other) and (other, own) of a second operator */
} pair_integrals;

typedef struct {
    int32_t own, other;
    pair_integrals value;
} near_pair;

typedef struct {
    double reach, alike; /* as in near_search.c */
    /* Fills in the values of one group's pairs. False when out of memory. */
    bool (*integrate)(const void *context, near_pair *pairs, size_t count);
    const void *context;
    const mesh *layout; /* optional: the same triangles elsewhere, where the pairs are chosen */
} near_rule;

/* Takes the pairs of near_search.c. The results, for the functions 1 / sqrt(area), have the form of
 * integral_operator.exact. `second` may be NULL. */
bool near_field_create(const mesh *m, const near_rule *rule, sparse *symmetric, sparse *second,
                       const job *work, pool *memory, error *err);
