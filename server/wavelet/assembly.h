/* What the stages of compress_operator share. */
#pragma once

#include "server/algebra/block.h"
#include "server/wavelet/compress.h"
#include "server/wavelet/skeleton.h"

enum { ROWS, COLUMNS };

typedef struct {
    const wavelet_space *space;
    const integral_operator *op;
    const compression *settings;
    const job *work;
    bool symmetric;
    skeleton_tree sides[2];
    double *fine_variance; /* per node, for a covariance; otherwise NULL */
    /* The nodes of the same level that are not far from node n are near[near_start[n]] to
     * near[near_start[n + 1] - 1], ascending. */
    int64_t *near_start;
    int32_t *near;
    /* For each such pair, the entries between all functions of both nodes, by rows. Of a symmetric
     * operator, only the pairs with column node <= row node. */
    double **blocks;
    double *scratch; /* scratch_size numbers per worker */
    size_t scratch_size;
} assembly;

/* For a covariance. False when out of memory. */
bool find_fine_variances(assembly *a, pool *memory);
/* The bound on d_i that compress.h describes, for a wavelet of this node and support. */
double variance_limit(const assembly *a, int32_t node, double elements);

/* Fills the near lists and blocks, from the leaves up. False when out of memory. */
bool near_blocks_create(assembly *a, pool *memory);

/* Sets the diagonal of the leaves' blocks, which are still in the element basis, from `row_sums`.
 */
bool impose_row_sums(const assembly *a, pool *memory);

/* The block of two nodes of one level; its data is NULL if they are far. */
block_view near_block(const assembly *a, int32_t row, int32_t column);

/* Functions `first` to `first + count - 1` of a node. */
typedef struct {
    int32_t node;
    int first, count;
} function_range;

/* The entries between the functions `own`, on `side` of the operator, and the far functions
 * `other`, a row for each of `own`. */
void far_block(const assembly *a, int side, function_range own, function_range other, double *out,
               int out_step, double *scratch);

/* Finds and keeps the large entries. Releases `scratch`, with the near blocks, once it is done with
 * them. */
bool sweep_entries(const assembly *a, sparse *out, pool *memory, pool *scratch, error *err);
