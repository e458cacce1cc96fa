/* The orthogonal change of basis between elements and wavelets, O(N) each way (TW03 in METHOD.md).
 *
 * Each node of the cluster tree takes its children's scaling functions (a leaf, its elements) and
 * rotates them into scaling functions of its own, which go up, and wavelets. Wavelets are numbered
 * node by node, so from coarse to fine. The root keeps all its functions as wavelets; the first of
 * them is proportional to the functions' integrals, and all others have integral 0. */
#pragma once

#include "server/wavelet/cluster_tree.h"

/* More cost time and gain nothing in double precision. */
enum { MAX_VANISHING_MOMENTS = 8 };

typedef struct {
    int32_t size;    /* functions in, and out */
    int32_t scaling; /* the first so many go up */
    int64_t first;   /* number of its first wavelet */
    int64_t matrix;  /* offset of its size x size matrix, by rows; a column per new function */
} basis_node;

typedef struct {
    int32_t count;
    int depth;
    int32_t largest;         /* node size */
    const int32_t *order;    /* position in the tree -> element */
    const basis_node *nodes; /* NULL for the identity */
    const double *matrices;
} wavelet_basis;

/* A basis with what only assembly needs. */
typedef struct {
    wavelet_basis basis;
    cluster_tree tree;
    int moments;
    int32_t *support; /* per wavelet: the number of elements under it */
} wavelet_space;

/* Builds wavelets that are orthogonal to polynomials of total degree below `moments`. On a
 * `surface`, polynomials that nearly vanish on a cluster are not worth a scaling function. The
 * basis lives in `memory`. */
bool wavelet_space_create(wavelet_space *space, const quadrature *q, int moments, bool surface,
                          const job *work, pool *memory, error *err);

void wavelet_basis_save(const wavelet_basis *basis, sections *out);
bool wavelet_basis_view(wavelet_basis *basis, const sections *in, error *err);

static inline const double *node_matrix(const wavelet_basis *basis, int32_t node) {
    return basis->matrices + basis->nodes[node].matrix;
}
