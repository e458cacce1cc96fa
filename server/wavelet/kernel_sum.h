/* Products with a symmetric kernel between points, in linear time. Nothing is dropped, so it is far
 * more accurate than a compressed matrix, and slower. */
#pragma once

#include "server/wavelet/assembly/assembly.h"

/* It must not be moved. */
typedef struct {
    wavelet_space space;
    assembly a;
    double tolerance;
} kernel_sum;

/* `op` is on quadrature_of_points, and must outlive it. `tolerance` is for a value of the kernel.
 */
bool kernel_sum_create(kernel_sum *k, const integral_operator *op, double tolerance,
                       const job *work, pool *memory, error *err);

/* x = K x, on rows of `width` numbers. */
bool kernel_sum_apply(const kernel_sum *k, double *x, int width, const job *work, error *err);
