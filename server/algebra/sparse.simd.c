#include "server/algebra/sparse.h"

#include "server/algebra/blas/routines.h"
#include "server/algebra/simd.h"

static bool is_zero(const double *row, int width) {
    for (int k = 0; k < width; k++)
        if (row[k] != 0)
            return false;
    return true;
}

/* to += factor * from */
ALWAYS_INLINE void add_row(double *to, double factor, const double *from, int width) {
    for (int k = 0; k < width; k += LANES)
        vec_store_some(to + k,
                       vec_fma(vec_all(factor), vec_load_some(from + k, width - k),
                               vec_load_some(to + k, width - k)),
                       width - k);
}

static void multiply_vector(const sparse *a, const double *x, double *y) {
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            y[a->row[at]] = lane_fma(a->value[at], x[j], y[a->row[at]]);
}

/* The sum down a column is kept in lanes, since one chain of additions would set the pace. */
static void multiply_symmetric(const sparse *a, const double *x, double *y) {
    for (int32_t j = 0; j < a->size; j++) {
        const double before = y[j], own = x[j];
        const int64_t end = a->start[j + 1];
        vec sum = {0};
        int64_t at = a->start[j];
        for (; at + LANES <= end; at += LANES) {
            const vec values = vec_load(a->value + at);
            sum = vec_fma(values, vec_gather(x, a->row + at, 1, LANES), sum);
            UNROLLED
            for (int lane = 0; lane < LANES; lane++)
                y[a->row[at + lane]] += a->value[at + lane] * own;
        }
        double rest = 0;
        for (; at < end; at++) {
            rest += a->value[at] * x[a->row[at]];
            y[a->row[at]] += a->value[at] * own;
        }
        y[j] = before + vec_sum(sum) + rest;
    }
}

SIMD_FUNCTION(sparse_multiply, (const sparse *a, const double *x, double *y, int width),
              (a, x, y, width)) {
    size_t step = (size_t)width;
    if (sparse_is_full(a)) {
        dgemm_("N", "N", &width, &a->size, &a->size, &(double){1}, x, &width, a->value, &a->size,
               &(double){0}, y, &width);
        return;
    }
    memset(y, 0, (size_t)a->size * step * sizeof *y);
    if (width == 1) {
        (a->symmetric ? multiply_symmetric : multiply_vector)(a, x, y);
        return;
    }
    /* Unit vectors stay sparse in the wavelet basis. Without memory for the marks, none is skipped.
     */
    bool *skip = calloc((size_t)a->size, sizeof *skip);
    for (size_t i = 0; skip && i < (size_t)a->size; i++)
        skip[i] = is_zero(x + i * step, width);
    for (size_t j = 0; j < (size_t)a->size; j++) {
        bool spreads = !skip || !skip[j];
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++) {
            size_t i = (size_t)a->row[at];
            if (spreads)
                add_row(y + i * step, a->value[at], x + j * step, width);
            if (a->symmetric && i != j && (!skip || !skip[i]))
                add_row(y + j * step, a->value[at], x + i * step, width);
        }
    }
    free(skip);
}
