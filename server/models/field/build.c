#include "server/models/field/build.h"

#include "server/models/field/apply.h"
#include "server/models/field/layout.h"
#include "server/models/steps.h"
#include <stdlib.h>

enum {
    LEAST_BYTES_PER_WAVELET = 4000,
    PROBE_SIZE = 2000, /* unknowns on which the rank is tried first */
    MOST_RANK = 1000,
    ERROR_COLUMNS = 32
};

/* Size times rank squared: a few seconds, which is what wavelets would take. */
static const double LOW_RANK_FLOPS = 6e10;

/* By accuracy: the largest error of an entry to aim at, as a share of the variance. */
static const double ENTRY_ERROR[] = {1e-2, 1e-3, 1e-4};

/* By accuracy: the share by which a factor in floats may change the variance of the worst linear
 * combination of values. Compression changes that ten times as much. */
static const double FACTOR_TOLERANCE[] = {5e-2, 1e-2, 0};

/* The variance that may be added or left out without notice: a thousandth of the variogram between
 * close neighbours, or of the nugget. */
static double negligible_variance(const field_layout *l) {
    double goal = ENTRY_ERROR[l->c->plan->accuracy];
    return clamp(goal * (l->fine_variance + l->settings.nugget), 1e-13 * l->settings.variance,
                 0.003 * goal * l->settings.variance);
}

static bool save_shift(field_layout *l, double shift, error *err) {
    const double *copy = pool_copy(&l->c->memory, &shift, sizeof shift);
    sections_add(&l->c->parts, "field", "shift", copy, sizeof shift);
    return copy || OUT_OF_MEMORY(err);
}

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
static bool try_low_rank(field_layout *l, low_rank *f, error *err) {
    construction *c = l->c;
    double start = clock_seconds(), tolerance = 0.1 * negligible_variance(l);
    integral_operator op = covariance_operator(&l->kernel, &l->averages.q, NULL);
    double affordable_rank = sqrt(LOW_RANK_FLOPS / l->size);
    int32_t most = (int32_t)fmin(fmin(l->size / 3.0, MOST_RANK), affordable_rank);
    int32_t probes = MIN(l->size, PROBE_SIZE);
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
    return save_shift(l, tolerance, err) && step_record(c, "shift", json_real(0), err) &&
           step_record(c, "rank", json_integer(f->rank), err) &&
           step_record_matrix(c, "C", f->rank, f->rank, err);
}

typedef struct {
    const field_layout *l;
    field_state f;
    size_t chosen[ERROR_COLUMNS];
    double largest[ERROR_COLUMNS];
} comparison;

static bool compare_columns(void *context, size_t first, int count) {
    comparison *c = context;
    const field_layout *l = c->l;
    const size_t *chosen = c->chosen + first, n = (size_t)l->size,
                 width = (size_t)MAX(count, LEAST_WIDTH);
    pool scratch = {0};
    double *x = TAKE(&scratch, double, 2 * n * width), largest = 0;
    for (size_t k = 0; x && k < (size_t)count; k++)
        x[chosen[k] * width + k] = 1;
    bool ok = x && field_apply_covariance(&c->f, x, x + n * width, (int)width);
    for (size_t i = 0; ok && i < n; i++) {
        double exact[ERROR_COLUMNS];
        for (int k = 0; k < count; k++)
            exact[k] = vec3_distance2(l->locations[i], l->locations[chosen[k]]);
        covariance_values(&l->kernel, exact, (size_t)count);
        for (size_t k = 0; k < (size_t)count; k++) {
            double difference =
                fabs(x[i * width + k] - exact[k] - (i == chosen[k]) * l->settings.nugget);
            largest = difference > largest ? difference : largest;
        }
    }
    c->largest[first] = largest;
    pool_release(&scratch);
    return ok;
}

/* Compares columns of the covariance that samples will have with the kernel at the points. */
static bool measure_error(field_layout *l, double *largest, error *err) {
    comparison c = {.l = l};
    size_t n = (size_t)l->size, count = MIN(n, ERROR_COLUMNS);
    unsigned short state[3] = {1, 2, 3};
    for (size_t k = 0; k < count; k++)
        c.chosen[k] =
            MIN(n - 1, (size_t)(((double)k + erand48(state)) * (double)n / (double)count));
    bool ok = field_view(&c.f, l->c->plan->parameters, &l->mesh, &l->c->parts, &l->scratch, err) &&
              for_batch_chunks(l->c->work, count, MAX(8, ERROR_COLUMNS / l->c->work->threads),
                               compare_columns, &c, err);
    *largest = 0;
    for (size_t k = 0; k < count; k++)
        *largest = fmax(*largest, c.largest[k] / l->settings.variance);
    return ok;
}

static compression first_compression(const field_layout *l, int dimension) {
    /* Below this size the threshold shrinks: a small matrix is cheap however full it is. */
    const double full_threshold_size = 40000;
    double goal = ENTRY_ERROR[l->c->plan->accuracy], variance = l->settings.variance;
    double smallness = sqrt(fmin(1, l->size / full_threshold_size));
    /* The averages of neighbouring elements are closer to dependent than values at points. */
    double share = smallness * (l->settings.basis == BASIS_POINTS ? 1 : 0.6);
    return (compression){
        .threshold = 5e-3 * sqrt(goal / 1e-3) * share,
        .interpolation = 20,
        .dimension = dimension,
        .least_variance = 1e-14 * variance,
        /* Many dropped entries add up in one, the more so when neighbours are barely correlated. */
        .absolute = 0.08 * share * goal * variance / (1 + 8 * l->fine_variance / variance)};
}

/* What is tried, in order, while the compressed matrix is indefinite or too far from the kernel.
 * The shift is in units of negligible_variance. */
static const struct {
    double tightening, compensation, shift;
} ATTEMPTS[] = {{1, 0, 0},      {5, 0, 0},       {1, 40, 8},       {5, 100, 8},      {30, 100, 8},
                {100, 100, 30}, {300, 100, 100}, {1000, 300, 1e4}, {1000, 1000, 1e6}};
enum { FIRST_SHIFTED_ATTEMPT = 2 };

/* The finest variances of a smooth field are far below its variogram, and often below rounding. A
 * shift of their size then changes nothing that matters, and saves factorisations that would fail.
 */
static size_t first_attempt(const field_layout *l) {
    bool smooth =
        l->settings.nu > (l->size > 5000 ? 1 : 2) && l->fine_variance < 0.01 * l->settings.variance;
    return smooth && l->settings.nugget < 0.01 * l->fine_variance ? FIRST_SHIFTED_ATTEMPT : 0;
}

typedef struct {
    wavelet_space space;
    integral_operator op;
    compression first;
} wavelet_plan;

static bool attempt(field_layout *l, const wavelet_plan *plan, size_t number, double *shift,
                    error *err) {
    construction *c = l->c;
    compression how = plan->first;
    double added = 0, tightening = ATTEMPTS[number].tightening;
    *shift = negligible_variance(l) * ATTEMPTS[number].shift;
    how.shift = *shift + (l->settings.basis == BASIS_LINEAR ? 0 : l->settings.nugget);
    how.threshold /= tightening;
    how.absolute /= tightening * fmax(1, ATTEMPTS[number].compensation / 4);

    how.compensation = ATTEMPTS[number].compensation;
    how.added = &added;
    sparse matrix;
    if (!step_compress(c, &plan->space, &plan->op, &how, (double[]){0.1, 0.4}, &matrix, &c->memory,
                       err))
        return false;
    for (int32_t j = 0; j < matrix.size; j++) /* each column starts with its diagonal */
        matrix.value[matrix.start[j]] += how.shift;
    *shift += added / l->size;
    sparse_save(&matrix, "C", &c->parts);
    /* A matrix that needs a shift is too near to singular for floats. */
    double tolerance = number < FIRST_SHIFTED_ATTEMPT ? FACTOR_TOLERANCE[c->plan->accuracy] : 0;
    return step_factor(c, "C", &matrix, true, tolerance, (double[]){0.4, 0.95}, err);
}

static bool build_wavelets(field_layout *l, double *measured, error *err) {
    construction *c = l->c;
    double start = clock_seconds(), goal = ENTRY_ERROR[c->plan->accuracy], shift;
    bool cloud = l->settings.basis == BASIS_POINTS;
    box bounds = mesh_box(&l->mesh);
    sparse corrections;
    wavelet_plan plan;
    job_progress(c->work, "assemble", 0.06);
    if (!job_affords(c->work, (double)LEAST_BYTES_PER_WAVELET * l->size, err) ||
        !field_layout_corrections(l, &corrections, err) ||
        !wavelet_space_create(&plan.space, &l->averages.q, c->plan->moments,
                              !cloud && bounds.high.z > bounds.low.z, c->work, &c->memory, err))
        return false;
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    wavelet_basis_save(&plan.space.basis, &c->parts);
    plan.op = covariance_operator(&l->kernel, &l->averages.q, &corrections);
    plan.first = first_compression(l, cloud ? plan.space.tree.dimension : 2);
    for (size_t number = first_attempt(l); number < COUNT_OF(ATTEMPTS); number++) {
        /* Each attempt has a pool and sections of its own, so that it can be undone. */
        pool earlier = c->memory;
        int sections_before = c->parts.count;
        c->memory = (pool){0};
        bool ok = attempt(l, &plan, number, &shift, err) && save_shift(l, shift, err) &&
                  measure_error(l, measured, err);
        /* On a mesh the error is mostly the projection's, which no threshold changes. */

        bool rough = ok && cloud && *measured > 0.7 * goal && number <= FIRST_SHIFTED_ATTEMPT;
        if (rough || (!ok && err->kind == ERROR_INDEFINITE)) {
            pool_release(&c->memory);
            c->parts.count = sections_before;
        }
        pool_merge(&c->memory, &earlier);
        if (ok && !rough)
            return step_record(c, "shift", json_real(shift), err);
        if (!ok && err->kind != ERROR_INDEFINITE)
            return false;
    }
    return FAIL_AT(err, ERROR_NUMERIC, "/covariance",
                   "the covariance could not be factored; add a nugget");
}

static bool build(field_layout *l, error *err) {
    construction *c = l->c;
    low_rank f = {0};
    double measured;
    if (!try_low_rank(l, &f, err) ||
        !(f.rank ? measure_error(l, &measured, err) : build_wavelets(l, &measured, err)))
        return false;
    bool cloud = l->settings.basis == BASIS_POINTS;
    if (measured > (cloud ? ENTRY_ERROR[c->plan->accuracy] : 0.15))
        job_warn(c->work,
                 "the covariance differs from the kernel by up to %.2g of the variance; %s",
                 measured,
                 cloud ? "a nugget would help"
                       : "the triangles are large for this length, so refine the mesh");
    int32_t noise_size = field_noise_size(&(field_state){l->settings, l->size, .f = f});
    return step_record(c, "factorization", json_string(f.rank ? "pivoted-cholesky" : "wavelet"),
                       err) &&
           step_record(c, "noise_size", json_integer(noise_size), err) &&
           step_record(c, "covariance_error", json_real(measured), err);
}

bool field_build(construction *c, error *err) {
    field_layout l;
    bool ok = field_layout_create(&l, c, err) && build(&l, err);
    pool_release(&l.scratch);
    return ok;
}
