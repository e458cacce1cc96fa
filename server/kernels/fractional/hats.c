/* The hat functions of the inner vertices of a mesh in the plane z = 0 with anticlockwise
 * triangles, each divided by the root of its integral.
 *
 * A piecewise linear function's Laplacian is a charge on its edges: the jump J of its normal slope.
 * Integrating by parts twice on each side turns the form of fractional.h into
 *   M(u, v) = -1 / (2 s^2 (2 - 2s)^2) sum over edges of J_u(e) J_v(e') I(e, e'),
 * where I is the double integral of |x - y|^(2 - 2s). */
#include "server/geometry/topology.h"
#include "server/kernels/averages.h"
#include "server/kernels/fractional/linear_elements.h"

vec3 hat_gradient(const mesh *m, int32_t edge) {
    vec3 opposite[2];
    mesh_edge_ends(m, edge_next(edge), opposite);
    vec3 side = vec3_sub(opposite[1], opposite[0]);
    return vec3_scale((vec3){-side.y, side.x, 0}, 0.5 / mesh_triangle_area(m, edge / 3));
}

double jump_across(const mesh *m, int32_t edge, vec3 gradient) {
    vec3 ends[2];
    mesh_edge_ends(m, edge, ends);
    vec3 along = vec3_unit(vec3_sub(ends[1], ends[0]));
    return gradient.y * along.x - gradient.x * along.y;
}

static bool number_hats(hat_space *h, pool *memory, pool *scratch, error *err) {
    const mesh *m = h->m;
    const bool *inner = mesh_inner_vertices(m, &h->count, scratch, err);
    h->hat_of = TAKE(memory, int32_t, m->vertex_count);
    h->vertex_of = TAKE(memory, int32_t, h->count);
    if (!inner || !h->hat_of || !h->vertex_of)
        return OUT_OF_MEMORY(err);
    for (int32_t v = 0, hat = 0; v < m->vertex_count; v++)
        if ((h->hat_of[v] = inner[v] ? hat : -1) >= 0)
            h->vertex_of[hat++] = v;
    return true;
}

/* In place, from those of all vertices. */
static bool select_functions(hat_space *h, pool *memory, error *err) {
    averages all;
    h->root_mass = TAKE(memory, double, h->count);
    box *supports = TAKE(memory, box, h->count);
    if (!((h->root_mass && supports) || OUT_OF_MEMORY(err)) ||
        !averages_of_hats(&all, h->m, memory, err))
        return false;
    h->functions = all.q;
    h->functions.supports = supports;
    sparse *w = &h->functions.weights;
    int64_t *start = TAKE(memory, int64_t, h->count + 1), to = 0;
    for (int32_t i = 0; start && i < h->count; start[++i] = to) {
        int32_t v = h->vertex_of[i];
        h->root_mass[i] = sqrt(all.mass[v]);
        supports[i] = all.q.supports[v];
        for (int64_t at = w->start[v]; at < w->start[v + 1]; at++, to++) {
            w->row[to] = w->row[at];
            w->value[to] = h->root_mass[i] * w->value[at];
        }
    }
    w->size = h->count;
    w->start = start;
    return start || OUT_OF_MEMORY(err);
}

static bool find_jumps(hat_space *h, pool *memory, pool *scratch, error *err) {
    const mesh *m = h->m;
    const int32_t *number = mesh_number_edges(m, &h->edge_count, scratch, err);
    h->radius = TAKE(memory, double, h->count);
    h->edges = number ? pool_take(memory, (size_t)h->edge_count, sizeof *h->edges) : NULL;
    if (!h->edges || !h->radius)
        return OUT_OF_MEMORY(err);
    buffer entries = {0};
    for (int32_t e = 0; e < 3 * m->triangle_count; e++) {
        int32_t i = h->hat_of[m->corners[e]];
        h->edges[number[e]][0] = m->corners[e];
        h->edges[number[e]][1] = m->corners[edge_next(e)];
        vec3 ends[2];
        mesh_edge_ends(m, e, ends);
        if (i < 0)
            continue;
        h->radius[i] = fmax(h->radius[i], vec3_distance(ends[0], ends[1]));
        vec3 gradient = vec3_scale(hat_gradient(m, e), 1 / h->root_mass[i]);
        for (int32_t side = e / 3 * 3; side < e / 3 * 3 + 3; side++)
            buffer_append(&entries,
                          &(sparse_entry){number[side], i, jump_across(m, side, gradient)},
                          sizeof(sparse_entry));
    }
    if (!sparse_from_entries(&h->jumps, h->count, &entries, 1, &ONE_THREAD, memory, err))
        return false;
    sparse_merge_repeats(&h->jumps);
    return true;
}

bool hat_space_create(hat_space *h, const mesh *m, pool *memory, error *err) {
    auto_pool scratch = {0};
    *h = (hat_space){.m = m};
    return number_hats(h, memory, &scratch, err) && select_functions(h, memory, err) &&
           find_jumps(h, memory, &scratch, err);
}

bool hat_space_mass(const hat_space *h, sparse *out, pool *memory, error *err) {
    auto_pool scratch = {0};
    sparse all;
    buffer entries = {0};
    entries.failed = !hat_mass_matrix(h->m, &all, &scratch, err);
    for (int32_t j = 0; !entries.failed && j < h->count; j++)
        for (int64_t at = all.start[h->vertex_of[j]]; at < all.start[h->vertex_of[j] + 1]; at++) {
            int32_t i = h->hat_of[all.row[at]];
            if (i < 0)
                continue;
            double value = all.value[at] / (h->root_mass[i] * h->root_mass[j]);
            buffer_append(&entries, (sparse_entry[]){{i, j, value}, {j, i, value}},
                          (i == j ? 1 : 2) * sizeof(sparse_entry));
        }
    return sparse_from_entries(out, h->count, &entries, 1, &ONE_THREAD, memory, err);
}

void hat_space_add_edges(const hat_space *h, const int32_t *hats, size_t count, edge_set *set) {
    set->vertices = h->m->vertices;
    for (size_t k = 0; k < count; k++)
        for (int64_t at = h->jumps.start[hats[k]]; at < h->jumps.start[hats[k] + 1]; at++)
            edge_set_add(set, h->edges[h->jumps.row[at]][0], h->edges[h->jumps.row[at]][1]);
}
