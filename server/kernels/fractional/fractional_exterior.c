/* The integral over the exterior is one over the boundary:
 *   M(1, v) = 1 / s * integral of v(x) n(y) . (y - x) / |x - y|^(2 + 2s).
 * Boundary edges go down a tree of the triangles until they are far from a node, where their field
 * is interpolated; those that reach a leaf are integrated directly. */
#include "common/box_tree.h"
#include "server/geometry/topology.h"
#include "server/kernels/fractional/fractional.h"
#include "server/kernels/fractional/power_integrals.h"
#include "server/kernels/near_search.h"

enum {
    LEAF_SIZE = 16,
    NODES = SAMPLE_POINTS, /* Chebyshev points along each side; about 1e-6 at one diameter's gap */
    SUBTREE_LEVEL = 6      /* where threads take over */
};

typedef struct {
    const mesh *m;
    edge_integrator edges;
    box_tree tree;
    const int32_t *boundary; /* half-edges */
    size_t boundary_count;
    int subtree_level;
    double *sums; /* per triangle: M(1, 1 on it) */
} exterior;

static void edge_ends(const mesh *m, int32_t edge, vec3 ends[2]) {
    ends[0] = m->vertices[m->corners[edge]];
    ends[1] = m->vertices[m->corners[edge_next(edge)]];
}

static void add_edge_field(const exterior *x, const vec3 ends[2], const double *px,
                           const double *py, int count, double *field) {
    vec3 along = vec3_sub(ends[1], ends[0]);
    sample_points y;
    sample_segment(&y, &x->edges.gauss, ends[0], ends[1], 1 / x->edges.s);
    power_flux(px, py, count, &y, SAMPLE_POINTS, (vec3){along.y, -along.x, 0}, 2 + 2 * x->edges.s,
               field);
}

static double chebyshev_node(int i) {
    return 0.5 + 0.5 * cos(M_PI * (i + 0.5) / NODES);
}

static void lagrange_weights(const double nodes[NODES], double t, double weights[NODES]) {
    for (int i = 0; i < NODES; i++) {
        double above = 1, below = 1;
        for (int j = 0; j < NODES; j++)
            if (j != i) {
                above *= t - nodes[j];
                below *= nodes[i] - nodes[j];
            }
        weights[i] = above / below;
    }
}

/* A field on a box, by its values on the Chebyshev grid. */
typedef struct {
    double xs[NODES], ys[NODES];
    double values[NODES * NODES];
} grid_field;

static double field_at(const grid_field *f, double px, double py) {
    double across[NODES], up[NODES], sum = 0;
    lagrange_weights(f->xs, px, across);
    lagrange_weights(f->ys, py, up);
    for (int k = 0; k < NODES * NODES; k++)
        sum += up[k / NODES] * across[k % NODES] * f->values[k];
    return sum;
}

static void inherit_field(const grid_field *parent, box bounds, grid_field *own) {
    double across[NODES][NODES], up[NODES][NODES], half[NODES][NODES] = {{0}};
    *own = (grid_field){0};
    for (int i = 0; i < NODES; i++) {
        vec3 p = vec3_mix(bounds.low, bounds.high, chebyshev_node(i));
        own->xs[i] = p.x;
        own->ys[i] = p.y;
        if (parent) {
            lagrange_weights(parent->xs, p.x, across[i]);
            lagrange_weights(parent->ys, p.y, up[i]);
        }
    }
    for (int k = 0; parent && k < NODES * NODES; k++)
        for (int j = 0; j < NODES; j++)
            half[k / NODES][k % NODES] +=
                across[k % NODES][j] * parent->values[k / NODES * NODES + j];
    for (int k = 0; parent && k < NODES * NODES; k++)
        for (int j = 0; j < NODES; j++)
            own->values[k] += up[k / NODES][j] * half[j][k % NODES];
}

static void integrate_triangle(const exterior *x, int32_t t, const grid_field *far,
                               const int32_t *edges, size_t count) {
    vec3 corner[3] = {mesh_corner(x->m, t, 0), mesh_corner(x->m, t, 1), mesh_corner(x->m, t, 2)};
    sample_points points;
    sample_triangle(&points, corner, mesh_triangle_area(x->m, t));
    double field[SAMPLE_POINTS] = {0}, sum = 0, radius = triangle_radius(corner);
    for (size_t e = 0; e < count; e++) {
        vec3 ends[2];
        edge_ends(x->m, edges[e], ends);
        if (segment_distance(mesh_centroid(x->m, t), ends[0], ends[1]) >
            3 * radius + vec3_distance(ends[0], ends[1]))
            add_edge_field(x, ends, points.x, points.y, SAMPLE_POINTS, field);
        else
            for (int k = 0; k < 3; k++)
                sum += edge_pair_term(&x->edges, corner[k], corner[(k + 1) % 3], ends[0], ends[1]);
    }
    for (int i = 0; i < TRIANGLE_DEGREE_5.count; i++)
        sum += points.weight[i] * (field[i] + field_at(far, points.x[i], points.y[i]));
    x->sums[t] = sum;
}

static bool descend(const exterior *x, int32_t node, const grid_field *parent, const int32_t *edges,
                    size_t count) {
    box bounds = x->tree.bounds[node];
    grid_field own;
    inherit_field(parent, bounds, &own);
    double px[NODES * NODES], py[NODES * NODES],
        diameter2 = vec3_distance2(bounds.low, bounds.high);
    for (int k = 0; k < NODES * NODES; k++) {
        px[k] = own.xs[k % NODES];
        py[k] = own.ys[k / NODES];
    }
    pool scratch = {0};
    int32_t *near = TAKE(&scratch, int32_t, count);
    size_t kept = 0;
    for (size_t e = 0; near && e < count; e++) {
        vec3 ends[2];
        edge_ends(x->m, edges[e], ends);
        if (box_gap2(bounds, box_include((box){ends[0], ends[0]}, ends[1])) >
            fmax(diameter2, vec3_distance2(ends[0], ends[1])))
            add_edge_field(x, ends, px, py, NODES * NODES, own.values);
        else
            near[kept++] = edges[e];
    }
    bool ok = near != NULL;
    if (node_level(node) < x->tree.depth)
        ok = ok && descend(x, 2 * node, &own, near, kept) &&
             descend(x, 2 * node + 1, &own, near, kept);
    else
        for (int32_t i = node_begin(x->tree.count, node); ok && i < node_end(x->tree.count, node);
             i++)
            integrate_triangle(x, x->tree.order[i], &own, near, kept);
    pool_release(&scratch);
    return ok;
}

static bool descend_subtree(void *context, size_t index, int worker) {
    (void)worker;
    const exterior *x = context;
    return descend(x, (1 << x->subtree_level) + (int32_t)index, NULL, x->boundary,
                   x->boundary_count);
}

double *fractional_exterior(const mesh *m, double s, const job *work, pool *memory, error *err) {
    pool scratch = {0};
    exterior x = {
        m, {s, gauss_rule(SAMPLE_POINTS, 1)}, .sums = TAKE(memory, double, m->triangle_count)};
    int32_t *twin = mesh_twins(m, &scratch, err);
    box *boxes = TAKE(&scratch, box, m->triangle_count);
    bool ok = x.sums && twin && boxes;
    for (int32_t e = 0; ok && e < 3 * m->triangle_count; e++) {
        if (e % 3 == 0)
            boxes[e / 3] = mesh_triangle_box(m, e / 3);
        if (twin[e] == EDGE_OPEN)
            twin[x.boundary_count++] = e;
    }
    x.boundary = twin;
    ok = ok && box_tree_build(&x.tree, boxes, m->triangle_count, LEAF_SIZE, work, &scratch, err);
    x.subtree_level = MIN(SUBTREE_LEVEL, x.tree.depth);
    ok = (ok && job_for(work, (size_t)1 << x.subtree_level, descend_subtree, &x)) ||
         OUT_OF_MEMORY(err);
    for (int32_t t = 0; ok && t < m->triangle_count; t++)
        x.sums[t] /= sqrt(mesh_triangle_area(m, t));
    pool_release(&scratch);
    return ok ? x.sums : NULL;
}
