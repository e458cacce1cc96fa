/* A matrix, a factor, a permutation or the wavelet transform as Matrix Market text. */
#include "server/factor/truncated/truncated.h"
#include "server/http/encoder.h"
#include "server/wavelet/transform.h"

typedef enum { WHOLE, LOWER, UPPER, ROW_ORDER, COLUMN_ORDER, PIECES } piece;

static const char *const SUFFIXES[PIECES] = {"", "_L", "_U", "_P", "_Q"};
static const char *const COMMENTS[PIECES] = {
    "matrix X", "lower factor L, with P X Q = L U", "upper factor U, with P X Q = L U",
    "row permutation P, with P X Q = L U", "column permutation Q, with P X Q = L U"};

typedef struct {
    encoder base;
    const factored_matrix *matrix;
    const triangular *factor;
    piece piece;
    bool multiplied; /* the matrix is written as the product of its truncated factors */
    factor_product product;
    pool *memory;
    bool started;
    int32_t next; /* column, panel or position */
} market;

static void append_entry(const market *m, buffer *out, int32_t row, int32_t column, double value) {
    bool transposed = m->piece == UPPER || m->piece == COLUMN_ORDER;
    buffer_printf(out, "%d %d %.17g\n", (transposed ? column : row) + 1,
                  (transposed ? row : column) + 1, value);
}

static bool count_entries(market *m, int64_t *count, const job *work, error *err) {
    const sparse *a = &m->matrix->stored;
    if (!m->multiplied) {
        *count = m->piece == LOWER || m->piece == UPPER ? triangular_nonzeros(m->factor)
                 : m->piece == WHOLE                    ? sparse_entry_count(a)
                                                        : a->size;
        return true;
    }
    bool ok = factor_product_create(&m->product, m->factor, m->memory) || OUT_OF_MEMORY(err);
    *count = 0;
    for (int32_t index = 0; ok && index < m->factor->panel_count; index++) {
        *count += factor_product_count(&m->product, index);
        ok = job_continues(work, err);
    }
    return ok;
}

static bool append_head(market *m, buffer *out, const job *work, error *err) {
    const sparse *a = &m->matrix->stored;
    int64_t count;
    if (!count_entries(m, &count, work, err))
        return false;
    buffer_printf(
        out, "%%%%MatrixMarket matrix coordinate real %s\n%% wavecut: %s, in the %s\n%d %d %lld\n",
        m->piece == WHOLE && a->symmetric ? "symmetric" : "general", COMMENTS[m->piece],
        m->matrix->nodal || sparse_is_full(a) ? "nodal basis" : "wavelet basis, coarse to fine",
        a->size, a->size, (long long)count);
    return true;
}

static void append_product(const market *m, buffer *out) {
    auto_buffer entries = {0};
    out->failed |= !factor_product_entries(&m->product, m->next, &entries);
    for (size_t i = 0; i < BUFFER_COUNT(&entries, sparse_entry); i++) {
        sparse_entry e = BUFFER_ITEMS(&entries, sparse_entry)[i];
        append_entry(m, out, e.row, e.column, e.value);
    }
}

static void append_panel(const market *m, const panel *p, buffer *out) {
    for (int64_t i = 0; i < p->width + p->height; i++) {
        int32_t row =
            i < p->width ? p->first + (int32_t)i : m->factor->rows[p->rows + i - p->width];
        for (int32_t j = 0; j < p->width; j++) {
            double value = triangular_value(m->factor, panel_place(p, i, j));
            if (value != 0)
                append_entry(m, out, row, p->first + j, value);
        }
    }
}

static void append_column(const market *m, buffer *out) {
    const sparse *a = &m->matrix->stored;
    const int32_t j = m->next;
    const bool full = sparse_is_full(a);
    for (int64_t at = full ? a->symmetric * j : a->start[j];
         at < (full ? a->size : a->start[j + 1]); at++) {
        const int32_t i = full ? (int32_t)at : a->row[at];
        append_entry(m, out, i, j,
                     m->matrix->scale * a->value[full ? at * a->size + j : at] +
                         (i == j ? m->matrix->shift : 0));
    }
}

static bool next_entries(encoder *base, size_t bytes, buffer *out, const job *work, error *err) {
    market *m = (market *)base;
    const sparse *a = &m->matrix->stored;
    if (!m->started && !append_head(m, out, work, err))
        return false;
    m->started = true;
    bool panels = m->multiplied || m->piece == LOWER || m->piece == UPPER;
    int32_t end = panels ? m->factor->panel_count : a->size;
    for (; m->next < end && out->size < bytes; m->next++)
        if (m->multiplied)
            append_product(m, out);
        else if (panels)
            append_panel(m, &m->factor->panels[m->next], out);
        else if (m->piece != WHOLE)
            append_entry(m, out, m->next, m->factor->order[m->next], 1);
        else
            append_column(m, out);
    base->done = m->next == end;
    return !out->failed || OUT_OF_MEMORY(err);
}

typedef struct {
    encoder base;
    const point_transform *t;
    int32_t *position; /* per point: of its function in the tree, or -1 */
    int32_t next;
} transform_market;

static bool next_columns(encoder *base, size_t bytes, buffer *out, const job *work, error *err) {
    (void)work;
    transform_market *m = (transform_market *)base;
    const wavelet_basis *basis = m->t->basis;
    int64_t count = 0;
    for (int32_t i = 0; m->next == 0 && i < m->t->points; i++)
        count += m->position[i] < 0 ? 0 : wavelet_column_size(basis, m->position[i]);
    if (m->next == 0)
        buffer_printf(out,
                      "%%%%MatrixMarket matrix coordinate real general\n%% wavecut: wavelet "
                      "transform T, a row per wavelet and a column per point\n%d %d %lld\n",
                      basis->count, m->t->points, (long long)count);
    auto_buffer entries = {0};
    do {
        entries.size = 0;
        if (m->position[m->next] >= 0)
            out->failed |= !wavelet_column(basis, m->position[m->next], m->next, &entries);
        for (size_t i = 0; i < BUFFER_COUNT(&entries, sparse_entry); i++) {
            sparse_entry e = BUFFER_ITEMS(&entries, sparse_entry)[i];
            buffer_printf(out, "%d %d %.17g\n", e.row + 1, e.column + 1, e.value);
        }
    } while (++m->next < m->t->points && out->size < bytes);
    base->done = m->next == m->t->points;
    return !out->failed || OUT_OF_MEMORY(err);
}

static encoder *transform_encoder(const point_transform *t, pool *memory, error *err) {
    transform_market *e = TAKE(memory, transform_market, 1);
    int32_t *position = TAKE(memory, int32_t, t->points),
            *of_function = TAKE(memory, int32_t, t->basis->count);
    if (!e || !position || !of_function)
        return error_set(err, ERROR_MEMORY, NULL, "out of memory"), NULL;
    for (int32_t at = 0; at < t->basis->count; at++)
        of_function[t->basis->order[at]] = at;
    for (int32_t i = 0; i < t->points; i++)
        position[i] = t->point_of ? -1 : of_function[t->function_of ? t->function_of[i] : i];
    for (int32_t k = 0; t->point_of && k < t->basis->count; k++)
        position[t->point_of[k]] = of_function[k];
    *e = (transform_market){{next_columns, "text/plain", false}, t, position, 0};
    return &e->base;
}

encoder *matrix_market_encoder(const model *m, const instance *op, const char *name, pool *memory,
                               error *err) {
    const bool has_wavelets = op->transform.basis && op->transform.basis->count;
    if (has_wavelets && strcmp(name, "T") == 0)
        return transform_encoder(&op->transform, memory, err);
    char known[200] = "", candidate[16];
    for (int index = 0; m->matrix_names[index]; index++) {
        const factored_matrix *matrix = m->matrix(op, index);
        for (piece p = WHOLE; matrix && p < PIECES; p++) {
            snprintf(candidate, sizeof candidate, "%s%s", m->matrix_names[index], SUFFIXES[p]);
            snprintf(known + strlen(known), sizeof known - strlen(known), " %s", candidate);
            /* Plain L, as in the paper, is the factor of the first matrix. */
            if (strcmp(name, candidate) != 0 && !(index == 0 && p == LOWER && !strcmp(name, "L")))
                continue;
            market *e = TAKE(memory, market, 1);
            if (!e)
                return error_set(err, ERROR_MEMORY, NULL, "out of memory"), NULL;
            *e = (market){{next_entries, "text/plain", false},
                          matrix,
                          p == UPPER || p == COLUMN_ORDER ? &matrix->upper : &matrix->lower,
                          .piece = p,
                          .multiplied = p == WHOLE && matrix->lower.lanes,
                          .memory = memory};
            return &e->base;
        }
    }
    error_set(err, ERROR_NOT_FOUND, NULL, "this operator has no matrix \"%.40s\"; it has%s%s", name,
              known[0] ? known : " none", has_wavelets ? " T" : "");
    return NULL;
}
