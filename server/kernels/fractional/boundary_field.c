#include "server/kernels/fractional/boundary_field.h"

enum { LEAF_SIZE = 16, SUBTREE_LEVEL = 6 /* where threads take over */ };

static double chebyshev_node(int i) {
    return 0.5 + 0.5 * cos(M_PI * (i + 0.5) / NODES);
}

static void lagrange_weights(const double nodes[NODES], double t, double weights[NODES]) {
    for (int i = 0; i < NODES; i++) {
        double above = 1, below = 1;
        for (int j = 0; j < NODES; j++)
            if (j != i) {
                above *= t - nodes[j];
                below *= nodes[i] - nodes[j];
            }
        weights[i] = above / below;
    }
}

double grid_field_at(const grid_field *f, double px, double py) {
    double across[NODES], up[NODES], sum = 0;
    lagrange_weights(f->xs, px, across);
    lagrange_weights(f->ys, py, up);
    for (int k = 0; k < NODES * NODES; k++)
        sum += up[k / NODES] * across[k % NODES] * f->values[k];
    return sum;
}

static void inherit_field(const grid_field *parent, box bounds, grid_field *own) {
    double across[NODES][NODES], up[NODES][NODES], half[NODES][NODES] = {{0}};
    *own = (grid_field){0};
    for (int i = 0; i < NODES; i++) {
        vec3 p = vec3_mix(bounds.low, bounds.high, chebyshev_node(i));
        own->xs[i] = p.x;
        own->ys[i] = p.y;
        if (parent) {
            lagrange_weights(parent->xs, p.x, across[i]);
            lagrange_weights(parent->ys, p.y, up[i]);
        }
    }
    for (int k = 0; parent && k < NODES * NODES; k++)
        for (int j = 0; j < NODES; j++)
            half[k / NODES][k % NODES] +=
                across[k % NODES][j] * parent->values[k / NODES * NODES + j];
    for (int k = 0; parent && k < NODES * NODES; k++)
        for (int j = 0; j < NODES; j++)
            own->values[k] += up[k / NODES][j] * half[j][k % NODES];
}

typedef struct {
    const boundary_field *b;
    box_tree tree;
    const int32_t *all;
    int subtree_level;
} descent;

static bool descend(const descent *d, int32_t node, const grid_field *parent,
                    const int32_t *sources, size_t count) {
    const boundary_field *b = d->b;
    box bounds = d->tree.bounds[node];
    grid_field own;
    inherit_field(parent, bounds, &own);
    double px[NODES * NODES], py[NODES * NODES],
        diameter2 = vec3_distance2(bounds.low, bounds.high);
    for (int k = 0; k < NODES * NODES; k++) {
        px[k] = own.xs[k % NODES];
        py[k] = own.ys[k / NODES];
    }
    auto_pool scratch = {0};
    int32_t *near = TAKE(&scratch, int32_t, count);
    size_t kept = 0;
    for (size_t i = 0; near && i < count; i++) {
        box source = b->sources[sources[i]];
        if (box_gap2(bounds, source) > fmax(diameter2, vec3_distance2(source.low, source.high)))
            b->add_field(b->context, sources[i], px, py, NODES * NODES, own.values);
        else
            near[kept++] = sources[i];
    }
    bool ok = near != NULL;
    if (node_level(node) < d->tree.depth)
        ok = ok && descend(d, 2 * node, &own, near, kept) &&
             descend(d, 2 * node + 1, &own, near, kept);
    else
        ok = ok && b->finish(b->context,
                             (number_list){d->tree.order + node_begin(d->tree.count, node),
                                           (size_t)node_size(d->tree.count, node)},
                             &own, (number_list){near, kept});
    return ok;
}

static bool descend_subtree(void *context, size_t index) {
    const descent *d = context;
    return descend(d, (1 << d->subtree_level) + (int32_t)index, NULL, d->all,
                   (size_t)d->b->source_count);
}

bool boundary_field_sum(const boundary_field *b, const job *work, error *err) {
    auto_pool scratch = {0};
    int32_t *all = TAKE(&scratch, int32_t, b->source_count);
    for (int32_t i = 0; all && i < b->source_count; i++)
        all[i] = i;
    descent d = {b, .all = all};
    bool ok =
        all && box_tree_build(&d.tree, b->targets, b->target_count, LEAF_SIZE, work, &scratch, err);
    d.subtree_level = MIN(SUBTREE_LEVEL, d.tree.depth);
    ok = ok && job_for(work, (size_t)1 << d.subtree_level, descend_subtree, &d);
    return ok || OUT_OF_MEMORY(err);
}
