/* The tree of clusters of basis functions, and when two of them are far apart. Nodes are numbered
 * as in box_tree.h. */
#pragma once

#include "common/box_tree.h"
#include "server/kernels/quadrature.h"

typedef struct {
    box bounds;
    vec3 centre;
    double radius; /* around the quadrature points; positive */
} cluster;

typedef struct {
    int32_t count;
    int depth;
    int dimension; /* the coordinates from this one on are the same for all points */
    const int32_t *order;
    cluster *clusters;
} cluster_tree;

bool cluster_tree_create(cluster_tree *tree, const quadrature *q, int leaf_size, const job *work,
                         pool *memory, error *err);

/* The cluster of any run of functions. */
cluster cluster_around(const quadrature *q, const int32_t *functions, int32_t count);

/* A cluster's radius over its distance from a far one is at most this. Smaller values mean more
 * near blocks; larger ones, more interpolation points. */
#define SEPARATION 0.45

static inline bool cluster_sees_far(const cluster *a, const cluster *b, double distance) {
    double needed = a->radius / SEPARATION;
    return distance - b->radius >= needed ||
           box_gap2((box){a->centre, a->centre}, b->bounds) >= square(needed);
}

static inline bool clusters_are_far(const cluster *a, const cluster *b) {
    double distance = vec3_distance(a->centre, b->centre);
    return cluster_sees_far(a, b, distance) && cluster_sees_far(b, a, distance);
}
