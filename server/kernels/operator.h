/* An integral operator between two sets of basis functions with the same supports: everything that
 * wavelet assembly needs to know about a kernel. */
#pragma once

#include "server/kernels/quadrature.h"

enum { DECAY_ORDERS = 20 }; /* the most that `decay` is asked for */

typedef struct {
    const quadrature *rows, *columns; /* the same object if the operator is symmetric */
    const void *parameters;
    /* out[i * y->count + j] = k(x_i, y_j). It must be finite, but may be wrong where `exact` has
     * the entry. */
    void (*kernel)(const void *parameters, const point_set *x, const point_set *y, double *out);
    /* size[n], for n below `count`, is about the largest n-th derivative of k along any line at
     * this distance, over n!. */
    void (*decay)(const void *parameters, double distance, int count, double *size);
    /* Optional: column i holds those entries of row i that quadrature would get wrong. */
    const sparse *exact;
    bool exact_adds; /* they are added to what quadrature gives, and do not replace it */
    /* Optional: a faster operator_block for two patches of `columns`. Unless it is NULL, `mirrored`
     * gets the block with the two exchanged, from the same distances. */
    void (*blocks)(const patch *x, const patch *y, double *out, double *mirrored);
    /* Optional, and faster still: the block between the functions with these numbers. */
    void (*entries)(const void *context, const int32_t *rows, int row_count, const int32_t *columns,
                    int column_count, double *out);
    const void *entries_context;
    /* Optional, if distance alone does not tell how smooth k is. For clusters whose centres differ
     * by `offset` and whose radii add up to `reach`: the share of their distance that counts. */
    double (*distance_share)(const void *parameters, vec3 offset, double reach);
} integral_operator;

/* The entries between two patches by quadrature alone, by rows. */
void operator_block(const integral_operator *op, const patch *rows, const patch *columns,
                    double *out, double *scratch);

static inline size_t operator_block_scratch(const patch *rows, const patch *columns) {
    return ((size_t)rows->points.count + 1) * (size_t)columns->points.count;
}

/* The decay of scale * r^-power. */
static inline void power_law_decay(double scale, double power, double distance, int count,
                                   double *size) {
    double inverse = 1 / distance;
    size[0] = scale * (power == 1 ? inverse : pow(inverse, power));
    for (int n = 1; n < count; n++)
        size[n] = size[n - 1] * (power == 1 ? inverse : inverse * (power + n - 1) / n);
}

/* All the entries, as a full matrix. */
bool operator_assemble(const integral_operator *op, sparse *out, const job *work, pool *memory,
                       error *err);
