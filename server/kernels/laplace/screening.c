/* What salt adds to the layers: the kernel (exp(-kappa r) - 1) / (4 pi r). It is bounded, so the
 * plain rule serves for all pairs. */
#include "server/kernels/laplace/laplace.h"

static void screening_decay(const void *kappa, double distance, int count, double *size) {
    double x = *(const double *)kappa * distance;
    power_law_decay(square(x) / (2 + square(x)) / (4 * M_PI), 1, distance, count, size);
    size[0] = x / (1 + x) / (4 * M_PI * distance);
}

integral_operator screening_operator(const integral_operator *layer, const double *kappa) {
    return (integral_operator){layer->rows, layer->columns, kappa, screening_kernel,
                               .decay = screening_decay};
}
