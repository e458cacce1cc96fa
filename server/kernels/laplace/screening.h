/* What salt adds to the layers: the kernel (exp(-kappa r) - 1) / (4 pi r). It is bounded, so the
 * plain rule serves for all pairs. */
#pragma once

#include "server/kernels/laplace/laplace.h"

/* As laplace_kernel. `kappa` points to a double. */
void screening_kernel(const void *kappa, const point_set *x, const point_set *y, double *out);

/* For the functions of a layer. `kappa` must outlive it. */
integral_operator screening_operator(const integral_operator *layer, const double *kappa);
