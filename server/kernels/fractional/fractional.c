#include "server/kernels/fractional/fractional.h"

#include "server/geometry/topology.h"
#include "server/kernels/fractional/power_integrals.h"
#include "server/kernels/near_field.h"
#include "server/kernels/near_search.h"

/* From this many times their radii's sum apart, seven points on each triangle give about 1e-3 of
 * an entry that is itself a hundredth of the diagonal. */
static const double PRODUCT_RULE_REACH = 1.25;

/* Four pairs of triangles share each pair of edges, so a worker remembers its latest terms. */
enum { OWN_SLOTS = 8, OTHER_SLOTS = 8192 };

typedef struct {
    int32_t edges[2]; /* each + 1 */
    double term;      /* with both running from their lower vertex */
} remembered;

typedef struct {
    vec3 corners[3], centroid;
    double radius, area;
} outline;

typedef struct {
    const mesh *m;
    edge_integrator edges;
    const int32_t *edge_of;
    outline *triangles;
    remembered *terms;
} integrator;

static double edge_term(const integrator *in, int32_t one, int32_t other, int worker) {
    const mesh *m = in->m;
    int32_t a = m->corners[one], b = m->corners[edge_next(one)], c = m->corners[other],
            d = m->corners[edge_next(other)];
    int32_t own = in->edge_of[one] + 1, theirs = in->edge_of[other] + 1;
    remembered *slot =
        &in->terms[(worker * OWN_SLOTS + own % OWN_SLOTS) * OTHER_SLOTS + theirs % OTHER_SLOTS];
    if (slot->edges[0] != own || slot->edges[1] != theirs)
        *slot =
            (remembered){{own, theirs},
                         edge_pair_term(&in->edges, m->vertices[MIN(a, b)], m->vertices[MAX(a, b)],
                                        m->vertices[MIN(c, d)], m->vertices[MAX(c, d)])};
    return (a < b) == (c < d) ? slot->term : -slot->term;
}

static pair_integrals integrate_pair(const void *context, int32_t large, int32_t small,
                                     int worker) {
    const integrator *in = context;
    const outline *a = &in->triangles[large], *b = &in->triangles[small];
    double sum = 0;
    if (vec3_distance2(a->centroid, b->centroid) >
        square(PRODUCT_RULE_REACH * MAX(a->radius + b->radius, 1.8 * a->radius))) {
        sample_points x, y;
        sample_triangle(&x, a->corners, -2 * a->area);
        sample_triangle(&y, b->corners, b->area);
        power_sum(&x, TRIANGLE_DEGREE_5.count, &y, 2 - in->edges.power, &sum);
        return (pair_integrals){sum, 0, 0};
    }
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sum += edge_term(in, 3 * large + i, 3 * small + j, worker);
    return (pair_integrals){sum, 0, 0};
}

static bool integrator_create(integrator *in, const mesh *m, double s, int threads, pool *memory,
                              error *err) {
    int32_t edges;
    *in = (integrator){m, .edge_of = mesh_number_edges(m, &edges, memory, err),
                       TAKE(memory, outline, m->triangle_count),
                       TAKE(memory, remembered, threads * OWN_SLOTS * OTHER_SLOTS)};
    for (int32_t t = 0; in->triangles && t < m->triangle_count; t++) {
        vec3 c[3] = {mesh_corner(m, t, 0), mesh_corner(m, t, 1), mesh_corner(m, t, 2)};
        in->triangles[t] = (outline){
            {c[0], c[1], c[2]}, mesh_centroid(m, t), triangle_radius(c), mesh_triangle_area(m, t)};
    }
    return (in->edge_of && in->triangles && in->terms &&
            edge_integrator_create(&in->edges, -2 * s, memory)) ||
           OUT_OF_MEMORY(err);
}

void fractional_decay(const void *s, double distance, int count, double *size) {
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
    pool scratch = {0};
    integrator in;
    bool ok =
        integrator_create(&in, m, s, work->threads, &scratch, err) &&
        quadrature_of_triangles(&f->functions, m, &TRIANGLE_DEGREE_2, memory, err) &&
        near_field_create(m, reach, integrate_pair, &in, &f->exact, NULL, work, memory, err) &&
        check_signs(&f->exact, err);
    pool_release(&scratch);
    return ok;
}
