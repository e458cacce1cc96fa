#include "server/kernels/laplace/laplace.h"

#include "server/kernels/laplace/close_pairs.h"
#include "server/kernels/neighbours.h"

typedef struct {
    const flat_triangle *large;
    pair_integrals sum;
} pair_sum;

static void add_batch(void *context, const pair_batch *b) {
    pair_sum *s = context;
    triangle_field f = {0};
    flat_triangle_integrate(b->source, &b->points, b->target->normal, &f);
    bool from_large = b->source == s->large;
    s->sum.symmetric += b->single * f.potential;
    s->sum.forward += b->dipole * (from_large ? f.slope : f.solid_angle);
    s->sum.backward += b->dipole * (from_large ? f.solid_angle : f.slope);
}

static pair_integrals integrate_pair(const close_pairs *rules, int32_t large, int32_t small) {
    pair_sum s = {.large = &rules->triangles[large]};
    if (large == small)
        return (pair_integrals){flat_triangle_self_integral(s.large) / (4 * M_PI), 0, 0};
    close_pairs_visit(rules, large, small, add_batch, &s);
    return s.sum;
}

static bool integrate_pairs(const void *rules, near_pair *pairs, size_t count) {
    for (size_t i = 0; i < count; i++)
        pairs[i].value = integrate_pair(rules, pairs[i].own, pairs[i].other);
    return true;
}

static void laplace_decay(const void *unused, double distance, int count, double *size) {
    (void)unused;
    power_law_decay(1 / (4 * M_PI), 1, distance, count, size);
}

bool laplace_create(laplace_operators *l, const mesh *m, const mesh *layout, double reach,
                    laplace_layers layers, const job *work, pool *memory, error *err) {
    if (!quadrature_of_triangles(&l->charges, m, &TRIANGLE_DEGREE_2, memory, err))
        return false;
    l->dipoles = l->charges;
    l->single_layer = (integral_operator){&l->charges,
                                          &l->charges,
                                          NULL,
                                          laplace_kernel,
                                          laplace_decay,
                                          &l->exact_single,
                                          .blocks = laplace_blocks};
    l->double_layer = l->single_layer;
    l->double_layer.columns = &l->dipoles;
    l->double_layer.exact = &l->exact_double;
    auto_pool scratch = {0};
    close_pairs rules;
    bool both = layers == BOTH_LAYERS;
    return close_pairs_create(&rules, m, &scratch, err) &&
           (!both || quadrature_add_normals(&l->dipoles, m, memory, err)) &&
           near_field_create(m, &(near_rule){reach, 1, integrate_pairs, &rules, layout},
                             &l->exact_single, both ? &l->exact_double : NULL, work, memory, err);
}
