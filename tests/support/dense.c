#include "tests/support/dense.h"

#include <string.h>

#include "server/algebra/blas/blas.h"
#include "server/algebra/blas/routines.h"

void dpotrs_(const char *, const int *, const int *, const double *, const int *, double *,
             const int *, int *);
void dgetrs_(const char *, const int *, const int *, const double *, const int *, const int *,
             double *, const int *, int *);

enum { TILE = 32 };

/* Quadrature alone, tile by tile. */
static bool plain_entries(const integral_operator *op, const int32_t *rows, int row_count,
                          const int32_t *columns, int column_count, double *out, pool *scratch) {
    int tiles = (column_count + TILE - 1) / TILE, widest = 0;
    patch *across = TAKE(scratch, patch, tiles);
    for (int t = 0; t < tiles; t++) {
        if (!across || !patch_gather(&across[t], op->columns, columns + t * TILE,
                                     MIN(TILE, column_count - t * TILE), scratch))
            return false;
        widest = across[t].points.count > across[widest].points.count ? t : widest;
    }
    for (int i = 0; tiles && i < row_count; i += TILE) {
        patch down;
        if (!patch_gather(&down, op->rows, rows + i, MIN(TILE, row_count - i), scratch))
            return false;
        double block[TILE * TILE];
        double *work = TAKE(scratch, double, operator_block_scratch(&down, &across[widest]));
        for (int t = 0; work && t < tiles; t++) {
            size_t width = (size_t)across[t].weights.size;
            operator_block(op, &down, &across[t], block, work);
            for (int r = 0; r < down.weights.size; r++)
                memcpy(out + (size_t)(i + r) * (size_t)column_count + t * TILE, block + r * width,
                       width * sizeof *out);
        }
    }
    return !scratch->failed;
}

bool operator_entries(const integral_operator *op, const int32_t *rows, int row_count,
                      const int32_t *columns, int column_count, double *out) {
    /* Position among the columns + 1; all zero between calls. Lasts as long as its thread. */
    static _Thread_local int32_t place[1 << 18];
    pool scratch = {0};
    const sparse *exact = op->exact;
    bool ok = (!exact || exact->size <= (int32_t)COUNT_OF(place)) &&
              plain_entries(op, rows, row_count, columns, column_count, out, &scratch);
    pool_release(&scratch);
    if (!ok || !exact)
        return ok;
    for (int j = 0; j < column_count; j++)
        place[columns[j]] = j + 1;
    for (int i = 0; i < row_count; i++)
        for (int64_t at = exact->start[rows[i]]; at < exact->start[rows[i] + 1]; at++)
            if (place[exact->row[at]]) {
                double *entry = out + (size_t)i * (size_t)column_count + place[exact->row[at]] - 1;
                *entry = exact->value[at] + (op->exact_adds ? *entry : 0);
            }
    for (int j = 0; j < column_count; j++)
        place[columns[j]] = 0;
    return true;
}

typedef struct {
    const integral_operator *op;
    const int32_t *all;
    double *matrix;
} filling;

enum { BAND = 256 };

static bool fill_band(void *context, size_t band) {
    const filling *f = context;
    int size = f->op->rows->weights.size, first = (int)band * BAND;
    return operator_entries(f->op, f->all + first, MIN(BAND, size - first), f->all, size,
                            f->matrix + (size_t)first * (size_t)size);
}

double *dense_matrix(const integral_operator *op, const job *work, pool *memory) {
    size_t size = (size_t)op->rows->weights.size;
    int32_t *all = TAKE(memory, int32_t, size);
    filling f = {op, all, TAKE_ROWS(memory, double, size, size)};
    for (size_t i = 0; all && i < size; i++)
        all[i] = (int32_t)i;
    return all && f.matrix && job_for(work, (size + BAND - 1) / BAND, fill_band, &f) ? f.matrix
                                                                                     : NULL;
}

bool dense_cholesky_solve(double *matrix, int size, int sides, double *x) {
    int info;
    dpotrf_("L", &size, matrix, &size, &info);
    if (info == 0)
        dpotrs_("L", &size, &sides, matrix, &size, x, &size, &info);
    return info == 0;
}

bool dense_lu_solve(double *matrix, int size, double *x) {
    pool scratch = {0};
    int info = -1, *pivots = TAKE(&scratch, int, size);
    if (pivots)
        dgetrf_(&size, &size, matrix, &size, pivots, &info);
    if (info == 0)
        dgetrs_("T", &size, &(int){1}, matrix, &size, pivots, x, &size, &info);
    pool_release(&scratch);
    return info == 0;
}
