/* The form between two hats that are a few radii apart, from their moments. In complex numbers,
 *   |d + z|^(-2a) = |d|^(-2a) sum over m, n of binom(-a, m) binom(-a, n) (z / d)^m conj(z / d)^n,
 * where d joins their centroids. The mean of this to the fourth order takes one power for a pair,
 * where quadrature takes thirty. */
#pragma once

#include "server/kernels/fractional/hats.h"

/* MEAN_mn is the mean of z^m conj(z)^n about the centroid; an imaginary part follows the real. */
enum {
    HAT_MASS,
    HAT_X,
    HAT_Y,
    MEAN_11,
    MEAN_22,
    MEAN_20,
    MEAN_30 = MEAN_20 + 2,
    MEAN_21 = MEAN_30 + 2,
    MEAN_40 = MEAN_21 + 2,
    MEAN_31 = MEAN_40 + 2,
    HAT_MOMENTS = MEAN_31 + 2
};

typedef struct {
    double s;
    double *of_hats; /* HAT_MOMENTS for each */
} hat_moments;

/* False when out of memory. */
bool hat_moments_create(hat_moments *out, const hat_space *h, double s, pool *memory);

/* The `entries` of an integral_operator, with hat_moments as their context. */
void hat_moments_block(const void *moments, const int32_t *rows, int row_count,
                       const int32_t *columns, int column_count, double *out);
