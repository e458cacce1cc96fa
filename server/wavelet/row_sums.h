/* Applies the operator, exactly as assembly approximates it, to the constant 1: across far pairs at
 * their skeletons, down the tree by interpolation, and through the near blocks of the leaves. */
#pragma once

#include "server/wavelet/assembly.h"

/* Sets the diagonal of the leaves' blocks, which are still in the element basis, from `row_sums`.
 */
bool impose_row_sums(const assembly *a, pool *memory);
