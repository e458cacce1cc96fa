/* The inverse and the determinant of the covariance that samples have. */
#include "server/algebra/block.h"
#include "server/factor/dense.h"
#include "server/models/field/apply.h"
#include "server/wavelet/transform.h"

/* D^-1 G and its transpose. */
static void values_to_averages(const field_state *f, double *x, double *scratch, size_t width,
                               bool transposed) {
    for (size_t i = 0; i < (size_t)f->size * width; i++)
        scratch[i] = transposed ? x[i] / f->mass[i / width] : x[i];
    sparse_multiply(&f->g.stored, scratch, x, (int)width);
    for (size_t i = 0; !transposed && i < (size_t)f->size * width; i++)
        x[i] /= f->mass[i / width];
}

bool field_invert_wavelets(const field_state *f, double *x, double *scratch, int width) {
    if (f->mass)
        values_to_averages(f, x, scratch, (size_t)width, false);
    if (!wavelet_analyse(&f->wavelets, x, scratch, width))
        return false;
    factors_solve(&f->c.lower, &f->c.upper, scratch, x, width);
    if (!wavelet_synthesise(&f->wavelets, scratch, x, width))
        return false;
    if (f->mass)
        values_to_averages(f, x, scratch, (size_t)width, true);
    return true;
}

bool field_factor_core(const field_state *field, double ridge, triangular *core, pool *memory,
                       error *err) {
    enum { DEPTH = 256 };
    const low_rank *f = &field->f;
    auto_pool scratch = {0};
    double *matrix = TAKE(&scratch, double, f->rank * f->rank),
           *piece = TAKE(&scratch, double, DEPTH * f->rank);
    bool ok = (matrix && piece) || OUT_OF_MEMORY(err);
    for (int32_t first = 0; ok && first < f->size; first += DEPTH) {
        int depth = MIN(DEPTH, f->size - first);
        for (int32_t k = 0; k < f->rank; k++)
            for (int i = 0; i < depth; i++)
                piece[i * f->rank + k] = f->rows[(size_t)k * (size_t)f->size + (size_t)(first + i)];
        block_product(f->rank, f->rank, depth, by_rows(f->rows + first, f->size), piece, f->rank,
                      matrix, f->rank, BLOCK_ADD);
    }
    for (int32_t k = 0; ok && k < f->rank; k++)
        matrix[k * f->rank + k] += ridge;
    return ok && dense_cholesky_factor(matrix, f->rank, core, memory, err);
}

/* By Sylvester's identity. */
static bool low_rank_log_determinant(const field_state *f, double *logarithm, error *err) {
    auto_pool scratch = {0};
    triangular core;
    double nugget = f->settings.nugget;
    bool ok = field_factor_core(f, nugget, &core, &scratch, err);
    if (ok)
        *logarithm = 2 * triangular_log_determinant(&core) + (f->size - f->f.rank) * log(nugget);
    return ok;
}

bool field_log_determinant(const field_state *f, double *logarithm, error *err) {
    if (f->f.rank)
        return low_rank_log_determinant(f, logarithm, err);
    double of_root = triangular_log_determinant(&f->c.lower); /* S T' L */
    for (int32_t i = 0; f->mass && i < f->size; i++)
        of_root += log(f->mass[i]);
    if (f->mass)
        of_root -= 2 * triangular_log_determinant(&f->g.lower);
    *logarithm = 2 * of_root;
    return true;
}
