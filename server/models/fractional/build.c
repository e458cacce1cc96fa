#include "server/models/fractional/build.h"

#include <string.h>

#include "server/geometry/plane.h"
#include "server/kernels/fractional/fractional.h"
#include "server/models/fractional/fractional.h"
#include "server/models/steps.h"
#include "server/models/truncated_steps.h"

enum { LEAST_BYTES_PER_TRIANGLE = 2500 };

/* Below this size the threshold shrinks: a small matrix is cheap however full it is. */
static const double FULL_THRESHOLD_SIZE = 80000;

static compression settings_for(accuracy level, double s, int32_t triangles, double *reach) {
    /* By accuracy: errors of about 3e-3, 5e-4 and 5e-5 in a solution. */
    static const double threshold[] = {2e-3, 3e-4, 3e-5}, reaches[] = {2.5, 3, 6},
                        interpolation[] = {2e-2, 5e-3, 3e-4};
    double smallness = pow(fmin(1, triangles / FULL_THRESHOLD_SIZE), 0.6);
    /* Towards s = 1/2 the jumps inflate the diagonal like 1 / (1 - 2s), but not the eigenvalues. */
    double inflation = clamp(0.25 / (1 - 2 * s), 1, 30);
    *reach = reaches[level];
    return (compression){.threshold = threshold[level] * smallness / inflation,
                         .level_power = 1,
                         .interpolation = interpolation[level] * smallness,
                         .interpolation_power = 1};
}

static bool assemble(construction *c, const mesh *m, sparse *form, pool *scratch, error *err) {
    double start = clock_seconds(), s = recorded_number(c->plan->parameters, "s"), reach;
    compression settings = settings_for(c->plan->accuracy, s, m->triangle_count, &reach);
    settings.annihilates_constants = recorded_is(c->plan->parameters, "exterior", "regional");
    mesh flat;
    fractional_operator f;
    wavelet_space space;
    job_progress(c->work, "assemble", 0.02);
    if (!plane_flatten(m, &flat, scratch, err) ||
        !fractional_create(&f, &flat, s, reach, c->work, scratch, err) ||
        !wavelet_space_create(&space, &f.functions, c->plan->moments, false, c->work, &c->memory,
                              err))
        return false;
    settings.row_sums = settings.annihilates_constants
                            ? TAKE(scratch, double, m->triangle_count)
                            : fractional_exterior(&flat, s, c->work, scratch, err);
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    wavelet_basis_save(&space.basis, &c->parts);
    double *scale = TAKE(&c->memory, double, m->triangle_count);
    if (c->plan->fill == FILL_TRUNCATED)
        sections_add(&c->parts, "M", "thresholds", scale,
                     (size_t)m->triangle_count * sizeof *scale);
    return ((settings.row_sums && scale) || OUT_OF_MEMORY(err)) &&
           step_compress(c, &space, &f.form, &settings, (double[]){0.25, 0.6}, form, scale,
                         &c->memory, err);
}

/* By the power method, which comes from below. */
static double largest_eigenvalue(const sparse *a, double *x, double *y) {
    double norm = 0;
    for (int32_t i = 0; i < a->size; i++)
        x[i] = sin(1.0 + i);
    for (int iteration = 0; iteration < 30; iteration++) {
        sparse_multiply(a, x, y, 1);
        norm = normalise(y, (size_t)a->size);
        memcpy(x, y, (size_t)a->size * sizeof *x);
    }
    return fmax(norm, 1e-150); /* the caller divides by it */
}

static bool warn_of_instability(construction *c, const sparse *form, heat_scheme h, pool *scratch,
                                error *err) {
    if (h.dt == 0 || h.theta >= 0.5)
        return true;
    double *x = TAKE(scratch, double, 2 * (size_t)form->size);
    if (!x)
        return OUT_OF_MEMORY(err);
    double limit =
        2 / ((1 - 2 * h.theta) * h.strength * largest_eigenvalue(form, x, x + form->size));
    job_warn(c->work,
             "with theta %g, below 1/2, the scheme is stable only for dt up to about %.2g on this "
             "mesh%s",
             h.theta, limit,
             h.dt > limit ? ", so it is unstable and the results will blow up" : "");
    return true;
}

/* In doubles: beside the identity, floats would lose the operator of a short step. */
static bool factor(construction *c, const sparse *form, heat_scheme h, pool *scratch, error *err) {
    const double progress[2] = {0.6, 0.95};
    if (c->plan->fill == FILL_TRUNCATED) {
        size_t bytes = (size_t)form->size * sizeof(double);
        const double *scale =
            sections_exact(c->donor ? c->donor : &c->parts, "M", "thresholds", 1, bytes);
        if (!scale)
            return DAMAGED(err, "M");
        if (c->donor)
            sections_add(&c->parts, "M", "thresholds", scale, bytes);
        if (step_truncate(c, "A", form, scale, h.scale, (truncation){.share = 1, .shift = h.shift},
                          progress, err))
            return true;
        if (err->kind != ERROR_INDEFINITE)
            return false;
    }
    sparse a;
    return sparse_shifted(form, h.shift, h.scale, &a, scratch, err) &&
           step_factor(c, "A", &a, true, 0, progress, err);
}

bool fractional_build(construction *c, error *err) {
    mesh m;
    if (!step_mesh(c, LEAST_BYTES_PER_TRIANGLE, &m, err) ||
        !step_record_sizes(c, m.triangle_count, m.triangle_count, err))
        return false;
    pool scratch = {0};
    sparse form;
    if (c->donor)
        step_inherit(c, "basis");
    bool ok = c->donor ? sparse_view(&form, "M", true, c->donor, err)
                       : assemble(c, &m, &form, &scratch, err);
    pool_release(&scratch);
    if (!ok)
        return false;
    sparse_save(&form, "M", &c->parts);
    heat_scheme h = heat_scheme_of(c->plan->parameters);
    ok = warn_of_instability(c, &form, h, &scratch, err) && factor(c, &form, h, &scratch, err);
    pool_release(&scratch);
    if (!ok && err->kind == ERROR_INDEFINITE)
        return FAIL_AT(
            err, ERROR_NUMERIC, "/accuracy",
            "the compressed operator is not positive definite on this mesh; use accuracy "
            "\"high\", or triangles of more even shape");
    return ok;
}
