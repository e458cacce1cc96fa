/* The sum of the hats has a gradient g only on the triangles at the boundary. From afar, each gives
 *   M(u, v) = -1 / s * double integral of v(x) g . (y - x) / |x - y|^(2 + 2s),
 * and nearby the formula of hats.h holds for its three edges. */
#include "server/kernels/fractional/boundary_field.h"
#include "server/kernels/fractional/hat_form.h"
#include "server/kernels/near_search.h"

static const double REACH = 2.5; /* in sums of the two radii */

typedef struct {
    vec3 corners[4], centre, gradient; /* the first corner comes again */
    double radius, jumps[3];
    sample_points points;
} slope;

typedef struct {
    const hat_form *f;
    const slope *slopes;
    double *sums;
} summation;

static void add_slope_field(const void *context, int32_t source, const double *px, const double *py,
                            int count, double *field) {
    const summation *u = context;
    power_flux(px, py, count, &u->slopes[source].points, TRIANGLE_DEGREE_5.count,
               u->slopes[source].gradient, 2 + 2 * u->f->s, field);
}

static bool is_near(const hat_space *h, int32_t hat, const slope *s) {
    return vec3_distance(h->m->vertices[h->vertex_of[hat]], s->centre) <
           REACH * (h->radius[hat] + s->radius);
}

static double integrate_edges(const hat_form *f, int32_t hat, const slope *s) {
    const sparse *jumps = &f->hats->jumps;
    double sum = 0, integral;
    for (int64_t at = jumps->start[hat]; at < jumps->start[hat + 1]; at++)
        for (int k = 0; k < 3; k++) {
            segment_pair_integral(&f->edges, f->hats->edges[jumps->row[at]], s->corners + k,
                                  &integral);
            sum += jumps->value[at] * s->jumps[k] * integral;
        }
    return f->edge_factor * sum;
}

static void integrate_hat(const void *context, int32_t hat, const grid_field *far,
                          const int32_t *near, size_t count) {
    const summation *u = context;
    const hat_space *h = u->f->hats;
    const sparse *weights = &h->functions.weights;
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        if (is_near(h, hat, &u->slopes[near[i]]))
            sum += integrate_edges(u->f, hat, &u->slopes[near[i]]);
    for (int64_t first = weights->start[hat], end = weights->start[hat + 1]; first < end;
         first += SAMPLE_POINTS) {
        sample_points x;
        double field[SAMPLE_POINTS];
        for (int k = 0; k < SAMPLE_POINTS; k++) {
            vec3 p = h->functions.points[weights->row[MIN(first + k, end - 1)]];
            x.x[k] = p.x, x.y[k] = p.y;
            x.weight[k] = first + k < end ? weights->value[first + k] : 0;
            field[k] = first + k < end ? grid_field_at(far, p.x, p.y) : 0;
        }
        for (size_t i = 0; i < count; i++)
            if (!is_near(h, hat, &u->slopes[near[i]]))
                add_slope_field(u, near[i], x.x, x.y, SAMPLE_POINTS, field);
        sum += dot(x.weight, field, SAMPLE_POINTS);
    }
    u->sums[hat] = sum;
}

static void find_slopes(const hat_form *f, buffer *slopes, buffer *boxes) {
    const mesh *m = f->hats->m;
    for (int32_t t = 0; t < m->triangle_count; t++) {
        slope s = {.centre = mesh_centroid(m, t)};
        int inner = 0;
        for (int32_t e = 3 * t; e < 3 * t + 3; e++) {
            s.corners[e % 3] = m->vertices[m->corners[e]];
            if (f->hats->hat_of[m->corners[e]] >= 0) {
                s.gradient = vec3_add(s.gradient, hat_gradient(m, e));
                inner++;
            }
        }
        if (inner % 3 == 0)
            continue;
        s.corners[3] = s.corners[0];
        s.radius = triangle_radius(s.corners);
        for (int k = 0; k < 3; k++)
            s.jumps[k] = jump_across(m, 3 * t + k, s.gradient);
        sample_triangle(&s.points, s.corners, -mesh_triangle_area(m, t) / f->s);
        box bounds = mesh_triangle_box(m, t);
        buffer_append(slopes, &s, sizeof s);
        buffer_append(boxes, &bounds, sizeof bounds);
    }
}

double *hat_form_row_sums(const hat_form *f, const job *work, pool *memory, error *err) {
    buffer slopes = {0}, boxes = {0};
    find_slopes(f, &slopes, &boxes);
    summation u = {f, BUFFER_ITEMS(&slopes, slope), TAKE(memory, double, f->hats->count)};
    boundary_field field = {f->hats->functions.supports,
                            BUFFER_ITEMS(&boxes, box),
                            f->hats->count,
                            (int32_t)BUFFER_COUNT(&boxes, box),
                            add_slope_field,
                            integrate_hat,
                            &u};
    bool ok = ((u.sums && !slopes.failed && !boxes.failed) || OUT_OF_MEMORY(err)) &&
              boundary_field_sum(&field, work, err);
    buffer_release(&slopes);
    buffer_release(&boxes);
    return ok ? u.sums : NULL;
}
