/* Finds the pairs of triangles with centroids closer than `reach` radii of the larger. From a reach
 * of 2 on, that includes all that touch. */
#pragma once

#include "common/space/box_tree.h"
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
