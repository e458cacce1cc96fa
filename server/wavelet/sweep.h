/* The wavelets of each node meet those of its own and all coarser levels in one walk down the tree.
 * On the way back, the entries against two children's scaling functions are rotated into those
 * against their parent's functions. */
#pragma once

#include "server/wavelet/estimates.h"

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
