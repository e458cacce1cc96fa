/* Finds the pairs of triangles with centroids closer than `reach` radii of the larger. From a reach
 * of 2 on, that includes all that touch. */
#include "server/kernels/neighbours.h"

enum { GROUP_SIZE = 16 };

typedef struct site {
    vec3 centroid;
    double radius;
    int32_t triangle, rank; /* the latter is its position in the tree */
} site;

double triangle_radius(const vec3 corner[3]) {
    vec3 centroid = vec3_scale(vec3_add(corner[0], vec3_add(corner[1], corner[2])), 1.0 / 3);
    double radius2 = 0;
    for (int k = 0; k < 3; k++)
        radius2 = MAX(radius2, vec3_distance2(centroid, corner[k]));
    return sqrt(radius2);
}

bool near_search_create(near_search *s, const mesh *m, double reach, double alike, const job *work,
                        pool *memory, error *err) {
    *s = (near_search){
        .sites = TAKE(memory, site, m->triangle_count), .reach = reach, .alike = alike};
    box *boxes = TAKE(memory, box, m->triangle_count);
    if (!s->sites || !boxes)
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0; t < m->triangle_count; t++) {
        vec3 corner[3] = {mesh_corner(m, t, 0), mesh_corner(m, t, 1), mesh_corner(m, t, 2)};
        s->sites[t] = (site){mesh_centroid(m, t), triangle_radius(corner), .triangle = t};
        boxes[t] = box_around(s->sites[t].centroid, 0);
    }
    if (!box_tree_build(&s->tree, boxes, m->triangle_count, GROUP_SIZE, work, memory, err))
        return false;
    for (int32_t i = 0; i < m->triangle_count; i++)
        s->sites[s->tree.order[i]].rank = i;
    s->groups = (size_t)1 << s->tree.depth;
    return true;
}

typedef struct {
    const site *sites;
    buffer found;
} query;

static bool add_candidate(void *context, int32_t triangle) {
    query *q = context;
    site *added = buffer_extend(&q->found, sizeof *added);
    if (added)
        *added = q->sites[triangle];
    return added != NULL;
}

/* Without branches, which could not be predicted. */
static bool owns(const near_search *s, const site *a, const site *b) {
    bool larger =
        (b->radius < a->radius) | ((b->radius == a->radius) & (b->triangle <= a->triangle));
    bool alike = MAX(a->radius, b->radius) < s->alike * MIN(a->radius, b->radius);
    return (alike & (a->rank <= b->rank)) | (!alike & larger);
}

bool near_search_visit(const near_search *s, size_t group, pair_visitor *visit, void *context) {
    int32_t node = (1 << s->tree.depth) + (int32_t)group;
    int32_t begin = node_begin(s->tree.count, node), end = node_end(s->tree.count, node);
    box around = EMPTY_BOX;
    for (int32_t i = begin; i < end; i++) {
        const site *a = &s->sites[s->tree.order[i]];
        around = box_join(around, box_around(a->centroid, s->alike * s->reach * a->radius));
    }
    query q = {.sites = s->sites};
    bool ok = box_tree_visit(&s->tree, around, add_candidate, &q);
    const site *first = BUFFER_ITEMS(&q.found, site), *last = first + BUFFER_COUNT(&q.found, site);
    for (int32_t i = begin; ok && i < end; i++) {
        site a = s->sites[s->tree.order[i]];
        for (const site *b = first; ok && b < last; b++)
            if (owns(s, &a, b) & (vec3_distance2(a.centroid, b->centroid) <=
                                  square(s->reach * MAX(a.radius, b->radius))))
                ok = visit(context, a.triangle, b->triangle);
    }
    buffer_release(&q.found);
    return ok;
}
