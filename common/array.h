/* A dense array of doubles, stored with the last index running fastest. */
#pragma once

#include "common/standard.h"

enum { MAX_RANK = 3 };

typedef struct {
    int rank;
    size_t shape[MAX_RANK];
    double *data;
} array;

static inline size_t array_count(const array *a) {
    size_t count = 1;
    for (int axis = 0; axis < a->rank; axis++)
        count *= a->shape[axis];
    return count;
}

/* Batches of vectors, stored as a row of `width` numbers for each unknown. */
static inline void copy_row(double *to, const double *from, size_t width) {
    if (width <= 2) {
        to[0] = from[0];
        to[width - 1] = from[width - 1];
    } else {
        memcpy(to, from, width * sizeof *to);
    }
}
