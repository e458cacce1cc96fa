#include "server/geometry/seams.h"

#include "common/box_tree.h"
#include "server/geometry/topology.h"

/* In lengths of the edge: a gap that rounded coordinates explain. */
static const double WIDEST_GAP = 1e-3;

typedef struct {
    const mesh *m;
    const int32_t *open;
    int32_t edge;
    vec3 middle;
    double gap;
} query;

static bool is_apart(void *context, int32_t item) {
    const query *q = context;
    vec3 ends[2];
    mesh_edge_ends(q->m, q->open[item], ends);
    vec3 own = mesh_centroid(q->m, q->edge / 3), other = mesh_centroid(q->m, q->open[item] / 3);
    bool beyond =
        vec3_dot(area_normal(ends[0], ends[1], own), area_normal(ends[0], ends[1], other)) < 0;
    return !beyond || segment_distance(q->middle, ends[0], ends[1]) > q->gap;
}

bool seams_find(const mesh *m, seams *out, const job *work, error *err) {
    pool scratch = {0};
    open_edges open;
    box_tree tree;
    bool ok = mesh_find_open_edges(m, &open, &scratch, err) &&
              box_tree_build(&tree, open.boxes, open.count, 8, work, &scratch, err);
    *out = (seams){0};
    for (int32_t i = open.count; ok && i-- > 0;) {
        vec3 ends[2];
        mesh_edge_ends(m, open.edges[i], ends);
        query q = {m, open.edges, open.edges[i], vec3_mix(ends[0], ends[1], 0.5),
                   WIDEST_GAP * vec3_distance(ends[0], ends[1])};
        if (!box_tree_visit(&tree, box_around(q.middle, q.gap), is_apart, &q))
            *out = (seams){out->count + 1, q.edge};
    }
    pool_release(&scratch);
    return ok;
}
