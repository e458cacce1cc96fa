/* Makes the mesh of a union of spheres fit for boundary elements. Short edges collapse where that
 * hardly moves the surface, and the vertices rise until the triangles are on their spheres on
 * average. Wherever this makes triangles cross, it is taken back. */
#include "server/geometry/cavity/union/creases.h"
#include "server/geometry/editable_mesh.h"
#include "server/geometry/topology.h"

/* In sides: the longest edge that may collapse, how far that may take a vertex from its spheres,
 * and the size of a void or an island that is left out. */
static const double LONGEST_COLLAPSE = 0.5;
static const double LARGEST_DEVIATION = 0.015; /* more loses thin strips, and their force */
static const double SMALLEST_PART = 0.02;
enum { COLLAPSE_STEPS = 8, BALANCING_PASSES = 4, ROUNDS = 8 };

typedef struct {
    const sphere_mesh *given;
    editable_mesh e;
    uint8_t *troubles; /* per vertex: how often it was beside a crossing */
    const job *work;
} polishing;

static double gap(const polishing *p, int32_t triangle, vec3 at) {
    return ball_gap(p->given->balls[p->given->ball_of[triangle]], at);
}

/* How far a position is from the spheres of the triangles at both ends of an edge. */
static double deviation(const polishing *p, int32_t edge, vec3 position) {
    double worst = 0;
    for (int end = 0; end < 2; end++, edge = p->e.twin[edge]) {
        int32_t around = edge;
        do {
            worst = MAX(worst, fabs(gap(p, around / 3, position)));
            around = editable_next_spoke(&p->e, around);
        } while (around != edge);
    }
    return worst;
}

/* To the middle, or to the end that is on more of the spheres. */
static void collapse_edges(polishing *p, double length) {
    const mesh *m = &p->e.mesh;
    for (int32_t edge = 0; edge < 3 * m->triangle_count; edge++) {
        int32_t a = m->corners[edge], b = m->corners[edge_next(edge)];
        if (a >= b || vec3_distance2(m->vertices[a], m->vertices[b]) >= square(length))
            continue;
        double side = side_on(p->given->balls[p->given->ball_of[edge / 3]],
                              p->given->side * grading_at(p->given->graded, m->vertices[a]));
        double caution = ldexp(1, -2 * MAX(p->troubles[a], p->troubles[b]));
        if (vec3_distance(m->vertices[a], m->vertices[b]) > caution * LONGEST_COLLAPSE * side)
            continue;
        vec3 places[3] = {vec3_mix(m->vertices[a], m->vertices[b], 0.5), m->vertices[a],
                          m->vertices[b]};
        double off[3];
        for (int k = 0; k < 3; k++)
            off[k] = deviation(p, edge, places[k]);
        int best = off[0] < 0.5 * LARGEST_DEVIATION * side || off[0] <= MIN(off[1], off[2])
                       ? 0
                       : 1 + (off[2] < off[1]);
        if (off[best] <= LARGEST_DEVIATION * side && editable_collapse(&p->e, edge, places[best]))
            p->troubles[b] = MAX(p->troubles[a], p->troubles[b]);
    }
}

/* As mesh_balance, but opposite sides of a sharp crease cancel, so that it stays where it is. */
static void balance(polishing *p, double relaxation, vec3 *pushes) {
    const mesh *m = &p->e.mesh;
    for (int32_t t = 0; t < m->triangle_count; t++) {
        if (m->corners[3 * t] < 0)
            continue;
        double offset = 0;
        for (int k = 0; k < 3; k++)
            offset += gap(p, t, mesh_sample(m, t, k)) / 3;
        vec3 outwards =
            vec3_unit(vec3_sub(mesh_centroid(m, t), p->given->balls[p->given->ball_of[t]].centre));
        pushes[t] = vec3_scale(outwards, -relaxation * offset);
    }
    for (int32_t v = 0; v < m->vertex_count; v++) {
        int32_t edge = p->e.leaving[v];
        if (edge < 0)
            continue;
        vec3 push = {0};
        double total = 0;
        do {
            double area = mesh_triangle_area(m, edge / 3);
            push = vec3_step(push, area, pushes[edge / 3]);
            total += area;
            edge = editable_next_spoke(&p->e, edge);
        } while (edge != p->e.leaving[v]);
        vec3 proposal = vec3_step(m->vertices[v], ldexp(1, -2 * p->troubles[v]) / total, push);
        if (editable_may_move(&p->e, v, proposal))
            m->vertices[v] = proposal;
    }
}

/* Counts a trouble for the vertices of crossing triangles, and for those of `given` near them. */
static bool find_trouble(polishing *p, const mesh *m, uint8_t *troubles, int32_t *count,
                         pool *scratch, error *err) {
    bool *crossing = TAKE(scratch, bool, m->triangle_count);
    *count = crossing ? surface_find_crossings(m, crossing, p->work, err) : -1;
    if (*count <= 0)
        return *count == 0 || OUT_OF_MEMORY(err);
    box *boxes = TAKE(scratch, box, *count);
    box_tree tree;
    for (int32_t t = 0, found = 0; boxes && t < m->triangle_count; t++)
        if (crossing[t])
            boxes[found++] = mesh_triangle_box(m, t);
    if (!(boxes || OUT_OF_MEMORY(err)) ||
        !box_tree_build(&tree, boxes, *count, 4, &ONE_THREAD, scratch, err))
        return false;
    for (int32_t v = 0; v < p->given->mesh.vertex_count; v++) {
        double distance;
        box_tree_nearest(&tree, p->given->mesh.vertices[v], -1, &distance);
        troubles[v] += distance < 0.15 * p->given->side;
    }
    return true;
}

static bool polish_once(polishing *p, uint8_t *troubles, mesh *out, int32_t *crossings,
                        pool *scratch, error *err) {
    mesh m = p->given->mesh;
    m.vertices = pool_copy(scratch, m.vertices, (size_t)m.vertex_count * sizeof *m.vertices);
    m.corners = pool_copy(scratch, m.corners, 3 * (size_t)m.triangle_count * sizeof *m.corners);
    p->troubles = pool_copy(scratch, troubles, (size_t)m.vertex_count);
    vec3 *pushes = TAKE(scratch, vec3, m.triangle_count);
    if (!(!scratch->failed || OUT_OF_MEMORY(err)) || !editable_open(&p->e, &m, scratch, err))
        return false;
    for (int step = COLLAPSE_STEPS; step-- > 0;) /* the shortest first */
        collapse_edges(p, LONGEST_COLLAPSE * p->given->side * pow(0.6, MAX(step - 1, 0)));
    for (int pass = 0; pass < BALANCING_PASSES; pass++)
        balance(p, pass ? 1.5 : 1, pushes);
    return mesh_compact(&m, out, scratch, err) &&
           mesh_drop_specks(out, pow(SMALLEST_PART * p->given->side, 3), scratch, err) &&
           find_trouble(p, out, troubles, crossings, scratch, err);
}

bool polish(const sphere_mesh *given, mesh *out, const job *work, pool *memory, error *err) {
    auto_pool kept = {0};
    polishing p = {given, .work = work};
    uint8_t *troubles = TAKE(&kept, uint8_t, given->mesh.vertex_count);
    bool ok = troubles || OUT_OF_MEMORY(err);
    int32_t crossings = 1;
    for (int round = 0; ok && crossings && round < ROUNDS; round++) {
        auto_pool scratch = {0};
        mesh polished;
        ok = polish_once(&p, troubles, &polished, &crossings, &scratch, err);
        if (ok && !crossings && (crossings = mesh_first_degenerate(&polished) >= 0))
            round = ROUNDS;
        ok = ok && (crossings || mesh_compact(&polished, out, memory, err));
    }
    return ok &&
           (!crossings || FAIL(err, ERROR_NUMERIC,
                               "the cavity's triangles cross; change `element_area` a little"));
}
