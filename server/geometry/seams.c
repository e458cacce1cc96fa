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
    double gap; /* to the nearest edge so far whose triangle faces this one */
} query;

static bool measure_gap(void *context, int32_t item) {
    query *q = context;
    vec3 ends[2];
    mesh_edge_ends(q->m, q->open[item], ends);
    vec3 own = mesh_centroid(q->m, q->edge / 3), other = mesh_centroid(q->m, q->open[item] / 3);
    bool beyond =
        vec3_dot(area_normal(ends[0], ends[1], own), area_normal(ends[0], ends[1], other)) < 0;
    if (beyond)
        q->gap = fmin(q->gap, segment_distance(q->middle, ends[0], ends[1]));
    return true;
}

bool seams_find(const mesh *m, double narrowest, seams *out, const job *work, error *err) {
    pool scratch = {0};
    open_edges open;
    box_tree tree;
    bool ok = mesh_find_open_edges(m, &open, &scratch, err) &&
              box_tree_build(&tree, open.boxes, open.count, 8, work, &scratch, err);
    *out = (seams){0};
    for (int32_t i = open.count; ok && i-- > 0;) {
        vec3 ends[2];
        mesh_edge_ends(m, open.edges[i], ends);
        const double length = vec3_distance(ends[0], ends[1]);
        query q = {m, open.edges, open.edges[i], vec3_mix(ends[0], ends[1], 0.5), INFINITY};
        box_tree_visit(&tree, box_around(q.middle, WIDEST_GAP * length), measure_gap, &q);
        const double gap = q.gap / length;
        if (gap >= narrowest && gap <= WIDEST_GAP)
            *out = (seams){out->count + 1, q.edge, fmax(out->widest, gap)};
    }
    pool_release(&scratch);
    return ok;
}
