/* The compressed matrix of an integral operator in a wavelet basis, without ever forming the dense
 * one. server/METHOD.md describes the three compressions. */
#pragma once

#include "server/kernels/operator.h"
#include "server/wavelet/basis.h"

/* Entry (i, j) is kept if |a_ij| > threshold * sqrt(d_i d_j) * (w_i w_j)^level_power, where
 * d_i = |a_ii + shift| and w_i = min(1, sqrt(24 / elements under wavelet i)). */
typedef struct {
    double threshold, level_power;
    double shift; /* the multiple of the identity that will be added */
    /* Far kernels are interpolated to interpolation * w^interpolation_power. */
    double interpolation, interpolation_power;
    /* The operator annihilates constants: row and column 0 are exactly zero. */
    bool annihilates_constants;
} compression;

/* The matrix lives in `memory` and stores its whole diagonal. Progress goes from `progress[0]` to
 * `progress[1]`. */
bool compress_operator(const wavelet_space *space, const integral_operator *op,
                       const compression *settings, sparse *out, const job *work,
                       const double progress[2], pool *memory, error *err);
