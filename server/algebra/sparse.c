#include "server/algebra/sparse.h"

#include "server/algebra/blas/routines.h"

bool sparse_allocate(sparse *a, int32_t size, int64_t entries, pool *memory, error *err) {
    *a = (sparse){size, false, TAKE(memory, int64_t, size + 1), TAKE(memory, int32_t, entries),
                  TAKE(memory, double, entries)};
    return (a->start && a->row && a->value) || OUT_OF_MEMORY(err);
}

int32_t sparse_share(const sparse *a, const bucket_pass *pass, int piece) {
    int64_t wanted = (int64_t)bucket_share(pass, piece, (size_t)a->start[a->size]);
    int32_t column = 0;
    while (a->start[column] < wanted)
        column++;
    return column;
}

static inline void place(sparse *a, const bucket_pass *pass, sparse_entry e) {
    int64_t at = bucket_place(pass, e.column);
    if (pass->placing) {
        bucket_prefetch(a->row + at);
        bucket_prefetch(a->value + at);
        a->row[at] = e.row;
        a->value[at] = e.value;
    }
}

typedef struct {
    sparse *out;
    buffer *chunks;
    size_t count;
    const size_t *before; /* per chunk, and at the end: the entries before it */
} gathering;

static void walk_chunks(void *context, bucket_pass pass) {
    const gathering *g = context;
    size_t first = bucket_share(&pass, pass.piece, g->before[g->count]);
    size_t end = bucket_share(&pass, pass.piece + 1, g->before[g->count]);
    for (size_t c = 0; c < g->count; c++) {
        if (g->before[c] < first || g->before[c] >= end)
            continue;
        const sparse_entry *e = BUFFER_ITEMS(&g->chunks[c], sparse_entry);
        for (size_t i = 0, count = g->before[c + 1] - g->before[c]; i < count; i++)
            place(g->out, &pass, e[i]);
        if (pass.placing)
            buffer_release(&g->chunks[c]);
    }
}

bool sparse_from_entries(sparse *a, int32_t size, buffer *chunks, size_t chunk_count,
                         const job *work, pool *memory, error *err) {
    size_t *before = calloc(chunk_count + 1, sizeof *before);
    bool ok = before != NULL;
    for (size_t c = 0; ok && c < chunk_count; c++) {
        before[c + 1] = before[c] + BUFFER_COUNT(&chunks[c], sparse_entry);
        ok = !chunks[c].failed;
    }
    ok = ok && sparse_allocate(a, size, (int64_t)before[chunk_count], memory, err) &&
         sort_into_buckets(size, (int64_t)before[chunk_count], a->start, walk_chunks,
                           &(gathering){a, chunks, chunk_count, before}, work);
    for (size_t c = 0; c < chunk_count; c++)
        buffer_release(&chunks[c]);
    free(before);
    return ok || OUT_OF_MEMORY(err);
}

static void walk_transposed(void *context, bucket_pass pass) {
    sparse *pair = context;
    for (int32_t j = 0; j < pair[0].size; j++)
        for (int64_t at = pair[0].start[j]; at < pair[0].start[j + 1]; at++)
            place(&pair[1], &pass, (sparse_entry){j, pair[0].row[at], pair[0].value[at]});
}

bool sparse_transpose(const sparse *a, sparse *out, pool *memory, error *err) {
    return sparse_allocate(out, a->size, a->start[a->size], memory, err) &&
           (sort_into_buckets(a->size, a->start[a->size], out->start, walk_transposed,
                              (sparse[]){*a, *out}, &ONE_THREAD) ||
            OUT_OF_MEMORY(err));
}

bool sparse_shifted(const sparse *a, double shift, double scale, sparse *out, pool *memory,
                    error *err) {
    double *value = TAKE(memory, double, a->start[a->size]);
    if (!value)
        return OUT_OF_MEMORY(err);
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            value[at] = scale * a->value[at] + (a->row[at] == j ? shift : 0);
    *out = *a;
    out->value = value;
    return true;
}

double sparse_entries_per_row(const sparse *a) {
    double stored = (double)a->start[a->size] / a->size;
    return a->symmetric ? 2 * stored - 1 : stored;
}

void sparse_save(const sparse *a, const char *name, sections *out) {
    if (sparse_is_full(a)) {
        sections_add(out, name, "full", a->value,
                     (size_t)a->size * (size_t)a->size * sizeof *a->value);
        return;
    }
    size_t entries = (size_t)a->start[a->size];
    sections_add(out, name, "start", a->start, ((size_t)a->size + 1) * sizeof *a->start);
    sections_add(out, name, "row", a->row, entries * sizeof *a->row);
    sections_add(out, name, "value", a->value, entries * sizeof *a->value);
}

bool sparse_view(sparse *a, const char *name, bool symmetric, const sections *in, error *err) {
    size_t starts, entries;
    *a = (sparse){.symmetric = symmetric,
                  .value = (double *)sections_array(in, name, "full", sizeof(double), &entries)};
    if (a->value)
        return (a->size = (int32_t)sqrt((double)entries)) || DAMAGED(err, name);
    a->start = (int64_t *)sections_array(in, name, "start", sizeof *a->start, &starts);
    a->row = (int32_t *)sections_array(in, name, "row", sizeof *a->row, &entries);
    a->value = (double *)sections_exact(in, name, "value", sizeof *a->value, entries);
    if (starts < 2 || starts > INT32_MAX || !a->row || !a->value || a->start[0] != 0 ||
        a->start[starts - 1] != (int64_t)entries)
        return DAMAGED(err, name);
    a->size = (int32_t)starts - 1;
    bool wrong = false;
    for (int32_t j = 0; j < a->size; j++)
        wrong |= a->start[j] > a->start[j + 1];
    for (size_t at = 0; at < entries; at++)
        wrong |= (uint32_t)a->row[at] >= (uint32_t)a->size;
    return !wrong || DAMAGED(err, name);
}

void sparse_multiply_transposed(const sparse *a, const double *x, double *y, int width) {
    const size_t step = (size_t)width;
    if (sparse_is_full(a)) {
        dgemm_("N", "T", &width, &a->size, &a->size, &(double){1}, x, &width, a->value, &a->size,
               &(double){0}, y, &width);
        return;
    }
    for (size_t j = 0; j < (size_t)a->size; j++)
        for (size_t k = 0; k < step; k++) {
            double sum = 0;
            for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
                sum += a->value[at] * x[(size_t)a->row[at] * step + k];
            y[j * step + k] = sum;
        }
}

bool sparse_add(const sparse *a, double scale, const sparse *b, sparse *out, pool *memory,
                error *err) {
    auto_pool scratch = {0};
    int64_t *after = TAKE(&scratch, int64_t, a->size), count = 0; /* per row: its last place + 1 */
    bool ok = (after || OUT_OF_MEMORY(err)) &&
              sparse_allocate(out, a->size, a->start[a->size] + b->start[b->size], memory, err);
    for (int32_t j = 0; ok && j < a->size; out->start[++j] = count)
        for (int second = 0; second < 2; second++) {
            const sparse *m = second ? b : a;
            for (int64_t at = m->start[j]; at < m->start[j + 1]; at++) {
                int32_t i = m->row[at];
                if (after[i] <= out->start[j]) {
                    out->row[count] = i;
                    out->value[count] = 0;
                    after[i] = ++count;
                }
                out->value[after[i] - 1] += (second ? scale : 1) * m->value[at];
            }
        }
    out->symmetric = a->symmetric;
    return ok;
}

void sparse_merge_repeats(sparse *w) {
    for (int64_t j = 0, from = 0, to = 0; j < w->size; j++) {
        for (int64_t first = to; from < w->start[j + 1]; from++) {
            int64_t same = MAX(first, to - 64); /* missing a repeat costs only time */
            while (same < to && w->row[same] != w->row[from])
                same++;
            double value = w->value[from] + (same < to ? w->value[same] : 0);
            w->row[same] = w->row[from];
            w->value[same] = value;
            to += same == to;
        }
        w->start[j + 1] = to;
    }
}
