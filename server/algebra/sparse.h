/* Sparse matrices in compressed columns. The arrays belong to a pool or a mapped file. */
#pragma once

#include "common/buckets.h"
#include "common/buffer.h"
#include "common/formats/sections.h"
#include "common/pool.h"

typedef struct {
    int32_t size;   /* columns; the matrix is square unless its owner says otherwise */
    bool symmetric; /* only the lower triangle is stored */
    int64_t *start; /* column j is entries start[j] to start[j + 1] - 1 */
    int32_t *row;
    double *value;
} sparse;

/* A full matrix has only `value`, by rows, with both triangles. It can be multiplied, saved and
 * viewed. */
static inline bool sparse_is_full(const sparse *a) {
    return a->value && !a->start;
}

typedef struct {
    int32_t row, column;
    double value;
} sparse_entry;

/* Of a symmetric matrix, those of the lower triangle. */
static inline int64_t sparse_entry_count(const sparse *a) {
    const int64_t n = a->size;
    return !sparse_is_full(a) ? a->start[n] : a->symmetric ? n * (n + 1) / 2 : n * n;
}

bool sparse_allocate(sparse *a, int32_t size, int64_t entries, pool *memory, error *err);

/* The first column of a piece, if the pieces share the entries evenly. */
int32_t sparse_share(const sparse *a, const bucket_pass *pass, int piece);

/* Gathers buffers of sparse_entry, and releases them. Rows keep the order they come in. */
bool sparse_from_entries(sparse *a, int32_t size, buffer *chunks, size_t chunk_count,
                         const job *work, pool *memory, error *err);

/* Adds up entries of a column that have one row, unless they are far apart in a long column. */
void sparse_merge_repeats(sparse *w);

/* Of the stored entries. Rows come out sorted. */
bool sparse_transpose(const sparse *a, sparse *out, pool *memory, error *err);

/* shift I + scale A. Every diagonal entry must be stored; `out` shares the pattern of `a`. */
bool sparse_shifted(const sparse *a, double shift, double scale, sparse *out, pool *memory,
                    error *err);

/* y = A x, for rows of `width` numbers. Unless A is full, from a width of 2 on a column's result
 * does not depend on the others. */
void sparse_multiply(const sparse *a, const double *x, double *y, int width);

/* y = A' x, for a matrix that is not stored as symmetric. */
void sparse_multiply_transposed(const sparse *a, const double *x, double *y, int width);

/* A + scale B, with the entries of both. */
bool sparse_add(const sparse *a, double scale, const sparse *b, sparse *out, pool *memory,
                error *err);

/* Counts both triangles. */
double sparse_entries_per_row(const sparse *a);

void sparse_save(const sparse *a, const char *name, sections *out);
bool sparse_view(sparse *a, const char *name, bool symmetric, const sections *in, error *err);
