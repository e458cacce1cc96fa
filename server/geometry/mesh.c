#include "server/geometry/mesh.h"

bool mesh_allocate(mesh *m, int32_t vertices, int32_t triangles, pool *memory, error *err) {
    *m = (mesh){vertices, triangles, TAKE(memory, vec3, vertices),
                TAKE(memory, int32_t, 3 * (size_t)triangles)};
    return (m->vertices && m->corners) || OUT_OF_MEMORY(err);
}

double mesh_area(const mesh *m) {
    double area = 0;
    for (int32_t t = 0; t < m->triangle_count; t++)
        area += mesh_triangle_area(m, t);
    return area;
}

box mesh_triangle_box(const mesh *m, int32_t t) {
    box bounds = EMPTY_BOX;
    for (int k = 0; k < 3; k++)
        bounds = box_include(bounds, mesh_corner(m, t, k));
    return bounds;
}

box mesh_box(const mesh *m) {
    box bounds = EMPTY_BOX;
    for (int32_t v = 0; v < m->vertex_count; v++)
        bounds = box_include(bounds, m->vertices[v]);
    return bounds;
}

void mesh_flip_triangle(mesh *m, int32_t t) {
    int32_t second = m->corners[3 * t + 1];
    m->corners[3 * t + 1] = m->corners[3 * t + 2];
    m->corners[3 * t + 2] = second;
}

int32_t mesh_first_degenerate(const mesh *m) {
    for (int32_t t = 0; t < m->triangle_count; t++) {
        box bounds = mesh_triangle_box(m, t);
        double size = vec3_distance(bounds.low, bounds.high);
        double least_height = 1e-10 * size + 1e-14 * vec3_norm(bounds.low);
        if (!(2 * mesh_triangle_area(m, t) > least_height * size))
            return t;
    }
    return -1;
}

bool mesh_compact(const mesh *from, mesh *to, pool *memory, error *err) {
    auto_pool scratch = {0};
    int32_t *rank = TAKE(&scratch, int32_t, from->vertex_count); /* new number + 1 */
    if (!rank)
        return OUT_OF_MEMORY(err);
    int32_t vertices = 0, corners = 0;
    for (int32_t e = 0; e < 3 * from->triangle_count; e++)
        if (from->corners[e - e % 3] >= 0) {
            corners++;
            if (!rank[from->corners[e]])
                rank[from->corners[e]] = ++vertices;
        }
    mesh kept;
    bool ok = mesh_allocate(&kept, vertices, corners / 3, memory, err);
    for (int32_t e = 0, at = 0; ok && e < 3 * from->triangle_count; e++)
        if (from->corners[e - e % 3] >= 0) {
            kept.corners[at] = rank[from->corners[e]] - 1;
            kept.vertices[kept.corners[at++]] = from->vertices[from->corners[e]];
        }
    if (ok)
        *to = kept;
    return ok;
}

void mesh_save(const mesh *m, sections *out) {
    sections_add(out, "mesh", "vertices", m->vertices, (size_t)m->vertex_count * sizeof(vec3));
    sections_add(out, "mesh", "corners", m->corners,
                 3 * (size_t)m->triangle_count * sizeof(int32_t));
}

bool mesh_view(mesh *m, const sections *in, error *err) {
    size_t vertices, triangles;
    m->vertices = (vec3 *)sections_array(in, "mesh", "vertices", sizeof(vec3), &vertices);
    m->corners = (int32_t *)sections_array(in, "mesh", "corners", 3 * sizeof(int32_t), &triangles);
    if (!m->vertices || vertices > INT32_MAX / 8 || triangles > INT32_MAX / 8)
        return DAMAGED(err, "mesh");
    m->vertex_count = (int32_t)vertices;
    m->triangle_count = (int32_t)triangles;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        int32_t from = m->corners[e], to = m->corners[edge_next(e)];
        if (from < 0 || from >= m->vertex_count || from == to)
            return DAMAGED(err, "mesh");
    }
    return true;
}

mesh mesh_at_reference(const mesh *m, const sections *in) {
    vec3 *vertices =
        (vec3 *)sections_exact(in, "mesh", "reference", sizeof(vec3), (size_t)m->vertex_count);
    return (mesh){m->vertex_count, m->triangle_count, vertices ? vertices : m->vertices,
                  m->corners};
}

vec3 *mesh_centroids(const mesh *m, pool *memory) {
    vec3 *centroids = TAKE(memory, vec3, m->triangle_count);
    for (int32_t t = 0; centroids && t < m->triangle_count; t++)
        centroids[t] = mesh_centroid(m, t);
    return centroids;
}

box *mesh_triangle_boxes(const mesh *m, pool *memory) {
    box *boxes = TAKE(memory, box, m->triangle_count);
    for (int32_t t = 0; boxes && t < m->triangle_count; t++)
        boxes[t] = mesh_triangle_box(m, t);
    return boxes;
}
