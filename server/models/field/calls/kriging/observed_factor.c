/* The Cholesky factor of the observations' covariance, with their errors and the nugget. */
#include "server/factor/dense.h"
#include "server/models/field/apply.h"
#include "server/models/field/calls/kriging/observed.h"
#include "server/models/steps.h"
#include "server/wavelet/transform.h"

typedef struct {
    const field_state *f;
    const observations *o;
    const int32_t *sequence; /* of the observations; neighbours share wavelets */
    double *matrix;
} columns;

static bool find_columns(void *context, size_t first, int count) {
    const columns *c = context;
    size_t width = (size_t)MAX(count, LEAST_WIDTH), size = (size_t)c->f->size * width,
           n = c->o->count;
    auto_pool scratch = {0};
    double *x = TAKE(&scratch, double, 2 * size);
    for (size_t k = 0; x && k < (size_t)count; k++)
        x[(size_t)c->o->unknowns[c->sequence[first + k]] * width + k] = 1;
    bool ok = x && field_apply_covariance(c->f, x, x + size, (int)width);
    for (size_t k = 0; ok && k < (size_t)count; k++)
        for (size_t i = 0; i < n; i++)
            c->matrix[(size_t)c->sequence[first + k] * n + i] =
                x[(size_t)c->o->unknowns[i] * width + k];
    return ok;
}

static bool wavelet_covariance(columns *c, const job *work, pool *scratch, error *err) {
    int32_t *rank = TAKE(scratch, int32_t, c->f->size),
            *sequence = TAKE(scratch, int32_t, c->o->count);
    if (!rank || !sequence)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < c->o->count; i++)
        rank[c->o->unknowns[i]] = (int32_t)i + 1;
    for (int32_t i = 0, found = 0; i < c->f->size; i++)
        if (rank[c->f->wavelets.order[i]] && (size_t)found < c->o->count)
            sequence[found++] = rank[c->f->wavelets.order[i]] - 1;
    c->sequence = sequence;
    return for_batch_chunks(work, c->o->count, FIELD_CHUNK, find_columns, c, err);
}

static bool low_rank_covariance(const columns *c, pool *scratch, error *err) {
    const low_rank *f = &c->f->f;
    size_t n = c->o->count;
    double *picked = TAKE_ROWS(scratch, double, n, f->rank);
    if (!picked)
        return OUT_OF_MEMORY(err);
    for (size_t k = 0; k < (size_t)f->rank; k++)
        for (size_t i = 0; i < n; i++)
            picked[k * n + i] = f->rows[k * (size_t)f->size + (size_t)c->o->unknowns[i]];
    low_rank_expand(&(low_rank){(int32_t)n, f->rank, picked}, picked, c->matrix, (int)n);
    return true;
}

static bool fill_matrix(const observed_problem *p, double *matrix, const job *work, error *err) {
    auto_pool scratch = {0};
    columns between = {p->f, p->o, NULL, matrix};
    bool ok = true, of_kernel = p->form == FACTOR_DENSE;
    if (of_kernel)
        covariance_sum_kernel(&p->s->kernel, &p->s->observed, &p->s->observed, matrix);
    else
        ok = p->f->f.rank ? low_rank_covariance(&between, &scratch, err)
                          : wavelet_covariance(&between, work, &scratch, err);
    bool has_nugget = !of_kernel && !p->f->f.rank;
    for (size_t i = 0, n = p->o->count; ok && i < n; i++)
        matrix[i * n + i] += p->o->errors[i] + p->ridge + (has_nugget ? 0 : p->f->settings.nugget);
    return ok;
}

static bool factor_densely(const observed_problem *p, cached_factor *out, const job *work,
                           error *err) {
    auto_pool scratch = {0};
    int32_t n = (int32_t)p->o->count;
    double *matrix = TAKE(&scratch, double, p->o->count * p->o->count);
    return (matrix || OUT_OF_MEMORY(err)) && fill_matrix(p, matrix, work, err) &&
           dense_cholesky_with_jitter(matrix, n, p->f->settings.variance, work->threads,
                                      &out->added, err) &&
           dense_cholesky_pack(matrix, n, &out->factor, &out->memory, err);
}

/* As a build would for a cloud of these places. The least error joins the nugget, where it loosens
 * the thresholds. */
static bool factor_in_wavelets(const observed_problem *p, cached_factor *out, const job *work,
                               error *err) {
    const observations *o = p->o;
    field_settings s = p->f->settings;
    double *noise = TAKE(&out->memory, double, o->count), least = INFINITY;
    for (size_t i = 0; i < o->count; i++)
        least = fmin(least, o->errors[i]);
    for (size_t i = 0; noise && i < o->count; i++)
        noise[i] = o->errors[i] - least;
    s.nugget += least + p->ridge;
    s.accuracy = p->precise ? ACCURACY_HIGH : MAX(s.accuracy, ACCURACY_NORMAL);
    field_state view;
    bool ok = (noise || OUT_OF_MEMORY(err)) &&
              field_factor_places(&view, &s, observed_places(p->s), noise, (int32_t)o->count, work,
                                  &out->memory, err);
    if (ok) {
        out->factor = view.c.lower;
        out->wavelets = view.wavelets;
        out->added = view.shift;
    } else if (err->kind == ERROR_INDEFINITE) {
        error_set(
            err, ERROR_NUMERIC, "/condition",
            "the covariance of the observations could not be factored; give `error_variance`");
    }
    return ok;
}

bool observed_factor_find(const observed_problem *p, cached_factor **out, const job *work,
                          error *err) {
    const observations *o = p->o;
    auto_buffer key = {0};
    buffer_append(&key, (double[]){p->form, p->ridge, p->precise, (double)o->count},
                  4 * sizeof(double));
    buffer_append(&key, o->unknowns, o->count * sizeof *o->unknowns);
    buffer_append(&key, o->positions, o->added * sizeof *o->positions);
    buffer_append(&key, o->errors, o->count * sizeof *o->errors);
    *out = key.failed ? NULL : field_cache_find(p->f->cache, key.data, key.size);
    bool found = *out != NULL;
    if (!found && !key.failed)
        *out = cached_factor_create(key.data, key.size);
    if (found || !*out)
        return found || OUT_OF_MEMORY(err);
    (*out)->ridge = p->ridge;
    (*out)->precise = p->precise;
    if (!(p->form == FACTOR_COMPRESSED ? factor_in_wavelets : factor_densely)(p, *out, work, err))
        return false;
    field_cache_offer(p->f->cache, *out);
    return true;
}

bool observed_factor_solve(const cached_factor *factor, double *x, int width) {
    const triangular *l = &factor->factor;
    auto_pool scratch = {0};
    size_t n = (size_t)l->size, given = (size_t)width, wide = MAX(given, LEAST_WIDTH);
    double *y = TAKE(&scratch, double, 2 * n * wide);
    if (!y)
        return false;
    for (size_t i = 0; i < n; i++)
        memcpy(y + i * wide, x + i * given, given * sizeof *x);
    bool ok = true;
    if (factor->wavelets.count)
        ok = field_invert_wavelets(
            &(field_state){.wavelets = factor->wavelets, .c = {.lower = *l, .upper = *l}}, y,
            y + n * wide, (int)wide);
    else
        factors_solve(l, l, y, y + n * wide, (int)wide);
    for (size_t i = 0; i < n; i++)
        memcpy(x + i * given, y + i * wide, given * sizeof *x);
    return ok;
}

bool observed_factor_whiten(const cached_factor *factor, double *x, int width) {
    if (factor->wavelets.count) {
        auto_pool scratch = {0};
        double *y = TAKE_ROWS(&scratch, double, factor->factor.size, width);
        bool ok = y && wavelet_analyse(&factor->wavelets, x, y, width);
        if (ok)
            triangular_gather(&factor->factor, y, x, width);
        if (!ok)
            return false;
    }
    triangular_forward(&factor->factor, x, width);
    return true;
}
