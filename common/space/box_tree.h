/* A perfect binary tree over boxes, halved by count across the longest side.
 *
 * Nodes are numbered as in a heap: the root is 1, the children of n are 2n and 2n + 1, and the
 * nodes of level l are 2^l to 2^(l+1) - 1. Each covers a run of `order`. */
#pragma once

#include "common/job.h"
#include "common/pool.h"
#include "common/space/vec3.h"

typedef struct {
    int32_t count;
    int depth;        /* level of the leaves */
    int32_t *order;   /* position in the tree -> item */
    box *bounds;      /* per node */
    const box *items; /* borrowed */
} box_tree;

/* Builds the shallowest tree whose leaves hold at most `leaf_size` items. The halving goes on
 * inside the leaves, so `order` also serves any deeper level. */
bool box_tree_build(box_tree *tree, const box *items, int32_t count, int leaf_size, const job *work,
                    pool *memory, error *err);

bool box_tree_of_points(box_tree *tree, const vec3 *points, int32_t count, int leaf_size,
                        const job *work, pool *memory, error *err);

static inline int node_level(int32_t node) {
    return 31 - __builtin_clz((unsigned)node);
}

/* The run [node_begin, node_end) of a node in a tree of `count` items. */
static inline int32_t node_begin(int32_t count, int32_t node) {
    int level = node_level(node);
    return (int32_t)((int64_t)(node - (1 << level)) * count >> level);
}

static inline int32_t node_end(int32_t count, int32_t node) {
    int level = node_level(node);
    return (int32_t)((int64_t)(node + 1 - (1 << level)) * count >> level);
}

static inline int32_t node_size(int32_t count, int32_t node) {
    return node_end(count, node) - node_begin(count, node);
}

/* Calls `visit` for each item whose box meets `query`, until it returns false; then so does this.
 */
typedef bool box_visitor(void *context, int32_t item);
bool box_tree_visit(const box_tree *tree, box query, box_visitor *visit, void *context);

/* The item, other than `skip`, whose box is nearest to `point`, or -1. */
int32_t box_tree_nearest(const box_tree *tree, vec3 point, int32_t skip, double *distance);

/* The `count` nearest items, in order; -1 where there are no more. */
enum { MOST_NEIGHBOURS = 64 };
void box_tree_neighbours(const box_tree *tree, vec3 point, int count, int32_t *items);
