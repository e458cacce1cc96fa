#include "server/factor/dense.h"

#include "common/numbers.h"
#include "server/algebra/blas/routines.h"

bool dense_cholesky_factor(double *a, int32_t size, triangular *l, pool *memory, error *err) {
    if (!tiled_cholesky(a, size, 1))
        return FAIL(err, ERROR_INDEFINITE, "the matrix is not positive definite");
    return dense_cholesky_pack(a, size, l, memory, err);
}

bool dense_cholesky_with_jitter(double *a, int32_t size, double scale, int threads, double *added,
                                error *err) {
    enum { ATTEMPTS = 6 };
    auto_pool scratch = {0};
    size_t n = (size_t)size;
    double *diagonal = TAKE(&scratch, double, n);
    bool definite = false;
    for (size_t j = 0; diagonal && j < n; j++)
        diagonal[j] = a[j * n + j];
    for (int attempt = 0; diagonal && !definite && attempt < ATTEMPTS; attempt++) {
        *added = attempt ? scale * 1e-16 * pow(100, attempt) : 0;
        for (size_t j = 0; attempt && j < n; j++) { /* the upper triangle is untouched */
            a[j * n + j] = diagonal[j] + *added;
            for (size_t i = j + 1; i < n; i++)
                a[j * n + i] = a[i * n + j];
        }
        definite = tiled_cholesky(a, size, threads);
    }
    return definite ||
           (diagonal ? FAIL(err, ERROR_NUMERIC,
                            "a covariance is singular; give `error_variance` or a nugget")
                     : OUT_OF_MEMORY(err));
}

/* A lower triangle within a square array of floats or doubles. */
typedef struct {
    const void *values;
    bool single, transposed, unit_diagonal;
    size_t size;
} triangle_source;

static void copy_column(triangle_source from, size_t row, size_t column, size_t count, void *to) {
    const size_t n = from.size, bytes = from.single ? sizeof(float) : sizeof(double);
    if (!from.transposed)
        memcpy(to, (const char *)from.values + (column * n + row) * bytes, count * bytes);
    else if (from.single)
        for (size_t i = 0; i < count; i++)
            ((float *)to)[i] = ((const float *)from.values)[(row + i) * n + column];
    else
        for (size_t i = 0; i < count; i++)
            ((double *)to)[i] = ((const double *)from.values)[(row + i) * n + column];
}

static void fill_panel(triangle_source from, const panel *p, char *values) {
    const size_t bytes = from.single ? sizeof(float) : sizeof(double), first = (size_t)p->first;
    for (int j = 0; j < p->width; j++) {
        void *diagonal = values + (size_t)panel_place(p, j, j) * bytes;
        copy_column(from, first + (size_t)j, first + (size_t)j, (size_t)(p->width - j), diagonal);
        if (from.unit_diagonal && from.single)
            *(float *)diagonal = 1;
        else if (from.unit_diagonal)
            *(double *)diagonal = 1;
    }
    for (int64_t row = p->width; row < p->width + p->height; row += STRIP)
        for (int j = 0; j < p->width; j++)
            copy_column(from, first + (size_t)row, first + (size_t)j,
                        (size_t)strip_height(p, row - p->width),
                        values + (size_t)panel_place(p, row, j) * bytes);
}

static bool pack(triangle_source from, triangular *l, pool *memory, error *err) {
    const int32_t size = (int32_t)from.size, count = (size + PANEL_WIDTH - 1) / PANEL_WIDTH;
    int32_t *rows = TAKE(memory, int32_t, size);
    panel *panels = TAKE(memory, panel, count);
    char *values = pool_take(memory, (from.size + PANEL_WIDTH + 1) * from.size / 2,
                             from.single ? sizeof(float) : sizeof(double));
    int64_t used = 0;
    if (!rows || !panels || !values)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < size; i++)
        rows[i] = i;
    for (int32_t p = 0; p < count; p++) {
        int32_t first = p * PANEL_WIDTH, end = MIN(size, first + PANEL_WIDTH);
        panels[p] = (panel){first, end - first, size - end, end, used};
        fill_panel(from, &panels[p], values);
        used += (int64_t)(size - first) * (end - first);
    }
    *l = (triangular){size, count, size, used, panels, rows, values, .order = rows, from.single};
    return true;
}

bool dense_cholesky_pack(const double *a, int32_t size, triangular *l, pool *memory, error *err) {
    return pack((triangle_source){a, .size = (size_t)size}, l, memory, err);
}

/* LAPACK takes the rows for columns, so it finds P A' = L U, and A is U' L' P. */
static bool pack_lu(triangle_source from, const int *pivots, sparse_factors *f, pool *memory,
                    error *err) {
    if (!pack((triangle_source){from.values, from.single, true, false, from.size}, &f->lower,
              memory, err) ||
        !pack((triangle_source){from.values, from.single, false, true, from.size}, &f->upper,
              memory, err))
        return false;
    int32_t *order = pool_copy(memory, f->lower.order, from.size * sizeof *order);
    for (size_t i = 0; order && i < from.size; i++) {
        const int32_t other = order[pivots[i] - 1];
        order[pivots[i] - 1] = order[i];
        order[i] = other;
    }
    f->upper.order = order;
    return order || OUT_OF_MEMORY(err);
}

/* Of a symmetric matrix, only the half that LAPACK reads. */
static void copy_shifted(const sparse *a, double shift, double scale, bool single, void *to) {
    for (size_t n = (size_t)a->size, i = 0; i < n; i++) {
        const size_t diagonal = i * n + i, end = i * n + n;
        if (single) {
            for (size_t at = a->symmetric ? diagonal : i * n; at < end; at++)
                ((float *)to)[at] = (float)(scale * a->value[at]);
            ((float *)to)[diagonal] = (float)(scale * a->value[diagonal] + shift);
        } else {
            for (size_t at = a->symmetric ? diagonal : i * n; at < end; at++)
                ((double *)to)[at] = scale * a->value[at];
            ((double *)to)[diagonal] += shift;
        }
    }
}

bool dense_factor(const sparse *a, double shift, double scale, bool single, sparse_factors *f,
                  pool *memory, error *err) {
    const size_t n = (size_t)a->size;
    void *work = allocate_large(n * n * (single ? sizeof(float) : sizeof(double)));
    int info = 0, *pivots = TAKE(memory, int, n);
    if (!work || !pivots)
        return free(work), OUT_OF_MEMORY(err);
    copy_shifted(a, shift, scale, single, work);
    if (a->symmetric && single)
        spotrf_("L", &a->size, work, &a->size, &info);
    else if (a->symmetric)
        dpotrf_("L", &a->size, work, &a->size, &info);
    else if (single)
        sgetrf_(&a->size, &a->size, work, &a->size, pivots, &info);
    else
        dgetrf_(&a->size, &a->size, work, &a->size, pivots, &info);
    const triangle_source from = {work, single, .size = n};
    f->entries = (int64_t)(n * (n + 1) / 2);
    const bool ok =
        (info == 0 || FAIL(err, ERROR_INDEFINITE, "the matrix is singular or indefinite")) &&
        (a->symmetric ? pack(from, &f->lower, memory, err) : pack_lu(from, pivots, f, memory, err));
    free(work);
    return ok;
}

double invert_definite(double *a, int size) {
    int info = 0;
    double logarithm = 0;
    if (size == 0)
        return 0;
    dpotrf_("L", &size, a, &size, &info);
    if (info != 0)
        return NAN;
    for (int i = 0; i < size; i++)
        logarithm += 2 * log(a[i * size + i]);
    dpotri_("L", &size, a, &size, &info);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < i; j++)
            a[i * size + j] = a[j * size + i];
    return logarithm;
}
