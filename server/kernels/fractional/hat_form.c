/* The form of fractional.h between hat functions, for any s between 0 and 1. */
#include "common/space/box_tree.h"
#include "server/kernels/fractional/fractional.h"
#include "server/kernels/fractional/linear_elements.h"

enum { GROUP_SIZE = 48 }; /* hats whose edges' integrals are made together */

typedef struct {
    hat_form *f;
    double reach;
    box_tree tree;   /* of the hats' centres */
    int32_t *rank;   /* per hat: its position in the tree */
    buffer *entries; /* per group */
} near_assembly;

static vec3 centre_of(const hat_space *h, int32_t hat) {
    return h->m->vertices[h->vertex_of[hat]];
}

/* A leaf of the tree, and the hats whose entries with it are made here. */
typedef struct {
    const near_assembly *a;
    const int32_t *own;
    int own_count;
    buffer others;           /* int32_t */
    edge_set edges[2];       /* of these two sets, hat after hat */
    const double *integrals; /* their block */
    double *potential;       /* of the present hat's jumps, per other edge */
    int32_t *potential_of;
    pool memory;
} group;

/* The larger makes the entry. Between hats of about one size, that is the earlier in the tree. */
static bool makes_entry(const near_assembly *a, int32_t i, int32_t j) {
    const hat_space *h = a->f->hats;
    double larger = MAX(h->radius[i], h->radius[j]);
    bool alike = larger < ALIKE_RADII * MIN(h->radius[i], h->radius[j]);
    return (alike ? a->rank[i] <= a->rank[j] : h->radius[i] == larger) &&
           vec3_distance2(centre_of(h, i), centre_of(h, j)) < square(a->reach * larger);
}

static bool add_other(void *context, int32_t hat) {
    group *g = context;
    for (int i = 0; i < g->own_count; i++)
        if (makes_entry(g->a, g->own[i], hat))
            return buffer_append(&g->others, &hat, sizeof hat);
    return true;
}

/* The integral of a hat's jumps against one other edge. `own` has the numbers of its edges. */
static double potential_at(group *g, int32_t hat, const int32_t *own, int32_t number) {
    const sparse *jumps = &g->a->f->hats->jumps;
    if (g->potential_of[number] == hat + 1)
        return g->potential[number];
    const double *integrals = g->integrals + (size_t)number * (size_t)g->edges[0].edges.count;
    double sum = 0;
    for (int64_t at = jumps->start[hat]; at < jumps->start[hat + 1]; at++)
        sum += jumps->value[at] * integrals[*own++];
    g->potential_of[number] = hat + 1;
    return g->potential[number] = sum;
}

static void integrate_row(group *g, int32_t hat, const int32_t *own, buffer *out) {
    const sparse *jumps = &g->a->f->hats->jumps;
    const int32_t *numbers = BUFFER_ITEMS(&g->edges[1].added, int32_t);
    for (size_t k = 0; k < BUFFER_COUNT(&g->others, int32_t); k++) {
        int32_t other = BUFFER_ITEMS(&g->others, int32_t)[k];
        int64_t first = jumps->start[other], count = jumps->start[other + 1] - first;
        if (makes_entry(g->a, hat, other)) {
            double sum = 0;
            for (int64_t i = 0; i < count; i++)
                sum += jumps->value[first + i] * potential_at(g, hat, own, numbers[i]);
            sum *= g->a->f->edge_factor;
            buffer_append(out, (sparse_entry[]){{hat, other, sum}, {other, hat, sum}},
                          (hat == other ? 1 : 2) * sizeof(sparse_entry));
        }
        numbers += count;
    }
}

static bool integrate_group(void *context, size_t index) {
    const near_assembly *a = context;
    const hat_space *h = a->f->hats;
    int32_t node = (1 << a->tree.depth) + (int32_t)index;
    group g = {a, a->tree.order + node_begin(h->count, node),
               .own_count = node_size(h->count, node)};
    box around = EMPTY_BOX;
    for (int i = 0; i < g.own_count; i++)
        around = box_join(around, box_around(centre_of(h, g.own[i]),
                                             ALIKE_RADII * a->reach * h->radius[g.own[i]]));
    bool ok = box_tree_visit(&a->tree, around, add_other, &g);
    hat_space_add_edges(h, g.own, (size_t)g.own_count, &g.edges[0]);
    hat_space_add_edges(h, BUFFER_ITEMS(&g.others, int32_t), BUFFER_COUNT(&g.others, int32_t),
                        &g.edges[1]);
    g.integrals = edge_block_create(&a->f->edges, &g.edges[0], &g.edges[1], &g.memory);
    g.potential = TAKE(&g.memory, double, g.edges[1].edges.count);
    g.potential_of = TAKE(&g.memory, int32_t, g.edges[1].edges.count);
    ok = ok && g.integrals && !g.memory.failed;
    const int32_t *own = BUFFER_ITEMS(&g.edges[0].added, int32_t);
    for (int i = 0; ok && i < g.own_count; i++) {
        integrate_row(&g, g.own[i], own, &a->entries[index]);
        own += h->jumps.start[g.own[i] + 1] - h->jumps.start[g.own[i]];
    }
    edge_set_release(&g.edges[0]);
    edge_set_release(&g.edges[1]);
    buffer_release(&g.others);
    pool_release(&g.memory);
    a->entries[index].failed |= !ok;
    return ok;
}

bool hat_form_create(hat_form *f, const hat_space *hats, double s, double reach, const job *work,
                     pool *memory, error *err) {
    *f = (hat_form){s, hats, .edge_factor = -1 / (2 * square(s * (2 - 2 * s)))};
    f->form = (integral_operator){&hats->functions,
                                  &hats->functions,
                                  &f->s,
                                  fractional_kernel,
                                  fractional_decay,
                                  .exact = &f->exact,
                                  .entries = hat_moments_block,
                                  &f->moments};
    auto_pool scratch = {0};
    near_assembly a = {f, reach, .rank = TAKE(&scratch, int32_t, hats->count)};
    vec3 *centres = TAKE(&scratch, vec3, hats->count);
    for (int32_t i = 0; centres && i < hats->count; i++)
        centres[i] = centre_of(hats, i);
    bool ok = a.rank && centres && hat_moments_create(&f->moments, hats, s, memory) &&
              edge_integrator_create(&f->edges, 2 - 2 * s, memory) &&
              box_tree_of_points(&a.tree, centres, hats->count, GROUP_SIZE, work, &scratch, err) &&
              (a.entries = TAKE(&scratch, buffer, 1 << a.tree.depth));
    for (int32_t i = 0; ok && i < hats->count; i++)
        a.rank[a.tree.order[i]] = i;
    if (ok)
        job_for(work, (size_t)1 << a.tree.depth, integrate_group, &a);
    ok = (ok || OUT_OF_MEMORY(err)) &&
         sparse_from_entries(&f->exact, hats->count, a.entries, (size_t)1 << a.tree.depth, work,
                             memory, err);
    return ok;
}
