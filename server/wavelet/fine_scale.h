/* For a covariance, the variance of the finest wavelets is the yardstick of every error: a larger
 * one makes the compressed matrix indefinite. */
#pragma once

#include "server/wavelet/assembly.h"

/* For a covariance. False when out of memory. */
bool find_fine_variances(assembly *a, pool *memory);
/* The bound on d_i that compression.h describes, for a wavelet of this node and support. */
double variance_limit(const assembly *a, int32_t node, double elements);
