/* The symbolic half of a sparse factorisation without pivoting: the tree of fronts, and the shape
 * of the factors, from the pattern of A + A'.
 */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/dissection/front.h"

typedef struct {
    permuted_matrix matrix;
    front *fronts; /* children before their parents */
    int32_t count;
    int64_t entries;   /* of L, without padding */
    triangular factor; /* all but its values */
} elimination;

/* The factor's arrays go to `memory`, and the rest to `scratch`. */
bool elimination_create(elimination *e, const sparse *a, const int32_t *order, const job *work,
                        pool *memory, pool *scratch, error *err);

/* The values go to `memory`, as floats if `single`. Fails with ERROR_INDEFINITE if a
 * pivot is not positive. */
bool multifrontal_factor(elimination *e, bool single, sparse_factors *out, const job *work,
                         pool *memory, error *err);
