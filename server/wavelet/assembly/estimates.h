/* The a-priori side of compression: thresholds, and estimates of entries between far clusters from
 * the functions' moments and the kernel's derivatives. */
#pragma once

#include "server/wavelet/assembly/assembly.h"

enum { ESTIMATE_TERMS = MAX_VANISHING_MOMENTS + 2 };

/* For each degree, the largest moment of a group of functions, in units of their thresholds. */
typedef struct {
    double size[ESTIMATE_TERMS];
} moment_sizes;

typedef struct {
    moment_sizes wavelets;
    moment_sizes subtree; /* the wavelets of the node and of all below */
    moment_sizes scaling; /* against the thresholds of the coarser wavelets made from them */
} node_sizes;

typedef struct {
    const assembly *a;
    double *scale;    /* entry (i, j) is kept above scale[i] * scale[j] */
    double *diagonal; /* in size, with the shift */
    node_sizes *sizes[2];
    int terms;
    double binomial[ESTIMATE_TERMS][ESTIMATE_TERMS]; /* (i + j) over i */
} estimates;

/* Needs the near blocks, for the diagonal. False when out of memory. */
bool estimates_create(estimates *e, const assembly *a, pool *memory);

/* What the wavelets of one node contribute to estimates against one other. */
typedef struct {
    double weight[ESTIMATE_TERMS];
} outlook;

outlook estimates_outlook(const estimates *e, int side, int32_t node, int32_t other);

/* The largest entry to expect, over its threshold. */
static inline double estimate(const estimates *e, const outlook *view, const moment_sizes *other) {
    double sum = 0;
    for (int k = 0; k < e->terms; k++)
        sum += view->weight[k] * other->size[k];
    return sum;
}

typedef struct {
    const assembly *a;
    estimates e;
    double *stacks; /* per worker: a block for each level */
    size_t block_size;
} sweeping;

/* Needs the near blocks. False when out of memory. */
bool sweep_prepare(sweeping *s, const assembly *a, pool *memory);

/* Appends the large entries that this node makes. False when out of memory. */
bool sweep_node(const sweeping *s, int32_t node, int worker, buffer *out);
