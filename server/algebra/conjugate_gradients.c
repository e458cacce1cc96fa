/* Preconditioned conjugate gradients, for several right-hand sides at once. A column's result does
 * not depend on the others, unless the operators' do. */
#include "common/numbers.h"
#include "server/algebra/iterative.h"

typedef struct {
    size_t rows, width;
    double *x, *residual, *direction, *image;
    /* Per column. */
    double *first_norm, *norm, *product, *step;
    bool *active;
} iteration;

static void column_products(const iteration *it, const double *a, const double *b) {
    memset(it->product, 0, it->width * sizeof *it->product);
    for (size_t i = 0; i < it->rows; i++)
        for (size_t k = 0; k < it->width; k++)
            it->product[k] += a[i * it->width + k] * b[i * it->width + k];
}

/* From the preconditioned residual in `image`. False once all columns are done. */
static bool next_direction(iteration *it, bool first, double tolerance) {
    bool any = false;
    column_products(it, it->residual, it->image);
    for (size_t k = 0; k < it->width; k++) {
        if (first)
            it->first_norm[k] = it->product[k];
        it->step[k] = it->active[k] ? it->product[k] / it->norm[k] : 0;
        if (first || it->active[k]) {
            it->norm[k] = it->product[k];
            it->active[k] = it->norm[k] > square(tolerance) * it->first_norm[k];
        }
        any |= it->active[k];
    }
    for (size_t i = 0; i < it->rows; i++)
        for (size_t k = 0, at = i * it->width; k < it->width; k++, at++)
            it->direction[at] = it->image[at] + it->step[k] * it->direction[at];
    return any;
}

/* With the direction's image. A column stops where rounding makes the matrix look indefinite. */
static void advance(iteration *it) {
    column_products(it, it->direction, it->image);
    for (size_t k = 0; k < it->width; k++) {
        it->active[k] &= it->product[k] > 0;
        it->step[k] = it->active[k] ? it->norm[k] / it->product[k] : 0;
    }
    for (size_t i = 0; i < it->rows; i++)
        for (size_t k = 0, at = i * it->width; k < it->width; k++, at++) {
            it->x[at] += it->step[k] * it->direction[at];
            it->residual[at] -= it->step[k] * it->image[at];
        }
}

bool conjugate_gradients(const definite_system *s, double *x, int width, double *reached,
                         const job *work, error *err) {
    auto_pool scratch = {0};
    size_t size = s->size * (size_t)width;
    iteration it = {s->size,
                    (size_t)width,
                    x,
                    pool_copy(&scratch, x, size * sizeof *x),
                    TAKE(&scratch, double, size),
                    TAKE(&scratch, double, size),
                    TAKE(&scratch, double, width),
                    TAKE(&scratch, double, width),
                    TAKE(&scratch, double, width),
                    TAKE(&scratch, double, width),
                    TAKE(&scratch, bool, width)};
    bool ok = !scratch.failed || OUT_OF_MEMORY(err);
    memset(x, 0, size * sizeof *x);
    for (int step = 0; ok; step++) {
        ok = job_continues(work, err) &&
             s->precondition(s->context, it.residual, it.image, width, err);
        if (!ok || !next_direction(&it, step == 0, s->tolerance) || step == s->most_steps)
            break;
        ok = s->multiply(s->context, it.direction, it.image, width, err);
        if (ok)
            advance(&it);
    }
    *reached = 0;
    for (int k = 0; ok && k < width; k++)
        if (it.first_norm[k] > 0)
            *reached = fmax(*reached, sqrt(fabs(it.norm[k]) / it.first_norm[k]));
    return ok;
}
