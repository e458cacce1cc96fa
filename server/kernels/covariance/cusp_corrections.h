/* What the plain rule of the averages misses at the kernel's cusp. */
#pragma once

#include "server/kernels/averages.h"
#include "server/kernels/covariance/sum.h"

/* Appends to `chunks`, one buffer for each TRIANGLES_PER_CHUNK triangles, the sparse_entry values
 * that the rule misses between triangles that touch, where the kernel has its cusp. */
enum { TRIANGLES_PER_CHUNK = 256 };
bool averages_corrections(const averages *a, const covariance_sum *k, buffer *chunks,
                          const job *work, error *err);
