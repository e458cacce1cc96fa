#include "server/models/field/compressed.h"

#include "server/models/field/measure.h"
#include "server/models/steps.h"
#include "server/models/truncated_steps.h"

enum { LEAST_BYTES_PER_WAVELET = 2000 };

/* By accuracy: the share by which an exact factor in floats may change the variance of the worst
 * linear combination of values. Compression changes that ten times as much. */
static const double FACTOR_TOLERANCE[] = {5e-2, 1e-2, 0};

static compression first_compression(const field_layout *l, int dimension) {
    /* Below this size the threshold shrinks: a small matrix is cheap however full it is. */
    const double full_threshold_size = 40000;
    double goal = field_error_goal(&l->settings), variance = l->settings.variance;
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
    bool for_likelihood = l->noise && l->settings.accuracy == ACCURACY_HIGH; /* where it matters */
    return smooth && !for_likelihood && l->settings.nugget < 0.01 * l->fine_variance
               ? FIRST_SHIFTED_ATTEMPT
               : 0;
}

typedef struct {
    wavelet_space space;
    integral_operator op;
    compression first;
} wavelet_plan;

/* Averages over a mesh are closer to dependent, and their margin shrinks with their number. */
static const double LARGEST_SAFE_MESH = 150000;

static bool is_large_mesh(const field_layout *l) {
    return l->settings.basis != BASIS_POINTS && l->size > LARGEST_SAFE_MESH;
}

/* Loose thresholds fail at the coarsest wavelets, where the errors of very many entries meet. So
 * for the truncated fill they fall with the level, and can be looser for the many fine wavelets. */
static compression for_truncation(const field_layout *l, compression how) {
    accuracy level = l->settings.accuracy;
    static const double relative[] = {1.6, 4.5, 3}, absolute[] = {1.05, 3, 2};
    how.level_power = 0.75;
    how.threshold *= relative[level] * (is_large_mesh(l) ? sqrt(LARGEST_SAFE_MESH / l->size) : 1);
    how.absolute *= absolute[level];
    return how;
}

static truncation truncation_for(const field_layout *l, double shift, bool single) {
    /* With a million unknowns, the coarsest pivots are 1e-7 of their entries. */
    const double inflation = 2e-5;
    return (truncation){is_large_mesh(l) ? 1.2 : 2, shift, single, inflation};
}

static bool factor_exactly(field_layout *l, const wavelet_plan *plan, const compression *how,
                           bool single, error *err) {
    construction *c = l->c;
    sparse matrix;
    if (!step_compress(c, &plan->space, &plan->op, how, (double[]){0.1, 0.4}, &matrix, NULL,
                       &c->memory, err))
        return false;
    for (int32_t j = 0; j < matrix.size; j++) /* each column starts with its diagonal */
        matrix.value[matrix.start[j]] += how->shift;
    sparse_save(&matrix, "C", &c->parts);
    return step_factor(c, "C", &matrix, true, single ? FACTOR_TOLERANCE[l->settings.accuracy] : 0,
                       (double[]){0.4, 0.95}, err);
}

static bool attempt(field_layout *l, const wavelet_plan *plan, fill_kind fill, size_t number,
                    double *shift, error *err) {
    accuracy level = l->settings.accuracy;
    compression how = fill == FILL_EXACT ? plan->first : for_truncation(l, plan->first);
    double added = 0, tightening = ATTEMPTS[number].tightening;
    *shift = field_negligible_variance(l) * ATTEMPTS[number].shift;
    how.shift = *shift + (l->settings.basis == BASIS_LINEAR ? 0 : l->settings.nugget);
    how.threshold /= tightening;
    how.absolute /= tightening * fmax(1, ATTEMPTS[number].compensation / 4);
    how.compensation = ATTEMPTS[number].compensation;
    how.added = &added;
    /* A matrix that needs a shift is too near to singular for floats, and a likelihood needs every
     * pivot. */
    bool single = number < FIRST_SHIFTED_ATTEMPT && level != ACCURACY_HIGH && !l->noise;
    bool ok = fill == FILL_EXACT
                  ? factor_exactly(l, plan, &how, single, err)
                  : step_compress_and_truncate(l->c, "C", &plan->space, &plan->op, how,
                                               truncation_for(l, how.shift, single),
                                               (double[]){0.1, 0.95}, err);
    *shift += added / l->size;
    return ok;
}

/* Ends at `largest_shift`. Adds nothing to the construction but times if it fails. */
static bool try_attempts(field_layout *l, const wavelet_plan *plan, fill_kind fill,
                         double largest_shift, double *measured, error *err) {
    construction *c = l->c;
    for (size_t number = first_attempt(l); number < COUNT_OF(ATTEMPTS); number++) {
        if (field_negligible_variance(l) * ATTEMPTS[number].shift > largest_shift)
            break;
        /* Each attempt has a pool and sections of its own, so that it can be undone. */
        pool earlier = c->memory;
        int sections_before = c->parts.count;
        c->memory = (pool){0};
        double shift;
        measured_error found = {0};
        bool ok = attempt(l, plan, fill, number, &shift, err) && shift <= largest_shift &&
                  field_save_shift(l, shift, err) && field_measure_error(l, &found, err);
        *measured = found.worst;
        double goal = field_error_goal(&l->settings);
        /* Trying again changes the samples of a seed, which the exact fill keeps if it can. */
        double tolerated = fill == FILL_EXACT ? 2 * goal : goal;
        /* Under a projection the error is mostly that, which no threshold changes. */
        bool rough = ok && l->settings.basis == BASIS_POINTS && number <= FIRST_SHIFTED_ATTEMPT &&
                     (found.sampled > 0.7 * goal || found.worst > tolerated);
        if (rough || !ok) {
            pool_release(&c->memory);
            c->parts.count = sections_before;
        }
        pool_merge(&c->memory, &earlier);
        if (ok && !rough)
            return step_record(c, "shift", json_real(shift), err);
        if (shift > largest_shift)
            break;
        if (!ok && err->kind != ERROR_INDEFINITE)
            return false;
    }
    return FAIL_AT(err, ERROR_NUMERIC, "/covariance",
                   "the covariance could not be factored; add a nugget");
}

static bool try_fills(field_layout *l, const wavelet_plan *plan, fill_kind fill, double *measured,
                      error *err) {
    return try_attempts(l, plan, fill, INFINITY, measured, err) ||
           (fill == FILL_TRUNCATED && !l->noise && err->kind == ERROR_NUMERIC &&
            try_attempts(l, plan, FILL_EXACT, INFINITY, measured, err));
}

bool field_compress(field_layout *l, fill_kind fill, double *measured, error *err) {
    construction *c = l->c;
    double start = clock_seconds();
    box bounds = mesh_box(&l->mesh);
    bool surface = field_layout_is_surface(l),
         curved = l->settings.lonlat || bounds.high.z > bounds.low.z;
    sparse corrections;
    bool cusp = field_layout_has_cusp(l);
    wavelet_plan plan;
    job_progress(c->work, "assemble", 0.06);
    if (!job_affords(c->work, (double)LEAST_BYTES_PER_WAVELET * l->size, err) ||
        !field_layout_corrections(l, cusp, &corrections, err) ||
        !wavelet_space_create(&plan.space, &l->averages.q, l->settings.moments, surface && curved,
                              c->work, &c->memory, err))
        return false;
    c->seconds[PHASE_ASSEMBLE] += clock_seconds() - start;
    int sections_before = c->parts.count;
    wavelet_basis_save(&plan.space.basis, &c->parts);
    plan.op = covariance_operator(&l->kernel, &l->averages.q, &corrections);
    plan.first = first_compression(l, surface ? 2 : plan.space.tree.dimension);
    /* The plain rule is semidefinite, and so are the exact integrals; but only touching triangles
     * are corrected. Among thin ones, others are as close, and the mixture is indefinite. */
    bool rough = l->settings.nu < 1; /* then any shift shows in the variogram */
    double harmless = rough ? 0 : field_error_goal(&l->settings) * l->settings.variance;
    bool ok = cusp && try_attempts(l, &plan, fill, harmless, measured, err);
    if (!cusp || (!ok && err->kind == ERROR_NUMERIC))
        ok = (!cusp || field_layout_corrections(l, false, &corrections, err)) &&
             try_fills(l, &plan, fill, measured, err);
    if (!ok)
        c->parts.count = sections_before;
    return ok;
}
