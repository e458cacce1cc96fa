/* Runs of doubles that wait in less room. */
#pragma once

#include "common/standard.h"

typedef enum {
    PACKED_FLOATS,
    PACKED_SHORTS /* a float, and multiples of it: each is off by 2^-16 of the largest at most */
} packing;

#define SHORTS_RESOLUTION 0x1p-16

/* A multiple of the size of a float. */
static inline size_t packed_bytes(packing how, int count) {
    return sizeof(float) * (size_t)(how == PACKED_FLOATS ? count : 1 + (count + 1) / 2);
}

void pack_numbers(packing how, const double *from, int count, float *to);

/* Numbers `first` to `first + count - 1` of a run. */
void unpack_numbers(packing how, const float *from, int first, int count, double *to);
