/* Batches of vectors, stored as a row of `width` numbers for each unknown. */
#pragma once

#include "common/standard.h"

static inline void copy_row(double *to, const double *from, size_t width) {
    if (width <= 2) {
        to[0] = from[0];
        to[width - 1] = from[width - 1];
    } else {
        memcpy(to, from, width * sizeof *to);
    }
}
