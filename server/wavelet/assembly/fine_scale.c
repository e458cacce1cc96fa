/* For a covariance, the variance of the finest wavelets is the yardstick of every error: a larger
 * one makes the compressed matrix indefinite. */
#include "server/wavelet/assembly/assembly.h"

/* Geometric within a leaf, so that one close pair of points does not decide. */
static bool measure_leaf(void *context, size_t index) {
    const assembly *a = context;
    const wavelet_basis *b = &a->space->basis;
    int32_t node = (1 << b->depth) + (int32_t)index;
    int size = b->nodes[node].size, count = size - b->nodes[node].scaling;
    auto_pool scratch = {0};
    patch own;
    double *block = NULL, logarithms = 0;
    if (patch_gather(&own, a->op->rows, b->order + node_begin(b->count, node), size, &scratch))
        block =
            TAKE(&scratch, double, (size_t)(2 * size * size) + operator_block_scratch(&own, &own));
    if (block) {
        const double *wavelets = node_matrix(b, node) + b->nodes[node].scaling;
        double *product = block + size * size;
        operator_block(a->op, &own, &own, block, product + size * size);
        block_product(size, count, size, by_rows(block, size), wavelets, size, product, size,
                      BLOCK_SET);
        for (int f = 0; f < count; f++) {
            double variance = a->settings->shift;
            for (int i = 0; i < size; i++)
                variance += wavelets[i * size + f] * product[i * size + f];
            logarithms += log(fmax(variance, a->settings->least_variance));
        }
        a->fine_variance[node] = count ? exp(logarithms / count) : INFINITY;
    }
    return block != NULL;
}

/* Harmonic across leaves, so that a dense region does. */
bool find_fine_variances(assembly *a, pool *memory) {
    int32_t leaves = 1 << a->space->tree.depth;
    double *v = a->fine_variance = TAKE(memory, double, 2 * leaves);
    if (!v || !job_for(a->work, (size_t)leaves, measure_leaf, a))
        return false;
    for (int32_t node = leaves - 1; node >= 1; node--)
        v[node] = 2 / (1 / v[2 * node] + 1 / v[2 * node + 1]);
    return true;
}

double variance_limit(const assembly *a, int32_t node, double elements) {
    const compression *c = a->settings;
    double w = level_weight(elements);
    double for_single_entries = c->absolute / (c->threshold * w);
    double for_the_variogram = a->fine_variance[node] * pow(w, 2.0 / c->dimension - 2);
    return fmin(for_single_entries, for_the_variogram);
}
