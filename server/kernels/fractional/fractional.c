#include "server/kernels/fractional/fractional.h"

#include "server/kernels/fractional/edge_block.h"
#include "server/kernels/neighbours.h"

/* From this many times their radii's sum apart, seven points on each triangle give about 1e-3 of
 * an entry that is itself a hundredth of the diagonal. */
static const double PRODUCT_RULE_REACH = 1.25;

typedef struct {
    vec3 corners[3], centroid;
    vec3 sides[3]; /* their directions */
    double radius, area;
} outline;

typedef struct {
    const mesh *m;
    edge_integrator edges;
    outline *triangles;
} integrator;

static bool are_close(const outline *a, const outline *b) {
    double span = MAX(a->radius + b->radius, 1.8 * MAX(a->radius, b->radius));
    return vec3_distance2(a->centroid, b->centroid) <= square(PRODUCT_RULE_REACH * span);
}

static double by_product_rule(const integrator *in, const outline *a, const outline *b) {
    sample_points x, y;
    double sum = 0;
    sample_triangle(&x, a->corners, -2 * a->area);
    sample_triangle(&y, b->corners, b->area);
    power_sum(&x, TRIANGLE_DEGREE_5.count, &y, 2 - in->edges.power, &sum);
    return sum;
}

/* One side of a group's close pairs. */
typedef struct {
    key_map triangles;
    edge_set edges; /* three are added for each triangle */
} party;

/* Returns the triangle's number, or -1 when out of memory. */
static int32_t join(party *p, const mesh *m, int32_t triangle) {
    const int32_t *corner = m->corners + 3 * triangle;
    int32_t known = p->triangles.count, number = key_map_number(&p->triangles, (uint64_t)triangle);
    for (int k = 0; number == known && k < 3; k++)
        edge_set_add(&p->edges, corner[k], corner[(k + 1) % 3]);
    return number;
}

/* The sum over their edges of n . n' / (2 s^2) times the integral. */
static double by_edges(const integrator *in, const near_pair *pair, const party parties[2],
                       const int32_t numbers[2], const double *block) {
    const outline *a = &in->triangles[pair->own], *b = &in->triangles[pair->other];
    const int32_t *columns = BUFFER_ITEMS(&parties[0].edges.added, int32_t) + 3 * numbers[0],
                  *rows = BUFFER_ITEMS(&parties[1].edges.added, int32_t) + 3 * numbers[1];
    double sum = 0;
    for (int j = 0; j < 3; j++) {
        const double *row = block + (size_t)rows[j] * (size_t)parties[0].edges.edges.count;
        for (int i = 0; i < 3; i++)
            sum += vec3_dot(a->sides[i], b->sides[j]) * row[columns[i]];
    }
    return 2 * sum / square(in->edges.power);
}

static bool integrate_pairs(const void *context, near_pair *pairs, size_t count) {
    const integrator *in = context;
    auto_pool scratch = {0};
    party parties[2] = {{.edges = {.vertices = in->m->vertices}},
                        {.edges = {.vertices = in->m->vertices}}};
    int32_t(*numbers)[2] =
        pool_take(&scratch, count, sizeof *numbers); /* -1 for the product rule */
    bool ok = numbers;
    for (size_t i = 0; ok && i < count; i++) {
        const outline *a = &in->triangles[pairs[i].own], *b = &in->triangles[pairs[i].other];
        if (are_close(a, b)) {
            numbers[i][0] = join(&parties[0], in->m, pairs[i].own);
            numbers[i][1] = join(&parties[1], in->m, pairs[i].other);
            ok = numbers[i][0] >= 0 && numbers[i][1] >= 0;
        } else {
            numbers[i][0] = -1;
            pairs[i].value.symmetric = by_product_rule(in, a, b);
        }
    }
    const double *block =
        ok ? edge_block_create(&in->edges, &parties[0].edges, &parties[1].edges, &scratch) : NULL;
    for (size_t i = 0; block && i < count; i++)
        if (numbers[i][0] >= 0)
            pairs[i].value.symmetric = by_edges(in, &pairs[i], parties, numbers[i], block);
    for (int side = 0; side < 2; side++) {
        key_map_release(&parties[side].triangles);
        edge_set_release(&parties[side].edges);
    }
    return block != NULL;
}

static bool integrator_create(integrator *in, const mesh *m, double s, pool *memory, error *err) {
    *in = (integrator){m, .triangles = TAKE(memory, outline, m->triangle_count)};
    for (int32_t t = 0; in->triangles && t < m->triangle_count; t++) {
        outline *o = &in->triangles[t];
        for (int k = 0; k < 3; k++) {
            o->corners[k] = mesh_corner(m, t, k);
            o->sides[k] = vec3_unit(vec3_sub(mesh_corner(m, t, (k + 1) % 3), o->corners[k]));
        }
        o->centroid = mesh_centroid(m, t);
        o->radius = triangle_radius(o->corners);
        o->area = mesh_triangle_area(m, t);
    }
    return (in->triangles && edge_integrator_create(&in->edges, -2 * s, memory)) ||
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
    auto_pool scratch = {0};
    integrator in;
    return integrator_create(&in, m, s, &scratch, err) &&
           quadrature_of_triangles(&f->functions, m, &TRIANGLE_DEGREE_2, memory, err) &&
           near_field_create(m, &(near_rule){reach, ALIKE_RADII, integrate_pairs, &in, NULL},
                             &f->exact, NULL, work, memory, err) &&
           check_signs(&f->exact, err);
}
