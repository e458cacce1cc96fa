#include "server/geometry/topology.h"

/* Half-edges are bucketed by their lower vertex; `seen` then finds equal upper vertices. */
static void find_first_uses(const mesh *m, int32_t *head, int32_t *next, int32_t *seen,
                            int32_t *first) {
    for (int32_t v = 0; v < m->vertex_count; v++)
        head[v] = seen[v] = -1;
    for (int32_t e = 3 * m->triangle_count - 1; e >= 0; e--) {
        int32_t lower = MIN(m->corners[e], m->corners[edge_next(e)]);
        next[e] = head[lower];
        head[lower] = e;
    }
    for (int32_t v = 0; v < m->vertex_count; v++) {
        for (int32_t e = head[v]; e >= 0; e = next[e]) {
            int32_t upper = MAX(m->corners[e], m->corners[edge_next(e)]);
            if (seen[upper] < 0)
                seen[upper] = e;
            first[e] = seen[upper];
        }
        for (int32_t e = head[v]; e >= 0; e = next[e])
            seen[MAX(m->corners[e], m->corners[edge_next(e)])] = -1;
    }
}

/* For each half-edge, the lowest-numbered one on its edge. */
static int32_t *first_uses(const mesh *m, pool *memory, error *err) {
    auto_pool scratch = {0};
    int32_t *first = TAKE(memory, int32_t, 3 * m->triangle_count);
    int32_t *next = TAKE(&scratch, int32_t, 3 * m->triangle_count);
    int32_t *head = TAKE(&scratch, int32_t, m->vertex_count);
    int32_t *seen = TAKE(&scratch, int32_t, m->vertex_count);
    bool ok = (first && !scratch.failed) || OUT_OF_MEMORY(err);
    if (ok)
        find_first_uses(m, head, next, seen, first);
    return ok ? first : NULL;
}

int32_t *mesh_number_edges(const mesh *m, int32_t *edge_count, pool *memory, error *err) {
    int32_t *edge = first_uses(m, memory, err);
    *edge_count = 0;
    for (int32_t e = 0; edge && e < 3 * m->triangle_count; e++)
        edge[e] = edge[e] == e ? (*edge_count)++ : edge[edge[e]];
    return edge;
}

int32_t *mesh_twins(const mesh *m, pool *memory, error *err) {
    int32_t *twin = first_uses(m, memory, err);
    for (int32_t e = 0; twin && e < 3 * m->triangle_count; e++) {
        if (twin[e] == e)
            twin[e] = EDGE_OPEN;
        else if (twin[twin[e]] == EDGE_OPEN)
            twin[twin[e]] = e;
        else
            twin[e] = EDGE_BRANCHING;
    }
    return twin;
}

bool mesh_find_parts(const mesh *m, const int32_t *twin, mesh_parts *parts, pool *memory,
                     error *err) {
    *parts = (mesh_parts){0, TAKE(memory, int32_t, m->triangle_count + 1),
                          TAKE(memory, int32_t, m->triangle_count)};
    bool *listed = TAKE(memory, bool, m->triangle_count);
    if (!parts->start || !parts->triangles || !listed)
        return OUT_OF_MEMORY(err);
    int32_t end = 0;
    for (int32_t seed = 0; seed < m->triangle_count; seed++) {
        if (listed[seed])
            continue;
        listed[seed] = true;
        parts->triangles[end++] = seed;
        for (int32_t at = end - 1; at < end; at++)
            for (int k = 0; k < 3; k++) {
                int32_t across = twin[3 * parts->triangles[at] + k];
                if (across >= 0 && !listed[across / 3]) {
                    listed[across / 3] = true;
                    parts->triangles[end++] = across / 3;
                }
            }
        parts->start[++parts->count] = end;
    }
    return true;
}

double mesh_part_volume(const mesh *m, const mesh_parts *parts, int32_t part) {
    vec3 origin = mesh_corner(m, parts->triangles[parts->start[part]], 0);
    double volume = 0;
    for (int32_t i = parts->start[part]; i < parts->start[part + 1]; i++) {
        int32_t t = parts->triangles[i];
        volume += vec3_dot(vec3_sub(mesh_corner(m, t, 0), origin), mesh_area_normal(m, t)) / 6;
    }
    return volume;
}

void mesh_remove_part(mesh *m, const mesh_parts *parts, int32_t part) {
    for (int32_t i = parts->start[part]; i < parts->start[part + 1]; i++)
        m->corners[3 * parts->triangles[i]] = -1;
}

bool mesh_drop_specks(mesh *m, double volume, pool *memory, error *err) {
    mesh_parts parts;
    const int32_t *twin = mesh_twins(m, memory, err);
    if (!twin || !mesh_find_parts(m, twin, &parts, memory, err))
        return false;
    for (int32_t p = 0; p < parts.count; p++)
        if (fabs(mesh_part_volume(m, &parts, p)) < volume)
            mesh_remove_part(m, &parts, p);
    return mesh_compact(m, m, memory, err);
}

bool mesh_find_open_edges(const mesh *m, open_edges *out, pool *memory, error *err) {
    *out = (open_edges){.edges = mesh_twins(m, memory, err)};
    if (!out->edges)
        return false;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        if (out->edges[e] == EDGE_OPEN)
            out->edges[out->count++] = e;
    out->boxes = TAKE(memory, box, out->count);
    for (int32_t i = 0; out->boxes && i < out->count; i++) {
        vec3 ends[2];
        mesh_edge_ends(m, out->edges[i], ends);
        out->boxes[i] = box_include(box_around(ends[0], 0), ends[1]);
    }
    return out->boxes || OUT_OF_MEMORY(err);
}

bool *mesh_inner_vertices(const mesh *m, int32_t *count, pool *memory, error *err) {
    auto_pool scratch = {0};
    bool *inner = TAKE(memory, bool, m->vertex_count);
    const int32_t *twin = inner || OUT_OF_MEMORY(err) ? mesh_twins(m, &scratch, err) : NULL;
    for (int32_t e = 0; twin && e < 3 * m->triangle_count; e++)
        inner[m->corners[e]] = true;
    for (int32_t e = 0; twin && e < 3 * m->triangle_count; e++)
        if (twin[e] < 0)
            inner[m->corners[e]] = inner[m->corners[edge_next(e)]] = false;
    *count = 0;
    for (int32_t v = 0; twin && v < m->vertex_count; v++)
        *count += inner[v];
    return twin ? inner : NULL;
}
