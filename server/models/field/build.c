#include "server/models/field/build.h"

#include "server/models/field/apply.h"
#include "server/models/field/compressed.h"
#include "server/models/field/embedding.h"
#include "server/models/field/inverse.h"
#include "server/models/field/layout.h"
#include "server/models/field/measure.h"
#include "server/models/steps.h"

/* How far a low rank is pursued. */
typedef struct {
    int32_t probes; /* unknowns on which the rank is tried first */
    double rank;
    double flops;     /* size times rank squared: what wavelets would take */
    double tolerance; /* in negligible variances */
} rank_limits;

static const rank_limits USUAL_RANK = {2000, 1000, 6e10, 0.1};
/* In a volume, wavelets leave the matrix of a Gaussian kernel almost full. */
static const rank_limits GAUSSIAN_VOLUME_RANK = {5000, 2000, 4e11, 1};
/* What the exact factor of such a matrix takes to make, over the square of its size. */
static const double FULL_MATRIX_BYTES = 90;

/* `count` unknowns spread evenly over all. */
static int32_t *spread(field_layout *l, int32_t count) {
    int32_t *list = TAKE(&l->scratch, int32_t, count);
    for (int32_t i = 0; list && i < count; i++)
        list[i] = (int32_t)((int64_t)i * l->size / count);
    return list;
}

/* F is found for the averages, and kept for the values. */
static bool low_rank_to_values(field_layout *l, const low_rank *f, error *err) {
    field_state view = {.size = l->size, .mass = l->averages.mass};
    double *scratch = TAKE(&l->scratch, double, l->size);
    if (!(scratch || OUT_OF_MEMORY(err)) ||
        !factored_matrix_view(&view.g, "G", "G", true, &l->c->parts, &l->scratch, err))
        return false;
    for (int32_t k = 0; k < f->rank; k++)
        field_averages_to_values(&view, f->rows + (size_t)k * (size_t)l->size, scratch, 1);
    return true;
}

/* Leaves the rank 0 unless it is low: small enough to be built in about the time that wavelets
 * take. */
static bool try_low_rank(field_layout *l, rank_limits limits, low_rank *f, error *err) {
    construction *c = l->c;
    double start = clock_seconds(), tolerance = limits.tolerance * field_negligible_variance(l);
    integral_operator op = covariance_operator(&l->kernel, &l->averages.q, NULL);
    double affordable_rank = sqrt(limits.flops / l->size);
    int32_t most = (int32_t)fmin(fmin(l->size / 3.0, limits.rank), affordable_rank);
    int32_t probes = MIN(l->size, limits.probes);
    const int32_t *some = spread(l, probes), *all = spread(l, l->size);
    job_progress(c->work, "factor", 0.05);
    bool ok = ((some && all) || OUT_OF_MEMORY(err)) &&
              pivoted_cholesky(&op, some, probes, tolerance,
                               MIN(most, l->settings.nu < 1 ? 20 : probes / 3), f, c->work,
                               &l->scratch, err);
    if (ok && f->rank) {
        most = MIN(most, 3 * f->rank + 20);
        ok = job_affords(c->work, 16.0 * most * l->size, err) &&
             pivoted_cholesky(&op, all, l->size, tolerance, most, f, c->work, &c->memory, err);
    }
    ok = ok && (!f->rank || l->settings.basis != BASIS_LINEAR || low_rank_to_values(l, f, err));
    c->seconds[PHASE_FACTOR] += clock_seconds() - start;
    if (!ok || !f->rank)
        return ok;
    sections_add(&c->parts, "field", "low_rank", f->rows,
                 (size_t)f->rank * (size_t)l->size * sizeof(double));
    return field_save_shift(l, tolerance, err) && step_record(c, "shift", json_real(0), err) &&
           step_record(c, "rank", json_integer(f->rank), err) &&
           step_record_matrix(c, "C", f->rank, f->rank, err);
}

static bool announce_truncation(const field_layout *l, error *err) {
    job_warn(l->c->work, "the exact factor would pass the memory budget, so the fill is truncated; "
                         "give fill \"truncated\" to skip the attempt, and to get the same samples "
                         "with any budget");
    return construction_record_fill(l->c, FILL_TRUNCATED, err);
}

static bool is_gaussian_volume(const field_layout *l) {
    return l->settings.basis == BASIS_POINTS && l->c->plan->geometry.dimension == 3 &&
           !field_layout_is_surface(l) && isinf(l->settings.nu);
}

static bool factor(field_layout *l, fill_kind fill, low_rank *f, double *measured, error *err) {
    const blueprint *plan = l->c->plan;
    bool further = fill == FILL_TRUNCATED && is_gaussian_volume(l);
    *f = (low_rank){0};
    if (!try_low_rank(l, further ? GAUSSIAN_VOLUME_RANK : USUAL_RANK, f, err))
        return false;
    /* Where that rank would do, the exact fill would take a minute to find that it cannot. */
    error too_large;
    if (!f->rank && fill == FILL_EXACT && !plan->fill_given && is_gaussian_volume(l) &&
        !job_affords(l->c->work, FULL_MATRIX_BYTES * square(l->size), &too_large)) {
        if (!try_low_rank(l, GAUSSIAN_VOLUME_RANK, f, err) ||
            (f->rank && !announce_truncation(l, err)))
            return false;
    }
    if (!f->rank)
        return field_compress(l, fill, measured, err);
    measured_error found;
    bool ok = field_measure_error(l, &found, err);
    *measured = found.worst;
    return ok;
}

/* A request that named no fill gets the truncated one if the exact one is too large. */
static bool factor_within_budget(field_layout *l, low_rank *f, double *measured, error *err) {
    const blueprint *plan = l->c->plan;
    bool may_truncate = plan->fill == FILL_EXACT && !plan->fill_given;
    if (!l->c->lean) {
        bool ok = factor(l, plan->fill, f, measured, err);
        if (ok || !may_truncate || err->kind != ERROR_LIMIT)
            return ok;
    }
    if (!may_truncate)
        return job_affords(l->c->work, (double)l->c->work->memory_limit + 1, err);
    return factor(l, FILL_TRUNCATED, f, measured, err) && announce_truncation(l, err);
}

/* A nugget that is lost in rounding gives no full rank either. */
static bool record_determinant(construction *c, const field_state *view, error *err) {
    double logarithm = 0;
    if (!field_has_full_rank(view))
        return true;
    return field_log_determinant(view, &logarithm, err)
               ? step_record(c, "log_determinant", json_real(logarithm), err)
               : err->kind == ERROR_INDEFINITE;
}

static bool build(field_layout *l, error *err) {
    construction *c = l->c;
    low_rank f = {0};
    double measured = 0;
    if (!factor_within_budget(l, &f, &measured, err))
        return false;
    bool cloud = l->settings.basis == BASIS_POINTS;
    double shift = recorded_number(c->facts, "shift") / l->settings.variance;
    if (shift > field_error_goal(&l->settings))
        job_warn(c->work,
                 "the compressed covariance was not positive definite, so %.2g of the variance was "
                 "added to it, "
                 "which acts as a nugget; give a nugget of your own, or a higher accuracy",
                 shift);
    else if (measured > (cloud ? field_error_goal(&l->settings) : 0.15))
        job_warn(c->work,
                 "the covariance differs from the kernel by up to %.2g of the variance; %s",
                 measured,
                 cloud ? "a nugget would help"
                       : "the triangles are large for this length, so refine the mesh");
    field_state view;
    if (!field_view(&view, &l->settings, l->points, &c->parts, &l->scratch, err) ||
        !record_determinant(c, &view, err))
        return false;
    int32_t noise_size = field_noise_size(&view);
    return step_record(c, "factorization", json_string(f.rank ? "pivoted-cholesky" : "wavelet"),
                       err) &&
           step_record(c, "noise_size", json_integer(noise_size), err) &&
           step_record(c, "covariance_error", json_real(measured), err);
}

bool field_build(construction *c, error *err) {
    bool embedded = false;
    if (c->plan->geometry.type == GEOMETRY_GRID && !c->plan->fill_given &&
        !field_embed(c, &embedded, err))
        return false;
    if (embedded)
        return true;
    field_layout l;
    bool ok = field_layout_create(&l, c, err) && build(&l, err);
    pool_release(&l.scratch);
    return ok;
}
