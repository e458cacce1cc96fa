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
