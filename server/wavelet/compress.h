/* The compressed matrix of an integral operator in a wavelet basis, without ever forming the dense
 * one. server/METHOD.md describes the three compressions. */
#pragma once

#include "server/kernels/operator.h"
#include "server/wavelet/basis.h"
#include "server/wavelet/compression.h"

/* The matrix lives in `memory` and stores its whole diagonal; if it is symmetric, each column
 * starts with it. Progress goes from `progress[0]` to
 * `progress[1]`. */
bool compress_operator(const wavelet_space *space, const integral_operator *op,
                       const compression *settings, sparse *out, const job *work,
                       const double progress[2], pool *memory, error *err);
