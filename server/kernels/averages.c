#include "server/kernels/averages.h"

#include "server/geometry/topology.h"

/* Up to this edge length, in correlation lengths, the cheap rules are good to 1e-4. Above the
 * second, triangles are quartered, as long as there are few enough. */
static const double CHEAP_RULE_EDGE = 0.1, WHOLE_RULE_EDGE = 1;
enum { MOST_TRIANGLES_TO_QUARTER = 20000 };

/* The kernel's quadratic interpolant at corners and edge midpoints, integrated exactly. Neighbours
 * share these points: four per vertex, where seven per triangle would be fourteen. */
static void use_quadratic_nodes(averages *a) {
    static const double u[6] = {0, 1, 0, 0.5, 0.5, 0}, v[6] = {0, 0, 1, 0, 0.5, 0.5};
    a->points = 6;
    for (int k = 0; k < 6; k++) {
        a->u[k] = u[k];
        a->v[k] = v[k];
        for (int f = 0; f < 3; f++)
            a->weight[f][k] = k < 3 ? (k == f ? 1.0 / 30 : -1.0 / 60)
                                    : (k - 3 == (f + 1) % 3 ? 1.0 / 15 : 2.0 / 15);
    }
}

static void use_rule(averages *a, const triangle_rule *rule, int parts) {
    static const double origins[4][3] = {{0, 0, 1}, {1, 0, 1}, {0, 1, 1}, {1, 1, -1}};
    double size = parts == 1 ? 1 : 0.5;
    for (int part = 0; part < parts; part++)
        for (int i = 0; i < rule->count; i++) {
            int k = a->points++;
            a->u[k] = size * (origins[part][0] + origins[part][2] * rule->u[i]);
            a->v[k] = size * (origins[part][1] + origins[part][2] * rule->v[i]);
            const double hats[3] = {1 - a->u[k] - a->v[k], a->u[k], a->v[k]};
            for (int f = 0; f < 3; f++)
                a->weight[f][k] = rule->weight[i] / parts * (a->linear ? hats[f] : 1);
        }
}

static bool place_points(averages *a, const int32_t *edge, int32_t edges, pool *memory,
                         error *err) {
    const mesh *m = a->m;
    int32_t functions = a->linear ? m->vertex_count : m->triangle_count;
    int32_t own = a->linear ? m->vertex_count : 0; /* the vertices come first */
    int32_t count = own + (edge ? edges : m->triangle_count * a->points);
    vec3 *points = TAKE(memory, vec3, count);
    box *supports = TAKE(memory, box, functions);
    if (!points || !supports)
        return OUT_OF_MEMORY(err);
    buffer entries = {0};
    for (int32_t f = 0; f < functions; f++) {
        supports[f] = a->linear ? box_around(points[f] = a->scaled[f], 0) : EMPTY_BOX;
        if (a->mass[f] == 0)
            buffer_append(&entries, &(sparse_entry){f, f, a->mass[f] = 1}, sizeof(sparse_entry));
    }
    for (int32_t t = 0; t < m->triangle_count; t++)
        for (int local = 0; local < (a->linear ? 3 : 1); local++) {
            const int32_t *corner = m->corners + 3 * t;
            int32_t f = a->linear ? corner[local] : t;
            double share = mesh_triangle_area(m, t) / a->mass[f];
            for (int k = 0; k < a->points; k++) {
                int32_t p = !edge   ? own + t * a->points + k
                            : k < 3 ? corner[k]
                                    : own + edge[3 * t + k - 3];
                if (p >= own)
                    points[p] = scaled_point(a->scaled, corner, a->u[k], a->v[k]);
                supports[f] = box_include(supports[f], a->scaled[corner[k % 3]]);
                buffer_append(&entries, &(sparse_entry){p, f, share * a->weight[local][k]},
                              sizeof(sparse_entry));
            }
        }
    a->q = (quadrature){
        .point_count = count, .points = points, .supports = supports, .shared = a->linear};
    if (!sparse_from_entries(&a->q.weights, functions, &entries, 1, &ONE_THREAD, memory, err))
        return false;
    if (edge)
        sparse_merge_repeats(&a->q.weights);
    return true;
}

static bool place_quadratic_nodes(averages *a, pool *memory, error *err) {
    use_quadratic_nodes(a);
    int32_t edges;
    const int32_t *edge = mesh_number_edges(a->m, &edges, memory, err);
    return edge && place_points(a, edge, edges, memory, err);
}

static bool measure(averages *a, const mesh *m, const vec3 *scaled, bool linear, pool *memory,
                    error *err) {
    *a = (averages){m, scaled, linear,
                    .mass = TAKE(memory, double, linear ? m->vertex_count : m->triangle_count)};
    if (!a->mass)
        return OUT_OF_MEMORY(err);
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        a->mass[linear ? m->corners[e] : e / 3] += mesh_triangle_area(m, e / 3) / 3;
        a->longest_edge = fmax(a->longest_edge, vec3_distance(scaled[m->corners[e]],
                                                              scaled[m->corners[edge_next(e)]]));
    }
    return true;
}

bool averages_of_hats(averages *a, const mesh *m, pool *memory, error *err) {
    return measure(a, m, m->vertices, true, memory, err) && place_quadratic_nodes(a, memory, err);
}

bool averages_create(averages *a, const mesh *m, const vec3 *scaled, bool linear, pool *memory,
                     error *err) {
    if (!measure(a, m, scaled, linear, memory, err))
        return false;
    bool cheap = a->longest_edge <= CHEAP_RULE_EDGE;
    if (!cheap || !linear) {
        bool quarter =
            a->longest_edge > WHOLE_RULE_EDGE && m->triangle_count <= MOST_TRIANGLES_TO_QUARTER;
        use_rule(a, cheap ? &TRIANGLE_DEGREE_2 : &TRIANGLE_DEGREE_5, quarter ? 4 : 1);
        return place_points(a, NULL, 0, memory, err);
    }
    return place_quadratic_nodes(a, memory, err);
}

bool quadrature_of_points(quadrature *q, const vec3 *points, int32_t count, pool *memory,
                          error *err) {
    box *supports = TAKE(memory, box, count);
    *q = (quadrature){.point_count = count, .points = points, .supports = supports};
    if (!supports || !sparse_allocate(&q->weights, count, count, memory, err))
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < count; i++) {
        supports[i] = box_around(points[i], 0);
        q->weights.start[i + 1] = i + 1;
        q->weights.row[i] = i;
        q->weights.value[i] = 1;
    }
    return true;
}

bool hat_mass_matrix(const mesh *m, sparse *g, pool *memory, error *err) {
    auto_pool scratch = {0};
    int32_t edges;
    const int32_t *edge = mesh_number_edges(m, &edges, &scratch, err);
    buffer list = {0};
    sparse_entry *entry = buffer_extend(&list, (size_t)(m->vertex_count + edges) * sizeof *entry);
    list.failed |= !edge;
    for (int32_t i = 0; !list.failed && i < m->vertex_count + edges; i++)
        entry[i] = (sparse_entry){i, i, 0};
    for (int32_t e = 0; !list.failed && e < 3 * m->triangle_count; e++) {
        int32_t a = m->corners[e], b = m->corners[edge_next(e)];
        sparse_entry *between = &entry[m->vertex_count + edge[e]];
        double area = mesh_triangle_area(m, e / 3);
        entry[a].value += area / 6;
        *between = (sparse_entry){MAX(a, b), MIN(a, b), between->value + area / 12};
    }
    for (int32_t i = 0; !list.failed && i < m->vertex_count; i++)
        entry[i].value += entry[i].value == 0;
    bool ok = sparse_from_entries(g, m->vertex_count, &list, 1, &ONE_THREAD, memory, err);
    g->symmetric = true;
    return ok;
}
