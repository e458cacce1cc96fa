/* The Laplace kernel G = 1 / (4 pi |x - y|) on flat triangles, for the functions 1 / sqrt(area):
 * the single layer V, and the double layer K with the kernel dG/dn(y), so that K 1 = -1/2. */
#pragma once

#include "server/kernels/operator.h"

typedef struct {
    quadrature charges, dipoles;
    sparse exact_single, exact_double;
    integral_operator single_layer, double_layer;
} laplace_operators;

typedef enum { SINGLE_LAYER_ONLY, BOTH_LAYERS } laplace_layers;

/* `layout` and `reach` are those of a near_rule. The operators point into `l`, which must not move.
 */
bool laplace_create(laplace_operators *l, const mesh *m, const mesh *layout, double reach,
                    laplace_layers layers, const job *work, pool *memory, error *err);

/* The kernel of both layers: a dipole wherever `y` has normals. */
void laplace_kernel(const void *unused, const point_set *x, const point_set *y, double *out);

/* Their `blocks`, for three points of equal weight on each triangle. */
void laplace_blocks(const patch *x, const patch *y, double *out, double *mirrored);
