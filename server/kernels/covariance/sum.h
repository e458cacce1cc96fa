/* A sum of covariances, each isotropic in coordinates of its own. */
#pragma once

#include "common/space/mat3.h"
#include "server/kernels/covariance/covariance.h"

enum { MOST_SUM_TERMS = 16 };

typedef struct {
    covariance profile;
    mat3 metric;    /* from the points' coordinates to the profile's */
    double stretch; /* the most by which that lengthens a vector */
} sum_term;

/* A zeroed sum is empty. */
typedef struct {
    int count;
    sum_term terms[MOST_SUM_TERMS];
    /* Two clusters whose radii add up to less than this share of a spherical term's length may be
     * interpolated across its kink. */
    double kink_width;
} covariance_sum;

void covariance_sum_add(covariance_sum *k, covariance profile, mat3 metric);

/* out[i * y->count + j] = k(x_i - y_j), for a covariance_sum. */
void covariance_sum_kernel(const void *sum, const point_set *x, const point_set *y, double *out);

/* out[j] = k(x - y_j) */
void covariance_sum_row(const covariance_sum *k, vec3 x, const point_set *y, double *out);

double covariance_sum_at(const covariance_sum *k, vec3 offset);

/* out = K w, with a row for each of `x` and `y` of `width` numbers; a column's result does not
 * depend on the others. It costs a value of the kernel for each pair. */
bool covariance_sum_multiply(const covariance_sum *k, const point_set *x, const point_set *y,
                             const double *w, double *out, int width, const job *work, error *err);

/* `exact`, which may be NULL, is added. */
integral_operator covariance_operator(const covariance_sum *k, const quadrature *q,
                                      const sparse *exact);
