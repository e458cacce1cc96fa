#include "server/wavelet/kernel_sum.h"

#include "common/array.h"

enum { MOMENTS = 4 }; /* they only decide the size of a leaf */

static void demand(const void *context, int32_t node, double sizes[MAX_DEGREE + 1]) {
    const kernel_sum *k = context;
    far_term_sizes(&k->a, node, k->tolerance, sizes);
    sizes[0] = fmax(sizes[0], 2); /* at least one point */
}

bool kernel_sum_create(kernel_sum *k, const integral_operator *op, double tolerance,
                       const job *work, pool *memory, error *err) {
    static const compression settings = {.separation = USUAL_SEPARATION};
    *k = (kernel_sum){.a = {&k->space, op, &settings, .symmetric = true}, .tolerance = tolerance};
    return wavelet_space_create(&k->space, op->rows, MOMENTS, false, work, memory, err) &&
           ((skeleton_tree_create(&k->a.sides[ROWS], &k->space, op->rows,
                                  &(skeleton_demand){demand, k, true}, work, memory) &&
             list_near_pairs(&k->a, memory)) ||
            OUT_OF_MEMORY(err));
}

typedef struct {
    const assembly *a;
    const double *charges; /* in the order of the tree, like the potentials */
    double *potentials, *scratch;
    int width;
} near_sum;

static bool add_near_leaves(void *context, size_t index) {
    const near_sum *s = context;
    const assembly *a = s->a;
    const skeleton_tree *tree = &a->sides[ROWS];
    int32_t first = 1 << a->space->tree.depth, node = first + (int32_t)index,
            count = a->space->tree.count;
    const point_set *x = &tree->leaves[index].points;
    double *kernel = s->scratch + job_worker() * tree->most_leaf_points * tree->most_leaf_points;
    for (int64_t pair = a->near_start[node]; pair < a->near_start[node + 1]; pair++) {
        const point_set *y = &tree->leaves[a->near[pair] - first].points;
        a->op->kernel(a->op->parameters, x, y, kernel);
        block_product(x->count, s->width, y->count, by_rows(kernel, y->count),
                      s->charges + (size_t)node_begin(count, a->near[pair]) * (size_t)s->width,
                      s->width, s->potentials + (size_t)node_begin(count, node) * (size_t)s->width,
                      s->width, BLOCK_ADD);
    }
    return true;
}

bool kernel_sum_apply(const kernel_sum *k, double *x, int width, const job *work, error *err) {
    const cluster_tree *tree = &k->space.tree;
    size_t count = (size_t)tree->count, step = (size_t)width;
    int leaf = k->a.sides[ROWS].most_leaf_points;
    auto_pool memory = {0};
    double *charges = TAKE_ROWS(&memory, double, count, step);
    near_sum s = {&k->a, charges, TAKE_ROWS(&memory, double, count, step),
                  TAKE_ROWS(&memory, double, leaf, leaf * work->threads), width};
    bool ok = !memory.failed;
    for (size_t i = 0; ok && i < count; i++)
        copy_row(charges + i * step, x + (size_t)tree->order[i] * step, step);
    ok = ok && far_field_add(&k->a, charges, s.potentials, width, work) &&
         job_for(work, (size_t)1 << tree->depth, add_near_leaves, &s);
    for (size_t i = 0; ok && i < count; i++)
        copy_row(x + (size_t)tree->order[i] * step, s.potentials + i * step, step);
    return (ok || OUT_OF_MEMORY(err)) && job_continues(work, err);
}
