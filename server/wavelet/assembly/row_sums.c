/* Applies the operator, exactly as assembly approximates it, to the constant 1: across far pairs at
 * their skeletons, down the tree by interpolation, and through the near blocks of the leaves. */
#include "server/wavelet/assembly/assembly.h"

typedef struct {
    const assembly *a;
    double *constant; /* per position in the tree: the coefficient of 1 */
    size_t *offset;   /* per leaf, into `far` */
    double *far;      /* at each point of each leaf: the potential of 1 on all far leaves */
} summation;

static bool set_diagonal(void *context, size_t index) {
    const summation *s = context;
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    int32_t node = (1 << b->depth) + (int32_t)index, begin = node_begin(b->count, node);
    const patch *leaf = &a->sides[ROWS].leaves[index];
    int size = b->nodes[node].size;
    const double *far = s->far + s->offset[index];
    double *sum = a->scratch + (size_t)job_worker() * a->scratch_size;
    double *own = (double *)near_block(a, node, node).data;
    for (int i = 0; i < size; i++) {
        sum[i] = own[i * size + i] = 0;
        for (int64_t at = leaf->weights.start[i]; at < leaf->weights.start[i + 1]; at++)
            sum[i] += leaf->weights.value[at] * far[leaf->weights.row[at]];
    }
    for (int64_t pair = a->near_start[node]; pair < a->near_start[node + 1]; pair++) {
        int32_t other = a->near[pair];
        block_product(size, 1, b->nodes[other].size, near_block(a, node, other),
                      s->constant + node_begin(b->count, other), 1, sum, 1, BLOCK_ADD);
    }
    for (int i = 0; i < size; i++)
        own[i * size + i] =
            (a->settings->row_sums[b->order[begin + i]] - sum[i]) / s->constant[begin + i];
    return true;
}

bool impose_row_sums(const assembly *a, pool *memory) {
    const wavelet_basis *b = &a->space->basis;
    const patch *leaves = a->sides[ROWS].leaves;
    int32_t count = 1 << b->depth;
    summation s = {a, TAKE(memory, double, b->count), .offset = TAKE(memory, size_t, count + 1)};
    if (!s.constant || !s.offset)
        return false;
    for (int32_t leaf = 0; leaf < count; leaf++)
        s.offset[leaf + 1] = s.offset[leaf] + (size_t)leaves[leaf].points.count;
    double *charges = TAKE(memory, double, s.offset[count]);
    s.far = TAKE(memory, double, s.offset[count]);
    if (!charges || !s.far)
        return false;
    for (int32_t leaf = 0; leaf < count; leaf++) {
        const sparse *weights = &leaves[leaf].weights;
        double *constant = s.constant + node_begin(b->count, count + leaf);
        for (int32_t i = 0; i < weights->size; i++) {
            constant[i] = sum_of(weights->value + weights->start[i],
                                 (size_t)(weights->start[i + 1] - weights->start[i]));
            for (int64_t at = weights->start[i]; at < weights->start[i + 1]; at++)
                charges[s.offset[leaf] + (size_t)weights->row[at]] +=
                    constant[i] * weights->value[at];
        }
    }
    return far_field_add(a, charges, s.far, 1, a->work) &&
           job_for(a->work, (size_t)count, set_diagonal, &s);
}
