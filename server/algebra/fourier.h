/* Real Fourier transforms on a periodic grid, line by line with FFTW, which leaves out the lines
 * that are zero or not wanted. Results do not depend on the threads, and plans not on timing.
 *
 * The data is a row for each y and z, of fourier_row_length numbers: the values along x, or the
 * complex coefficients of the frequencies from 0 to half the period. Neither way divides. */
#pragma once

#include "common/job.h"
#include "common/numbers.h"

#include <fftw3.h>

/* A zeroed one may be destroyed. */
typedef struct {
    size_t period[3];
    fftw_plan plans[2][3]; /* forward and backward, per axis */
} fourier;

bool fourier_create(fourier *f, const size_t period[3], error *err);
void fourier_destroy(fourier *f);

/* The least period from `count` on that is quick to transform. */
size_t fourier_good_period(size_t count);

static inline size_t fourier_row_length(const size_t period[3]) {
    return 2 * (period[0] / 2 + 1);
}

static inline size_t fourier_size(const size_t period[3]) {
    return fourier_row_length(period) * period[1] * period[2];
}

/* In place. Rows beyond `filled` count as zero. False when out of memory. */
bool fourier_forward(const fourier *f, double *data, const size_t filled[3], const job *work);

/* Rows beyond `wanted` are left undefined. The frequencies 0 and half the period along x need no
 * symmetry: the real part of their sum counts. */
bool fourier_backward(const fourier *f, double *data, const size_t wanted[3], const job *work);

/* Of an array that is even in y and z, and so has only the rows up to half their periods. */
static inline size_t fourier_even_row(const size_t period[3], size_t y, size_t z) {
    return (MIN(z, period[2] - z) * (period[1] / 2 + 1) + MIN(y, period[1] - y)) *
           (period[0] / 2 + 1);
}

/* Forward, times such an array of real `gains`, and backward; for three axes. The slabs beyond
 * those that are `used` need not exist. */
bool fourier_filter(const fourier *f, double *data, const size_t used[3], const double *gains,
                    const job *work);
