#include "server/models/field/condition.h"

#include <stdlib.h>
#include <string.h>

#include "server/factor/dense_cholesky.h"
#include "server/models/field/apply.h"
#include "server/models/steps.h"

typedef struct {
    int32_t unknown;
    size_t item;
    double value, error;
} observation;

static int by_unknown(const void *left, const void *right) {
    const observation *a = left, *b = right;
    return a->unknown != b->unknown ? a->unknown - b->unknown
                                    : (a->item > b->item) - (a->item < b->item);
}

static bool read_errors(const members *in, size_t count, array *errors) {
    static double none = 0;
    *errors = (array){.data = &none};
    if (member_get(in, "error_variance") && !member_array(in, "error_variance", 0, 1, errors))
        return false;
    if (errors->rank == 1 && errors->shape[0] != count)
        return BAD_MEMBER(in, "error_variance", "has %zu items, but indices has %zu",
                          errors->shape[0], count);
    for (size_t i = 0; i < array_count(errors); i++)
        if (errors->data[i] < 0)
            return BAD_MEMBER(in, "error_variance", "must not be negative, but has %g",
                              errors->data[i]);
    return true;
}

/* Two observations of one value are one, with the weighted mean. False if both are exact and
 * differ. */
static bool merge(observation *into, observation other) {
    double both = into->error + other.error;
    if (both == 0)
        return fabs(other.value - into->value) <= 1e-12 * fabs(other.value);
    into->value += into->error / both * (other.value - into->value);
    into->item = other.error < into->error ? other.item : into->item;
    into->error *= other.error / both;
    return true;
}

static bool read_list(observations *o, const field_state *f, const members *in,
                      const double *mean) {
    array indices, values, errors;
    if (!members_only(in, NAMES("indices", "values", "error_variance")) ||
        !member_array(in, "indices", 1, 1, &indices) || !member_array(in, "values", 1, 1, &values))
        return false;
    size_t count = indices.shape[0];
    if (values.shape[0] != count)
        return BAD_MEMBER(in, "values", "has %zu items, but indices has %zu", values.shape[0],
                          count);
    if (count > MAX_OBSERVATIONS)
        return MEMBER_PAST_LIMIT(in, "indices", "has %zu observations and the limit is %d", count,
                                 MAX_OBSERVATIONS);
    if (!read_errors(in, count, &errors))
        return false;
    observation *list = TAKE(in->memory, observation, count);
    o->unknowns = TAKE(in->memory, int32_t, count);
    o->values = TAKE(in->memory, double, count);
    o->errors = TAKE(in->memory, double, count);
    if (!list || !o->unknowns || !o->values || !o->errors)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0; i < count; i++) {
        double index = indices.data[i];
        if (index != floor(index) || index < 0 || index >= f->points)
            return BAD_ITEM(in, "indices", i, "is %g, out of range: the points run from 0 to %d",
                            index, f->points - 1);
        list[i] =
            (observation){field_unknown(f, (size_t)index), i, values.data[i] - mean[(size_t)index],
                          errors.data[errors.rank ? i : 0]};
    }
    qsort(list, count, sizeof *list, by_unknown);
    for (size_t i = 0; i < count; o->count++) {
        observation all = list[i++];
        for (; i < count && list[i].unknown == all.unknown; i++)
            if (!merge(&all, list[i]))
                return BAD_ITEM(in, "values", list[i].item,
                                "is %.15g and contradicts values[%zu], %.15g, at the same point "
                                "(index %.0f); give "
                                "error_variance if the measurements have errors",
                                values.data[list[i].item], all.item, values.data[all.item],
                                indices.data[list[i].item]);
        o->unknowns[o->count] = all.unknown;
        o->values[o->count] = all.value;
        o->errors[o->count] = all.error;
        o->uncertain |= all.error > 0;
    }
    return true;
}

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
    pool scratch = {0};
    double *x = TAKE(&scratch, double, 2 * size);
    for (size_t k = 0; x && k < (size_t)count; k++)
        x[(size_t)c->o->unknowns[c->sequence[first + k]] * width + k] = 1;
    bool ok = x && field_apply_covariance(c->f, x, x + size, (int)width);
    for (size_t k = 0; ok && k < (size_t)count; k++)
        for (size_t i = 0; i < n; i++)
            c->matrix[(size_t)c->sequence[first + k] * n + i] =
                x[(size_t)c->o->unknowns[i] * width + k];
    pool_release(&scratch);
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
    double *picked = TAKE(scratch, double, n *(size_t)f->rank);
    if (!picked)
        return OUT_OF_MEMORY(err);
    for (size_t k = 0; k < (size_t)f->rank; k++)
        for (size_t i = 0; i < n; i++)
            picked[k * n + i] = f->rows[k * (size_t)f->size + (size_t)c->o->unknowns[i]];
    low_rank_expand(&(low_rank){(int32_t)n, f->rank, picked}, picked, c->matrix, (int)n);
    /* There may be more observations than the rank; what F leaves out takes up the difference. */
    for (size_t i = 0; i < n; i++)
        c->matrix[i * n + i] +=
            c->f->settings.nugget > 0 ? c->f->settings.nugget : 0.01 * c->f->shift;
    return true;
}

/* Observations that nearly coincide can make the matrix singular to rounding. */
static bool factor_with_jitter(const double *matrix, int32_t n, double variance, cached_factor *out,
                               pool *scratch, error *err) {
    size_t size = (size_t)n * (size_t)n;
    double *copy = TAKE(scratch, double, size);
    for (int attempt = 0; copy && attempt < 6; attempt++) {
        memcpy(copy, matrix, size * sizeof *copy);
        for (size_t i = 0; attempt && i < size; i += (size_t)n + 1)
            copy[i] += variance * 1e-16 * pow(100, attempt);
        if (dense_cholesky_factor(copy, n, &out->factor, &out->memory, err))
            return true;
        if (err->kind != ERROR_INDEFINITE)
            return false;
    }
    return copy ? FAIL_AT(err, ERROR_NUMERIC, "/condition",
                          "the covariance of the observations is singular")
                : OUT_OF_MEMORY(err);
}

static bool factor_covariance(observations *o, const field_state *f, const call *c, error *err) {
    pool scratch = {0};
    size_t n = o->count;
    /* The key is the unknowns, and then the bits of the errors. */
    size_t key_length = n + n * sizeof *o->errors / sizeof(int32_t);
    int32_t *key = TAKE(c->members.memory, int32_t, key_length);
    if (!key)
        return OUT_OF_MEMORY(err);
    memcpy(key, o->unknowns, n * sizeof *key);
    memcpy(key + n, o->errors, n * sizeof *o->errors);
    o->covariance = field_cache_find(f->cache, key, key_length);
    if (o->covariance)
        return true;
    columns between = {f, o, NULL, TAKE(&scratch, double, n *n)};
    o->covariance = cached_factor_create(key, key_length);
    bool ok = ((between.matrix && o->covariance) || OUT_OF_MEMORY(err)) &&
              (f->f.rank ? low_rank_covariance(&between, &scratch, err)
                         : wavelet_covariance(&between, c->work, &scratch, err));
    for (size_t i = 0; ok && i < n; i++)
        between.matrix[i * n + i] += o->errors[i];
    ok = ok && factor_with_jitter(between.matrix, (int32_t)n, f->settings.variance, o->covariance,
                                  &scratch, err);
    pool_release(&scratch);
    if (ok)
        field_cache_offer(f->cache, o->covariance);
    return ok;
}

/* The shift is a nugget that nobody asked for. With the kriging weights w, it takes up shift * w of
 * each observation, which the rest of the field then misses. */
static bool warn_of_shift(const observations *o, const field_state *f, const call *c) {
    if (f->f.rank || f->shift == 0)
        return true;
    double *weights = pool_copy(c->members.memory, o->values, o->count * sizeof *weights),
           missed = 0;
    if (!weights)
        return OUT_OF_MEMORY(c->members.err);
    triangular_forward(&o->covariance->factor, weights, 1);
    triangular_backward(&o->covariance->factor, weights, 1);
    for (size_t i = 0; i < o->count; i++)
        missed = fmax(missed, f->shift * fabs(weights[i]));
    if (missed > 0.002 * sqrt(f->settings.variance))
        job_warn(c->work,
                 "the observations are rougher than this covariance allows. The shift of %.2g that "
                 "made it "
                 "definite acts as a nugget, and takes up as much as %.2g of an observation, so "
                 "this is not the "
                 "kernel's conditional field; give error_variance, or a rougher kernel",
                 f->shift, missed);
    return true;
}

bool observations_read(observations *o, const field_state *f, const call *c, const double *mean) {
    members in;
    *o = (observations){0};
    return !member_get(&c->members, "condition") ||
           (member_object(&c->members, "condition", &in) && read_list(o, f, &in, mean) &&
            factor_covariance(o, f, c, in.err) && warn_of_shift(o, f, c));
}

double observations_apply(const observations *o, const field_state *f, double *x,
                          const double *noise, double *scratch, int width) {
    size_t w = (size_t)width, size = (size_t)f->size * w;
    double *update = scratch, *weights = scratch + size, misfit = 0;
    for (size_t i = 0; i < o->count; i++)
        for (size_t k = 0; k < w; k++)
            weights[i * w + k] = o->values[i] - x[(size_t)o->unknowns[i] * w + k] -
                                 (noise ? sqrt(o->errors[i]) * noise[i * w + k] : 0);
    triangular_forward(&o->covariance->factor, weights, width);
    triangular_backward(&o->covariance->factor, weights, width);
    memset(update, 0, size * sizeof *update);
    for (size_t i = 0; i < o->count; i++)
        memcpy(update + (size_t)o->unknowns[i] * w, weights + i * w, w * sizeof *update);
    if (!field_apply_covariance(f, update, weights, width))
        return -1;
    for (size_t i = 0; i < size; i++)
        x[i] += update[i];
    for (size_t i = 0; i < o->count; i++)
        for (double *at = x + (size_t)o->unknowns[i] * w, *end = at + w;
             o->errors[i] == 0 && at < end; *at++ = o->values[i])
            misfit = fmax(misfit, fabs(*at - o->values[i]));
    return misfit;
}
