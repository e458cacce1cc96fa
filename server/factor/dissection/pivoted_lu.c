/* Sparse LU by UMFPACK, for an unsymmetric matrix that needs pivots off the diagonal. */
#include <suitesparse/umfpack.h>

#include "server/factor/dissection/front.h"

typedef int64_t index_t;

/* A column joins a panel while at most this share of the panel would be padding. */
static const double MOST_PADDING = 0.2;

/* A lower triangular matrix by rows, as UMFPACK gives both L and U'. */
typedef struct {
    index_t *start, *column, *order;
    double *value;
} by_row;

static int ascending(const void *left, const void *right) {
    return *(const int32_t *)left - *(const int32_t *)right;
}

/* Groups the columns from `first` into a panel, and appends its rows. `seen[i]` is `first` + 1 for
 * the rows found so far. */
static panel grow_panel(const sparse *l, int32_t first, int32_t *seen, buffer *rows) {
    panel p = {.first = first, .rows = (int64_t)BUFFER_COUNT(rows, int32_t)};
    int64_t found = 0, entries = 0;
    for (int32_t j = first; j < l->size && p.width < PANEL_WIDTH; j++, p.width++) {
        int64_t added = 0, width = p.width + 1, length = l->start[j + 1] - l->start[j];
        for (int64_t at = l->start[j]; at < l->start[j + 1]; at++)
            added += seen[l->row[at]] != first + 1;
        int64_t stored = (found + added) * width - width * (width - 1) / 2;
        if ((double)(entries + length) < (1 - MOST_PADDING) * (double)stored)
            break;
        for (int64_t at = l->start[j]; at < l->start[j + 1]; at++)
            if (seen[l->row[at]] != first + 1) {
                seen[l->row[at]] = first + 1;
                buffer_append(rows, &l->row[at], sizeof(int32_t));
            }
        found += added;
        entries += length;
    }
    if (rows->data && !rows->failed)
        qsort(BUFFER_ITEMS(rows, int32_t) + p.rows, (size_t)found, sizeof(int32_t), ascending);
    p.rows += p.width; /* the diagonal block's own rows sort first */
    p.height = found - p.width;
    return p;
}

static bool make_panels(const sparse *l, triangular *out, pool *memory, pool *scratch) {
    int32_t *mark = TAKE(scratch, int32_t, l->size), count = 0;
    panel *panels = TAKE(memory, panel, l->size);
    if (!mark || !panels)
        return false;
    buffer list = {0};
    int64_t used = 0;
    for (int32_t j = 0; j < l->size; j += panels[count++].width) {
        panels[count] = grow_panel(l, j, mark, &list);
        panels[count].values = used;
        used += (panels[count].height + panels[count].width) * panels[count].width;
    }
    const int32_t *rows = BUFFER_ITEMS(&list, int32_t);
    double *values = TAKE(memory, double, used);
    if (!pool_adopt(memory, list.data) || list.failed || !values)
        return false;
    for (const panel *p = panels; p < panels + count; p++) {
        for (int32_t i = 0; i < p->height + p->width; i++)
            mark[rows[p->rows - p->width + i]] = i;
        for (int32_t j = 0; j < p->width; j++)
            for (int64_t at = l->start[p->first + j]; at < l->start[p->first + j + 1]; at++)
                values[panel_place(p, mark[l->row[at]], j)] = l->value[at];
    }
    *out =
        (triangular){l->size, count,           (int64_t)BUFFER_COUNT(&list, int32_t), used, panels,
                     rows,    .values = values};
    return true;
}

static bool convert(const by_row *from, int32_t size, triangular *out, pool *memory, error *err) {
    auto_pool scratch = {0};
    sparse rows = {size, false, from->start, TAKE(&scratch, int32_t, from->start[size]),
                   from->value};
    int32_t *order = TAKE(memory, int32_t, size);
    for (int64_t at = 0; rows.row && at < from->start[size]; at++)
        rows.row[at] = (int32_t)from->column[at];
    for (int32_t i = 0; order && i < size; i++)
        order[i] = (int32_t)from->order[i];
    sparse columns;
    bool ok = rows.row && order && sparse_transpose(&rows, &columns, &scratch, err) &&
              make_panels(&columns, out, memory, &scratch);
    out->order = order;
    return ok || OUT_OF_MEMORY(err);
}

static bool succeeded(index_t status, error *err) {
    if (status == UMFPACK_ERROR_out_of_memory)
        return OUT_OF_MEMORY(err);
    if (status == UMFPACK_WARNING_singular_matrix)
        return FAIL(err, ERROR_NUMERIC, "the compressed matrix is singular");
    return status == UMFPACK_OK ||
           FAIL(err, ERROR_SYSTEM, "UMFPACK failed with status %ld", (long)status);
}

static bool decompose(const sparse *a, const int32_t *order, void **numeric, error *err) {
    auto_pool scratch = {0};
    sparse flipped, sorted;
    index_t n = a->size, *rows = TAKE(&scratch, index_t, a->start[n]);
    index_t *given = TAKE(&scratch, index_t, n);
    bool ok = (!scratch.failed || OUT_OF_MEMORY(err)) &&
              sparse_transpose(a, &flipped, &scratch, err) &&
              sparse_transpose(&flipped, &sorted, &scratch, err);
    void *symbolic = NULL;
    if (ok) {
        for (int64_t at = 0; at < a->start[n]; at++)
            rows[at] = sorted.row[at];
        for (index_t i = 0; i < n; i++)
            given[i] = order[i];
        double control[UMFPACK_CONTROL];
        umfpack_dl_defaults(control);
        control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC; /* or it reorders, and fills */
        control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
        ok = succeeded(umfpack_dl_qsymbolic(n, n, sorted.start, rows, sorted.value, given,
                                            &symbolic, control, NULL),
                       err) &&
             succeeded(umfpack_dl_numeric(sorted.start, rows, sorted.value, symbolic, numeric,
                                          control, NULL),
                       err);
    }
    umfpack_dl_free_symbolic(&symbolic);
    return ok;
}

static by_row allocate(index_t size, index_t entries, pool *scratch) {
    return (by_row){TAKE(scratch, index_t, size + 1), TAKE(scratch, index_t, entries),
                    TAKE(scratch, index_t, size), TAKE(scratch, double, entries)};
}

bool pivoted_lu_factor(const sparse *a, const int32_t *order, sparse_factors *out, pool *memory,
                       error *err) {
    void *numeric = NULL;
    index_t in_l = 0, in_u = 0, unused;
    auto_pool scratch = {0};
    bool ok = decompose(a, order, &numeric, err) &&
              succeeded(umfpack_dl_get_lunz(&in_l, &in_u, &unused, &unused, &unused, numeric), err);
    by_row l = allocate(a->size, in_l, &scratch), u = allocate(a->size, in_u, &scratch);
    ok = ok && (!scratch.failed || OUT_OF_MEMORY(err)) &&
         succeeded(umfpack_dl_get_numeric(l.start, l.column, l.value, u.start, u.column, u.value,
                                          l.order, u.order, NULL, NULL, NULL, numeric),
                   err);
    umfpack_dl_free_numeric(&numeric);
    ok = ok && convert(&l, a->size, &out->lower, memory, err) &&
         convert(&u, a->size, &out->upper, memory, err);
    out->entries = in_l;
    return ok;
}
