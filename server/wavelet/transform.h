/* The wavelet transform and its inverse, O(N) each. */
#pragma once

#include "server/wavelet/basis.h"

/* Both arrays have `count` rows of `width` numbers, and must differ. They use two of the job's
 * threads. False when out of memory. */
bool wavelet_analyse_shared(const wavelet_basis *basis, const double *elements, double *wavelets,
                            int width, const job *work);
bool wavelet_synthesise_shared(const wavelet_basis *basis, const double *wavelets, double *elements,
                               int width, const job *work);

static inline bool wavelet_analyse(const wavelet_basis *basis, const double *elements,
                                   double *wavelets, int width) {
    return wavelet_analyse_shared(basis, elements, wavelets, width, &ONE_THREAD);
}

static inline bool wavelet_synthesise(const wavelet_basis *basis, const double *wavelets,
                                      double *elements, int width) {
    return wavelet_synthesise_shared(basis, wavelets, elements, width, &ONE_THREAD);
}

/* The entries of the transform for the element at a `position` of the tree, as sparse_entry in
 * `column`. False when out of memory. */
bool wavelet_column(const wavelet_basis *basis, int32_t position, int32_t column, buffer *entries);
/* Their number. */
int64_t wavelet_column_size(const wavelet_basis *basis, int32_t position);
