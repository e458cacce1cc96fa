/* A covariance in the wavelet basis: its thresholds, and what is tried until it factors. */
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"
#include "server/models/truncated_steps.h"

static compression first_compression(const field_layout *l, int dimension) {
    /* Below this size the threshold shrinks: a small matrix is cheap however full it is. */
    const double full_threshold_size = 40000;
    double goal = field_error_goal(&l->settings), variance = l->settings.variance;
    double smallness = sqrt(fmin(1, l->size / full_threshold_size));
    /* The averages of neighbouring elements are closer to dependent than values at points. */
    double share = smallness * (l->settings.basis == BASIS_POINTS ? 1 : 0.6);
    return (compression){
        .threshold = 5e-3 * sqrt(goal / 1e-3) * share,
        .separation = USUAL_SEPARATION, /* a larger one leaves large meshes indefinite */
        .interpolation = 20,
        .dimension = dimension,
        .least_variance = 1e-14 * variance,
        /* Many dropped entries add up in one, the more so when neighbours are barely correlated. */
        .absolute = 0.08 * share * goal * variance / (1 + 8 * l->fine_variance / variance)};
}

/* The finest variances of a smooth field are far below its variogram, and often below rounding. A
 * shift of their size then changes nothing that matters, and saves factorisations that would fail.
 */
static size_t first_attempt(const field_layout *l) {
    const double least_nu = l->size > 5000 ? 1 : 2; /* few points lie too far apart to show it */
    const double slight = 0.01;
    bool smooth = l->settings.nu > least_nu && l->fine_variance < slight * l->settings.variance;
    bool for_likelihood = l->noise && l->settings.accuracy == ACCURACY_HIGH; /* where it matters */
    return smooth && !for_likelihood && l->settings.nugget < slight * l->fine_variance
               ? FIRST_SHIFTED_ATTEMPT
               : 0;
}

typedef struct {
    field_layout *l;
    fill_kind fill;
    double largest_shift;
    wavelet_space space;
    integral_operator op;
    compression first;
    double shift; /* of the last attempt */
    measured_error found;
} wavelet_plan;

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

static bool factor(wavelet_plan *plan, size_t number, error *err) {
    field_layout *l = plan->l;
    const fill_kind fill = plan->fill;
    accuracy level = l->settings.accuracy;
    compression how = fill == FILL_EXACT ? plan->first : for_truncation(l, plan->first);
    double added = 0, tightening = ATTEMPTS[number].tightening;
    plan->shift = field_negligible_variance(l) * ATTEMPTS[number].shift;
    how.shift = plan->shift + (l->settings.basis == BASIS_LINEAR ? 0 : l->settings.nugget);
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
    plan->shift += added / l->size;
    return ok;
}

/* Under a projection the error is mostly that, which no threshold changes. */
static bool is_worth_tightening(const wavelet_plan *plan, size_t number) {
    const double goal = field_error_goal(&plan->l->settings);
    const double sampled_share = 0.7; /* a sample of the entries misses the worst */
    return plan->l->settings.basis == BASIS_POINTS && number <= FIRST_SHIFTED_ATTEMPT &&
           (plan->found.sampled > sampled_share * goal || plan->found.worst > goal);
}

static bool factor_and_judge(wavelet_plan *plan, size_t number, error *err) {
    if (!factor(plan, number, err))
        return false;
    if (plan->shift > plan->largest_shift)
        return TRY_NEXT(err);
    if (!field_save_shift(plan->l, plan->shift, err) ||
        !field_measure_error(plan->l, &plan->found, err))
        return false;
    return !is_worth_tightening(plan, number) || TRY_NEXT(err);
}

/* With a pool and sections of its own, so that it can be undone. */
static bool attempt(void *context, size_t number, error *err) {
    wavelet_plan *plan = context;
    construction *c = plan->l->c;
    double least_shift = field_negligible_variance(plan->l) * ATTEMPTS[number].shift;
    if (number < first_attempt(plan->l) || fmax(least_shift, plan->shift) > plan->largest_shift)
        return TRY_NEXT(err);
    pool earlier = c->memory;
    int sections_before = c->parts.count;
    c->memory = (pool){0};
    bool ok = factor_and_judge(plan, number, err);
    if (!ok) {
        pool_release(&c->memory);
        c->parts.count = sections_before;
    }
    pool_merge(&c->memory, &earlier);
    return ok;
}

/* The plain rule is semidefinite, and so are the exact integrals; but only touching triangles are
 * corrected. Among thin ones, others are as close, and the mixture is indefinite. The plain rule is
 * then better than a shift that shows, as any does in the variogram of a rough kernel. */
static double harmless_shift(const field_settings *s) {
    return s->nu < 1 ? 0 : field_error_goal(s) * s->variance;
}

bool field_compress(field_layout *l, fill_kind fill, bool cusp, double *measured, error *err) {
    if (cusp && !field_layout_has_cusp(l))
        return TRY_NEXT(err);
    construction *c = l->c;
    double start = clock_seconds();
    box bounds = mesh_box(&l->mesh);
    bool surface = field_layout_is_surface(l),
         curved = l->settings.lonlat || bounds.high.z > bounds.low.z;
    sparse corrections;
    wavelet_plan plan = {l, fill, .largest_shift = cusp ? harmless_shift(&l->settings) : INFINITY};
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
    if (!step_attempts(COUNT_OF(ATTEMPTS), attempt, &plan, err)) {
        c->parts.count = sections_before;
        return false;
    }
    *measured = plan.found.worst;
    return step_record(c, "shift", json_real(plan.shift), err);
}

typedef struct {
    field_layout layout;
    error *err;
} compressing;

static bool compress_places(void *context) {
    compressing *c = context;
    double measured;
    return field_compress(&c->layout, FILL_TRUNCATED, false, &measured, c->err);
}

bool field_factor_places(field_state *f, const field_settings *s, const vec3 *places,
                         const double *noise, int32_t count, const job *work, pool *memory,
                         error *err) {
    construction c = {.work = work, .facts = json_pack("{s{}}", "matrices")};
    compressing task = {
        {&c, *s, .points = count, .size = count, .locations = places, .noise = noise}, err};
    bool ok = (c.facts || OUT_OF_MEMORY(err)) && field_layout_places(&task.layout, err) &&
              job_with_team(work, compress_places, &task) &&
              field_view(f, s, count, &c.parts, memory, err);
    pool_merge(memory, &c.memory);
    pool_release(&task.layout.scratch);
    json_decref(c.facts);
    return ok;
}
