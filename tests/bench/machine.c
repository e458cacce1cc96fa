/* The limits: the rate of a large matrix product, and of reading memory. */
#include <stdlib.h>

#include "server/algebra/blas/blas.h"
#include "server/algebra/blas/routines.h"
#include "tests/bench/measure.h"

enum { SIDE = 2560, STREAMED = 1 << 26, PIECES = 16, REPEATS = 4, SHARES = 4 };

double ddot_(const int *n, const double *x, const int *x_step, const double *y, const int *y_step);

static bool read_piece(void *context, size_t index) {
    const int half = STREAMED / PIECES / 2, one = 1;
    const double *x = (const double *)context + 2 * index * half;
    return ddot_(&half, x, &one, x + half, &one) > 0;
}

/* Lasts as long as the process. */
static double *ones(void) {
    static double *x;
    if (x)
        return x;
    if (!(x = allocate_large(STREAMED * sizeof *x)))
        abort();
    for (size_t i = 0; i < STREAMED; i++)
        x[i] = 1;
    return x;
}

double read_memory(const job *work) {
    double *x = ones(), start = clock_seconds();
    job_for(work, PIECES, read_piece, x);
    return 8.0 * STREAMED / (clock_seconds() - start);
}

static bool multiply_share(void *context, size_t index) {
    const int n = SIDE, columns = SIDE / SHARES;
    double *x = context, *own = x + index * n * columns;
    dgemm_("N", "N", &n, &columns, &n, &(double){1}, x, &n, own + n * n, &n, &(double){0},
           own + 2 * n * n, &n);
    return true;
}

void measure_machine(const job *work, json_t *results) {
    double *x = ones(), flops = 0, bandwidth = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        bandwidth = fmax(bandwidth, read_memory(work));
        double start = clock_seconds();
        job_for(work, SHARES, multiply_share, x);
        flops = fmax(flops, 2 * pow(SIDE, 3) / (clock_seconds() - start));
    }
    record(results, "flops", flops);
    record(results, "bandwidth", bandwidth);
    json_object_set_new(results, "blas", json_string(blas_kernel_name()));
}
