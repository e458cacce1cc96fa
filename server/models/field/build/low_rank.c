/* A covariance as F' F, by pivoted Cholesky. Each fails with ERROR_INDEFINITE unless the rank is
 * low: small enough to be built in about the time that wavelets take, or with `further` their time
 * in a volume. */
#include "server/models/field/apply.h"
#include "server/models/field/build/plan.h"
#include "server/models/field/build/tuning.h"
#include "server/models/steps.h"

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

/* On `count` unknowns spread evenly over all. */
static bool factor_some(field_layout *l, rank_limits limits, int32_t count, int32_t most_rank,
                        low_rank *f, pool *memory, error *err) {
    double start = clock_seconds(), affordable = sqrt(limits.flops / l->size);
    most_rank = (int32_t)fmin(fmin(most_rank, l->size / 3.0), fmin(limits.rank, affordable));
    integral_operator op = covariance_operator(&l->kernel, &l->averages.q, NULL);
    int32_t *list = TAKE(&l->scratch, int32_t, count);
    for (int32_t i = 0; list && i < count; i++)
        list[i] = (int32_t)((int64_t)i * l->size / count);
    job_progress(l->c->work, "factor", 0.05);
    bool ok = (list || OUT_OF_MEMORY(err)) &&
              job_affords(l->c->work, 2.0 * sizeof(double) * most_rank * count, err) &&
              pivoted_cholesky(&op, list, count, limits.tolerance * field_negligible_variance(l),
                               most_rank, f, l->c->work, memory, err);
    l->c->seconds[PHASE_FACTOR] += clock_seconds() - start;
    return ok && (f->rank || TRY_NEXT(err));
}

static bool probe(field_layout *l, rank_limits limits, low_rank *f, error *err) {
    int32_t count = MIN(l->size, limits.probes);
    return factor_some(l, limits, count, l->settings.nu < 1 ? ROUGH_RANK : count / 3, f,
                       &l->scratch, err);
}

bool field_factor_low_rank(field_layout *l, bool further, double *measured, error *err) {
    construction *c = l->c;
    const rank_limits limits = further ? FURTHER_RANK : USUAL_RANK;
    low_rank f = {0};
    if (!probe(l, limits, &f, err) ||
        !factor_some(l, limits, l->size, 3 * f.rank + ROUGH_RANK, &f, &c->memory, err) ||
        (l->settings.basis == BASIS_LINEAR && !low_rank_to_values(l, &f, err)))
        return false;
    sections_add(&c->parts, "field", "low_rank", f.rows,
                 (size_t)f.rank * (size_t)l->size * sizeof(double));
    measured_error found = {0};
    bool ok = field_save_shift(l, limits.tolerance * field_negligible_variance(l), err) &&
              field_measure_error(l, &found, err);
    *measured = found.worst;
    return ok && step_record(c, "shift", json_real(0), err) &&
           step_record(c, "rank", json_integer(f.rank), err) &&
           step_record_matrix(c, "C", f.rank, f.rank, err);
}
