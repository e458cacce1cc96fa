/* A dense Cholesky factorisation, a column of tiles at a time. */
#include "common/job.h"
#include "server/algebra/blas/routines.h"

enum { TILE = 256 };

/* What lies below and beyond a diagonal tile that has been factored. */
typedef struct {
    const double *pivot;
    double *below, *rest;
    int step, rows;
} trailing;

static bool solve_rows(void *context, size_t index) {
    const trailing *t = context;
    const int first = (int)index * TILE, rows = MIN(TILE, t->rows - first);
    dtrsm_("R", "L", "T", "N", &rows, &(int){TILE}, &(double){1}, t->pivot, &t->step,
           t->below + first, &t->step);
    return true;
}

static bool update_columns(void *context, size_t index) {
    const trailing *t = context;
    const int first = (int)index * TILE, columns = MIN(TILE, t->rows - first),
              rows = t->rows - first - columns, depth = TILE;
    const double *own = t->below + first, plus = 1, minus = -1;
    double *diagonal = t->rest + first + (ptrdiff_t)first * t->step;
    dsyrk_("L", "N", &columns, &depth, &minus, own, &t->step, &plus, diagonal, &t->step);
    dgemm_("N", "T", &rows, &columns, &depth, &minus, own + columns, &t->step, own, &t->step, &plus,
           diagonal + columns, &t->step);
    return true;
}

bool tiled_cholesky(double *a, int size, int threads) {
    const job work = {.threads = threads};
    for (int left = size, info;; left -= TILE, a += TILE + (ptrdiff_t)TILE * size) {
        dpotrf_("L", &(int){MIN(TILE, left)}, a, &size, &info);
        if (info != 0 || left <= TILE)
            return info == 0;
        trailing t = {a, a + TILE, a + TILE + (ptrdiff_t)TILE * size, size, left - TILE};
        job_for(&work, (size_t)(left - 1) / TILE, solve_rows, &t);
        job_for(&work, (size_t)(left - 1) / TILE, update_columns, &t);
    }
}
