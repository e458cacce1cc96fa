/* Tries the cheaper ways first, and keeps their factors only if a check bears them out. */
#include "common/numbers.h"
#include "server/factor/dissection/dissection.h"
#include "server/factor/dissection/front.h"

/* What LU in doubles may lose for want of pivoting: far less than compression does. */
static const double UNPIVOTED_TOLERANCE = 1e-8;

static bool fits_floats(const sparse *a) {
    bool fits = true;
    for (int32_t j = 0; j < a->size; j++)
        for (int64_t at = a->start[j]; at < a->start[j + 1]; at++)
            if (a->row[at] == j) {
                fits &= suits_floats(a->value[at]);
                break;
            }
    return fits;
}

/* z = L^-1 A L'^-1 x, in which form each direction counts by its own energy. Without symmetry that
 * would hide the growth after a small pivot, so there z = (L U')^-1 A x. `y` is scratch. */
static void apply_and_undo(const sparse *a, const sparse_factors *f, const double *x, double *y,
                           double *z) {
    if (!a->symmetric) {
        sparse_multiply(a, x, z, 1);
        factors_solve(&f->lower, &f->upper, z, y, 1);
        return;
    }
    memcpy(y, x, (size_t)a->size * sizeof *x);
    triangular_backward(&f->lower, y, 1);
    triangular_scatter(&f->lower, y, z, 1);
    sparse_multiply(a, z, y, 1);
    triangular_gather(&f->lower, y, z, 1);
    triangular_forward(&f->lower, z, 1);
}

/* How far that map is from the identity, by two steps of the power method. They come from below, to
 * within a factor of about three where one direction is worst, and six where many are. `x` has room
 * for three vectors. */
static double factor_error(const sparse *a, const sparse_factors *f, double *x) {
    size_t n = (size_t)a->size;
    double *z = x + 2 * n, largest = 0;
    unsigned short state[3] = {1, 2, 3};
    for (size_t i = 0; i < n; i++)
        x[i] = erand48(state) - 0.5;
    normalise(x, n);
    for (int step = 0; step < 2; step++) {
        apply_and_undo(a, f, x, x + n, z);
        for (size_t i = 0; i < n; i++)
            x[i] -= z[i];
        double norm = normalise(x, n);
        largest = isfinite(norm) ? fmax(largest, norm) : INFINITY;
    }
    return largest;
}

/* Leaves `out` alone if a pivot is not usable, or the error is above `tolerance`. */
static bool attempt(const sparse *a, elimination *e, bool single, double tolerance,
                    sparse_factors *out, const job *work, pool *memory, error *err) {
    auto_pool values = {0}, scratch = {0};
    sparse_factors f;
    double *x = TAKE_ROWS(&scratch, double, 3, a->size);
    bool ok = (x || OUT_OF_MEMORY(err)) && multifrontal_factor(e, single, &f, work, &values, err);
    if (ok && factor_error(a, &f, x) <= tolerance) {
        *out = f;
        if (!a->symmetric) /* the pattern is that of A + A' */
            out->entries = triangular_nonzeros(&f.lower);
        pool_merge(memory, &values);
    }
    return ok || err->kind == ERROR_INDEFINITE;
}

bool sparse_factor(const sparse *a, const int32_t *order, double tolerance, sparse_factors *out,
                   const job *work, pool *memory, error *err) {
    auto_pool scratch = {0};
    elimination e;
    *out = (sparse_factors){0};
    bool ok = elimination_create(&e, a, order, work, memory, &scratch, err);
    if (ok && tolerance > 0 && fits_floats(a))
        ok = attempt(a, &e, true, tolerance, out, work, memory, err);
    if (ok && !out->entries)
        ok = a->symmetric ? multifrontal_factor(&e, false, out, work, memory, err)
                          : attempt(a, &e, false, UNPIVOTED_TOLERANCE, out, work, memory, err);
    return ok && (out->entries || FAIL_AT(err, ERROR_NUMERIC, "/epsilon",
                                          "the equation is singular on this mesh, for this ratio "
                                          "of `epsilon` and `solute_epsilon`; refine the mesh"));
}
