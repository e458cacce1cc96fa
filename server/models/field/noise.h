/* Standard normal numbers that depend on nothing but the seed, the sample and their place in it. */
#pragma once

#include "common/standard.h"

/* Fills `count` rows of `width` numbers, from row `from` on; column k is sample `first` + k. */
void fill_noise(uint64_t seed, uint64_t first, size_t from, size_t count, int width, double *out);
