/* The symbolic half of a sparse factorisation without pivoting: the tree of fronts, and the shape
 * of the factors, from the pattern of A + A'.
 */
#include <suitesparse/cholmod.h>

#include "common/numbers.h"
#include "server/factor/dissection/front.h"

/* Rough costs in floating-point operations (a factor of three in any changes little): of passing an
 * update on, per square of its order; of any front; and of storing and streaming a zero. */
static const double UPDATE_COST = 24, FRONT_COST = 3e5, PADDING_COST = 400;

/* The rows of the lower triangle. */
typedef struct {
    int64_t *start;
    int32_t *column;
} pattern;

typedef struct {
    const sparse *a;
    const int32_t *position;
    permuted_matrix *out;
    pattern *rows;
} permuting;

static void walk_columns(void *context, bucket_pass pass) {
    const permuting *p = context;
    const sparse a = *p->a;
    const permuted_matrix out = *p->out;
    int32_t last = sparse_share(&a, &pass, pass.piece + 1);
    for (int32_t j = sparse_share(&a, &pass, pass.piece); j < last; j++)
        for (int64_t at = a.start[j], end = a.start[j + 1]; at < end; at++) {
            int32_t row = p->position[a.row[at]], column = p->position[j];
            int64_t to = bucket_place(&pass, MIN(row, column));
            if (!pass.placing)
                continue;
            bucket_prefetch(out.row + to);
            bucket_prefetch(out.value + to);
            out.row[to] = MAX(row, column);
            out.value[to] = a.value[at];
            if (out.is_upper)
                out.is_upper[to] = row < column;
        }
}

static void walk_rows(void *context, bucket_pass pass) {
    const permuting *p = context;
    const sparse a = *p->a;
    int32_t last = sparse_share(&a, &pass, pass.piece + 1), *columns = p->rows->column;
    for (int32_t j = sparse_share(&a, &pass, pass.piece); j < last; j++) {
        int32_t own = p->position[j];
        int64_t next = pass.next[own];
        for (int64_t at = a.start[j], end = a.start[j + 1]; at < end; at++) {
            int32_t other = p->position[a.row[at]];
            int64_t to = other <= own ? next++ : bucket_place(&pass, other);
            if (pass.placing)
                columns[to] = MIN(own, other);
        }
        pass.next[own] = next;
    }
}

static bool permute(const sparse *a, const int32_t *order, permuted_matrix *out, pattern *rows,
                    const job *work, pool *scratch, pool *temporary) {
    int32_t n = a->size, *position = TAKE(temporary, int32_t, n);
    int64_t count = a->start[n];
    *rows = (pattern){TAKE(temporary, int64_t, n + 1), TAKE(temporary, int32_t, count)};
    *out = (permuted_matrix){n,
                             a->symmetric ? 1 : 2,
                             TAKE(scratch, int64_t, n + 1),
                             TAKE(scratch, int32_t, count),
                             TAKE(scratch, double, count),
                             .is_upper = a->symmetric ? NULL : TAKE(scratch, bool, count)};
    if (temporary->failed || scratch->failed)
        return false;
    for (int32_t k = 0; k < n; k++)
        position[order[k]] = k;
    permuting p = {a, position, out, rows};
    return sort_into_buckets(n, count, out->start, walk_columns, &p, work) &&
           sort_into_buckets(n, count, rows->start, walk_rows, &p, work);
}

/* `narrowed` has room for the starts. */
static cholmod_sparse triangle(size_t n, const int64_t *start, int32_t *index, int type,
                               int *narrowed) {
    for (size_t j = 0; j <= n; j++)
        narrowed[j] = (int)start[j];
    return (cholmod_sparse){n,
                            n,
                            (size_t)start[n],
                            narrowed,
                            index,
                            .stype = type,
                            .itype = CHOLMOD_INT,
                            .packed = true};
}

/* The elimination tree, and the length of each column of L. */
static bool count_columns(const permuted_matrix *a, const pattern *rows, int *parent, int *lengths,
                          pool *temporary) {
    size_t n = (size_t)a->size;
    int *post = TAKE(temporary, int, 5 * n + 2);
    if (!post)
        return false;
    cholmod_sparse above = triangle(n, rows->start, rows->column, 1, post + 3 * n);
    cholmod_sparse below = triangle(n, a->start, a->row, -1, post + 4 * n + 1);
    cholmod_common common;
    cholmod_start(&common);
    common.print = 0;
    bool ok = cholmod_etree(&above, parent, &common) &&
              cholmod_postorder(parent, n, NULL, post, &common) == (int64_t)n &&
              cholmod_rowcolcounts(&below, NULL, 0, parent, post, NULL, lengths, post + n,
                                   post + 2 * n, &common);
    cholmod_finish(&common);
    return ok;
}

/* The first column of the front that ends with `last`. A column joins, padded with zeros, until
 * those have cost as much as another front would, or would do so soon. */
static int32_t widen(int32_t last, const int *parent, const int *lengths) {
    double wasted = 0;
    int32_t j = last - 1;
    for (; j >= 0 && parent[j] >= 0 && parent[j] <= last; j--) {
        double own = lengths[j], padded = lengths[last] + last - j;
        double waste = square(padded) - square(own) + PADDING_COST * (padded - own);
        wasted += waste;
        double foreseen = waste * MAX(8, own / 8);
        double another_front = UPDATE_COST * square(own) + FRONT_COST;
        if (MAX(wasted, foreseen) > another_front)
            break;
    }
    return j + 1;
}

/* `owner` becomes each column's front. */
static bool make_fronts(elimination *e, const int *parent, const int *lengths, int32_t *owner,
                        pool *scratch) {
    int32_t n = e->matrix.size;
    for (int32_t last = n - 1; last >= 0; e->count++)
        for (int32_t first = widen(last, parent, lengths); last >= first; last--)
            owner[last] = e->count;
    e->fronts = TAKE(scratch, front, e->count);
    if (!e->fronts)
        return false;
    for (int32_t j = n - 1; j >= 0; j--) {
        front *f = &e->fronts[owner[j] = e->count - 1 - owner[j]];
        if (!f->width++) {
            f->height = lengths[j] - 1;
            f->sides = e->matrix.sides;
            f->parent = parent[j] < 0 ? NULL : &e->fronts[owner[parent[j]]];
            if (f->parent) {
                f->sibling = f->parent->child;
                f->parent->child = f;
            }
        }
        f->first = j;
        e->entries += lengths[j];
    }
    return true;
}

/* A front lists its own rows and then those below, and its panels share that list. */
static bool lay_out(elimination *e, const pattern *by_row, const int32_t *owner, pool *memory,
                    pool *temporary) {
    triangular *l = &e->factor;
    for (const front *f = e->fronts; f < e->fronts + e->count; f++) {
        l->panel_count += strips_for(f->width);
        l->row_count += f->width + f->height;
    }
    panel *next = TAKE(memory, panel, l->panel_count);
    int32_t *rows = TAKE(memory, int32_t, l->row_count);
    struct {
        int64_t end;
        int32_t last_row, parent;
    } *lists = pool_take(temporary, (size_t)e->count, sizeof *lists);
    if (!next || !rows || !lists)
        return false;
    l->panels = next;
    l->rows = rows;
    int64_t listed = 0;
    for (int32_t i = 0; i < e->count; i++) {
        front *f = &e->fronts[i];
        f->panels = next;
        for (int32_t j = 0; j < f->width; j += PANEL_WIDTH, next++) {
            int32_t width = MIN(PANEL_WIDTH, f->width - j);
            *next = (panel){f->first + j, width, f->width - j - width + f->height,
                            listed + j + width, l->value_count};
            l->value_count += (next->height + width) * width;
        }
        f->rows = rows + listed + f->width;
        lists[i].end = listed;
        lists[i].last_row = -1;
        lists[i].parent = f->parent ? (int32_t)(f->parent - e->fronts) : i;
        listed += f->width + f->height;
    }
    /* Row i lies in the fronts between those of its entries and its own. */
    for (int32_t i = 0; i < l->size; i++) {
        rows[lists[owner[i]].end++] = lists[owner[i]].last_row = i;
        for (int64_t at = by_row->start[i]; at < by_row->start[i + 1]; at++)
            for (int32_t k = owner[by_row->column[at]]; lists[k].last_row != i; k = lists[k].parent)
                rows[lists[k].end++] = lists[k].last_row = i;
    }
    return true;
}

bool elimination_create(elimination *e, const sparse *a, const int32_t *order, const job *work,
                        pool *memory, pool *scratch, error *err) {
    *e = (elimination){.factor = {.size = a->size, .order = order}};
    auto_pool temporary = {0};
    pattern rows;
    int *parent = TAKE(&temporary, int, a->size), *lengths = TAKE(&temporary, int, a->size);
    int32_t *owner = TAKE(&temporary, int32_t, a->size);
    return (permute(a, order, &e->matrix, &rows, work, scratch, &temporary) &&
            count_columns(&e->matrix, &rows, parent, lengths, &temporary) &&
            make_fronts(e, parent, lengths, owner, scratch) &&
            lay_out(e, &rows, owner, memory, &temporary)) ||
           OUT_OF_MEMORY(err);
}
