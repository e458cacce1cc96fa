/* Polynomial interpolation P to a grid from a tensor product of Chebyshev nodes. An axis whose
 * order is its whole count keeps the grid's own nodes. Places are counted in nodes of the grid. */
#pragma once

#include "common/standard.h"

enum { HIGHEST_COARSE_ORDER = 256 };

typedef struct {
    size_t shape[3], order[3];
} coarse_nodes;

static inline size_t coarse_count(const coarse_nodes *c) {
    return c->order[0] * c->order[1] * c->order[2];
}

double coarse_place(const coarse_nodes *c, int axis, size_t index);

/* The shares of an axis's coarse nodes in a node of the grid. */
void coarse_weights(const coarse_nodes *c, int axis, size_t node, double *weights);

/* fine += P coarse, and coarse = P' fine. False when out of memory. */
bool coarse_interpolate(const coarse_nodes *c, const double *coarse, double *fine);
bool coarse_restrict(const coarse_nodes *c, const double *fine, double *coarse);
