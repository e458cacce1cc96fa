/* Closed surfaces: the checks and the orientation that boundary integrals need. */
#include "common/space/box_tree.h"
#include "server/geometry/topology.h"

double surface_solid_angle(const mesh *m, int32_t t, vec3 point) {
    vec3 a = vec3_sub(mesh_corner(m, t, 0), point), b = vec3_sub(mesh_corner(m, t, 1), point);
    vec3 c = vec3_sub(mesh_corner(m, t, 2), point);
    double ra = vec3_norm(a), rb = vec3_norm(b), rc = vec3_norm(c);
    /* Van Oosterom and Strackee: tan(Omega / 2) = triple / cosines. */
    double triple = vec3_dot(a, vec3_cross(b, c));
    double cosines = ra * rb * rc + vec3_dot(a, b) * rc + vec3_dot(b, c) * ra + vec3_dot(c, a) * rb;
    return 2 * atan2(triple, cosines);
}

double surface_winding(const mesh *m, vec3 point) {
    double angle = 0;
    for (int32_t t = 0; t < m->triangle_count; t++)
        angle += surface_solid_angle(m, t, point);
    return angle / (4 * M_PI);
}

static bool check_edges(const mesh *m, const int32_t *twin, int32_t *culprit, error *err) {
    /* A fin has open edges too, but the edge it stands on is the better message. */
    for (int fault = EDGE_BRANCHING; fault <= EDGE_OPEN; fault++)
        for (int32_t e = 0; e < 3 * m->triangle_count; e++)
            if (twin[e] == fault) {
                *culprit = e / 3;
                return INVALID(err, NULL,
                               "the surface is %s: the edge from vertex %d to %d belongs to %s",
                               fault == EDGE_OPEN ? "open, not closed" : "non-manifold",
                               m->corners[e], m->corners[edge_next(e)],
                               fault == EDGE_OPEN ? "one cell only" : "more than two cells");
            }
    return true;
}

/* Turns triangles until each agrees with the first of its part. This outdates `twin`. */
static bool make_consistent(mesh *m, const int32_t *twin, const mesh_parts *parts, int8_t *sign,
                            int32_t *culprit, error *err) {
    for (int32_t i = 0; i < m->triangle_count; i++) {
        int32_t t = parts->triangles[i];
        if (!sign[t])
            sign[t] = 1;
        for (int32_t e = 3 * t; e < 3 * t + 3; e++) {
            int32_t other = twin[e] / 3;
            int8_t wanted = (int8_t)(m->corners[e] == m->corners[twin[e]] ? -sign[t] : sign[t]);
            if (sign[other] == -wanted) {
                *culprit = t;
                return INVALID(err, NULL, "the surface is one-sided, so it has no inside");
            }
            sign[other] = wanted;
        }
    }
    for (int32_t t = 0; t < m->triangle_count; t++)
        if (sign[t] < 0)
            mesh_flip_triangle(m, t);
    return true;
}

/* The triangles at a vertex must form one fan. */
static bool check_vertices(const mesh *m, int32_t *culprit, pool *scratch, error *err) {
    const int32_t *twin = mesh_twins(m, scratch, err);
    bool *in_fan = TAKE(scratch, bool, 3 * m->triangle_count);
    bool *has_fan = TAKE(scratch, bool, m->vertex_count);
    if (!twin || !in_fan || !has_fan)
        return OUT_OF_MEMORY(err);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        if (in_fan[e])
            continue;
        if (has_fan[m->corners[e]]) {
            *culprit = e / 3;
            return INVALID(err, NULL, "the surface is non-manifold: two sheets meet at vertex %d",
                           m->corners[e]);
        }
        has_fan[m->corners[e]] = true;
        for (int32_t around = e; !in_fan[around]; around = edge_next(twin[around]))
            in_fan[around] = true;
    }
    return true;
}

typedef struct {
    const mesh *m;
    const mesh_parts *parts;
    const box *bounds;
    int32_t part;
    vec3 point; /* on that part */
    bool is_void;
} nesting;

static bool count_enclosure(void *context, int32_t outer) {
    nesting *n = context;
    box inner = n->bounds[n->part], both = box_join(inner, n->bounds[outer]);
    if (outer == n->part || vec3_distance2(both.low, n->bounds[outer].low) > 0 ||
        vec3_distance2(both.high, n->bounds[outer].high) > 0)
        return true;
    double angle = 0;
    for (int32_t i = n->parts->start[outer]; i < n->parts->start[outer + 1]; i++)
        angle += surface_solid_angle(n->m, n->parts->triangles[i], n->point);
    n->is_void ^= fabs(angle) > 2 * M_PI;
    return true;
}

static bool orient_parts(mesh *m, const mesh_parts *parts, int8_t *sign, int32_t *culprit,
                         pool *scratch, error *err) {
    box *bounds = TAKE(scratch, box, parts->count);
    if (!bounds)
        return OUT_OF_MEMORY(err);
    for (int32_t p = 0; p < parts->count; p++) {
        bounds[p] = EMPTY_BOX;
        for (int32_t i = parts->start[p]; i < parts->start[p + 1]; i++)
            bounds[p] = box_join(bounds[p], mesh_triangle_box(m, parts->triangles[i]));
    }
    box_tree tree;
    if (!box_tree_build(&tree, bounds, parts->count, 4, &ONE_THREAD, scratch, err))
        return false;
    for (int32_t p = 0; p < parts->count; p++) {
        *culprit = parts->triangles[parts->start[p]];
        double volume = mesh_part_volume(m, parts, p);
        if (!(fabs(volume) > 1e-12 * pow(vec3_distance(bounds[p].low, bounds[p].high), 3)))
            return INVALID(err, NULL, "a part of the surface encloses no volume");
        nesting n = {m, parts, bounds, p, mesh_centroid(m, *culprit), false};
        box_tree_visit(&tree, (box){n.point, n.point}, count_enclosure, &n);
        if ((volume < 0) == n.is_void)
            continue;
        for (int32_t i = parts->start[p]; i < parts->start[p + 1]; i++) {
            mesh_flip_triangle(m, parts->triangles[i]);
            sign[parts->triangles[i]] *= -1;
        }
    }
    return true;
}

bool surface_orient(mesh *m, int32_t *flipped, int32_t *culprit, error *err) {
    auto_pool scratch = {0};
    mesh_parts parts;
    int8_t *sign = TAKE(&scratch, int8_t, m->triangle_count);
    const int32_t *twin = mesh_twins(m, &scratch, err);
    bool ok = ((sign && twin) || OUT_OF_MEMORY(err)) && check_edges(m, twin, culprit, err) &&
              mesh_find_parts(m, twin, &parts, &scratch, err) &&
              make_consistent(m, twin, &parts, sign, culprit, err) &&
              check_vertices(m, culprit, &scratch, err) &&
              orient_parts(m, &parts, sign, culprit, &scratch, err);
    *flipped = 0;
    for (int32_t t = 0; ok && t < m->triangle_count; t++)
        *flipped += sign[t] < 0;
    return ok;
}

/* Whether an edge of triangle `s` passes through the interior of triangle `t`. */
static bool pierces(const mesh *m, int32_t s, int32_t t) {
    vec3 a = mesh_corner(m, t, 0), normal = mesh_area_normal(m, t);
    double twice_area = vec3_norm(normal), noise = 1e-9 * twice_area * sqrt(twice_area);
    for (int k = 0; k < 3; k++) {
        vec3 p = mesh_corner(m, s, k), q = mesh_corner(m, s, (k + 1) % 3);
        double above = vec3_dot(vec3_sub(p, a), normal), below = vec3_dot(vec3_sub(a, q), normal);
        if (above * below <= 0 || fabs(above) < noise || fabs(below) < noise)
            continue;
        vec3 hit = vec3_mix(p, q, above / (above + below));
        bool inside = true;
        for (int j = 0; j < 3 && inside; j++)
            inside =
                vec3_dot(area_normal(hit, mesh_corner(m, t, j), mesh_corner(m, t, (j + 1) % 3)),
                         normal) >= 0;
        if (inside)
            return true;
    }
    return false;
}

typedef struct {
    const mesh *m;
    box_tree tree;
    bool *crossing;
} crossing_search;

typedef struct {
    const mesh *m;
    int32_t triangle;
} crossing_query;

static bool stays_clear(void *context, int32_t other) {
    const crossing_query *q = context;
    return other == q->triangle ||
           !(pierces(q->m, q->triangle, other) || pierces(q->m, other, q->triangle));
}

static bool test_triangle(void *context, size_t index) {
    crossing_search *s = context;
    crossing_query q = {s->m, s->tree.order[index]};
    s->crossing[q.triangle] = !box_tree_visit(&s->tree, s->tree.items[q.triangle], stays_clear, &q);
    return true;
}

int32_t surface_find_crossings(const mesh *m, bool *crossing, const job *work, error *err) {
    auto_pool scratch = {0};
    crossing_search s = {.m = m, .crossing = crossing};
    const box *boxes = mesh_triangle_boxes(m, &scratch);
    int32_t count = -1;
    if ((boxes || OUT_OF_MEMORY(err)) &&
        box_tree_build(&s.tree, boxes, m->triangle_count, 8, work, &scratch, err)) {
        job_for(work, (size_t)m->triangle_count, test_triangle, &s);
        count = 0;
        for (int32_t t = 0; t < m->triangle_count; t++)
            count += crossing[t];
    }
    return count;
}
