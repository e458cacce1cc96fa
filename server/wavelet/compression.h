/* The settings of compress_operator. */
#pragma once

#include "common/standard.h"

#define USUAL_SEPARATION 0.45

/* Entry (i, j) is kept if |a_ij| > threshold * sqrt(d_i d_j) * (w_i w_j)^level_power, where
 * d_i = |a_ii + shift| and w_i = min(1, sqrt(24 / elements under wavelet i)). */
typedef struct {
    double threshold, level_power;
    double shift; /* the multiple of the identity that will be added */
    /* A cluster's radius over its distance from a far one is at most this. Smaller values mean more
     * near blocks; larger ones, more interpolation points. At 0 nothing is far. */
    double separation;
    /* Far kernels are interpolated to interpolation * w^interpolation_power of their size; a
     * covariance, to `interpolation` times the threshold. */
    double interpolation, interpolation_power;
    /* For a covariance, with `dimension` above 0, d_i is at most v / w^(2 - 2 / dimension), where v
     * is the variance of the finest wavelets below: that is what the jumps of wavelet i are up
     * against. It is at least `least_variance`, and threshold * d_i at most `absolute` / w. */
    int dimension;
    double least_variance, absolute;
    /* Adds this many times its threshold to each diagonal entry, and their sum to `*added`. */
    double compensation, *added;
    /* Optional, for a symmetric operator on orthonormal functions: its values on the constant 1.
     * The diagonal is then chosen to give them, so that quadrature errors act on differences only.
     * An operator of positive order would otherwise magnify them. */
    const double *row_sums;
    /* The operator annihilates constants: row and column 0 are exactly zero. */
    bool annihilates_constants;
    /* Optional, for a symmetric operator: a number per node that falls with its level. Of two
     * nodes, the one with the smaller number makes their entries. */
    const int32_t *step_of;
    /* Near blocks wait in 32 or 16 bits, since they set the peak of a build. Not with row sums. */
    bool rounded;
} compression;
