#include "server/geometry/editable_mesh.h"

#include "server/geometry/topology.h"

/* A triangle may get worse only while its quality stays above this (1 is equilateral). */
static const double FAIR_QUALITY = 0.3;
/* Likewise for the cosine between the normals of neighbours: a fold has -1. */
static const double FAIR_BEND = -0.2;

bool editable_open(editable_mesh *e, const mesh *m, pool *memory, error *err) {
    *e = (editable_mesh){*m, mesh_twins(m, memory, err), TAKE(memory, int32_t, m->vertex_count),
                         .live_triangles = m->triangle_count};
    if (!e->twin || !e->leaving)
        return OUT_OF_MEMORY(err);
    for (int32_t edge = 0; edge < 3 * m->triangle_count; edge++) {
        if (e->twin[edge] < 0)
            return FAIL(err, ERROR_NUMERIC,
                        "the cavity did not close; change `element_area` a little");
        e->leaving[m->corners[edge]] = edge;
    }
    return true;
}

static int32_t tip(const editable_mesh *e, int32_t edge) {
    return e->mesh.corners[edge_next(edge)];
}

static int32_t apex(const editable_mesh *e, int32_t edge) {
    return e->mesh.corners[edge_previous(edge)];
}

static inline vec3 start_of(const editable_mesh *e, int32_t edge) {
    int32_t vertex = e->mesh.corners[edge];
    return (vertex < e->moved_count ? e->moved : e->mesh.vertices)[vertex];
}

vec3 editable_vertex_normal(const editable_mesh *e, int32_t vertex) {
    vec3 sum = {0, 0, 0};
    int32_t edge = e->leaving[vertex];
    do {
        sum = vec3_add(sum, mesh_area_normal(&e->mesh, edge / 3));
        edge = editable_next_spoke(e, edge);
    } while (edge != e->leaving[vertex]);
    return vec3_unit(sum);
}

/* The worst of a group of triangles. */
typedef struct {
    double quality, bend;
} shape;

static const shape FLAWLESS = {1, 1};

static bool acceptable(shape before, shape after) {
    return after.quality >= MIN(before.quality, FAIR_QUALITY) &&
           after.bend >= MIN(before.bend, FAIR_BEND);
}

/* Takes triangle abc into account, and returns its unit normal. */
static inline vec3 judge_triangle(shape *s, vec3 a, vec3 b, vec3 c) {
    vec3 normal = area_normal(a, b, c);
    double twice_area = vec3_norm(normal) + 1e-300;
    double sides = vec3_distance2(a, b) + vec3_distance2(b, c) + vec3_distance2(c, a);
    s->quality = MIN(s->quality, 2 * sqrt(3) * twice_area / sides);
    return vec3_scale(normal, 1 / twice_area);
}

static void judge_bend(shape *s, vec3 normal, vec3 neighbour) {
    s->bend = MIN(s->bend, vec3_dot(normal, neighbour));
}

/* Its length is twice the area. */
static inline vec3 normal_across(const editable_mesh *e, int32_t edge) {
    int32_t first = e->twin[edge] / 3 * 3;
    return area_normal(start_of(e, first), start_of(e, first + 1), start_of(e, first + 2));
}

enum { MAX_VALENCE = 32 };

/* The half-edges opposite a vertex, in order around it. */
typedef struct {
    int32_t edges[2 * MAX_VALENCE];
    int count;
} rim;

/* Adds the triangles from the one of `first` up to, but not including, the one of `last`. */
static bool extend_rim(const editable_mesh *e, rim *r, int32_t first, int32_t last) {
    int32_t edge = first;
    do {
        if (r->count == 2 * MAX_VALENCE)
            return false;
        r->edges[r->count++] = edge_next(edge);
        edge = editable_next_spoke(e, edge);
    } while (edge != last);
    return true;
}

/* Judges the fan from `hub` to a rim; without a hub, the triangles that are there now. */
static shape judge_fan(const editable_mesh *e, const rim *r, const vec3 *hub) {
    shape s = FLAWLESS;
    vec3 first = {0, 0, 0}, previous = {0, 0, 0};
    for (int i = 0; i < r->count; i++) {
        int32_t edge = r->edges[i];
        vec3 normal = judge_triangle(&s, hub ? *hub : start_of(e, edge_previous(edge)),
                                     start_of(e, edge), start_of(e, edge_next(edge)));
        judge_bend(&s, normal, vec3_unit(normal_across(e, edge)));
        if (i == 0)
            first = normal;
        else
            judge_bend(&s, normal, previous);
        previous = normal;
    }
    judge_bend(&s, first, previous);
    return s;
}

/* judge_fan's quality alone. */
static double fan_quality(const editable_mesh *e, const rim *r, const vec3 *hub) {
    shape s = FLAWLESS;
    for (const int32_t *edge = r->edges; edge < r->edges + r->count; edge++)
        judge_triangle(&s, hub ? *hub : start_of(e, edge_previous(*edge)), start_of(e, *edge),
                       start_of(e, edge_next(*edge)));
    return s.quality;
}

/* Whether all bends are under a right angle, which takes no roots to tell. */
static bool fan_is_flat(const editable_mesh *e, const rim *r, vec3 hub) {
    bool flat = true;
    int32_t last = r->edges[r->count - 1]; /* each edge ends where the one before it starts */
    vec3 c = start_of(e, last), previous = area_normal(hub, c, start_of(e, edge_next(last)));
    for (int i = 0; i < r->count; i++) {
        vec3 b = start_of(e, r->edges[i]), normal = area_normal(hub, b, c);
        flat &= (vec3_dot(normal, normal_across(e, r->edges[i])) > 0) &
                (vec3_dot(normal, previous) > 0);
        previous = normal;
        c = b;
    }
    return flat;
}

/* The two cheaper tests settle nearly every case. */
static bool fan_is_acceptable(const editable_mesh *e, const rim *r, vec3 hub) {
    double quality = fan_quality(e, r, &hub);
    if (!(quality >= FAIR_QUALITY || quality >= fan_quality(e, r, NULL)))
        return false;
    return fan_is_flat(e, r, hub) || acceptable(judge_fan(e, r, NULL), judge_fan(e, r, &hub));
}

bool editable_may_move(const editable_mesh *e, int32_t vertex, vec3 position) {
    rim r;
    r.count = 0;
    return extend_rim(e, &r, e->leaving[vertex], e->leaving[vertex]) &&
           fan_is_acceptable(e, &r, position);
}

void editable_mark_around(const editable_mesh *e, int32_t vertex, bool *marks) {
    int32_t edge = e->leaving[vertex];
    do {
        marks[tip(e, edge)] = marks[apex(e, e->twin[edge_next(edge)])] = true;
        edge = editable_next_spoke(e, edge);
    } while (edge != e->leaving[vertex]);
}

static bool adjacent(const editable_mesh *e, int32_t a, int32_t b) {
    int32_t edge = e->leaving[a];
    do {
        if (tip(e, edge) == b)
            return true;
        edge = editable_next_spoke(e, edge);
    } while (edge != e->leaving[a]);
    return false;
}

static bool has_three_edges(const editable_mesh *e, int32_t vertex) {
    int32_t edge = e->leaving[vertex];
    return editable_next_spoke(e, editable_next_spoke(e, editable_next_spoke(e, edge))) == edge;
}

static void join(editable_mesh *e, int32_t a, int32_t b) {
    e->twin[a] = b;
    e->twin[b] = a;
}

/* Adds the triangles around the start of `edge`, but for the two on that edge. */
static bool extend_rim_beside(const editable_mesh *e, rim *r, int32_t edge) {
    return extend_rim(e, r, editable_next_spoke(e, editable_next_spoke(e, edge)), edge);
}

/* Closes the gap that the triangle of a collapsed half-edge leaves. */
static void remove_triangle(editable_mesh *e, int32_t edge, int32_t survivor) {
    int32_t from_apex = e->twin[edge_next(edge)], to_apex = e->twin[edge_previous(edge)];
    join(e, from_apex, to_apex);
    e->leaving[apex(e, edge)] = from_apex;
    e->leaving[survivor] = to_apex;
    for (int k = 0; k < 3; k++)
        e->mesh.corners[edge - edge % 3 + k] = -1;
    e->live_triangles--;
}

/* Its collapse moves nothing that counts, however sharp a fold it uncovers. Left in, it has entries
 * that are mostly rounding, and derivatives that spoil a gradient. */
static bool is_needle(const editable_mesh *e, int32_t edge) {
    const double widest = 1e-2; /* of its length */
    const vec3 *at = e->mesh.vertices, start = at[e->mesh.corners[edge]];
    return vec3_distance(start, at[tip(e, edge)]) <
           widest * vec3_distance(start, at[apex(e, edge)]);
}

bool editable_collapse(editable_mesh *e, int32_t edge, vec3 position) {
    int32_t back = e->twin[edge], a = e->mesh.corners[edge], b = tip(e, edge);
    rim r;
    r.count = 0;
    if (has_three_edges(e, apex(e, edge)) || has_three_edges(e, apex(e, back)) ||
        !extend_rim_beside(e, &r, edge))
        return false;
    int around_a = r.count;
    /* The two apexes must be the only common neighbours of the ends. */
    for (int i = 1; i < around_a; i++)
        if (adjacent(e, b, tip(e, r.edges[i])))
            return false;
    if (!extend_rim_beside(e, &r, back) || r.count > MAX_VALENCE ||
        !(is_needle(e, edge) || fan_is_acceptable(e, &r, position)))
        return false;
    for (int i = 0; i < around_a; i++)
        e->mesh.corners[edge_previous(r.edges[i])] = b;
    remove_triangle(e, edge, b);
    remove_triangle(e, back, b);
    e->leaving[a] = -1;
    e->mesh.vertices[b] = position;
    return true;
}

/* Judges the triangles pqr and rsp, whose outer sides have the neighbours `beyond[0..3]`, starting
 * from pq at position `offset`. */
static shape judge_quad(const vec3 corner[4], const vec3 beyond[4], int offset) {
    shape s = FLAWLESS;
    vec3 normals[2];
    for (int half = 0; half < 2; half++) {
        int k = offset + 2 * half;
        normals[half] = judge_triangle(&s, corner[k % 4], corner[(k + 1) % 4], corner[(k + 2) % 4]);
        judge_bend(&s, normals[half], beyond[k % 4]);
        judge_bend(&s, normals[half], beyond[(k + 1) % 4]);
    }
    judge_bend(&s, normals[0], normals[1]);
    return s;
}

bool editable_flip(editable_mesh *e, int32_t edge) {
    int32_t back = e->twin[edge];
    if (adjacent(e, apex(e, edge), apex(e, back)))
        return false;
    /* The sides of the quadrilateral, in order; `edge` runs from corner 2 to corner 0. */
    int32_t side[4] = {edge_next(edge), edge_previous(edge), edge_next(back), edge_previous(back)};
    int32_t vertex[4], outer[4];
    vec3 corner[4], beyond[4];
    for (int k = 0; k < 4; k++) {
        vertex[k] = e->mesh.corners[side[k]];
        outer[k] = e->twin[side[k]];
        corner[k] = e->mesh.vertices[vertex[k]];
        beyond[k] = vec3_unit(normal_across(e, side[k]));
    }
    if (!acceptable(judge_quad(corner, beyond, 0), judge_quad(corner, beyond, 1)))
        return false;
    for (int k = 0; k < 4; k++) {
        e->mesh.corners[side[k]] = vertex[(k + 1) % 4];
        e->leaving[vertex[(k + 1) % 4]] = side[k];
        join(e, side[k], outer[(k + 1) % 4]);
    }
    e->mesh.corners[edge] = vertex[3];
    e->mesh.corners[back] = vertex[1];
    return true;
}
