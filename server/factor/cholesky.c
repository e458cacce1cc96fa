#include <stdlib.h>
#include <string.h>
#include <suitesparse/cholmod.h>

#include "common/numbers.h"
#include "server/factor/factorise.h"

typedef SuiteSparse_long index_t;

static bool report(const cholmod_common *common, error *err) {
    if (common->status == CHOLMOD_OUT_OF_MEMORY || common->status == CHOLMOD_TOO_LARGE)
        return OUT_OF_MEMORY(err);
    return FAIL(err, ERROR_SYSTEM, "CHOLMOD failed with status %d", common->status);
}

/* Turns CHOLMOD's supernodes, stored by columns, into panels in the same memory: a panel is never
 * larger than its columns were. */
static bool convert(cholmod_factor *f, triangular *l, pool *memory, pool *scratch) {
    const index_t *first = f->super, *row_start = f->pi, *value_start = f->px, *row = f->s;
    const index_t *permutation = f->Perm;
    size_t count = 0;
    for (size_t s = 0; s < f->nsuper; s++)
        count += (size_t)(first[s + 1] - first[s] + PANEL_WIDTH - 1) / PANEL_WIDTH;
    panel *panels = TAKE(memory, panel, count), *p = panels;
    int32_t *rows = TAKE(memory, int32_t, row_start[f->nsuper]),
            *order = TAKE(memory, int32_t, f->n);
    double *copy = TAKE(scratch, double, f->n *PANEL_WIDTH), *values = f->x;
    if (!panels || !rows || !order || !copy)
        return false;
    for (index_t i = 0; i < row_start[f->nsuper]; i++)
        rows[i] = (int32_t)row[i];
    for (size_t i = 0; i < f->n; i++)
        order[i] = (int32_t)permutation[i];
    int64_t used = 0;
    for (size_t s = 0; s < f->nsuper; s++) {
        index_t columns = first[s + 1] - first[s], height = row_start[s + 1] - row_start[s];
        for (index_t c = 0; c < columns; c += PANEL_WIDTH, p++) {
            index_t width = MIN(PANEL_WIDTH, columns - c), tall = height - c;
            *p = (panel){(int32_t)(first[s] + c), (int32_t)width, tall - width,
                         row_start[s] + c + width, used};
            const double *from = values + value_start[s] + c * height + c;
            for (index_t block = 0; block < tall; block += 8)
                for (index_t j = 0; j < width; j++)
                    for (index_t i = block; i < MIN(block + 8, tall); i++)
                        copy[i * width + j] = i >= j ? from[j * height + i] : 0;
            memcpy(values + used, copy, (size_t)(tall * width) * sizeof *copy);
            used += tall * width;
        }
    }
    double *shrunk = realloc(values, (size_t)MAX(used, 1) * sizeof *values);
    values = shrunk ? shrunk : values;
    f->x = NULL;
    *l = (triangular){(int32_t)f->n, (int32_t)count, row_start[f->nsuper], used, panels, rows,
                      values,        order};
    return pool_adopt(memory, values);
}

bool cholesky_factor(const sparse *a, const int32_t *order, triangular *l, int64_t *entries,
                     const job *work, pool *memory, error *err) {
    pool scratch = {0};
    int64_t stored = a->start[a->size];
    index_t *rows = TAKE(&scratch, index_t, stored), *given = TAKE(&scratch, index_t, a->size);
    if (scratch.failed) {
        pool_release(&scratch);
        return OUT_OF_MEMORY(err);
    }
    for (int64_t at = 0; at < stored; at++)
        rows[at] = a->row[at];
    for (int32_t i = 0; i < a->size; i++)
        given[i] = order[i];
    cholmod_sparse matrix = {.nrow = (size_t)a->size,
                             .ncol = (size_t)a->size,
                             .nzmax = (size_t)stored,
                             .p = a->start,
                             .i = rows,
                             .x = a->value,
                             .stype = -1,
                             .itype = CHOLMOD_LONG,
                             .xtype = CHOLMOD_REAL,
                             .dtype = CHOLMOD_DOUBLE,
                             .packed = true};
    cholmod_common common;
    cholmod_l_start(&common);
    common.print = 0;
    common.nmethods = 1;
    common.method[0].ordering = CHOLMOD_GIVEN;
    common.supernodal = CHOLMOD_SUPERNODAL;
    common.quick_return_if_not_posdef = true;
    /* Less padding than the default 0.8, 0.1, 0.05: every solve streams it. */
    common.zrelax[0] = 0.3;
    cholmod_factor *factor = cholmod_l_analyze_p(&matrix, given, NULL, 0, &common);
    *entries = (int64_t)common.lnz;
    bool ok =
        (factor || report(&common, err)) &&
        job_affords(work, 8 * (double)(factor->xsize + factor->maxcsize) + 52 * (double)stored,
                    err) &&
        (cholmod_l_factorize(&matrix, factor, &common) || report(&common, err));
    if (ok && (common.status == CHOLMOD_NOT_POSDEF || factor->minor < factor->n))
        ok = FAIL(err, ERROR_INDEFINITE, "the compressed matrix is not positive definite");
    ok = ok && (convert(factor, l, memory, &scratch) || OUT_OF_MEMORY(err));
    cholmod_l_free_factor(&factor, &common);
    cholmod_l_finish(&common);
    pool_release(&scratch);
    return ok;
}
