/* The inverse of the covariance that the samples have. Coincident points make that singular; the
 * pseudo-inverse averages over them. */
#include "server/models/field/apply.h"
#include "server/models/field/cache.h"
#include "server/models/steps.h"

typedef struct {
    const field_state *f;
    const double *rhs;
    double *values, *copies; /* per unknown: its points */
    double ridge;            /* for a low rank: the nugget, or what stands in for it */
    cached_factor *core;     /* of F F' + ridge I */
} solving;

static bool invert(const solving *s, double *x, double *scratch, int width) {
    const field_state *f = s->f;
    size_t size = (size_t)f->size * (size_t)width;
    if (f->f.rank) { /* Woodbury's identity */
        double *c = scratch + size;
        low_rank_project(&f->f, x, c, width);
        triangular_forward(&s->core->factor, c, width);
        triangular_backward(&s->core->factor, c, width);
        low_rank_expand(&f->f, c, scratch, width);
        for (size_t i = 0; i < size; i++)
            x[i] = (x[i] - scratch[i]) / s->ridge;
        return true;
    }
    return field_invert_wavelets(f, x, scratch, width);
}

static bool solve_chunk(void *context, size_t first, int count) {
    const solving *s = context;
    size_t width = (size_t)count, points = (size_t)s->f->points, size = (size_t)s->f->size * width;
    auto_pool memory = {0};
    double *x = TAKE(&memory, double, 2 * size + (size_t)s->f->f.rank * width);
    for (size_t i = 0; x && i < points; i++)
        for (size_t k = 0, u = (size_t)field_unknown(s->f, i); k < width; k++)
            x[u * width + k] += s->rhs[(first + k) * points + i] / s->copies[u];
    bool ok = x && invert(s, x, x + size, count);
    for (size_t i = 0; ok && i < points; i++)
        for (size_t k = 0, u = (size_t)field_unknown(s->f, i); k < width; k++)
            s->values[(first + k) * points + i] = x[u * width + k] / s->copies[u];
    return ok;
}

static bool factor_core(solving *s, error *err) {
    s->core = field_cache_find(s->f->cache, NULL, 0);
    if (s->core)
        return true;
    s->core = cached_factor_create(NULL, 0);
    if (!(s->core || OUT_OF_MEMORY(err)) ||
        !field_factor_core(s->f, s->ridge, &s->core->factor, &s->core->memory, err))
        return false;
    field_cache_offer(s->f->cache, s->core);
    return true;
}

bool field_solve(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    const members *in = &c->members;
    size_t points = (size_t)f->points, batch;
    array rhs;
    if (!members_only(in, NAMES("rhs")) || !call_vectors(c, "rhs", points, "points", &rhs, &batch))
        return false;
    if (field_is_raster(f)) {
        double *values = reply_add_vector(out, "values", batch, points);
        return (values || OUT_OF_MEMORY(in->err)) &&
               raster_solve(&f->raster,
                            memcpy(values, rhs.data, array_count(&rhs) * sizeof *values),
                            MAX(batch, 1), c->work, in->err);
    }
    /* Woodbury's identity loses the digits of the largest eigenvalue over the ridge. */
    double least_ridge = fmax(f->shift, 1e-12 * f->settings.variance * f->size);
    solving s = {f,
                 rhs.data,
                 reply_add_vector(out, "values", batch, points),
                 TAKE(in->memory, double, f->size),
                 fmax(f->settings.nugget, least_ridge),
                 NULL};
    if (!s.values || !s.copies)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0; i < points; i++)
        s.copies[field_unknown(f, i)]++;
    if (f->unknown_of)
        job_warn(c->work,
                 "coincident points make the covariance singular; this is its pseudo-inverse");
    if (f->shift > 0 && f->settings.nugget < 100 * f->shift)
        job_warn(c->work,
                 "the covariance is numerically singular, so a variance of %.2g was added before "
                 "inverting "
                 "it; give a nugget for a well-posed solve",
                 f->f.rank ? s.ridge : f->shift);
    bool ok = (!f->f.rank || factor_core(&s, in->err)) &&
              for_batch_chunks(c->work, MAX(batch, 1), FIELD_CHUNK, solve_chunk, &s, in->err);
    cached_factor_release(s.core);
    return ok;
}
