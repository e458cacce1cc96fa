#include "server/factor/low_rank/pivoted_cholesky.h"

#include "server/algebra/block.h"

/* Functions that are handled together. The factor is built in strips of this width, so that the
 * earlier rows of a strip are one stream. */
enum { STRIP = 32 };

typedef struct {
    const integral_operator *op;
    int32_t count, most, rank;
    patch *strips, pivot;
    double *factor;       /* strip by strip, `most` rows each */
    double *rest;         /* the diagonal that is left */
    double *pivot_column; /* of the rows so far */
    double pivot_scale;
    double *scratch;
    size_t scratch_size;
} elimination;

static double *strip_row(const elimination *e, size_t strip, int32_t row) {
    return e->factor + (strip * (size_t)e->most + (size_t)row) * STRIP;
}

static bool find_diagonal(void *context, size_t strip) {
    const elimination *e = context;
    double block[STRIP * STRIP];
    int width = e->strips[strip].weights.size;
    operator_block(e->op, &e->strips[strip], &e->strips[strip], block,
                   e->scratch + (size_t)job_worker() * e->scratch_size);
    for (int i = 0; i < width; i++)
        e->rest[strip * STRIP + (size_t)i] = block[i * width + i];
    return true;
}

static bool add_row(void *context, size_t strip) {
    const elimination *e = context;
    int width = e->strips[strip].weights.size;
    double *row = strip_row(e, strip, e->rank);
    operator_block(e->op, &e->pivot, &e->strips[strip], row,
                   e->scratch + (size_t)job_worker() * e->scratch_size);
    block_product(1, width, e->rank, by_rows(e->pivot_column, 0), strip_row(e, strip, 0), STRIP,
                  row, STRIP, BLOCK_SUBTRACT);
    for (int i = 0; i < width; i++) {
        row[i] *= e->pivot_scale;
        e->rest[strip * STRIP + (size_t)i] -= square(row[i]);
    }
    return true;
}

static bool eliminate(elimination *e, const int32_t *functions, double tolerance, const job *work,
                      pool *scratch) {
    size_t strips = ((size_t)e->count + STRIP - 1) / STRIP;
    e->strips = TAKE(scratch, patch, strips);
    for (size_t s = 0; s < strips; s++) {
        if (!e->strips || !patch_gather(&e->strips[s], e->op->rows, functions + s * STRIP,
                                        MIN(STRIP, e->count - (int32_t)s * STRIP), scratch))
            return false;
    }
    for (size_t s = 0; s < strips; s++)
        e->scratch_size =
            MAX(e->scratch_size, operator_block_scratch(&e->strips[s], &e->strips[s]));
    e->scratch = TAKE_ROWS(scratch, double, e->scratch_size, work->threads);
    e->factor = TAKE_ROWS(scratch, double, strips, STRIP * e->most);
    e->rest = TAKE(scratch, double, e->count);
    e->pivot_column = TAKE(scratch, double, e->most);
    if (scratch->failed)
        return false;
    job_for(work, strips, find_diagonal, e);
    for (;; e->rank++) {
        size_t pivot = 0;
        for (size_t i = 1; i < (size_t)e->count; i++)
            pivot = e->rest[i] > e->rest[pivot] ? i : pivot;
        if (e->rest[pivot] <= tolerance)
            return true;
        if (e->rank == e->most) {
            e->rank = 0;
            return true;
        }
        if (!patch_gather(&e->pivot, e->op->rows, functions + pivot, 1, scratch))
            return false;
        for (int32_t k = 0; k < e->rank; k++)
            e->pivot_column[k] = strip_row(e, pivot / STRIP, k)[pivot % STRIP];
        e->pivot_scale = 1 / sqrt(e->rest[pivot]);
        job_for(strips > 200 ? work : &ONE_THREAD, strips, add_row, e);
        e->rest[pivot] = 0;
    }
}

bool pivoted_cholesky(const integral_operator *op, const int32_t *functions, int32_t count,
                      double tolerance, int32_t most, low_rank *out, const job *work, pool *memory,
                      error *err) {
    auto_pool scratch = {0};
    elimination e = {.op = op, .count = count, .most = most};
    bool ok = eliminate(&e, functions, tolerance, work, &scratch);
    *out = (low_rank){count, e.rank, TAKE_ROWS(memory, double, e.rank, count)};
    ok = ok && out->rows;
    for (size_t first = 0; ok && first < (size_t)count; first += STRIP)
        for (int32_t k = 0; k < e.rank; k++)
            memcpy(out->rows + (size_t)k * (size_t)count + first, strip_row(&e, first / STRIP, k),
                   MIN(STRIP, (size_t)count - first) * sizeof(double));
    return ok || OUT_OF_MEMORY(err);
}

/* Both products take F in pieces small enough for the cache. */
void low_rank_expand(const low_rank *f, const double *c, double *x, int width) {
    enum { DEPTH = 32 };
    for (int32_t k = 0; k < f->rank; k += DEPTH)
        block_product(f->size, width, MIN(DEPTH, f->rank - k),
                      transposed(by_rows(f->rows + (size_t)k * (size_t)f->size, f->size)),
                      c + k * width, width, x, width, k ? BLOCK_ADD : BLOCK_SET);
}

void low_rank_project(const low_rank *f, const double *x, double *c, int width) {
    enum { DEPTH = 256 };
    for (int32_t i = 0; i < f->size; i += DEPTH)
        block_product(f->rank, width, MIN(DEPTH, f->size - i), by_rows(f->rows + i, f->size),
                      x + (size_t)i * (size_t)width, width, c, width, i ? BLOCK_ADD : BLOCK_SET);
}
