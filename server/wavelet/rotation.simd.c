#include "server/wavelet/rotation.h"

#include "server/algebra/block.h"
#include "server/algebra/simd.h"

enum {
    CHAINS = 4, /* sums under way at once, to hide their latency */
    /* In numbers. The matrices of a level follow each other, but the walk changes levels too often
     * for the processor to foresee it. */
    READ_AHEAD = 1024
};

static void read_ahead(const basis_node *n, const double *matrix) {
    for (int at = 0; at < n->size * n->size; at += 8)
        __builtin_prefetch(matrix + at + READ_AHEAD);
}

/* As a row times the matrix, which fills the vectors. */
static void rotate_column_up(const basis_node *n, const double *matrix, const double *inputs,
                             double *scaling, double *wavelets) {
    const int size = n->size;
    for (int j = 0; j < size; j += LANES) {
        vec even = {0}, odd = {0};
        const double *at = matrix + j;
        int i = 0;
        for (; i + 2 <= size; i += 2, at += 2 * size) {
            __builtin_prefetch(at + READ_AHEAD);
            __builtin_prefetch(at + size + READ_AHEAD);
            even += inputs[i] * vec_load_some(at, size - j);
            odd += inputs[i + 1] * vec_load_some(at + size, size - j);
        }
        if (i < size)
            even += inputs[i] * vec_load_some(at, size - j);
        even += odd;
        for (int k = j; k < MIN(j + LANES, size); k++)
            *(k < n->scaling ? scaling + k : wavelets + k - n->scaling) = even[k - j];
    }
}

SIMD_FUNCTION(rotate_up,
              (const basis_node *n, const double *matrix, const double *inputs, double *scaling,
               double *wavelets, int width),
              (n, matrix, inputs, scaling, wavelets, width)) {
    if (width == 1) {
        rotate_column_up(n, matrix, inputs, scaling, wavelets);
        return;
    }
    read_ahead(n, matrix);
    block_view q = transposed(by_rows(matrix, n->size));
    block_product(n->scaling, width, n->size, q, inputs, width, scaling, width, BLOCK_SET);
    block_product(n->size - n->scaling, width, n->size, block_from(q, n->scaling, 0), inputs, width,
                  wavelets, width, BLOCK_SET);
}

/* With each sum in the order of block_product. */
ALWAYS_INLINE void rotate_rows_down(const basis_node *n, const double *rows, const double *scaling,
                                    const double *wavelets, double *out, const int count) {
    const int size = n->size, coarse = n->scaling;
    double first[CHAINS] = {0}, second[CHAINS] = {0};
    for (int at = 0; at < count * size; at += 8)
        __builtin_prefetch(rows + at + READ_AHEAD);
    for (int k = 0; k < coarse; k++) {
        UNROLLED
        for (int i = 0; i < count; i++)
            first[i] = lane_fma(rows[i * size + k], scaling[k], first[i]);
    }
    for (int k = coarse; k < size; k++) {
        UNROLLED
        for (int i = 0; i < count; i++)
            second[i] = lane_fma(rows[i * size + k], wavelets[k - coarse], second[i]);
    }
    UNROLLED
    for (int i = 0; i < count; i++)
        out[i] = first[i] + second[i];
}

SIMD_FUNCTION(rotate_down,
              (const basis_node *n, const double *matrix, const double *scaling,
               const double *wavelets, double *inputs, int width),
              (n, matrix, scaling, wavelets, inputs, width)) {
    if (width == 1) {
        int i = 0;
        for (; i + CHAINS <= n->size; i += CHAINS)
            rotate_rows_down(n, matrix + i * n->size, scaling, wavelets, inputs + i, CHAINS);
        for (; i < n->size; i++)
            rotate_rows_down(n, matrix + i * n->size, scaling, wavelets, inputs + i, 1);
        return;
    }
    read_ahead(n, matrix);
    block_view q = by_rows(matrix, n->size);
    block_product(n->size, width, n->scaling, q, scaling, width, inputs, width, BLOCK_SET);
    block_product(n->size, width, n->size - n->scaling, block_from(q, 0, n->scaling), wavelets,
                  width, inputs, width, BLOCK_ADD);
}
