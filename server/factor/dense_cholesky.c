#include "server/factor/dense_cholesky.h"

#include "common/numbers.h"
#include "server/algebra/blas/tiled_blas.h"

bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err) {
    int info;
    dpotrf_("L", &size, a, &size, &info);
    if (info != 0)
        return FAIL(err, ERROR_INDEFINITE, "the matrix is not positive definite");
    return dense_cholesky_pack(a, size, l, memory, err);
}

bool dense_cholesky_with_jitter(double *a, int32_t size, double scale, double *added, error *err) {
    enum { ATTEMPTS = 6 };
    pool scratch = {0};
    size_t n = (size_t)size;
    double *diagonal = TAKE(&scratch, double, n);
    int info = 1;
    for (size_t j = 0; diagonal && j < n; j++)
        diagonal[j] = a[j * n + j];
    for (int attempt = 0; diagonal && info && attempt < ATTEMPTS; attempt++) {
        *added = attempt ? scale * 1e-16 * pow(100, attempt) : 0;
        for (size_t j = 0; attempt && j < n; j++) { /* the upper triangle is untouched */
            a[j * n + j] = diagonal[j] + *added;
            for (size_t i = j + 1; i < n; i++)
                a[j * n + i] = a[i * n + j];
        }
        dpotrf_("L", &size, a, &size, &info);
    }
    pool_release(&scratch);
    return info == 0 ||
           (diagonal ? FAIL(err, ERROR_NUMERIC,
                            "a covariance is singular; give `error_variance` or a nugget")
                     : OUT_OF_MEMORY(err));
}

bool dense_cholesky_pack(const double *a, int32_t size, triangular *l, pool *memory, error *err) {
    size_t n = (size_t)size;
    int32_t count = (size + PANEL_WIDTH - 1) / PANEL_WIDTH, *rows = TAKE(memory, int32_t, n);
    panel *panels = TAKE(memory, panel, count);
    double *values = TAKE(memory, double, (n + PANEL_WIDTH + 1) * n / 2);
    int64_t used = 0;
    if (!rows || !panels || !values)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < size; i++)
        rows[i] = i;
    for (int32_t p = 0; p < count; p++) {
        int32_t first = p * PANEL_WIDTH, end = MIN(size, first + PANEL_WIDTH);
        panels[p] = (panel){first, end - first, size - end, end, used};
        for (int32_t j = first; j < end; j++)
            for (int32_t i = j; i < size; i++)
                values[panel_place(&panels[p], i - first, j - first)] =
                    a[(size_t)j * n + (size_t)i];
        used += (int64_t)(size - first) * (end - first);
    }
    *l = (triangular){size, count, size, used, panels, rows, values, .order = rows};
    return true;
}
