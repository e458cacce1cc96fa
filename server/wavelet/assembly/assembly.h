/* What the stages of compress_operator share. */
#pragma once

#include "server/algebra/block.h"
#include "server/algebra/packing.h"
#include "server/kernels/operator.h"
#include "server/wavelet/assembly/skeleton.h"
#include "server/wavelet/compression.h"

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
    int32_t first_in_shorts; /* of the nodes, whose levels are packed alike */
    double *scratch;         /* scratch_size numbers per worker */
    size_t scratch_size;
} assembly;

/* The factor w of the threshold. */
static inline double level_weight(double elements) {
    return fmin(1, sqrt(24 / elements));
}

static inline packing packing_of(const assembly *a, int32_t node) {
    return node >= a->first_in_shorts ? PACKED_SHORTS : PACKED_FLOATS;
}

/* The share of the distance between two nodes that counts for the kernel's smoothness. */
static inline double distance_share(const assembly *a, int32_t one, int32_t other) {
    const cluster *x = &a->space->tree.clusters[one], *y = &a->space->tree.clusters[other];
    return a->op->distance_share
               ? a->op->distance_share(a->op->parameters, vec3_sub(x->centre, y->centre),
                                       x->radius + y->radius)
               : 1;
}

static inline bool nodes_are_far(const assembly *a, int32_t one, int32_t other) {
    const cluster *x = &a->space->tree.clusters[one], *y = &a->space->tree.clusters[other];
    const double separation = a->settings->separation;
    if (separation == 0 || !clusters_are_far(x, y, separation))
        return false;
    double share = distance_share(a, one, other);
    return share == 1 ||
           (share > 0 &&
            clusters_are_far(&(cluster){x->bounds, x->centre, x->radius / share},
                             &(cluster){y->bounds, y->centre, y->radius / share}, separation));
}

/* Below this, elimination would choose points by rounding noise. */
#define FINEST_INTERPOLATION 1e-13

/* A skeleton_demand from the kernel's decay, for this error in its values. */
void far_term_sizes(const assembly *a, int32_t node, double tolerance,
                    double sizes[MAX_DEGREE + 1]);

/* Fills `near_start` and `near`. False when out of memory. */
bool list_near_pairs(assembly *a, pool *memory);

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

/* Fills the near lists and blocks, from the leaves up. */
bool near_blocks_create(assembly *a, pool *memory, error *err);

/* Sets the diagonal of the leaves' blocks, which are still in the element basis, from `row_sums`.
 */
bool impose_row_sums(const assembly *a, pool *memory);

/* Both arrays have a row of `width` numbers for each point of each leaf in turn; `potentials` is
 * added to. The skeletons must have their interpolation. False when out of memory. */
bool far_field_add(const assembly *a, const double *charges, double *potentials, int width,
                   const job *work);

/* For a covariance. False when out of memory. */
bool find_fine_variances(assembly *a, pool *memory);
/* The bound on d_i that compression.h describes, for a wavelet of this node and support. */
double variance_limit(const assembly *a, int32_t node, double elements);
