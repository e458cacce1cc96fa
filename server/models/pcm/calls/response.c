#include "server/models/pcm/calls/response.h"

#include "server/models/pcm/calls/screened.h"
#include "server/wavelet/transform.h"

enum { TRANSPOSED_AT_ONCE = 96 };

/* The links of the chain, on rows of `width` wavelet coefficients. */
static void solve_v(const pcm_operator *p, double *x, double *scratch, int width, const job *work) {
    factors_solve_shared(&p->v.lower, &p->v.upper, x, scratch, width, work);
}

static void solve_a(const pcm_operator *p, const double *given, double *x, double *scratch,
                    int width) {
    memcpy(x, given, (size_t)p->basis.count * (size_t)width * sizeof *x);
    factors_solve(&p->a.lower, &p->a.upper, x, scratch, width);
}

static void solve_a_transposed(const pcm_operator *p, double *x, double *scratch, int width) {
    factors_solve(&p->a.upper, &p->a.lower, x, scratch, width);
}

/* Replaces the potential N by the density, and for a dielectric sets `total` to u = A^-1 N. With
 * screened layers `total` is optional; without, the density is not yet the mean with the
 * transpose's. */
static bool solve_chain(const pcm_operator *p, double *x, double *total, double *scratch, int width,
                        const job *work) {
    const size_t size = (size_t)p->basis.count * (size_t)width;
    if (p->salt.schedule.iterations)
        return screened_respond(p, x, total, width, work);
    if (!p->conductor)
        solve_a(p, x, total, scratch, width);
    for (size_t i = 0; !p->conductor && i < size; i++)
        x[i] = total[i] - x[i];
    solve_v(p, x, scratch, width, work);
    for (size_t i = 0; p->conductor && i < size; i++)
        x[i] *= -p->screening;
    return true;
}

/* That mean, as pcm_combine weighs it, with both solves against V in one pass. `spare`
 * has room for five such arrays. */
static void solve_symmetrically(const pcm_operator *p, double *x, int width, double of_total,
                                double of_own, double *spare, const job *work) {
    const size_t size = (size_t)p->basis.count * (size_t)width;
    double *y = spare, *pair = spare + size, *scratch = spare + 3 * size;
    solve_a(p, x, y, scratch, width);
    for (size_t i = 0; i < size; i++) {
        pair[2 * i] = x[i];
        pair[2 * i + 1] = y[i];
    }
    solve_v(p, pair, scratch, 2 * width, work);
    for (size_t i = 0; i < size; i++)
        y[i] = pair[2 * i];
    solve_a_transposed(p, y, scratch, width);
    for (size_t i = 0; i < size; i++)
        x[i] = of_total * (p->screening != 0 ? (pair[2 * i + 1] + y[i]) / 2 : pair[2 * i]) -
               of_own * pair[2 * i];
}

/* To values on the triangles, over `divisor`. */
static bool from_wavelets(const pcm_operator *p, const double *x, double *values, int width,
                          double divisor) {
    if (!wavelet_synthesise(&p->basis, x, values, width))
        return false;
    for (size_t i = 0; i < (size_t)p->basis.count * (size_t)width; i++)
        values[i] /= p->root_areas[i / (size_t)width] * divisor;
    return true;
}

bool pcm_combine(const pcm_operator *p, double *rows, int count, double of_total, double of_own,
                 const job *work) {
    size_t n = (size_t)p->basis.count, width = (size_t)count;
    const bool needs_mean = !p->conductor && !p->salt.schedule.iterations;
    double *x = allocate_large((needs_mean ? 6 : 2) * n * width * sizeof *x);
    if (!x)
        return false;
    double *elements = x + n * width;
    for (size_t block = 0; block < n; block += TRANSPOSED_AT_ONCE)
        for (size_t k = 0; k < width; k++)
            for (size_t t = block; t < MIN(n, block + TRANSPOSED_AT_ONCE); t++)
                elements[t * width + k] = p->root_areas[t] * rows[k * n + t];
    bool ok = wavelet_analyse_shared(&p->basis, elements, x, count, work);
    if (ok && needs_mean)
        solve_symmetrically(p, x, count, of_total, of_own, elements, work);
    else
        ok = ok && solve_chain(p, x, NULL, elements, count, work);
    ok = ok && wavelet_synthesise_shared(&p->basis, x, elements, count, work);
    double to_atomic_units = p->bohr_per_unit / (4 * M_PI * p->solute_epsilon);
    for (size_t block = 0; ok && block < n; block += TRANSPOSED_AT_ONCE)
        for (size_t k = 0; k < width; k++)
            for (size_t t = block; t < MIN(n, block + TRANSPOSED_AT_ONCE); t++)
                rows[k * n + t] = to_atomic_units * p->root_areas[t] * elements[t * width + k];
    free(x);
    return ok;
}

/* V t = (1/2 + K) u - N gives the inner slope t. */
static void solve_slope(const pcm_operator *p, const double *given, boundary_values w,
                        double *scratch, int width) {
    sparse_multiply(p->salt.schedule.iterations ? &p->salt.double_layer : &p->a.stored, w.potential,
                    w.slope, width);
    for (size_t i = 0; i < (size_t)p->basis.count * (size_t)width; i++)
        w.slope[i] += w.potential[i] / 2 - given[i];
    solve_v(p, w.slope, scratch, width, &ONE_THREAD);
}

bool pcm_boundary_values(const pcm_operator *p, const double *potentials, int width,
                         double contrast, boundary_values out) {
    const size_t n = (size_t)p->basis.count, step = (size_t)width, size = n * step;
    auto_pool memory = {0};
    double *given = TAKE(&memory, double, 5 * size), *scratch = given + size;
    if (!given)
        return false;
    for (size_t k = 0; k < step; k++) {
        pcm_to_triangles(p, potentials + k * (size_t)p->points.count, given);
        for (size_t t = 0; t < n; t++)
            scratch[t * step + k] = given[t] * p->root_areas[t] / p->solute_epsilon;
    }
    const boundary_values w = {given + 2 * size, given + 3 * size, given + 4 * size};
    bool ok = wavelet_analyse(&p->basis, scratch, given, width) &&
              solve_chain(p, memcpy(w.density, given, size * sizeof *given), w.potential, scratch,
                          width, &ONE_THREAD);
    if (ok && !p->conductor)
        solve_slope(p, given, w, scratch, width);
    return ok && from_wavelets(p, w.potential, out.potential, width, 1) &&
           from_wavelets(p, w.slope, out.slope, width, contrast) &&
           from_wavelets(p, w.density, out.density, width, 1);
}

bool pcm_response_parts(const pcm_operator *p, const double *means, response_parts *out,
                        pool *memory) {
    size_t n = (size_t)p->basis.count, bytes = n * sizeof(double), count = p->conductor ? 1 : 4;
    double *all = TAKE(memory, double, (count + 1) * n);
    if (!all)
        return false;
    double *s = all, *scratch = all + count * n;
    *out = (response_parts){.conductor = s};
    for (size_t t = 0; t < n; t++)
        scratch[t] = p->root_areas[t] * means[t];
    if (!wavelet_analyse(&p->basis, scratch, s, 1))
        return false;
    if (!p->conductor) {
        *out = (response_parts){s, all + n, memcpy(all + 2 * n, s, bytes), all + 3 * n};
        solve_chain(p, out->density, out->total, scratch, 1, &ONE_THREAD);
    }
    solve_v(p, s, scratch, 1, &ONE_THREAD);
    if (!p->conductor)
        solve_a_transposed(p, memcpy(out->adjoint, s, bytes), scratch, 1);
    bool ok = true;
    for (double *part = all; ok && part < scratch; part += n)
        ok = from_wavelets(p, memcpy(scratch, part, bytes), part, 1, 1);
    return ok;
}

bool pcm_surface_potential(const pcm_operator *p, double *means) {
    size_t n = (size_t)p->basis.count;
    auto_pool memory = {0};
    double *x = TAKE(&memory, double, n), *total = TAKE(&memory, double, n);
    for (size_t t = 0; t < n; t++)
        means[t] *= p->root_areas[t] / p->solute_epsilon;
    bool ok = x && total && wavelet_analyse(&p->basis, means, x, 1);
    for (size_t i = 0; ok && p->conductor && i < n; i++)
        total[i] = (1 - p->screening) * x[i];
    return ok && (p->conductor || solve_chain(p, x, total, means, 1, &ONE_THREAD)) &&
           from_wavelets(p, total, means, 1, 1);
}
