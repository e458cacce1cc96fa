#include "server/models/field/apply.h"

#include "server/models/steps.h"
#include "server/wavelet/transform.h"

static void scale_by_mass(const field_state *f, double *x, size_t width) {
    for (size_t i = 0; i < (size_t)f->size; i++)
        for (size_t k = 0; k < width; k++)
            x[i * width + k] *= f->mass[i];
}

void field_averages_to_values(const field_state *f, double *x, double *scratch, int width) {
    if (!f->mass)
        return;
    scale_by_mass(f, x, (size_t)width);
    factors_solve(&f->g.lower, &f->g.upper, x, scratch, width);
}

bool field_colour(const field_state *f, double *x, double *scratch, int width) {
    size_t size = (size_t)f->size * (size_t)width;
    if (f->f.rank) {
        const double *white = x + (size_t)f->f.rank * (size_t)width,
                     nugget = sqrt(f->settings.nugget);
        low_rank_expand(&f->f, x, scratch, width);
        for (size_t i = 0; i < size; i++)
            x[i] = scratch[i] + (nugget > 0 ? nugget * white[i] : 0);
        return true;
    }
    triangular_multiply(&f->c.lower, x, scratch, width);
    triangular_scatter(&f->c.lower, scratch, x, width);
    if (!wavelet_synthesise(&f->wavelets, x, scratch, width))
        return false;
    memcpy(x, scratch, size * sizeof *x);
    return true;
}

/* G^-1 of a unit vector falls off exponentially. Cutting it where it is far below rounding keeps
 * the product with C sparse. */
static void flush_tails(double *x, size_t rows, size_t width, double *largest) {
    memset(largest, 0, width * sizeof *largest);
    for (size_t i = 0; i < rows; i++)
        for (size_t k = 0; k < width; k++)
            largest[k] = MAX(largest[k], fabs(x[i * width + k]));
    for (size_t i = 0; i < rows; i++)
        for (size_t k = 0; k < width; k++)
            x[i * width + k] *= fabs(x[i * width + k]) > 1e-17 * largest[k];
}

bool field_apply_covariance(const field_state *f, double *x, double *scratch, int width) {
    size_t size = (size_t)f->size * (size_t)width;
    if (f->f.rank) {
        auto_pool memory = {0};
        double *c = TAKE_ROWS(&memory, double, f->f.rank, width);
        if (!c)
            return false;
        low_rank_project(&f->f, x, c, width);
        low_rank_expand(&f->f, c, scratch, width);
        for (size_t i = 0; i < size; i++)
            x[i] = scratch[i] + f->settings.nugget * x[i];
        return true;
    }
    if (f->mass) {
        factors_solve(&f->g.lower, &f->g.upper, x, scratch, width);
        scale_by_mass(f, x, (size_t)width);
        flush_tails(x, (size_t)f->size, (size_t)width, scratch);
    }
    if (!wavelet_analyse(&f->wavelets, x, scratch, width))
        return false;
    factored_matrix_multiply(&f->c, scratch, x, width);
    if (!wavelet_synthesise(&f->wavelets, scratch, x, width))
        return false;
    field_averages_to_values(f, x, scratch, width);
    return true;
}
