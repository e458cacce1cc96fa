/* Smaller triangles over atoms that lie just under the surface, as the hydrogens without a radius
 * of some force fields do. The charge that one of them induces is as narrow as it is deep. */
#include "common/elements.h"
#include "server/geometry/cavity/meshing.h"
#include "server/geometry/topology.h"

static const double FINEST_SHARE = 1.0 / 16;
/* An edge is halved above this many of its wanted sides, so that they are right on average. */
static const double LONGEST_EDGE = 1.4;
enum { MOST_PASSES = 10 }; /* two of them halve every side */

typedef struct {
    const ball *atoms, *own;
} search;

static bool misses_centre(void *context, int32_t other) {
    const search *s = context;
    return s->atoms + other == s->own || ball_gap(s->atoms[other], s->own->centre) >= 0;
}

bool grading_create(grading *g, const ball *atoms, const int *atomic_numbers, int32_t count,
                    double reach, pool *memory, error *err) {
    *g = (grading){.reach = reach};
    auto_pool scratch = {0};
    box_tree spheres;
    vec3 *centres = TAKE(memory, vec3, count);
    int32_t found = 0;
    bool ok = (centres || OUT_OF_MEMORY(err)) &&
              ball_tree_build(&spheres, atoms, count, &ONE_THREAD, &scratch, err);
    for (int32_t i = 0; ok && i < count; i++)
        if (atoms[i].radius < reach && !(atomic_numbers && atomic_numbers[i] == GHOST) &&
            !box_tree_visit(&spheres, box_around(atoms[i].centre, 0), misses_centre,
                            &(search){atoms, atoms + i}))
            centres[found++] = atoms[i].centre;
    return ok &&
           (!found || box_tree_of_points(&g->centres, centres, found, 8, &ONE_THREAD, memory, err));
}

double grading_at(const grading *g, vec3 place) {
    double distance;
    if (!g->centres.count)
        return 1;
    box_tree_nearest(&g->centres, place, -1, &distance);
    return clamp(distance / g->reach, FINEST_SHARE, 1);
}

typedef struct {
    mesh coarse, fine;
    const int32_t *twin;
    int32_t *middle; /* per half-edge: its new vertex, or 0 if it stays whole */
    int32_t cuts;
} halving;

static double length_of(const mesh *m, int32_t edge) {
    return vec3_distance(m->vertices[m->corners[edge]], m->vertices[m->corners[edge_next(edge)]]);
}

static int32_t longest_edge(const mesh *m, int32_t t) {
    int32_t longest = 3 * t;
    for (int32_t e = 3 * t + 1; e < 3 * t + 3; e++)
        longest = length_of(m, e) > length_of(m, longest) ? e : longest;
    return longest;
}

/* A triangle is always cut at its longest edge first, so that its parts get no thinner. */
static void mark(halving *h, int32_t edge) {
    if (h->middle[edge])
        return;
    h->middle[edge] = h->middle[h->twin[edge]] = h->coarse.vertex_count + h->cuts++;
    mark(h, longest_edge(&h->coarse, edge / 3));
    mark(h, longest_edge(&h->coarse, h->twin[edge] / 3));
}

/* The triangle from `hub` to a half-edge. */
static void add_fan(halving *h, int32_t hub, int32_t edge) {
    const int32_t from = h->coarse.corners[edge], to = h->coarse.corners[edge_next(edge)];
    mesh_add_triangle(&h->fine, hub, from, h->middle[edge] ? h->middle[edge] : to);
    if (h->middle[edge])
        mesh_add_triangle(&h->fine, hub, h->middle[edge], to);
}

static void cut_triangle(halving *h, int32_t t) {
    const int32_t longest = longest_edge(&h->coarse, t), hub = h->middle[longest];
    if (hub)
        add_fan(h, hub, edge_previous(longest));
    add_fan(h, hub ? hub : h->coarse.corners[3 * t], edge_next(hub ? longest : 3 * t));
}

static void mark_long_edges(halving *h, const grading *g, double side) {
    for (int32_t t = 0; t < h->coarse.triangle_count; t++) {
        const int32_t edge = longest_edge(&h->coarse, t);
        const double share = grading_at(g, mesh_centroid(&h->coarse, t));
        if (LONGEST_EDGE * share < 1 && length_of(&h->coarse, edge) > LONGEST_EDGE * share * side)
            mark(h, edge);
    }
}

static bool halve(halving *h, surface_projection *project, const void *context, int32_t **labels,
                  pool *memory, error *err) {
    const mesh *m = &h->coarse;
    const int32_t *old = *labels, count = m->triangle_count + 2 * h->cuts;
    if (count > MAX_ELEMENTS)
        return FAIL(err, ERROR_LIMIT,
                    "the cavity would have more than %d triangles; raise `element_area`",
                    MAX_ELEMENTS);
    if (!(!old || (*labels = TAKE(memory, int32_t, count)) || OUT_OF_MEMORY(err)) ||
        !mesh_allocate(&h->fine, m->vertex_count + h->cuts, count, memory, err))
        return false;
    memcpy(h->fine.vertices, m->vertices, (size_t)m->vertex_count * sizeof *m->vertices);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        if (h->middle[e] && e < h->twin[e])
            h->fine.vertices[h->middle[e]] = project(
                context,
                vec3_mix(m->vertices[m->corners[e]], m->vertices[m->corners[edge_next(e)]], 0.5),
                (int32_t[]){old ? old[e / 3] : 0, old ? old[h->twin[e] / 3] : 0});
    h->fine.triangle_count = 0;
    for (int32_t t = 0, part = 0; t < m->triangle_count; t++)
        for (cut_triangle(h, t); old && part < h->fine.triangle_count; part++)
            (*labels)[part] = old[t];
    return true;
}

bool grading_apply(const grading *g, double side, surface_projection *project, const void *context,
                   mesh *m, int32_t **labels, pool *memory, error *err) {
    bool ok = true, settled = !g->centres.count;
    pool latest = {0};
    for (int pass = 0; ok && !settled && pass < MOST_PASSES; pass++) {
        pool scratch = {0}, next = {0};
        halving h = {*m, *m, mesh_twins(m, &scratch, err),
                     .middle = TAKE_ROWS(&scratch, int32_t, m->triangle_count, 3)};
        ok = (h.twin && h.middle) || OUT_OF_MEMORY(err);
        for (int32_t e = 0; ok && e < 3 * m->triangle_count; e++)
            ok = h.twin[e] >= 0 || FAIL(err, ERROR_NUMERIC,
                                        "the cavity did not close; change `element_area` a little");
        if (ok)
            mark_long_edges(&h, g, side);
        settled = !h.cuts;
        ok = ok && (settled || halve(&h, project, context, labels, &next, err));
        *m = h.fine;
        pool_release(&scratch);
        if (!settled)
            pool_release(&latest);
        pool_merge(&latest, &next);
    }
    pool_merge(memory, &latest);
    return ok;
}
