/* The sum of the hats has a gradient g only on the triangles at the boundary. From afar, each gives
 *   M(u, v) = -1 / s * double integral of v(x) g . (y - x) / |x - y|^(2 + 2s),
 * and nearby the formula of hats.c holds for its three edges. */
#include "server/kernels/fractional/boundary_field.h"
#include "server/kernels/fractional/linear_elements.h"
#include "server/kernels/neighbours.h"

static const double REACH = 2.5; /* in sums of the two radii */

typedef struct {
    const int32_t *corners;
    vec3 centre, gradient;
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

/* Of the slopes that are too far for the edge formula. */
static double integrate_field(const summation *u, int32_t hat, const grid_field *far,
                              number_list near) {
    const hat_space *h = u->f->hats;
    const sparse *weights = &h->functions.weights;
    double sum = 0;
    for (int64_t first = weights->start[hat], end = weights->start[hat + 1]; first < end;
         first += SAMPLE_POINTS) {
        sample_points x;
        double field[SAMPLE_POINTS];
        for (int k = 0; k < SAMPLE_POINTS; k++) {
            vec3 p = h->functions.points[weights->row[MIN(first + k, end - 1)]];
            x.x[k] = p.x;
            x.y[k] = p.y;
            x.weight[k] = first + k < end ? weights->value[first + k] : 0;
            field[k] = first + k < end ? grid_field_at(far, p.x, p.y) : 0;
        }
        for (size_t i = 0; i < near.count; i++)
            if (!is_near(h, hat, &u->slopes[near.items[i]]))
                add_slope_field(u, near.items[i], x.x, x.y, SAMPLE_POINTS, field);
        sum += dot(x.weight, field, SAMPLE_POINTS);
    }
    return sum;
}

/* `columns` are the hat's edges in the block, and `rows` the slope's. */
static double integrate_edges(const hat_form *f, int32_t hat, const int32_t *columns,
                              const slope *s, const double *const rows[3]) {
    const sparse *jumps = &f->hats->jumps;
    double sum = 0;
    for (int64_t at = jumps->start[hat]; at < jumps->start[hat + 1]; at++, columns++)
        for (int k = 0; k < 3; k++)
            sum += jumps->value[at] * s->jumps[k] * rows[k][*columns];
    return f->edge_factor * sum;
}

static bool is_near_any(const hat_space *h, number_list hats, const slope *s) {
    for (size_t i = 0; i < hats.count; i++)
        if (is_near(h, hats.items[i], s))
            return true;
    return false;
}

static bool integrate_hats(const void *context, number_list hats, const grid_field *far,
                           number_list near) {
    const summation *u = context;
    const hat_space *h = u->f->hats;
    for (size_t i = 0; i < hats.count; i++)
        u->sums[hats.items[i]] = integrate_field(u, hats.items[i], far, near);
    auto_pool scratch = {0};
    edge_set own = {0}, others = {.vertices = h->m->vertices};
    int32_t *close = TAKE(&scratch, int32_t, near.count);
    size_t count = 0;
    for (size_t j = 0; close && j < near.count; j++) {
        const slope *s = &u->slopes[close[count] = near.items[j]];
        if (!is_near_any(h, hats, s))
            continue;
        count++;
        for (int k = 0; k < 3; k++)
            edge_set_add(&others, s->corners[k], s->corners[(k + 1) % 3]);
    }
    hat_space_add_edges(h, hats.items, count ? hats.count : 0, &own);
    const double *block = close ? edge_block_create(&u->f->edges, &own, &others, &scratch) : NULL;
    for (size_t j = 0; block && j < count; j++) {
        const slope *s = &u->slopes[close[j]];
        const int32_t *columns = BUFFER_ITEMS(&own.added, int32_t),
                      *sides = BUFFER_ITEMS(&others.added, int32_t) + 3 * j;
        const ptrdiff_t width = own.edges.count;
        const double *const rows[3] = {block + sides[0] * width, block + sides[1] * width,
                                       block + sides[2] * width};
        for (const int32_t *hat = hats.items; hat < hats.items + hats.count; hat++) {
            if (is_near(h, *hat, s))
                u->sums[*hat] += integrate_edges(u->f, *hat, columns, s, rows);
            columns += h->jumps.start[*hat + 1] - h->jumps.start[*hat];
        }
    }
    edge_set_release(&own);
    edge_set_release(&others);
    return block != NULL;
}

static void find_slopes(const hat_form *f, buffer *slopes, buffer *boxes) {
    const mesh *m = f->hats->m;
    for (int32_t t = 0; t < m->triangle_count; t++) {
        slope s = {m->corners + 3 * t, .centre = mesh_centroid(m, t)};
        vec3 corners[3];
        int inner = 0;
        for (int32_t e = 3 * t; e < 3 * t + 3; e++) {
            corners[e % 3] = m->vertices[m->corners[e]];
            if (f->hats->hat_of[m->corners[e]] >= 0) {
                s.gradient = vec3_add(s.gradient, hat_gradient(m, e));
                inner++;
            }
        }
        if (inner % 3 == 0)
            continue;
        s.radius = triangle_radius(corners);
        for (int k = 0; k < 3; k++)
            s.jumps[k] = jump_across(m, 3 * t + k, s.gradient);
        sample_triangle(&s.points, corners, -mesh_triangle_area(m, t) / f->s);
        box bounds = mesh_triangle_box(m, t);
        buffer_append(slopes, &s, sizeof s);
        buffer_append(boxes, &bounds, sizeof bounds);
    }
}

double *hat_form_row_sums(const hat_form *f, const job *work, pool *memory, error *err) {
    auto_buffer slopes = {0}, boxes = {0};
    find_slopes(f, &slopes, &boxes);
    summation u = {f, BUFFER_ITEMS(&slopes, slope), TAKE(memory, double, f->hats->count)};
    boundary_field field = {f->hats->functions.supports,
                            BUFFER_ITEMS(&boxes, box),
                            f->hats->count,
                            (int32_t)BUFFER_COUNT(&boxes, box),
                            add_slope_field,
                            integrate_hats,
                            &u};
    bool ok = ((u.sums && !slopes.failed && !boxes.failed) || OUT_OF_MEMORY(err)) &&
              boundary_field_sum(&field, work, err);
    return ok ? u.sums : NULL;
}
