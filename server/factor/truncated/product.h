/* L L' for a truncated factor, panel by panel: the matrix that it is the exact factor of. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/factor/triangular.h"

typedef struct {
    const triangular *l;
    /* Panel p has rows of the panels sources[start[p]] to sources[start[p + 1] - 1] among its
     * columns. */
    int64_t *start;
    int32_t *sources;
    int32_t *slot_of, *rows; /* per row of the factor, and per slot */
} factor_product;

/* False when out of memory. */
bool factor_product_create(factor_product *p, const triangular *l, pool *memory);

/* The entries on and below the diagonal in the columns of one panel. */
int64_t factor_product_count(const factor_product *p, int32_t index);

/* Appends them as sparse_entry items, numbered as the unknowns are, with the larger index as the
 * row. False when out of memory. */
bool factor_product_entries(const factor_product *p, int32_t index, buffer *out);
