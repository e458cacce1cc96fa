#include "server/kernels/fractional/fractional.h"

#include "server/kernels/fractional/power_integrals.h"
#include "server/kernels/near_field.h"
#include "server/kernels/near_search.h"

/* From this many times their radii's sum apart, seven points on each triangle give about 1e-3 of
 * an entry that is itself a hundredth of the diagonal. */
static const double PRODUCT_RULE_REACH = 1.25;

typedef struct {
    const mesh *m;
    edge_integrator edges;
} integrator;

static pair_integrals integrate_pair(const void *context, int32_t large, int32_t small) {
    const integrator *in = context;
    const mesh *m = in->m;
    vec3 a[3], b[3];
    for (int k = 0; k < 3; k++) {
        a[k] = mesh_corner(m, large, k);
        b[k] = mesh_corner(m, small, k);
    }
    double sum = 0, distance = vec3_distance(mesh_centroid(m, large), mesh_centroid(m, small));
    double radius = triangle_radius(a);
    if (distance > PRODUCT_RULE_REACH * fmax(radius + triangle_radius(b), 1.8 * radius)) {
        sample_points x, y;
        sample_triangle(&x, a, -2 * mesh_triangle_area(m, large));
        sample_triangle(&y, b, mesh_triangle_area(m, small));
        power_sum(&x, TRIANGLE_DEGREE_5.count, &y, 2 + 2 * in->edges.s, &sum);
        return (pair_integrals){sum, 0, 0};
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sum += edge_pair_term(&in->edges, a[i], a[(i + 1) % 3], b[j], b[(j + 1) % 3]);
    return (pair_integrals){sum, 0, 0};
}

static void fractional_decay(const void *s, double distance, int count, double *size) {
    power_law_decay(2, 2 + 2 * *(const double *)s, distance, count, size);
}

/* Between triangles that do not overlap, the integrand is negative. */
static bool check_signs(const sparse *exact, error *err) {
    for (int32_t i = 0; i < exact->size; i++) {
        double diagonal = 0;
        int64_t largest = -1;
        for (int64_t at = exact->start[i]; at < exact->start[i + 1]; at++)
            if (exact->row[at] == i)
                diagonal = exact->value[at];
            else if (largest < 0 || exact->value[at] > exact->value[largest])
                largest = at;
        if (largest >= 0 && exact->value[largest] > 1e-4 * diagonal)
            return INVALID(err, "/geometry/cells", "triangles %d and %d overlap", i,
                           exact->row[largest]);
    }
    return true;
}

bool fractional_create(fractional_operator *f, const mesh *m, double s, double reach,
                       const job *work, pool *memory, error *err) {
    f->s = s;
    f->form = (integral_operator){&f->functions,     &f->functions,    &f->s,
                                  fractional_kernel, fractional_decay, .exact = &f->exact};
    integrator in = {m, {s, gauss_rule(SAMPLE_POINTS, 1)}};
    return quadrature_of_triangles(&f->functions, m, &TRIANGLE_DEGREE_2, memory, err) &&
           near_field_create(m, reach, integrate_pair, &in, &f->exact, NULL, work, memory, err) &&
           check_signs(&f->exact, err);
}
