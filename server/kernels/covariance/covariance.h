/* The Matern family at unit length: with a = sqrt(2 nu) r,
 *   k(r) = variance 2^(1 - nu) / Gamma(nu) a^nu K_nu(a).
 * nu = 1/2 is exp(-r), and nu = infinity is exp(-r^2 / 2). Beside it, the spherical kernel:
 *   k(r) = variance (1 - 3 r / 2 + r^3 / 2) up to r = 1, and 0 beyond. */
#pragma once

#include "server/kernels/operator.h"

/* Without a closed form, k is an octave_table of r^2. */
enum { TABLE_LOWEST_OCTAVE = -140 };

typedef struct {
    double nu, variance;
    const double *table; /* NULL for 1/2, 3/2, 5/2 and infinity */
    int pieces;
    const double *decay; /* DECAY_ORDERS for each half octave of r */
    bool spherical;
} covariance;

bool covariance_create(covariance *k, double nu, double variance, pool *memory, error *err);
bool covariance_create_spherical(covariance *k, double variance, pool *memory, error *err);

/* The Gaussians exp(-rate r^2) of the kernel's mixture whose rates are below `cut`. They are a
 * covariance of their own, and so is the rest. `fastest` is the highest of those rates, or 0 if
 * there is none. It has values only, and no decay. */
bool covariance_create_smooth_part(covariance *k, double nu, double variance, double cut,
                                   double *fastest, pool *memory, error *err);

/* Replaces squared distances by covariances. */
void covariance_values(const covariance *k, double *values, size_t count);

/* As the members of integral_operator. The decay knows nothing of the spherical kernel's kink. */
void covariance_kernel(const covariance *k, const point_set *x, const point_set *y, double *out);
void covariance_decay(const covariance *k, double distance, int count, double *size);
