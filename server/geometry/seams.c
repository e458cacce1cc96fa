/* Seams of a planar mesh: open edges that lie against others, because vertices are repeated or
 * hang, perhaps with the gap that rounded coordinates leave. */
#include "common/space/box_tree.h"
#include "server/geometry/topology.h"

/* The gap that rounded coordinates explain, in lengths of the longer edge; and in the smallest size
 * of the two triangles, so that closing it folds neither. */
static const double WIDEST_GAP = 1e-3, WIDEST_BESIDE_THIN = 0.1;

/* Where vertices hang on both sides of a seam, each pass takes only a part of the gap. */
enum { MOST_CLOSING_PASSES = 5000 };
static const double CLOSED_GAP = 1e-10; /* in lengths of the edge */

typedef struct {
    int32_t edge, vertex;
    double along; /* from 0 to 1 */
} hanging_vertex;

typedef struct {
    mesh *m;
    open_edges open;
    int32_t edge;   /* whose neighbours are being visited */
    int32_t *first; /* per vertex: an earlier one that it repeats, or itself */
    buffer hanging; /* in the end by edge and along it, and without repeats */
    pool scratch;
} seams;

static int32_t first_of(const seams *s, int32_t v) {
    while (s->first[v] != v)
        v = s->first[v] = s->first[s->first[v]];
    return v;
}

static void merge(const seams *s, int32_t one, int32_t other) {
    one = first_of(s, one);
    other = first_of(s, other);
    s->first[MAX(one, other)] = MIN(one, other);
}

static double share_along(const vec3 ends[2], vec3 p) {
    return vec3_dot(vec3_sub(p, ends[0]), vec3_sub(ends[1], ends[0])) /
           vec3_distance2(ends[0], ends[1]);
}

static double allowed_gap(const mesh *m, const int32_t edges[2]) {
    double longer = 0, smallest = INFINITY;
    for (int k = 0; k < 2; k++) {
        vec3 ends[2];
        mesh_edge_ends(m, edges[k], ends);
        const double length = vec3_distance(ends[0], ends[1]);
        longer = fmax(longer, length);
        smallest = fmin(smallest, fmin(length, 2 * mesh_triangle_area(m, edges[k] / 3) / length));
    }
    return fmin(WIDEST_GAP * longer, WIDEST_BESIDE_THIN * smallest);
}

/* Whether `other` runs along `edge` for more than the gap, with its triangle on the far side. */
static bool lies_against(const mesh *m, int32_t edge, int32_t other, double gap) {
    vec3 ends[2], theirs[2];
    mesh_edge_ends(m, edge, ends);
    mesh_edge_ends(m, other, theirs);
    const vec3 from = vec3_mix(ends[0], ends[1], clamp(share_along(ends, theirs[0]), 0, 1)),
               to = vec3_mix(ends[0], ends[1], clamp(share_along(ends, theirs[1]), 0, 1));
    return vec3_distance(from, to) > gap && segment_distance(from, theirs[0], theirs[1]) <= gap &&
           segment_distance(to, theirs[0], theirs[1]) <= gap &&
           vec3_dot(area_normal(ends[0], ends[1], mesh_centroid(m, edge / 3)),
                    area_normal(ends[0], ends[1], mesh_centroid(m, other / 3))) < 0;
}

static bool meet_edge(void *context, int32_t item) {
    seams *s = context;
    const mesh *m = s->m;
    const int32_t other = s->open.edges[item];
    const double gap = allowed_gap(m, (int32_t[]){s->edge, other});
    if (!lies_against(m, s->edge, other, gap))
        return true;
    vec3 ends[2];
    mesh_edge_ends(m, s->edge, ends);
    for (int k = 0; k < 2; k++) {
        const int32_t v = m->corners[k ? edge_next(other) : other];
        const double along = share_along(ends, m->vertices[v]);
        if (vec3_distance(m->vertices[v], ends[along > 0.5]) <= 2 * gap)
            merge(s, v, m->corners[along > 0.5 ? edge_next(s->edge) : s->edge]);
        else if (along > 0 && along < 1)
            buffer_append(&s->hanging, &(hanging_vertex){s->edge, v, along},
                          sizeof(hanging_vertex));
    }
    return true;
}

static int along_edges(const void *left, const void *right) {
    const hanging_vertex *a = left, *b = right;
    return a->edge != b->edge ? a->edge - b->edge : (a->along > b->along) - (a->along < b->along);
}

static void sort_hanging(seams *s) {
    hanging_vertex *all = BUFFER_ITEMS(&s->hanging, hanging_vertex);
    const size_t count = BUFFER_COUNT(&s->hanging, hanging_vertex);
    size_t kept = 0;
    if (count)
        qsort(all, count, sizeof *all, along_edges);
    for (size_t i = 0; i < count; i++) {
        const hanging_vertex h = {all[i].edge, first_of(s, all[i].vertex), all[i].along};
        const bool is_end = h.vertex == first_of(s, s->m->corners[h.edge]) ||
                            h.vertex == first_of(s, s->m->corners[edge_next(h.edge)]);
        if (!is_end && !(kept && all[kept - 1].edge == h.edge && all[kept - 1].vertex == h.vertex))
            all[kept++] = h;
    }
    s->hanging.size = kept * sizeof *all;
}

static bool find(seams *s, const job *work, error *err) {
    box_tree tree;
    s->first = TAKE(&s->scratch, int32_t, s->m->vertex_count);
    if (!(s->first || OUT_OF_MEMORY(err)) ||
        !mesh_find_open_edges(s->m, &s->open, &s->scratch, err))
        return false;
    for (int32_t v = 0; v < s->m->vertex_count; v++)
        s->first[v] = v;
    for (box *b = s->open.boxes; b < s->open.boxes + s->open.count; b++) {
        const double gap = WIDEST_GAP * vec3_distance(b->low, b->high);
        *b = box_join(box_around(b->low, gap), box_around(b->high, gap));
    }
    if (!box_tree_build(&tree, s->open.boxes, s->open.count, 8, work, &s->scratch, err))
        return false;
    for (int32_t i = 0; i < s->open.count; i++) {
        s->edge = s->open.edges[i];
        box_tree_visit(&tree, s->open.boxes[i], meet_edge, s);
    }
    sort_hanging(s);
    return !s->hanging.failed || OUT_OF_MEMORY(err);
}

/* Returns the widest gap that it met. */
static double put_on_edges(const seams *s) {
    const hanging_vertex *all = BUFFER_ITEMS(&s->hanging, hanging_vertex);
    vec3 *at = s->m->vertices;
    double widest = 0;
    for (size_t i = 0; i < BUFFER_COUNT(&s->hanging, hanging_vertex); i++) {
        const vec3 ends[2] = {at[first_of(s, s->m->corners[all[i].edge])],
                              at[first_of(s, s->m->corners[edge_next(all[i].edge)])]},
                   p = at[all[i].vertex];
        at[all[i].vertex] = vec3_mix(ends[0], ends[1], share_along(ends, p));
        widest =
            fmax(widest, vec3_distance(p, at[all[i].vertex]) / vec3_distance(ends[0], ends[1]));
    }
    return widest;
}

bool seams_close(mesh *m, const job *work, pool *memory, error *err) {
    seams s = {m, .scratch = {0}};
    m->vertices = pool_copy(memory, m->vertices, (size_t)m->vertex_count * sizeof *m->vertices);
    bool ok = (m->vertices || OUT_OF_MEMORY(err)) && find(&s, work, err);
    for (int pass = 0; ok && pass < MOST_CLOSING_PASSES && put_on_edges(&s) > CLOSED_GAP;)
        pass++;
    for (int32_t v = 0; ok && v < m->vertex_count; v++)
        m->vertices[v] = m->vertices[first_of(&s, v)];
    buffer_release(&s.hanging);
    pool_release(&s.scratch);
    return ok;
}

/* The vertices that hang on the side from one corner to the next. */
typedef struct {
    int32_t corner;
    const hanging_vertex *hanging;
    size_t count;
} side;

/* From the middle of the most crowded side to the opposite corner, and so on in both halves. */
static void cut_triangle(const side sides[3], mesh *out) {
    int k = sides[1].count > sides[0].count;
    k = sides[2].count > sides[k].count ? 2 : k;
    const side cut = sides[k], next = sides[(k + 1) % 3], last = sides[(k + 2) % 3];
    if (!cut.count) {
        mesh_add_triangle(out, cut.corner, next.corner, last.corner);
        return;
    }
    const size_t half = cut.count / 2;
    const int32_t middle = cut.hanging[half].vertex;
    cut_triangle((side[]){{cut.corner, cut.hanging, half}, {.corner = middle}, last}, out);
    cut_triangle((side[]){{middle, cut.hanging + half + 1, cut.count - half - 1},
                          next,
                          {.corner = last.corner}},
                 out);
}

static bool cut_triangles(const seams *s, mesh *out, pool *memory, error *err) {
    const hanging_vertex *all = BUFFER_ITEMS(&s->hanging, hanging_vertex);
    const size_t count = BUFFER_COUNT(&s->hanging, hanging_vertex);
    *out = (mesh){s->m->vertex_count, 0, s->m->vertices,
                  TAKE_ROWS(memory, int32_t, (size_t)s->m->triangle_count + count, 3)};
    size_t next = 0;
    for (int32_t t = 0; out->corners && t < s->m->triangle_count; t++) {
        side sides[3];
        for (int k = 0; k < 3; k++) {
            sides[k] = (side){.corner = first_of(s, s->m->corners[3 * t + k])};
            for (; next < count && all[next].edge == 3 * t + k; next++)
                sides[k].hanging = all + next - sides[k].count++;
        }
        cut_triangle(sides, out);
    }
    return out->corners || OUT_OF_MEMORY(err);
}

bool seams_join(mesh *m, buffer *repeats, const job *work, pool *memory, error *err) {
    mesh given = *m;
    seams s = {&given, .scratch = {0}};
    int32_t culprit;
    bool ok = find(&s, work, err) && cut_triangles(&s, m, memory, err);
    for (int32_t v = 0; ok && v < m->vertex_count; v++)
        if (first_of(&s, v) != v)
            ok = buffer_append(repeats, &(repeated_vertex){v, first_of(&s, v)},
                               sizeof(repeated_vertex)) ||
                 OUT_OF_MEMORY(err);
    if (ok && (repeats->size || s.hanging.size) && (culprit = mesh_first_degenerate(m)) >= 0)
        ok = INVALID(err, "/geometry/cells",
                     "joining the mesh at vertex %d leaves a triangle without area; give the "
                     "coordinates with more digits",
                     m->corners[3 * culprit]);
    buffer_release(&s.hanging);
    pool_release(&s.scratch);
    return ok;
}
