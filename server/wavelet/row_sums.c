#include "server/wavelet/row_sums.h"

typedef struct {
    const assembly *a;
    double *constant;  /* per position in the tree: the coefficient of 1 */
    size_t *offset;    /* per node, into the next two */
    double *charges;   /* 1 on a node, as weights of its skeleton */
    double *potential; /* at a node's skeleton, from all that is far from it or its ancestors */
    int level;
} summation;

static const skeleton *skeleton_of(const summation *s, int32_t node) {
    return &s->a->sides[ROWS].skeletons[node];
}

/* Adds a node's potential, interpolated at `count` of its candidate points from `first` on. */
static void interpolate(const summation *s, int32_t node, int candidates, int first, int count,
                        double *out) {
    const skeleton *own = skeleton_of(s, node);
    if (node > 1)
        block_product(1, count, own->points.count, by_rows(s->potential + s->offset[node], 0),
                      own->interpolation + first, padded_count(candidates), out, count, BLOCK_ADD);
}

static bool gather_far_field(void *context, size_t index, int worker) {
    const summation *s = context;
    const assembly *a = s->a;
    int32_t node = (1 << s->level) + (int32_t)index, parent = node / 2;
    const point_set *x = &skeleton_of(s, node)->points;
    double *potential = s->potential + s->offset[node];
    double *kernel = a->scratch + (size_t)worker * a->scratch_size;
    int sibling = skeleton_of(s, node ^ 1)->points.count;
    interpolate(s, parent, x->count + sibling, node % 2 ? sibling : 0, x->count, potential);
    for (int64_t at = 2 * a->near_start[parent]; at < 2 * a->near_start[parent + 1]; at++) {
        int32_t other = 2 * a->near[at / 2] + (int32_t)(at % 2);
        if (near_block(a, node, other).data)
            continue;
        const point_set *y = &skeleton_of(s, other)->points;
        a->op->kernel(a->op->parameters, y, x, kernel);
        block_product(1, x->count, y->count, by_rows(s->charges + s->offset[other], 0), kernel,
                      x->count, potential, x->count, BLOCK_ADD);
    }
    return true;
}

static bool set_diagonal(void *context, size_t index, int worker) {
    const summation *s = context;
    const assembly *a = s->a;
    const wavelet_basis *b = &a->space->basis;
    int32_t node = (1 << b->depth) + (int32_t)index, begin = node_begin(b->count, node);
    const patch *leaf = &a->sides[ROWS].leaves[index];
    int size = b->nodes[node].size, points = leaf->points.count;
    double *far = a->scratch + (size_t)worker * a->scratch_size, *sum = far + points;
    double *own = (double *)near_block(a, node, node).data;
    for (int k = 0; k < points; k++)
        far[k] = 0;
    interpolate(s, node, points, 0, points, far);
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
    int32_t nodes = 2 << b->depth;
    summation s = {a, TAKE(memory, double, b->count), .offset = TAKE(memory, size_t, nodes + 1)};
    if (!s.constant || !s.offset)
        return false;
    for (int32_t node = 1; node < nodes; node++)
        s.offset[node + 1] = s.offset[node] + (size_t)skeleton_of(&s, node)->points.count;
    s.charges = TAKE(memory, double, s.offset[nodes]);
    s.potential = TAKE(memory, double, s.offset[nodes]);
    if (!s.charges || !s.potential)
        return false;
    const sparse *weights = &a->op->rows->weights;
    for (int32_t i = 0; i < b->count; i++)
        for (int64_t at = weights->start[b->order[i]]; at < weights->start[b->order[i] + 1]; at++)
            s.constant[i] += weights->value[at];
    /* On a node, 1 is the first scaling function times that function's integral. */
    for (int32_t node = 2; node < nodes; node++) {
        const skeleton *own = skeleton_of(&s, node);
        double integral = 0;
        for (int k = 0; k < own->points.count; k++)
            integral += own->weights[k * b->nodes[node].size];
        for (int k = 0; k < own->points.count; k++)
            s.charges[s.offset[node] + (size_t)k] =
                integral * own->weights[k * b->nodes[node].size];
    }
    for (s.level = 1; s.level <= b->depth; s.level++)
        job_for(a->work, (size_t)1 << s.level, gather_far_field, &s);
    return job_for(a->work, (size_t)1 << b->depth, set_diagonal, &s);
}
