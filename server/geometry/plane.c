/* Meshes that lie in a plane, which may be tilted in space. */
#include "common/space/box_tree.h"
#include "server/geometry/topology.h"

/* The mean of the triangles' normals, whichever way each is wound. */
static vec3 plane_normal(const mesh *m) {
    vec3 sum = {0, 0, 0};
    for (int32_t t = 0; t < m->triangle_count; t++) {
        vec3 normal = mesh_area_normal(m, t);
        sum = vec3_step(sum, vec3_dot(sum, normal) < 0 ? -1 : 1, normal);
    }
    return vec3_unit(sum.z < 0 ? vec3_scale(sum, -1) : sum);
}

int32_t plane_first_stray_vertex(const mesh *m, double *height) {
    vec3 normal = plane_normal(m), mean = {0, 0, 0};
    box bounds = EMPTY_BOX;
    for (int32_t t = 0; t < m->triangle_count; t++) {
        bounds = box_join(bounds, mesh_triangle_box(m, t));
        mean = vec3_mix(mean, mesh_centroid(m, t), 1.0 / (t + 1));
    }
    int32_t stray = -1;
    *height = 1e-6 * vec3_distance(bounds.low, bounds.high);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        double off = fabs(vec3_dot(vec3_sub(m->vertices[m->corners[e]], mean), normal));
        if (off > *height) {
            *height = off;
            stray = m->corners[e];
        }
    }
    return stray;
}

bool plane_check_folds(const mesh *m, int32_t *culprit, error *err) {
    auto_pool scratch = {0};
    const int32_t *twin = mesh_twins(m, &scratch, err);
    bool ok = twin != NULL;
    for (int32_t e = 0; ok && e < 3 * m->triangle_count; e++) {
        if (twin[e] == EDGE_OPEN || twin[e] > e)
            continue;
        int32_t a = m->corners[e], b = m->corners[edge_next(e)];
        *culprit = e / 3;
        ok = (twin[e] >= 0 &&
              vec3_dot(mesh_area_normal(m, e / 3),
                       area_normal(m->vertices[a], m->vertices[b],
                                   m->vertices[m->corners[edge_previous(twin[e])]])) < 0) ||
             INVALID(err, NULL, "two cells overlap, along the edge from vertex %d to %d", a, b);
    }
    return ok;
}

bool plane_flatten(const mesh *m, mesh *flat, pool *memory, error *err) {
    if (!mesh_allocate(flat, m->vertex_count, m->triangle_count, memory, err))
        return false;
    vec3 normal = plane_normal(m), origin = mesh_corner(m, 0, 0);
    vec3 u =
        vec3_unit(vec3_cross(fabs(normal.y) < 0.9 ? (vec3){0, 1, 0} : (vec3){0, 0, 1}, normal));
    vec3 v = vec3_cross(normal, u);
    for (int32_t i = 0; i < m->vertex_count; i++) {
        vec3 offset = vec3_sub(m->vertices[i], origin);
        flat->vertices[i] = (vec3){vec3_dot(offset, u), vec3_dot(offset, v), 0};
    }
    memcpy(flat->corners, m->corners, 3 * (size_t)m->triangle_count * sizeof *m->corners);
    for (int32_t t = 0; t < m->triangle_count; t++)
        if (mesh_area_normal(flat, t).z < 0)
            mesh_flip_triangle(flat, t);
    return true;
}

typedef struct {
    const mesh *m;
    int32_t triangle, other;
    vec3 centroid;
} overlap_query;

static bool misses_centroid(void *context, int32_t t) {
    overlap_query *q = context;
    bool inside = t != q->triangle;
    for (int k = 0; inside && k < 3; k++)
        inside =
            area_normal(q->centroid, mesh_corner(q->m, t, k), mesh_corner(q->m, t, (k + 1) % 3))
                .z >= 0;
    q->other = t;
    return !inside;
}

bool plane_check_overlaps(const mesh *flat, const job *work, error *err) {
    auto_pool scratch = {0};
    box_tree tree;
    const box *boxes = mesh_triangle_boxes(flat, &scratch);
    bool ok = (boxes || OUT_OF_MEMORY(err)) &&
              box_tree_build(&tree, boxes, flat->triangle_count, 8, work, &scratch, err);
    for (int32_t t = 0; ok && t < flat->triangle_count; t++) {
        overlap_query q = {flat, t, t, mesh_centroid(flat, t)};
        ok = box_tree_visit(&tree, box_around(q.centroid, 0), misses_centroid, &q) ||
             INVALID(err, "/geometry/cells", "triangles %d and %d overlap", t, q.other);
    }
    return ok;
}
