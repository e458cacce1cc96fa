/* What the stages of compress_operator share. */
#pragma once

#include "server/algebra/block.h"
#include "server/kernels/operator.h"
#include "server/wavelet/compression.h"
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
    /* If the settings say `rounded`, the blocks are here in the end. `blocks` then has only those
     * between scaling functions, and only while the parents need them. */
    float **rounded;
    double *scratch; /* scratch_size numbers per worker */
    size_t scratch_size;
} assembly;

/* The factor w of the threshold. */
static inline double level_weight(double elements) {
    return fmin(1, sqrt(24 / elements));
}

/* The place of a pair in `near` and `blocks`; -1 if its nodes are far. */
int64_t near_pair(const assembly *a, int32_t row, int32_t column);

/* The block of two nodes of one level; its data is NULL if they are far. */
block_view near_block(const assembly *a, int32_t row, int32_t column);

/* The rows of the wavelets of `own`, on `side` of the operator, against all functions of `other`;
 * the data is NULL if they are far. `room` may be used for them. */
block_view near_wavelets(const assembly *a, int side, int32_t own, int32_t other, double *room);

/* Functions `first` to `first + count - 1` of a node. */
typedef struct {
    int32_t node;
    int first, count;
} function_range;

/* The entries between the functions `own`, on `side` of the operator, and the far functions
 * `other`, a row for each of `own`. */
void far_block(const assembly *a, int side, function_range own, function_range other, double *out,
               int out_step, double *scratch);
