/* The integral over the exterior is one over the boundary:
 *   M(1, v) = 1 / s * integral of v(x) n(y) . (y - x) / |x - y|^(2 + 2s). */
#include "server/geometry/topology.h"
#include "server/kernels/fractional/boundary_field.h"
#include "server/kernels/fractional/fractional.h"
#include "server/kernels/fractional/power_integrals.h"
#include "server/kernels/neighbours.h"

typedef struct {
    const mesh *m;
    double s;
    edge_integrator edges;
    const int32_t *boundary; /* half-edges */
    double *sums;            /* per triangle */
} exterior;

static void add_edge_field(const void *context, int32_t source, const double *px, const double *py,
                           int count, double *field) {
    const exterior *x = context;
    vec3 ends[2];
    mesh_edge_ends(x->m, x->boundary[source], ends);
    vec3 along = vec3_sub(ends[1], ends[0]);
    sample_points y;
    sample_segment(&y, &x->edges.gauss, ends[0], ends[1], 1 / x->s);
    power_flux(px, py, count, &y, SAMPLE_POINTS, (vec3){along.y, -along.x, 0}, 2 + 2 * x->s, field);
}

static void integrate_triangle(const exterior *x, int32_t t, const grid_field *far,
                               number_list near) {
    vec3 corner[3] = {mesh_corner(x->m, t, 0), mesh_corner(x->m, t, 1), mesh_corner(x->m, t, 2)};
    sample_points points;
    double area = mesh_triangle_area(x->m, t);
    sample_triangle(&points, corner, area);
    double field[SAMPLE_POINTS] = {0}, sum = 0, radius = triangle_radius(corner);
    for (size_t e = 0; e < near.count; e++) {
        vec3 ends[2];
        mesh_edge_ends(x->m, x->boundary[near.items[e]], ends);
        if (segment_distance(mesh_centroid(x->m, t), ends[0], ends[1]) >
            3 * radius + vec3_distance(ends[0], ends[1]))
            add_edge_field(x, near.items[e], points.x, points.y, SAMPLE_POINTS, field);
        else
            for (int k = 0; k < 3; k++)
                sum += edge_pair_term(&x->edges, corner[k], corner[(k + 1) % 3], ends[0], ends[1]);
    }
    for (int i = 0; i < TRIANGLE_DEGREE_5.count; i++)
        sum += points.weight[i] * (field[i] + grid_field_at(far, points.x[i], points.y[i]));
    x->sums[t] = sum / sqrt(area);
}

static bool integrate_triangles(const void *x, number_list triangles, const grid_field *far,
                                number_list near) {
    for (size_t i = 0; i < triangles.count; i++)
        integrate_triangle(x, triangles.items[i], far, near);
    return true;
}

double *fractional_exterior(const mesh *m, double s, const job *work, pool *memory, error *err) {
    auto_pool scratch = {0};
    open_edges open;
    bool ok = mesh_find_open_edges(m, &open, &scratch, err);
    exterior x = {m, s, .boundary = open.edges, .sums = TAKE(memory, double, m->triangle_count)};
    boundary_field field = {mesh_triangle_boxes(m, &scratch),
                            open.boxes,
                            m->triangle_count,
                            open.count,
                            add_edge_field,
                            integrate_triangles,
                            &x};
    ok = ok &&
         ((x.sums && field.targets && edge_integrator_create(&x.edges, -2 * s, &scratch)) ||
          OUT_OF_MEMORY(err)) &&
         boundary_field_sum(&field, work, err);
    return ok ? x.sums : NULL;
}
