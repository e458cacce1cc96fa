#include "server/models/field/sample.h"

#include <string.h>

#include "server/models/field/apply.h"
#include "server/models/field/condition.h"
#include "server/models/field/noise.h"
#include "server/models/steps.h"
#include "server/request/expression.h"

enum {
    MAX_SAMPLES = 100000,
    MOST_VALUES_AT_ONCE = 1 << 24 /* bounds the memory of a reply, however many samples it has */
};

typedef struct {
    const field_state *f;
    int64_t seed, first;
    const double *noise; /* a row per sample, or NULL */
    double *mean;        /* per point */
    observations observed;
    /* The rows being made. */
    size_t from;
    double *rows;
    atomic_bool misfit;
    bool warned;
} sampling;

/* Repeats the last column, in place. */
static void widen(double *x, size_t rows, size_t from, size_t to) {
    for (size_t i = rows; from < to && i-- > 0;)
        for (size_t k = to; k-- > 0;)
            x[i * to + k] = x[i * from + MIN(k, from - 1)];
}

static bool sample_chunk(void *context, size_t first, int count) {
    sampling *s = context;
    const field_state *f = s->f;
    bool averages = f->mass && !f->f.rank;
    size_t width = (size_t)MAX(count, averages || s->observed.count ? LEAST_WIDTH : 1);
    size_t inputs = (size_t)field_noise_size(f);
    size_t size = MAX(inputs, (size_t)f->size) * width, points = (size_t)f->points;
    pool memory = {0};
    double *x = TAKE(&memory, double, (s->observed.count ? 3 : 2) * size);
    /* The draws of the measurements' errors follow the field's own. */
    size_t drawn = s->observed.uncertain && !s->noise ? s->observed.count : 0;
    double *errors = drawn ? TAKE(&memory, double, drawn *width) : NULL;
    if (memory.failed) {
        pool_release(&memory);
        return false;
    }
    if (!s->noise)
        fill_noise((uint64_t)s->seed, (uint64_t)s->first + s->from + first, inputs + drawn, count,
                   x);
    if (errors) {
        memcpy(errors, x + inputs * (size_t)count, drawn * (size_t)count * sizeof *x);
        widen(errors, drawn, (size_t)count, width);
    }
    for (size_t i = 0; s->noise && i < inputs; i++)
        for (size_t k = 0; k < (size_t)count; k++)
            x[i * (size_t)count + k] = s->noise[(s->from + first + k) * inputs + i];
    bool ok = field_colour(f, x, x + size, count);
    widen(x, (size_t)f->size, (size_t)count, width);
    if (averages)
        field_averages_to_values(f, x, x + size, (int)width);
    double misfit = ok && s->observed.count
                        ? observations_apply(&s->observed, f, x, errors, x + size, (int)width)
                        : 0;
    if (misfit > 0.01 * sqrt(f->settings.variance))
        atomic_store(&s->misfit, true);
    for (size_t block = 0; block < points; block += 64)
        for (size_t k = 0; k < (size_t)count; k++)
            for (size_t i = block; i < MIN(block + 64, points); i++)
                s->rows[(first + k) * points + i] =
                    s->mean[i] + x[(size_t)field_unknown(f, i) * width + k];
    pool_release(&memory);
    return ok && misfit >= 0;
}

static bool make_samples(void *state, size_t first, size_t count, double *rows, const job *work,
                         error *err) {
    sampling *s = state;
    s->from = first;
    s->rows = rows;
    size_t share = (count + (size_t)work->threads - 1) / (size_t)work->threads;
    if (!for_batch_chunks(work, count, (int)MIN(FIELD_CHUNK, (share + 7) / 8 * 8), sample_chunk, s,
                          err))
        return false;
    if (s->misfit && !s->warned)
        job_warn(
            work,
            "the observations are rougher than this covariance allows, so the field jumps at "
            "them; give error_variance or a nugget, or use a shorter length or a rougher kernel");
    s->warned = s->misfit;
    return true;
}

static bool read_mean(const instance *op, const call *c, double *mean) {
    const field_state *f = op->state;
    const members *in = &c->members;
    size_t points = (size_t)f->points;
    if (json_is_string(member_get(in, "mean"))) {
        expression formula;
        const vec3 *locations = field_locations(&op->mesh, f->settings.basis, in->memory);
        bool ok = expression_read(&formula, in, "mean", "xyz", c->work) &&
                  (locations || OUT_OF_MEMORY(in->err)) &&
                  expression_evaluate(&formula, locations, points, 0, mean, c->work);
        expression_release(&formula);
        return ok;
    }
    array given = {.data = &(double){0}};
    if (member_get(in, "mean") && !member_array(in, "mean", 0, 1, &given))
        return false;
    if (given.rank == 1 && given.shape[0] != points)
        return BAD_MEMBER(in, "mean", "has the length %zu, but this operator has %zu points",
                          given.shape[0], points);
    for (size_t i = 0; i < points; i++)
        mean[i] = given.data[given.rank ? i : 0];
    return true;
}

/* `count` is 0 for a single vector of noise. */
static bool read_noise(sampling *s, const call *c, size_t *count) {
    const members *in = &c->members;
    if (!c->main_array && !member_get(in, "noise")) {
        int64_t samples = 0;
        bool ok = member_integer(in, "seed", 0, 0, INT64_MAX, &s->seed) &&
                  member_integer(in, "first", 0, 0, INT64_MAX - MAX_SAMPLES, &s->first) &&
                  member_integer(in, "count", 1, 1, MAX_SAMPLES, &samples);
        *count = (size_t)samples;
        return ok;
    }
    for (const char *const *name = NAMES("seed", "first", "count"); *name; name++)
        if (member_get(in, *name))
            return BAD_MEMBER(in, *name, "cannot be given together with noise");
    array noise = {0};
    bool ok = call_vectors(c, "noise", (size_t)field_noise_size(s->f), "as its noise_size", &noise,
                           count);
    s->noise = noise.data;
    return ok;
}

bool field_sample(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    size_t points = (size_t)f->points, count;
    sampling *s = TAKE(&out->memory, sampling, 1);
    double *mean = TAKE(&out->memory, double, points);
    if (!s || !mean)
        return OUT_OF_MEMORY(c->members.err);
    s->f = f;
    s->mean = mean;
    bool ok =
        members_only(&c->members, NAMES("seed", "count", "first", "mean", "noise", "condition")) &&
        read_noise(s, c, &count) && read_mean(op, c, mean) &&
        observations_read(&s->observed, f, c, mean);
    out->release = cached_factor_release;
    out->held = s->observed.covariance;
    if (!ok)
        return false;
    bool any_noise = false;
    for (size_t i = 0; s->noise && i < MAX(count, 1) * (size_t)field_noise_size(f); i++)
        any_noise |= s->noise[i] != 0;
    if (any_noise && s->observed.uncertain)
        job_warn(c->work, "noise leaves out the errors of the measurements, so these samples vary "
                          "too little near the observations; use a seed");
    if (count == 0) {
        double *values = reply_add_vector(out, "values", 0, points);
        return (values || OUT_OF_MEMORY(c->members.err)) &&
               make_samples(s, 0, 1, values, c->work, c->members.err);
    }
    size_t rows = MIN((size_t)(2 * FIELD_CHUNK * c->work->threads),
                      MAX(MOST_VALUES_AT_ONCE / points / 8 * 8, 8));
    out->arrays[out->count++] =
        (reply_array){"values", {2, {count, points}, NULL}, make_samples, s, rows};
    return true;
}
