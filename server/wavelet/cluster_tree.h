/* The tree of clusters of basis functions, and when two of them are far apart. Nodes are numbered
 * as in box_tree.h. */
#pragma once

#include "common/space/box_tree.h"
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

static inline bool cluster_sees_far(const cluster *a, const cluster *b, double distance,
                                    double separation) {
    double needed = a->radius / separation;
    return distance - b->radius >= needed ||
           box_gap2((box){a->centre, a->centre}, b->bounds) >= square(needed);
}

/* Whether each one's radius over its distance from the other is at most `separation`. */
static inline bool clusters_are_far(const cluster *a, const cluster *b, double separation) {
    double distance = vec3_distance(a->centre, b->centre);
    return cluster_sees_far(a, b, distance, separation) &&
           cluster_sees_far(b, a, distance, separation);
}
