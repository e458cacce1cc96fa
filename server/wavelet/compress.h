/* The compressed matrix of an integral operator in a wavelet basis, without ever forming the dense
 * one (HM20 in METHOD.md). server/METHOD.md describes the three compressions. */
#pragma once

#include "server/wavelet/assembly/estimates.h"

/* The matrix lives in `memory` and stores its whole diagonal; if it is symmetric, each column
 * starts with it. `scale`, if given, gets a copy of compressor_scale. Progress goes from
 * `progress[0]` to `progress[1]`. */
bool compress_operator(const wavelet_space *space, const integral_operator *op,
                       const compression *settings, sparse *out, double *scale, const job *work,
                       const double progress[2], pool *memory, error *err);

/* The same entries node by node, for a caller that need not keep them. It must not be moved. */
typedef struct {
    assembly a;
    sweeping sweep;
} compressor;

bool compressor_create(compressor *c, const wavelet_space *space, const integral_operator *op,
                       const compression *settings, const job *work, const double progress[2],
                       pool *memory, error *err);

/* Appends sparse_entry items: those of the node with itself, and with each node for which it makes
 * the entries. `worker` is as in job_for. False when out of memory. */
bool compressor_entries(const compressor *c, int32_t node, int worker, buffer *out);

/* Per wavelet: entry (i, j) is kept above scale[i] * scale[j]. */
static inline const double *compressor_scale(const compressor *c) {
    return c->sweep.e.scale;
}

/* Per wavelet, with the shift. */
static inline const double *compressor_diagonal(const compressor *c) {
    return c->sweep.e.diagonal;
}
