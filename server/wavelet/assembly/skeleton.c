#include "server/wavelet/assembly/skeleton.h"

#include "server/algebra/block.h"

typedef struct {
    buffer scratch[3], lagrange;
    pool memory;
} workspace;

typedef struct {
    const wavelet_space *space;
    const quadrature *q;
    skeleton_tree *out;
    monomials list;
    int level;
    const skeleton_demand *demand;
    workspace *workspaces;
} construction;

/* The skeleton of a leaf before any point is dropped. */
static bool whole_leaf(const construction *c, int32_t node, skeleton *all, pool *memory,
                       pool *temporary) {
    const wavelet_basis *b = &c->space->basis;
    int size = b->nodes[node].size;
    patch *p = &c->out->leaves[node - (1 << b->depth)];
    if (!patch_gather(p, c->q, b->order + node_begin(b->count, node), size, memory))
        return false;
    *all = (skeleton){p->points, TAKE_ROWS(temporary, double, p->points.count, size), NULL};
    const double *matrix = node_matrix(b, node);
    for (int f = 0; all->weights && f < size; f++)
        for (int64_t at = p->weights.start[f]; at < p->weights.start[f + 1]; at++) {
            double *row = all->weights + p->weights.row[at] * size, weight = p->weights.value[at];
            for (int j = 0; j < size; j++)
                row[j] += weight * matrix[f * size + j];
        }
    return all->weights != NULL;
}

static bool join_children(const construction *c, int32_t node, skeleton *all, pool *temporary) {
    const wavelet_basis *b = &c->space->basis;
    const skeleton *children = &c->out->skeletons[2 * node];
    int size = b->nodes[node].size, count = children[0].points.count + children[1].points.count;
    all->weights = TAKE_ROWS(temporary, double, count, size);
    if (!point_set_allocate(&all->points, count, c->out->has_normals, temporary) || !all->weights)
        return false;
    const double *matrix = node_matrix(b, node);
    for (int side = 0, at = 0; side < 2; side++) {
        const basis_node *child = &b->nodes[2 * node + side];
        block_product(children[side].points.count, size, child->scaling,
                      by_rows(children[side].weights, child->size), matrix, size,
                      all->weights + at * size, size, BLOCK_SET);
        matrix += child->scaling * size;
        for (int i = 0; i < children[side].points.count; i++)
            point_set_copy(&all->points, at++, &children[side].points, i);
    }
    return true;
}

static void subtract_later_rows(double *rows, int width, int k, int count, const double *factors) {
    block_product(1, width, count - k - 1, by_rows(factors + k + 1, 0), rows + (k + 1) * width,
                  width, rows + k * width, width, BLOCK_SUBTRACT);
}

/* With L the Lagrange rows and L1 their chosen columns, the weights become L1^-1 L times the old.
 */
static bool thin_out(const construction *c, int32_t node, const skeleton *all, workspace *w,
                     pool *temporary) {
    int size = c->space->basis.nodes[node].size, step = padded_count(all->points.count), count;
    int *chosen = TAKE(temporary, int, all->points.count);
    if (!chosen)
        return false;
    double sizes[MAX_DEGREE + 1];
    c->demand->term_sizes(c->demand->context, node, sizes);
    choose_points(&c->list, &c->space->tree.clusters[node], &all->points, sizes, w->scratch,
                  &w->lagrange, chosen, &count);
    skeleton *own = &c->out->skeletons[node];
    double *factors = TAKE(temporary, double, all->points.count);
    if (count < 0 || !factors ||
        !point_set_allocate(&own->points, count, c->out->has_normals, &w->memory))
        return false;
    own->weights = TAKE_ROWS(&w->memory, double, count, size);
    if (!own->weights)
        return false;
    const double *lagrange = BUFFER_ITEMS(&w->lagrange, double);
    block_product(count, size, all->points.count, by_rows(lagrange, step), all->weights, size,
                  own->weights, size, BLOCK_SET);
    if (c->demand->keep_interpolation &&
        !(own->interpolation = pool_copy(&w->memory, lagrange, w->lagrange.size)))
        return false;
    for (int k = count - 1; k >= 0; k--) {
        point_set_copy(&own->points, k, &all->points, chosen[k]);
        for (int later = k + 1; later < count; later++)
            factors[later] = lagrange[k * step + chosen[later]];
        subtract_later_rows(own->weights, size, k, count, factors);
        if (own->interpolation)
            subtract_later_rows(own->interpolation, step, k, count, factors);
    }
    return true;
}

static bool build_skeleton(void *context, size_t index) {
    const construction *c = context;
    workspace *w = &c->workspaces[job_worker()];
    int32_t node = (1 << c->level) + (int32_t)index;
    auto_pool temporary = {0};
    skeleton all;
    return (c->level == c->space->tree.depth ? whole_leaf(c, node, &all, &w->memory, &temporary)
                                             : join_children(c, node, &all, &temporary)) &&
           thin_out(c, node, &all, w, &temporary);
}

bool skeleton_tree_create(skeleton_tree *out, const wavelet_space *space, const quadrature *q,
                          const skeleton_demand *demand, const job *work, pool *memory) {
    int depth = space->tree.depth;
    *out = (skeleton_tree){.skeletons = TAKE(memory, skeleton, 2 << depth),
                           .leaves = TAKE(memory, patch, 1 << depth),
                           .has_normals = q->normals != NULL};
    construction c = {.space = space, .q = q, .out = out, .demand = demand};
    c.workspaces = TAKE(memory, workspace, work->threads);
    if (!monomials_create(&c.list, space->tree.dimension, MAX_DEGREE, memory) || memory->failed)
        return false;
    bool ok = true;
    /* The root is far from nothing. */
    for (c.level = depth; ok && c.level >= MIN(depth, 1); c.level--)
        ok = job_for(work, (size_t)1 << c.level, build_skeleton, &c);
    for (workspace *w = c.workspaces; w < c.workspaces + work->threads; w++) {
        for (int i = 0; i < 3; i++)
            buffer_release(&w->scratch[i]);
        buffer_release(&w->lagrange);
        pool_merge(memory, &w->memory);
    }
    for (int32_t node = 1; node < 2 << depth; node++)
        out->most_points = MAX(out->most_points, out->skeletons[node].points.count);
    for (int32_t leaf = 0; leaf < 1 << depth; leaf++)
        out->most_leaf_points = MAX(out->most_leaf_points, out->leaves[leaf].points.count);
    return ok;
}
