/* The limits: the rate of a large matrix product, and of reading memory. */
#include <stdlib.h>

#include "server/algebra/blas/blas.h"
#include "server/algebra/blas/tiled_blas.h"
#include "tests/bench/measure.h"

enum { SIDE = 2560, STREAMED = 1 << 26, PIECES = 16, REPEATS = 4 };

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

void measure_machine(const job *work, json_t *results) {
    double *x = ones(), flops = 0, bandwidth = 0;
    blas_use_threads(work->threads);
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const int n = SIDE;
        bandwidth = fmax(bandwidth, read_memory(work));
        double start = clock_seconds();
        dgemm_("N", "T", &n, &n, &n, &(double){1}, x, &n, x + n * n, &n, &(double){0},
               x + 2 * n * n, &n);
        flops = fmax(flops, 2 * pow(n, 3) / (clock_seconds() - start));
    }
    record(results, "flops", flops);
    record(results, "bandwidth", bandwidth);
    json_object_set_new(results, "blas", json_string(blas_kernel_name()));
}
