#include "server/kernels/sparse.h"

bool sparse_allocate(sparse *a, int32_t size, int64_t entries, pool *memory, error *err) {
    *a = (sparse){size, false, TAKE(memory, int64_t, size + 2), TAKE(memory, int32_t, entries),
                  TAKE(memory, double, entries)};
    return (a->start && a->row && a->value) || OUT_OF_MEMORY(err);
}

/* With the count of column j in start[j + 2], makes start[j + 1] the place of its next entry. */
static void accumulate(sparse *a) {
    for (int32_t j = 0; j < a->size; j++)
        a->start[j + 2] += a->start[j + 1];
}

static void place(sparse *a, int32_t row, int32_t column, double value) {
    int64_t at = a->start[column + 1]++;
    a->row[at] = row;
    a->value[at] = value;
}

bool sparse_from_entries(sparse *a, int32_t size, buffer *chunks, size_t chunk_count, pool *memory,
                         error *err) {
    size_t entries = 0;
    bool ok = true;
    for (size_t c = 0; c < chunk_count; c++) {
        entries += BUFFER_COUNT(&chunks[c], sparse_entry);
        ok &= !chunks[c].failed;
    }
    ok = (ok || OUT_OF_MEMORY(err)) && sparse_allocate(a, size, (int64_t)entries, memory, err);
    for (size_t c = 0; ok && c < chunk_count; c++)
        for (size_t i = 0; i < BUFFER_COUNT(&chunks[c], sparse_entry); i++)
            a->start[BUFFER_ITEMS(&chunks[c], sparse_entry)[i].column + 2]++;
    if (ok)
        accumulate(a);
    for (size_t c = 0; c < chunk_count; c++) {
        const sparse_entry *e = BUFFER_ITEMS(&chunks[c], sparse_entry);
        for (size_t i = 0; ok && i < BUFFER_COUNT(&chunks[c], sparse_entry); i++)
            place(a, e[i].row, e[i].column, e[i].value);
        buffer_release(&chunks[c]);
    }
    return ok;
}

bool sparse_transpose(const sparse *a, sparse *out, pool *memory, error *err) {
    if (!sparse_allocate(out, a->size, a->start[a->size], memory, err))
        return false;
    for (int64_t at = 0; at < a->start[a->size]; at++)
        out->start[a->row[at] + 2]++;
    accumulate(out);
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            place(out, j, a->row[at], a->value[at]);
    return true;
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
    size_t entries = (size_t)a->start[a->size];
    sections_add(out, name, "start", a->start, ((size_t)a->size + 1) * sizeof *a->start);
    sections_add(out, name, "row", a->row, entries * sizeof *a->row);
    sections_add(out, name, "value", a->value, entries * sizeof *a->value);
}

bool sparse_view(sparse *a, const char *name, bool symmetric, const sections *in, error *err) {
    size_t starts, entries;
    a->symmetric = symmetric;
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
