#include "server/kernels/laplace/laplace.h"

#include "server/kernels/laplace/flat_triangle.h"
#include "server/kernels/near_field.h"

/* A rule is used on a piece no longer than this many times its distance from the other triangle;
 * longer pieces are halved. That keeps an entry within about 1e-5. */
static const double LINE_REACH = 3.5, TRIANGLE_REACH = 0.9;
enum { LINE_HALVINGS = 8, TRIANGLE_HALVINGS = 4 };

typedef struct {
    const mesh *m;
    flat_triangle *triangles;
    line_rule plain, graded;
} integrator;

/* Adds `weight` times the mean over the segment from a to b. With `touches`, a is on `source`. */
static void over_segment(const integrator *in, const flat_triangle *source, vec3 a, vec3 b,
                         bool touches, double weight, vec3 direction, int halvings,
                         triangle_field *sum) {
    vec3 middle = vec3_mix(a, b, 0.5);
    double length = vec3_distance(a, b);
    double clearance = touches ? MIN(source->length[0], MIN(source->length[1], source->length[2]))
                               : flat_triangle_distance(source, middle);
    if (halvings > 0 && length > LINE_REACH * clearance) {
        over_segment(in, source, a, middle, touches, weight / 2, direction, halvings - 1, sum);
        over_segment(in, source, middle, b, false, weight / 2, direction, halvings - 1, sum);
        return;
    }
    sample_points x;
    sample_segment(&x, touches ? &in->graded : &in->plain, a, b, weight);
    flat_triangle_integrate(source, &x, direction, sum);
}

/* Adds `weight` times the mean over a triangle of the given radius that does not touch `source`. */
static void over_triangle(const flat_triangle *source, const vec3 c[3], double radius,
                          double weight, vec3 direction, int halvings, triangle_field *sum) {
    vec3 u = vec3_sub(c[1], c[0]), v = vec3_sub(c[2], c[0]);
    vec3 centroid = vec3_step(c[0], 1.0 / 3, vec3_add(u, v));
    double needed = radius / TRIANGLE_REACH;
    if (halvings > 0 &&
        vec3_distance2(centroid, source->centroid) < square(needed + source->radius) &&
        flat_triangle_distance(source, centroid) < needed) {
        vec3 parts[4][3];
        quarter_triangle(c, parts);
        for (int p = 0; p < 4; p++)
            over_triangle(source, parts[p], radius / 2, weight / 4, direction, halvings - 1, sum);
        return;
    }
    sample_points x;
    sample_triangle(&x, c, weight);
    flat_triangle_integrate(source, &x, direction, sum);
}

static double self_integral(const flat_triangle *t) {
    double perimeter = t->length[0] + t->length[1] + t->length[2], sum = 0;
    for (int k = 0; k < 3; k++) {
        /* log(p / (p - 2 l)), with Heron's formula for the difference that would cancel. */
        double a = t->length[k], b = t->length[(k + 1) % 3], c = t->length[(k + 2) % 3];
        double slack = a > b && a > c
                           ? 16 * square(t->area) / (perimeter * (a + b - c) * (a - b + c))
                           : b + c - a;
        sum += log(perimeter / slack) / a;
    }
    return 4 * square(t->area) / 3 * sum;
}

/* Twice the area of `own` times the mean, along its edge opposite `corner`, of the other's field.
 * `second` is another shared corner, or -1. */
static triangle_field over_far_edge(const integrator *in, const flat_triangle *own,
                                    const flat_triangle *other, int corner, int second) {
    int from = second >= 0 ? second : (corner + 1) % 3;
    triangle_field sum = {0};
    over_segment(in, other, own->corner[from], own->corner[3 - corner - from], second >= 0,
                 2 * own->area, own->normal, LINE_HALVINGS, &sum);
    return sum;
}

/* A kernel of degree -p about a shared corner turns, by Euler's relation, the integral over both
 * triangles into 1 / (4 - p) times those over one far edge and the other triangle. */
static pair_integrals integrate_pair(const void *context, int32_t large, int32_t small) {
    const integrator *in = context;
    const flat_triangle *a = &in->triangles[large], *b = &in->triangles[small];
    const double scale = 1 / (4 * M_PI);
    if (large == small)
        return (pair_integrals){scale * self_integral(a), 0, 0};
    int in_a[3] = {-1, -1, -1}, in_b[3] = {-1, -1, -1}, shared = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            if (in->m->corners[3 * large + i] == in->m->corners[3 * small + j]) {
                in_a[shared] = i;
                in_b[shared++] = j;
            }
    if (!shared) {
        triangle_field f = {0};
        over_triangle(a, b->corner, b->radius, scale * b->area, b->normal, TRIANGLE_HALVINGS, &f);
        return (pair_integrals){f.potential, f.slope, f.solid_angle};
    }
    triangle_field on_a = over_far_edge(in, a, b, in_a[0], in_a[1]);
    triangle_field on_b = over_far_edge(in, b, a, in_b[0], in_b[1]);
    return (pair_integrals){scale / 3 * (on_a.potential + on_b.potential),
                            scale / 2 * (on_a.solid_angle + on_b.slope),
                            scale / 2 * (on_b.solid_angle + on_a.slope)};
}

static void laplace_decay(const void *unused, double distance, int count, double *size) {
    (void)unused;
    power_law_decay(1 / (4 * M_PI), 1, distance, count, size);
}

bool laplace_create(laplace_operators *l, const mesh *m, double reach, const job *work,
                    pool *memory, error *err) {
    if (!quadrature_of_triangles(&l->charges, m, &TRIANGLE_DEGREE_2, memory, err))
        return false;
    l->dipoles = l->charges;
    l->single_layer = (integral_operator){&l->charges,   &l->charges,      NULL,  laplace_kernel,
                                          laplace_decay, &l->exact_single, false, laplace_blocks};
    l->double_layer = (integral_operator){&l->charges,   &l->dipoles,      NULL,  laplace_kernel,
                                          laplace_decay, &l->exact_double, false, laplace_blocks};
    pool scratch = {0};
    integrator in = {m, TAKE(&scratch, flat_triangle, m->triangle_count),
                     gauss_rule(SAMPLE_POINTS, 1), gauss_rule(SAMPLE_POINTS, 3)};
    if (!in.triangles)
        return OUT_OF_MEMORY(err);
    for (int32_t t = 0; t < m->triangle_count; t++)
        in.triangles[t] = flat_triangle_of(m, t);
    bool ok = quadrature_add_normals(&l->dipoles, m, memory, err) &&
              near_field_create(m, reach, integrate_pair, &in, &l->exact_single, &l->exact_double,
                                work, memory, err);
    pool_release(&scratch);
    return ok;
}
