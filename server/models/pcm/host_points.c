#include "server/models/pcm/host_points.h"

#include "server/kernels/rules.h"

/* An even subset of points: each next one is the farthest from those before it. */
typedef struct {
    box_tree tree;
    double *gaps2;     /* per point: its squared distance from the subset */
    int32_t *farthest; /* per node: its point with the largest gap */
    int32_t *owner;
} selection;

static int32_t farther(const selection *s, int32_t a, int32_t b) {
    return s->gaps2[b] > s->gaps2[a] ? b : a;
}

static void admit(selection *s, int32_t node, box point, int32_t rank) {
    const box_tree *tree = &s->tree;
    if (rank > 0 && box_gap2(tree->bounds[node], point) >= s->gaps2[s->farthest[node]])
        return;
    if (node_level(node) < tree->depth) {
        admit(s, 2 * node, point, rank);
        admit(s, 2 * node + 1, point, rank);
        s->farthest[node] = farther(s, s->farthest[2 * node], s->farthest[2 * node + 1]);
        return;
    }
    s->farthest[node] = tree->order[node_begin(tree->count, node)];
    for (int32_t i = node_begin(tree->count, node); i < node_end(tree->count, node); i++) {
        int32_t item = tree->order[i];
        double gap2 = vec3_distance2(tree->items[item].low, point.low);
        if (rank == 0 || gap2 < s->gaps2[item]) {
            s->gaps2[item] = gap2;
            s->owner[item] = rank;
        }
        s->farthest[node] = farther(s, s->farthest[node], item);
    }
}

/* Fills `chosen` with `wanted` of the points, and `owner` with the position in `chosen` of the one
 * nearest to each. */
static bool farthest_points(const vec3 *points, int32_t count, int32_t wanted, int32_t *chosen,
                            int32_t *owner, const job *work, error *err) {
    auto_pool scratch = {0};
    selection s = {.gaps2 = TAKE(&scratch, double, count), .owner = owner};
    bool ok = s.gaps2 && box_tree_of_points(&s.tree, points, count, 16, work, &scratch, err) &&
              (s.farthest = TAKE(&scratch, int32_t, 2 << s.tree.depth));
    for (int32_t rank = 0; ok && rank < wanted; rank++) {
        chosen[rank] = s.farthest[1];
        admit(&s, 1, box_around(points[chosen[rank]], 0), rank);
    }
    return ok || OUT_OF_MEMORY(err);
}

static vec3 node_position(const mesh *m, int32_t node) {
    return mesh_point(m, node / 3, TRIANGLE_DEGREE_2.u[node % 3], TRIANGLE_DEGREE_2.v[node % 3]);
}

/* Where a group starts in `order`. */
static int32_t group_start(const host_points *h, int32_t group) {
    return (int32_t)((int64_t)group * h->triangles / h->groups);
}

/* The node of each of a stencil's points. */
static int32_t stencil_node(const host_points *h, int32_t group, int i) {
    int beyond = i - h->known;
    return beyond < 0 ? h->nodes[h->points[group * h->known + i]]
                      : 3 * h->order[group_start(h, group) + beyond / 3] + beyond % 3;
}

static stencil stencil_of(const host_points *h, const solute_surface *surface, int32_t group) {
    stencil s = {h->known, group_start(h, group + 1) - group_start(h, group),
                 .spacing = h->spacing};
    for (int i = 0; i < s.known + 3 * s.triangles; i++)
        s.points[i] = node_position(&surface->mesh, stencil_node(h, group, i));
    for (const int32_t *atom = h->atoms + group * STENCIL_ATOMS;
         s.atom_count < STENCIL_ATOMS && *atom >= 0; atom++)
        s.atoms[s.atom_count++] = surface->atoms[*atom];
    return s;
}

static bool choose_points(host_points *h, const mesh *reference, const mesh *now, const job *work,
                          pool *memory, pool *scratch, error *err) {
    int32_t count = 3 * h->triangles, *chosen = TAKE(memory, int32_t, h->count),
            *owner = TAKE(scratch, int32_t, count);
    double *areas = TAKE(memory, double, h->count);
    vec3 *nodes = TAKE(scratch, vec3, count);
    if (!chosen || !areas || !owner || !nodes)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < count; i++)
        nodes[i] = node_position(reference, i);
    if (!farthest_points(nodes, count, h->count, chosen, owner, work, err))
        return false;
    for (int32_t i = 0; i < count; i++)
        areas[owner[i]] += mesh_triangle_area(now, i / 3) / 3;
    h->nodes = chosen;
    h->areas = areas;
    return true;
}

typedef struct {
    const host_points *h;
    const solute_surface *now;
    box_tree groups, points, atoms;
    int32_t *solid; /* the atoms in that tree */
    int32_t *stencil_points, *stencil_atoms;
    double *weights;
} stencil_search;

static bool build_stencil(void *context, size_t group) {
    const stencil_search *c = context;
    const host_points *h = c->h;
    vec3 centre = box_centre(c->groups.bounds[(size_t)h->groups + group]);
    int32_t *atoms = c->stencil_atoms + group * STENCIL_ATOMS;
    box_tree_neighbours(&c->points, centre, h->known, c->stencil_points + group * (size_t)h->known);
    box_tree_neighbours(&c->atoms, centre, STENCIL_ATOMS, atoms);
    for (int i = 0; i < STENCIL_ATOMS && atoms[i] >= 0; i++)
        atoms[i] = c->solid[atoms[i]];
    stencil s = stencil_of(h, c->now, (int32_t)group);
    return stencil_weights(&s,
                           c->weights + (size_t)group_start(h, (int32_t)group) * (size_t)h->known);
}

/* Atoms smaller than a triangle may lie on the mesh, and are left out. */
static bool plant_trees(stencil_search *c, const solute_surface *reference, const job *work,
                        pool *memory, pool *scratch, error *err) {
    const host_points *h = c->h;
    const vec3 *centroids = mesh_centroids(&reference->mesh, scratch);
    vec3 *points = TAKE(scratch, vec3, h->count), *centres = TAKE(scratch, vec3, reference->count);
    c->solid = TAKE(scratch, int32_t, reference->count);
    if (scratch->failed)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < h->count; i++)
        points[i] = node_position(&reference->mesh, h->nodes[i]);
    int32_t solid = 0;
    double triangle_area = mesh_area(&reference->mesh) / h->triangles;
    for (int32_t i = 0; i < reference->count; i++)
        if (square(reference->atoms[i].radius) > 2 * triangle_area) {
            centres[solid] = reference->atoms[i].centre;
            c->solid[solid++] = i;
        }
    return box_tree_of_points(&c->groups, centroids, h->triangles, STENCIL_TRIANGLES, work, memory,
                              err) &&
           box_tree_of_points(&c->points, points, h->count, 16, work, scratch, err) &&
           box_tree_of_points(&c->atoms, centres, solid, 8, work, scratch, err);
}

static bool cannot_interpolate(error *err) {
    return FAIL_AT(
        err, ERROR_NUMERIC, "/point_area",
        "`point_area` cannot be used: the potential cannot be interpolated on this surface");
}

bool host_points_create(host_points *h, const solute_surface *reference, const solute_surface *now,
                        double point_area, const job *work, pool *memory, error *err) {
    double area = mesh_area(&reference->mesh);
    *h = (host_points){.triangles = now->mesh.triangle_count};
    h->count = (int32_t)clamp(round(area / point_area), 1, 3.0 * h->triangles);
    h->known = MIN(h->count, STENCIL_POINTS);
    h->spacing = sqrt(area / h->count);
    auto_pool scratch = {0};
    stencil_search c = {h, .now = now};
    bool ok = choose_points(h, &reference->mesh, &now->mesh, work, memory, &scratch, err) &&
              plant_trees(&c, reference, work, memory, &scratch, err);
    if (ok) {
        h->groups = 1 << c.groups.depth;
        h->order = c.groups.order;
        h->points = c.stencil_points = TAKE(memory, int32_t, h->groups * h->known);
        h->atoms = c.stencil_atoms = TAKE(memory, int32_t, h->groups * STENCIL_ATOMS);
        h->weights = c.weights = TAKE_ROWS(memory, double, h->triangles, h->known);
        ok = ((h->points && h->atoms && h->weights) || OUT_OF_MEMORY(err)) &&
             (job_for(work, (size_t)h->groups, build_stencil, &c) || cannot_interpolate(err));
    }
    return ok;
}

void host_points_interpolate(const host_points *h, const double *values, double *means) {
    const double *row = h->weights;
    for (int32_t group = 0, at = 0; group < h->groups; group++) {
        double known[STENCIL_POINTS];
        for (int i = 0; i < h->known; i++)
            known[i] = values[h->points[group * h->known + i]];
        for (int32_t end = group_start(h, group + 1); at < end; at++, row += h->known) {
            double sum = 0;
            for (int i = 0; i < h->known; i++)
                sum += row[i] * known[i];
            means[h->order[at]] = sum;
        }
    }
}

void host_points_collect(const host_points *h, const double *on_triangles, double *on_points) {
    const double *row = h->weights;
    memset(on_points, 0, (size_t)h->count * sizeof *on_points);
    for (int32_t group = 0, at = 0; group < h->groups; group++) {
        double sums[STENCIL_POINTS] = {0};
        for (int32_t end = group_start(h, group + 1); at < end; at++, row += h->known)
            for (int i = 0; i < h->known; i++)
                sums[i] += row[i] * on_triangles[h->order[at]];
        for (int i = 0; i < h->known; i++)
            on_points[h->points[group * h->known + i]] += sums[i];
    }
}

typedef struct {
    vec3 by_point[STENCIL_POINTS + STENCIL_NODES], by_atom[STENCIL_ATOMS];
} stencil_derivative;

typedef struct {
    const host_points *h;
    const solute_surface *now;
    const double *values, *charges;
    stencil_derivative *out; /* per group */
} differentiation;

static bool differentiate_group(void *context, size_t group) {
    const differentiation *d = context;
    const host_points *h = d->h;
    stencil s = stencil_of(h, d->now, (int32_t)group);
    int32_t first = group_start(h, (int32_t)group);
    double values[STENCIL_POINTS], charges[STENCIL_TRIANGLES];
    for (int i = 0; i < s.known; i++)
        values[i] = d->values[h->points[group * (size_t)h->known + (size_t)i]];
    for (int t = 0; t < s.triangles; t++)
        charges[t] = d->charges[h->order[first + t]];
    return stencil_differentiate(&s, h->weights + (size_t)first * (size_t)h->known, values, charges,
                                 d->out[group].by_point, d->out[group].by_atom);
}

bool host_points_differentiate(const host_points *h, const solute_surface *now,
                               const double *values, const double *charges, vec3 *by_node,
                               vec3 *by_atom, const job *work, error *err) {
    auto_pool scratch = {0};
    differentiation d = {h, now, values, charges, TAKE(&scratch, stencil_derivative, h->groups)};
    bool ok =
        (d.out || OUT_OF_MEMORY(err)) &&
        (job_for(work, (size_t)h->groups, differentiate_group, &d) || cannot_interpolate(err));
    for (int32_t group = 0; ok && group < h->groups; group++) {
        const int32_t *atoms = h->atoms + group * STENCIL_ATOMS;
        for (int i = 0; i < h->known + 3 * (group_start(h, group + 1) - group_start(h, group));
             i++) {
            vec3 *by = &by_node[stencil_node(h, group, i)];
            *by = vec3_add(*by, d.out[group].by_point[i]);
        }
        for (int i = 0; i < STENCIL_ATOMS && atoms[i] >= 0; i++)
            by_atom[atoms[i]] = vec3_add(by_atom[atoms[i]], d.out[group].by_atom[i]);
    }
    return ok;
}

void host_points_save(const host_points *h, sections *out) {
    size_t count = (size_t)h->count, triangles = (size_t)h->triangles, groups = (size_t)h->groups,
           known = (size_t)h->known;
    sections_add(out, "host", "spacing", &h->spacing, sizeof h->spacing);
    sections_add(out, "host", "nodes", h->nodes, count * sizeof *h->nodes);
    sections_add(out, "host", "areas", h->areas, count * sizeof *h->areas);
    sections_add(out, "host", "order", h->order, triangles * sizeof *h->order);
    sections_add(out, "host", "points", h->points, groups * known * sizeof *h->points);
    sections_add(out, "host", "atoms", h->atoms, groups * STENCIL_ATOMS * sizeof *h->atoms);
    sections_add(out, "host", "weights", h->weights, triangles * known * sizeof *h->weights);
}

bool host_points_view(host_points *h, int32_t triangles, int32_t atoms, const sections *in,
                      error *err) {
    size_t count, groups;
    *h = (host_points){
        .triangles = triangles,
        .nodes = sections_array(in, "host", "nodes", sizeof(int32_t), &count),
        .atoms = sections_array(in, "host", "atoms", STENCIL_ATOMS * sizeof(int32_t), &groups)};
    if (!h->nodes)
        return true;
    size_t known = MIN(count, STENCIL_POINTS), all = (size_t)triangles;
    const double *spacing = sections_exact(in, "host", "spacing", sizeof(double), 1);
    h->areas = sections_exact(in, "host", "areas", sizeof(double), count);
    h->order = sections_exact(in, "host", "order", sizeof(int32_t), all);
    h->points = sections_exact(in, "host", "points", sizeof(int32_t), groups * known);
    h->weights = sections_exact(in, "host", "weights", sizeof(double), all * known);
    bool sized =
        count > 0 && count <= 3 * all && groups <= all && groups * STENCIL_TRIANGLES >= all;
    if (!sized || !spacing || !h->areas || !h->order || !h->points || !h->weights || !h->atoms ||
        !indices_within(h->nodes, count, 0, 3 * triangles) ||
        !indices_within(h->order, all, 0, triangles) ||
        !indices_within(h->points, groups * known, 0, (int32_t)count) ||
        !indices_within(h->atoms, groups * STENCIL_ATOMS, -1, atoms))
        return DAMAGED(err, "host");
    h->count = (int32_t)count;
    h->groups = (int32_t)groups;
    h->known = (int)known;
    h->spacing = *spacing;
    return true;
}
