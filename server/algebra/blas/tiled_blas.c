#include "server/algebra/blas/tiled_blas.h"

#include "common/job.h"
#include "server/algebra/blas/interpose.h"
#include "server/algebra/blas/openblas.h"

enum { TILE = 448 };                         /* smaller tiles pack the shared operand too often */
static const double LEAST_TILED_FLOPS = 2e6; /* some 50 microseconds */

static _Thread_local int threads = 1;

void blas_use_threads(int count) {
    threads = count;
}

typedef struct {
    int m, n, k, tile;
    blas_form first, second;
    blas_half triangle;
    blas_diagonal diagonal;
    double alpha, beta;
    const double *a, *b;
    double *c;
    int a_step, b_step, c_step;
} operands;

/* An even number of nearly equal tiles. */
static void run_tiles(operands *o, int length, double flops, job_step *step) {
    int pairs = (length + 2 * TILE - 1) / (2 * TILE);
    o->tile =
        flops < LEAST_TILED_FLOPS || length < 128 ? length : (length / (2 * pairs) + 16) / 16 * 16;
    if (length > 0)
        job_for(&(job){.threads = threads}, (size_t)((length + o->tile - 1) / o->tile), step, o);
}

static blas_form transposition(const char *letter) {
    return toupper(*letter) == 'N' ? AS_IS : TRANSPOSED;
}

static blas_half triangle(const char *letter) {
    return toupper(*letter) == 'L' ? LOWER_HALF : UPPER_HALF;
}

static bool product_rows(void *context, size_t index) {
    const operands *o = context;
    ptrdiff_t row = (ptrdiff_t)index * o->tile;
    openblas()->dgemm(BY_COLUMNS, o->first, o->second, (int)MIN(o->tile, o->m - row), o->n, o->k,
                      o->alpha, o->a + row * (o->first == AS_IS ? 1 : o->a_step), o->a_step, o->b,
                      o->b_step, o->beta, o->c + row, o->c_step);
    return true;
}

FOR_LIBRARIES void dgemm_(const char *first, const char *second, const int *m, const int *n,
                          const int *k, const double *alpha, const double *a, const int *a_step,
                          const double *b, const int *b_step, const double *beta, double *c,
                          const int *c_step) {
    operands o = {*m,
                  *n,
                  *k,
                  0,
                  transposition(first),
                  transposition(second),
                  .alpha = *alpha,
                  *beta,
                  a,
                  b,
                  c,
                  *a_step,
                  *b_step,
                  *c_step};
    run_tiles(&o, *m, 2.0 * *m * *n * *k, product_rows);
}

/* Of a lower triangle, A A'; the longest rows go first. */
static bool update_rows(void *context, size_t index) {
    const operands *o = context;
    ptrdiff_t row = ((o->n - 1) / o->tile - (ptrdiff_t)index) * o->tile;
    int rows = (int)MIN(o->tile, o->n - row);
    openblas()->dsyrk(BY_COLUMNS, LOWER_HALF, AS_IS, rows, o->k, o->alpha, o->a + row, o->a_step,
                      o->beta, o->c + row + row * o->c_step, o->c_step);
    if (row > 0)
        openblas()->dgemm(BY_COLUMNS, AS_IS, TRANSPOSED, rows, (int)row, o->k, o->alpha, o->a + row,
                          o->a_step, o->a, o->a_step, o->beta, o->c + row, o->c_step);
    return true;
}

FOR_LIBRARIES void dsyrk_(const char *half, const char *form, const int *n, const int *k,
                          const double *alpha, const double *a, const int *a_step,
                          const double *beta, double *c, const int *c_step) {
    operands o = {0, *n, *k, .alpha = *alpha, *beta, a, NULL, c, *a_step, 0, *c_step};
    if (triangle(half) == LOWER_HALF && transposition(form) == AS_IS)
        run_tiles(&o, *n, 1.0 * *n * *n * *k, update_rows);
    else
        openblas()->dsyrk(BY_COLUMNS, triangle(half), transposition(form), *n, *k, *alpha, a,
                          *a_step, *beta, c, *c_step);
}

static bool solve_rows(void *context, size_t index) {
    const operands *o = context;
    ptrdiff_t row = (ptrdiff_t)index * o->tile;
    openblas()->dtrsm(BY_COLUMNS, FROM_RIGHT, o->triangle, o->first, o->diagonal,
                      (int)MIN(o->tile, o->m - row), o->n, o->alpha, o->a, o->a_step, o->c + row,
                      o->c_step);
    return true;
}

FOR_LIBRARIES void dtrsm_(const char *side, const char *half, const char *form, const char *unit,
                          const int *m, const int *n, const double *alpha, const double *a,
                          const int *a_step, double *b, const int *b_step) {
    operands o = {*m,
                  *n,
                  .first = transposition(form),
                  .triangle = triangle(half),
                  toupper(*unit) == 'U' ? UNIT_DIAGONAL : ANY_DIAGONAL,
                  *alpha,
                  0,
                  a,
                  NULL,
                  b,
                  *a_step,
                  0,
                  *b_step};
    if (toupper(*side) == 'R')
        run_tiles(&o, *m, 1.0 * *m * *n * *n, solve_rows);
    else
        openblas()->dtrsm(BY_COLUMNS, FROM_LEFT, o.triangle, o.first, o.diagonal, *m, *n, *alpha, a,
                          *a_step, b, *b_step);
}

void dpotf2_(const char *half, const int *n, double *a, const int *step, int *info);

/* By halves, so that nearly all the work is in the tiled routines. */
FOR_LIBRARIES void dpotrf_(const char *half, const int *n, double *a, const int *step, int *info) {
    if (*n <= 32 || triangle(half) != LOWER_HALF) {
        dpotf2_(half, n, a, step, info);
        return;
    }
    int first = (*n / 2 + 15) / 16 * 16, second = *n - first;
    double *below = a + first, *rest = below + (ptrdiff_t)first * *step;
    dpotrf_(half, &first, a, step, info);
    if (*info != 0)
        return;
    dtrsm_("R", "L", "T", "N", &second, &first, &(double){1}, a, step, below, step);
    dsyrk_("L", "N", &second, &first, &(double){-1}, below, step, &(double){1}, rest, step);
    dpotrf_(half, &second, rest, step, info);
    *info += *info ? first : 0;
}
