/* The truncated Cholesky factor: its order, its making, and the matrix that it stands for. */
#pragma once

#include "server/factor/triangular.h"
#include "server/wavelet/basis.h"

enum { STRIPES = 16, SLAB = 16 /* the widest panel */ };

typedef struct {
    int32_t node;
    int32_t first, width;             /* columns of the factor */
    int32_t first_panel, panel_count; /* none if the node has no wavelets */
} elimination_step;

typedef struct {
    int32_t size, step_count, panel_count;
    elimination_step *steps;
    int32_t *step_of; /* per node */
    panel *panels;    /* with only their columns set */
    uint8_t *halves;  /* per panel: the half of the tree that it lies in */
    int32_t *order;   /* row of the factor -> wavelet */
    int32_t *row_of;  /* wavelet -> row of the factor */
    int32_t *step_of_panel;
    int32_t *panel_of; /* per row of the factor */
} sequence;

/* `order`, `panels` and `halves` live in `memory`, and the rest in `scratch`. */
bool sequence_create(sequence *s, const wavelet_basis *basis, pool *memory, pool *scratch,
                     error *err);

/* Cholesky's method in a wavelet basis, from fine to coarse, dropping small rows from each panel
 * (SSO21 in METHOD.md). In that order the factor decays away from its cluster much as the matrix
 * does, so its cost is linear. The result does not depend on the number of threads. */
typedef struct {
    /* Appends sparse_entry items, with one index among the node's wavelets and the other there too
     * or in a node with a later step; each pair once. Called from any thread, once for each node.
     * False when out of memory. */
    bool (*entries)(void *context, int32_t node, int worker, buffer *out);
    void *context;
    /* Per wavelet. L_ij counts as small up to limit[i] * weight[j]. */
    const double *limit, *weight;
    bool single; /* compute and store in floats */
} truncated_problem;

/* The factor lives in `memory`, as the sequence's panels must. Fails with ERROR_INDEFINITE at a
 * pivot that is not positive. Progress goes from `progress[0]` to `progress[1]`. */
bool truncated_cholesky(const truncated_problem *problem, const sequence *s, sparse_factors *out,
                        const job *work, const double progress[2], pool *memory, error *err);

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
