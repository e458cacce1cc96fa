/* NumPy's .npy format. */
#pragma once

#include "common/array.h"
#include "common/buffer.h"
#include "common/error.h"
#include "common/pool.h"

#define NPY_MEDIA_TYPE "application/x-npy"

enum { NPY_HEADER_SIZE = 128 }; /* as written: a multiple of 64 that holds any shape */

/* Reads floats or integers of either byte order, in C or Fortran order. Data that is already
 * aligned native doubles in C order is used in place; anything else is converted into `memory`.
 * With `used`, which gets the array's size in bytes, more may follow it. */
bool npy_read(char *bytes, size_t size, size_t *used, array *out, pool *memory, error *err);

/* Appends the header for native doubles of the shape of `a`; the data follows it as it is. */
bool npy_write_header(const array *a, buffer *out);
/* The same for up to four dimensions. */
bool npy_write_shape(int rank, const size_t *shape, buffer *out);
