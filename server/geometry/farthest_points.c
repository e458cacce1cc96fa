#include "server/geometry/farthest_points.h"

#include "common/space/box_tree.h"

typedef struct {
    box_tree tree;
    double *gaps2;     /* per point: its squared distance from the subset */
    int32_t *farthest; /* per node: its point with the largest gap */
    int32_t *owner;
} selection;

static int32_t farther(const selection *s, int32_t a, int32_t b) {
    return s->gaps2[b] > s->gaps2[a] ? b : a;
}

static void admit(selection *s, int32_t node, box point, int32_t rank) {
    const box_tree *tree = &s->tree;
    if (rank > 0 && box_gap2(tree->bounds[node], point) >= s->gaps2[s->farthest[node]])
        return;
    if (node_level(node) < tree->depth) {
        admit(s, 2 * node, point, rank);
        admit(s, 2 * node + 1, point, rank);
        s->farthest[node] = farther(s, s->farthest[2 * node], s->farthest[2 * node + 1]);
        return;
    }
    s->farthest[node] = tree->order[node_begin(tree->count, node)];
    for (int32_t i = node_begin(tree->count, node); i < node_end(tree->count, node); i++) {
        int32_t item = tree->order[i];
        double gap2 = vec3_distance2(tree->items[item].low, point.low);
        if (rank == 0 || gap2 < s->gaps2[item]) {
            s->gaps2[item] = gap2;
            s->owner[item] = rank;
        }
        s->farthest[node] = farther(s, s->farthest[node], item);
    }
}

bool farthest_points(const vec3 *points, int32_t count, int32_t wanted, int32_t *chosen,
                     int32_t *owner, const job *work, error *err) {
    auto_pool scratch = {0};
    selection s = {.gaps2 = TAKE(&scratch, double, count), .owner = owner};
    bool ok = s.gaps2 && box_tree_of_points(&s.tree, points, count, 16, work, &scratch, err) &&
              (s.farthest = TAKE(&scratch, int32_t, 2 << s.tree.depth));
    for (int32_t rank = 0; ok && rank < wanted; rank++) {
        chosen[rank] = s.farthest[1];
        admit(&s, 1, box_around(points[chosen[rank]], 0), rank);
    }
    return ok || OUT_OF_MEMORY(err);
}
