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
static bool convert(cholmod_factor *f, const int32_t *order, triangular *l, pool *memory,
                    pool *scratch) {
    const index_t *first = f->super, *row_start = f->pi, *value_start = f->px, *row = f->s;
    size_t count = 0;
    for (size_t s = 0; s < f->nsuper; s++)
        count += (size_t)(first[s + 1] - first[s] + PANEL_WIDTH - 1) / PANEL_WIDTH;
    panel *panels = TAKE(memory, panel, count), *p = panels;
    int32_t *rows = TAKE(memory, int32_t, row_start[f->nsuper]);
    double *copy = TAKE(scratch, double, f->n *PANEL_WIDTH), *values = f->x;
    if (!panels || !rows || !copy)
        return false;
    for (index_t i = 0; i < row_start[f->nsuper]; i++)
        rows[i] = (int32_t)row[i];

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

/* P A P', which CHOLMOD would make by transposing twice. */
static bool permute(const sparse *a, const int32_t *order, cholmod_sparse *out, pool *scratch) {
    int64_t stored = a->start[a->size];
    int32_t *position = TAKE(scratch, int32_t, a->size);
    index_t *start = TAKE(scratch, index_t, a->size + 2), *rows = TAKE(scratch, index_t, stored);
    double *values = TAKE(scratch, double, stored);
    if (scratch->failed)
        return false;
    for (int32_t k = 0; k < a->size; k++)
        position[order[k]] = k;
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            start[MIN(position[a->row[at]], position[j]) + 2]++;
    for (int32_t k = 0; k < a->size; k++)
        start[k + 2] += start[k + 1];
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++) {
            int32_t i = position[a->row[at]];
            index_t to = start[MIN(i, position[j]) + 1]++;
            rows[to] = MAX(i, position[j]);
            values[to] = a->value[at];
        }
    *out = (cholmod_sparse){(size_t)a->size,
                            (size_t)a->size,
                            (size_t)stored,
                            start,
                            rows,
                            .x = values,
                            .stype = -1,
                            .itype = CHOLMOD_LONG,
                            .xtype = CHOLMOD_REAL,
                            .dtype = CHOLMOD_DOUBLE,
                            .packed = true};
    return true;
}

typedef struct {
    cholmod_common common;
    cholmod_sparse matrix;
    cholmod_factor *factor;
} factoring;

static bool factor_numerically(void *context) {
    factoring *f = context;
    return cholmod_l_factorize(&f->matrix, f->factor, &f->common);
}

bool cholesky_factor(const sparse *a, const int32_t *order, triangular *l, int64_t *entries,
                     const job *work, pool *memory, error *err) {
    pool scratch = {0};
    factoring f = {0};
    cholmod_l_start(&f.common);
    f.common.print = 0;
    f.common.nmethods = 1;
    f.common.method[0].ordering = CHOLMOD_NATURAL;
    f.common.postorder = false; /* nested dissection gives one */
    f.common.supernodal = CHOLMOD_SUPERNODAL;
    f.common.quick_return_if_not_posdef = true;
    f.common.zrelax[0] = 0.3; /* less padding than the default 0.8: every solve streams it */
    bool ok = (permute(a, order, &f.matrix, &scratch) || OUT_OF_MEMORY(err)) &&
              ((f.factor = cholmod_l_analyze(&f.matrix, &f.common)) || report(&f.common, err)) &&
              job_affords(work,
                          8 * (double)(f.factor->xsize + f.factor->maxcsize) +
                              36 * (double)f.matrix.nzmax,
                          err) &&
              (job_with_team(work, factor_numerically, &f) || report(&f.common, err));
    *entries = (int64_t)f.common.lnz;
    if (ok && (f.common.status == CHOLMOD_NOT_POSDEF || f.factor->minor < f.factor->n))
        ok = FAIL(err, ERROR_INDEFINITE, "the compressed matrix is not positive definite");
    ok = ok && (convert(f.factor, order, l, memory, &scratch) || OUT_OF_MEMORY(err));
    cholmod_l_free_factor(&f.factor, &f.common);
    cholmod_l_finish(&f.common);
    pool_release(&scratch);
    return ok;
}
