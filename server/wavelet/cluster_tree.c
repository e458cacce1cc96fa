#include "server/wavelet/cluster_tree.h"

cluster cluster_around(const quadrature *q, const int32_t *functions, int32_t count) {
    cluster c = {.bounds = EMPTY_BOX};
    for (int32_t i = 0; i < count; i++)
        c.bounds = box_join(c.bounds, q->supports[functions[i]]);
    c.centre = box_centre(c.bounds);
    double radius2 = 1e-200;
    for (int32_t i = 0; i < count; i++)
        for (int64_t at = q->weights.start[functions[i]]; at < q->weights.start[functions[i] + 1];
             at++) {
            double distance2 = vec3_distance2(q->points[q->weights.row[at]], c.centre);
            radius2 = MAX(radius2, distance2);
        }
    c.radius = sqrt(radius2);
    return c;
}

/* A radius around the balls of the descendants a few levels down is nearly as tight as one around
 * the points, at a fixed cost. */
static double enclosing_radius(const cluster_tree *tree, int32_t node) {
    int levels = MIN(6, tree->depth - node_level(node));
    const cluster *c = &tree->clusters[node];
    double radius = 0;
    for (int32_t d = node << levels; d < (node + 1) << levels; d++)
        radius = fmax(radius, vec3_distance(c->centre, tree->clusters[d].centre) +
                                  tree->clusters[d].radius);
    return fmin(radius, vec3_distance(c->centre, c->bounds.high) + 1e-100);
}

typedef struct {
    const cluster_tree *tree;
    const quadrature *q;
    int32_t first; /* of the nodes that are measured by their points */
} measuring;

static bool measure_cluster(void *context, size_t index) {
    const measuring *m = context;
    int32_t node = m->first + (int32_t)index, count = m->tree->count;
    m->tree->clusters[node] =
        cluster_around(m->q, m->tree->order + node_begin(count, node), node_size(count, node));
    return true;
}

bool cluster_tree_create(cluster_tree *tree, const quadrature *q, int leaf_size, const job *work,
                         pool *memory, error *err) {
    box_tree boxes;
    int32_t count = q->weights.size;
    if (!box_tree_build(&boxes, q->supports, count, leaf_size, work, memory, err))
        return false;
    vec3 extent = vec3_sub(boxes.bounds[1].high, boxes.bounds[1].low);
    *tree = (cluster_tree){count, boxes.depth,
                           extent.z > 0   ? 3
                           : extent.y > 0 ? 2
                                          : 1,
                           boxes.order, TAKE(memory, cluster, 2 << boxes.depth)};
    if (!tree->clusters)
        return OUT_OF_MEMORY(err);
    measuring m = {tree, q, 1 << MAX(0, tree->depth - 2)};
    job_for(work, (size_t)((2 << tree->depth) - m.first), measure_cluster, &m);
    for (int32_t node = m.first - 1; node >= 1; node--) {
        cluster *c = &tree->clusters[node];
        *c = (cluster){boxes.bounds[node], box_centre(boxes.bounds[node]), 0};
        c->radius = enclosing_radius(tree, node);
    }
    return true;
}
