/* The wavelets of each node meet those of its own and all coarser levels in one walk down the tree.
 * On the way back, the entries against two children's scaling functions are rotated into those
 * against their parent's functions. */
#pragma once

#include "server/wavelet/assembly.h"

/* Finds and keeps the large entries. Releases `scratch`, with the near blocks, once it is done with
 * them. */
bool sweep_entries(const assembly *a, sparse *out, pool *memory, pool *scratch, error *err);
