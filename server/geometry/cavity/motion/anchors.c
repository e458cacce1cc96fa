/* Keeps the vertices of a union of spheres on their spheres as these move, so that edges stay on
 * the creases. Two steps alternate:
 *   1. By damped least squares, each vertex seeks its former distance from the atoms it was on.
 *   2. It takes on its neighbours' displacements, so that a moving crease drags them along. */
#include "server/geometry/cavity/motion/carry_record.h"

enum { ANCHOR_PASSES = 16, LAST_SMOOTHED = ANCHOR_PASSES - 3 };
/* In edges: how much further than the nearest a sphere may be and still count. */
static const double RANGE = 0.17;
/* Spheres that meet at a flat angle tell little about where their crease goes. */
static const double DAMPING = 0.05;
static const double SMOOTHING = 0.8;
/* In edges. Where spheres meet at a flat angle a crease outruns the atoms, and a vertex that kept
 * up with it would invert its triangles. So a move away from the guess levels off at this length.
 */
static const double LEASH = 0.35;

typedef struct anchor {
    double distance;
    vec3 pull; /* the step for each unit by which the distance is too short */
} anchor;

/* Among the atoms near a vertex. */
static int32_t nearest_atom(const anchors *a, const ball *atoms, int32_t vertex, vec3 at) {
    int32_t nearest = a->near->row[a->near->start[vertex]];
    for (int64_t i = a->near->start[vertex]; i < a->near->start[vertex + 1]; i++)
        if (ball_gap(atoms[a->near->row[i]], at) < ball_gap(atoms[nearest], at))
            nearest = a->near->row[i];
    return nearest;
}

static void anchor_vertex(anchors *a, int32_t vertex) {
    const int64_t first = a->near->start[vertex], end = a->near->start[vertex + 1];
    const vec3 at = a->mesh->vertices[vertex];
    double least = ball_gap(a->reference[nearest_atom(a, a->reference, vertex, at)], at);
    mat3 normal_equations = mat3_scalar(DAMPING);
    for (int64_t i = first; i < end; i++) {
        ball b = a->reference[a->near->row[i]];
        double further = (ball_gap(b, at) - least) / (RANGE * a->edge),
               weight = exp(-square(square(further)));
        vec3 normal = mat3_apply(a->rotation, vec3_unit(vec3_sub(at, b.centre)));
        mat3_add_outer(&normal_equations, weight, normal, normal);
        a->items[i] = (anchor){vec3_distance(at, b.centre), vec3_scale(normal, weight)};
    }
    for (int64_t i = first; i < end; i++)
        mat3_solve(&normal_equations, a->items[i].pull, &a->items[i].pull);
}

/* Small triangles are the stiffest, since they invert first. */
static void find_shares(anchors *a, double *totals) {
    const mesh *m = a->mesh;
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        totals[m->corners[e]] += a->shares[e] = 1 / square(mesh_triangle_area(m, e / 3));
    for (int32_t e = 0; e < 3 * m->triangle_count; e++)
        a->shares[e] *= SMOOTHING / totals[m->corners[e]];
}

/* From a corner to the middle of the opposite side. */
static vec3 median(const mesh *m, const vec3 *vertices, int32_t e) {
    return vec3_sub(
        vec3_mix(vertices[m->corners[edge_next(e)]], vertices[m->corners[edge_previous(e)]], 0.5),
        vertices[m->corners[e]]);
}

static vec3 median_at_rest(const anchors *a, int32_t e) {
    return mat3_apply(a->rotation, median(a->mesh, a->mesh->vertices, e));
}

static vec3 whole_move(const anchors *a, size_t vertex) {
    return vec3_sub(a->stages[ANCHOR_PASSES * (size_t)a->mesh->vertex_count + vertex],
                    a->stages[vertex]);
}

static double share_kept(const anchors *a, size_t vertex) {
    return 1 / sqrt(1 + square(vec3_norm(whole_move(a, vertex)) / (LEASH * a->edge)));
}

bool anchors_follow(anchors *a, vec3 *vertices, pool *memory) {
    const mesh *m = a->mesh;
    const size_t count = (size_t)m->vertex_count, bytes = count * sizeof *vertices;
    double *totals = TAKE(memory, double, count);
    vec3 *rough = TAKE(memory, vec3, count);
    a->atom_of = TAKE(memory, int32_t, m->triangle_count);
    a->items = TAKE(memory, anchor, a->near->start[count]);
    a->shares = TAKE(memory, double, 3 * m->triangle_count);
    a->stages = TAKE(memory, vec3, (ANCHOR_PASSES + 1) * count);
    if (memory->failed)
        return false;
    for (int32_t v = 0; v < m->vertex_count; v++)
        anchor_vertex(a, v);
    for (int32_t t = 0; t < m->triangle_count; t++)
        a->atom_of[t] = nearest_atom(a, a->reference, m->corners[3 * t], mesh_centroid(m, t));
    find_shares(a, totals);
    for (size_t pass = 0; pass < ANCHOR_PASSES; pass++) {
        const vec3 *before = memcpy(a->stages + pass * count, vertices, bytes);
        for (size_t v = 0; v < count; v++)
            for (int64_t i = a->near->start[v]; i < a->near->start[v + 1]; i++) {
                double short_by = a->items[i].distance -
                                  vec3_distance(before[v], a->atoms[a->near->row[i]].centre);
                vertices[v] = vec3_step(vertices[v], short_by, a->items[i].pull);
            }
        memcpy(rough, vertices, bytes);
        for (int32_t e = 0; pass <= LAST_SMOOTHED && e < 3 * m->triangle_count; e++)
            vertices[m->corners[e]] =
                vec3_step(vertices[m->corners[e]], a->shares[e],
                          vec3_sub(median(m, rough, e), median_at_rest(a, e)));
    }
    memcpy(a->stages + ANCHOR_PASSES * count, vertices, bytes);
    for (size_t v = 0; v < count; v++)
        vertices[v] = vec3_mix(a->stages[v], vertices[v], share_kept(a, v));
    return true;
}

static void reverse_smoothing(const anchors *a, vec3 *by_vertex, vec3 *torque, vec3 *scratch) {
    const mesh *m = a->mesh;
    memcpy(scratch, by_vertex, (size_t)m->vertex_count * sizeof *scratch);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        vec3 by = vec3_scale(scratch[m->corners[e]], a->shares[e]);
        *torque = vec3_sub(*torque, vec3_cross(median_at_rest(a, e), by));
        for (int32_t other = e / 3 * 3; other < e / 3 * 3 + 3; other++)
            by_vertex[m->corners[other]] =
                vec3_step(by_vertex[m->corners[other]], other == e ? -1 : 0.5, by);
    }
}

void anchors_pull_back(const anchors *a, vec3 *by_vertex, vec3 *by_atom, vec3 *torque,
                       vec3 *scratch) {
    const size_t count = (size_t)a->mesh->vertex_count;
    vec3 *by_guess = scratch + count;
    for (size_t v = 0; v < count; v++) {
        vec3 move = whole_move(a, v), by = by_vertex[v];
        double kept = share_kept(a, v);
        by_vertex[v] =
            vec3_step(vec3_scale(by, kept),
                      -pow(kept, 3) * vec3_dot(by, move) / square(LEASH * a->edge), move);
        by_guess[v] = vec3_sub(by, by_vertex[v]);
    }
    for (size_t pass = ANCHOR_PASSES; pass-- > 0;) {
        if (pass <= LAST_SMOOTHED)
            reverse_smoothing(a, by_vertex, torque, scratch);
        for (size_t v = 0; v < count; v++) {
            const vec3 after = by_vertex[v];
            for (int64_t i = a->near->start[v]; i < a->near->start[v + 1]; i++) {
                int32_t atom = a->near->row[i];
                vec3 away = vec3_sub(a->stages[pass * count + v], a->atoms[atom].centre);
                vec3 by = vec3_scale(vec3_unit(away), vec3_dot(after, a->items[i].pull));
                *torque = vec3_step(*torque, a->items[i].distance - vec3_norm(away),
                                    vec3_cross(a->items[i].pull, after));
                by_atom[atom] = vec3_add(by_atom[atom], by);
                by_vertex[v] = vec3_sub(by_vertex[v], by);
            }
        }
    }
    for (size_t v = 0; v < count; v++)
        by_vertex[v] = vec3_add(by_vertex[v], by_guess[v]);
}
