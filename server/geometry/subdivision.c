/* Uniform refinement of a mesh. */
#include "server/geometry/topology.h"

typedef struct {
    const mesh *coarse;
    const int32_t *edge_of; /* half-edge -> edge */
    int32_t edge_count;
    int parts;
} lattice;

/* The number of the vertex `step` parts along a half-edge. */
static int32_t edge_vertex(const lattice *l, int32_t half_edge, int step) {
    int32_t from = l->coarse->corners[half_edge], to = l->coarse->corners[edge_next(half_edge)];
    if (step == 0 || step == l->parts)
        return step == 0 ? from : to;
    return l->coarse->vertex_count + l->edge_of[half_edge] * (l->parts - 1) +
           (from < to ? step : l->parts - step) - 1;
}

/* The number of the vertex with weights i / parts and j / parts on corners 1 and 2. */
static int32_t lattice_vertex(const lattice *l, int32_t t, int i, int j) {
    int n = l->parts;
    if (j == 0)
        return edge_vertex(l, 3 * t, i);
    if (i + j == n)
        return edge_vertex(l, 3 * t + 1, j);
    if (i == 0)
        return edge_vertex(l, 3 * t + 2, n - j);
    return l->coarse->vertex_count + l->edge_count * (n - 1) + t * ((n - 1) * (n - 2) / 2) +
           (j - 1) * (n - 1) - (j - 1) * j / 2 + i - 1;
}

static void subdivide_triangle(const lattice *l, int32_t t, mesh *fine) {
    int n = l->parts;
    int32_t *corner = fine->corners + 3 * (size_t)t * n * n;
    for (int j = 0; j <= n; j++)
        for (int i = 0; i + j <= n; i++) {
            int32_t v = lattice_vertex(l, t, i, j);
            if (v >= l->coarse->vertex_count)
                fine->vertices[v] = mesh_point(l->coarse, t, (double)i / n, (double)j / n);
            if (i + j == n)
                continue;
            int32_t right = lattice_vertex(l, t, i + 1, j), up = lattice_vertex(l, t, i, j + 1);
            *corner++ = v, *corner++ = right, *corner++ = up;
            if (i + j + 1 < n)
                *corner++ = right, *corner++ = lattice_vertex(l, t, i + 1, j + 1), *corner++ = up;
        }
}

bool mesh_subdivide(mesh *m, int parts, pool *memory, error *err) {
    if (parts == 1)
        return true;
    auto_pool scratch = {0};
    lattice l = {.coarse = m, .parts = parts};
    l.edge_of = mesh_number_edges(m, &l.edge_count, &scratch, err);
    int32_t vertices = m->vertex_count + l.edge_count * (parts - 1) +
                       m->triangle_count * ((parts - 1) * (parts - 2) / 2);
    mesh fine;
    bool ok =
        l.edge_of && mesh_allocate(&fine, vertices, m->triangle_count * parts * parts, memory, err);
    if (ok) {
        memcpy(fine.vertices, m->vertices, (size_t)m->vertex_count * sizeof(vec3));
        for (int32_t t = 0; t < m->triangle_count; t++)
            subdivide_triangle(&l, t, &fine);
        *m = fine;
    }
    return ok;
}
