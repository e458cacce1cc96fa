/* The covariance as an operator: POST apply and POST modes. */
#include "server/models/field/apply.h"
#include "server/models/modes.h"
#include "server/models/steps.h"

typedef struct {
    const field_state *f;
    const double *x;
    double *y;
    job each; /* the threads of one chunk */
} multiplying;

static bool multiply_on_raster(void *context, size_t first, int count) {
    (void)count;
    const multiplying *m = context;
    const size_t at = first * (size_t)m->f->points;
    return raster_multiply(&m->f->raster, m->x + at, m->y + at, &m->each);
}

static bool multiply_chunk(void *context, size_t first, int count) {
    const multiplying *m = context;
    const size_t width = (size_t)MAX(count, LEAST_WIDTH), points = (size_t)m->f->points,
                 size = (size_t)m->f->size * width;
    auto_pool memory = {0};
    double *x = TAKE(&memory, double, 2 * size);
    for (size_t i = 0; x && i < points; i++)
        for (size_t k = 0, u = (size_t)field_unknown(m->f, i); k < (size_t)count; k++)
            x[u * width + k] += m->x[(first + k) * points + i];
    bool ok = x && field_apply_covariance(m->f, x, x + size, (int)width);
    for (size_t i = 0; ok && i < points; i++)
        for (size_t k = 0, u = (size_t)field_unknown(m->f, i); k < (size_t)count; k++)
            m->y[(first + k) * points + i] = x[u * width + k];
    return ok;
}

static bool multiply(const void *state, tall x, double *y, const job *work, error *err) {
    multiplying m = {state, x.data, y, x.count == 1 ? *work : ONE_THREAD};
    const int share = (x.count + work->threads - 1) / work->threads;
    if (field_is_raster(m.f))
        return for_batch_chunks(work, (size_t)x.count, 1, multiply_on_raster, &m, err);
    return for_batch_chunks(work, (size_t)x.count, MIN(FIELD_CHUNK, (share + 7) / 8 * 8),
                            multiply_chunk, &m, err);
}

bool field_apply(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    size_t points = (size_t)f->points, batch;
    array given;
    if (!members_only(&c->members, NAMES("values")) ||
        !call_vectors(c, "values", points, "points", &given, &batch))
        return false;
    double *values = reply_add_vector(out, "values", batch, points);
    return (values || OUT_OF_MEMORY(c->members.err)) &&
           multiply(f, (tall){given.data, points, (int)MAX(batch, 1)}, values, c->work,
                    c->members.err);
}

/* What was added for definiteness is white noise; what a low rank leaves out has at most this
 * trace.
 */
static double eigenvalue_error(const field_state *f, double measure) {
    return f->f.rank ? f->shift * measure : 10 * f->shift * measure / f->size;
}

bool field_modes(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    const bool hats = f->settings.basis == BASIS_LINEAR;
    const modal_operator modal = {multiply,
                                  f,
                                  field_points,
                                  hats,
                                  MIN(field_noise_size(f), f->size),
                                  .places = field_places(op, c->members.memory)};
    spectrum found;
    if (!(modal.places || OUT_OF_MEMORY(c->members.err)) ||
        !reply_with_modes(op, &modal, c, &found, out))
        return false;
    double *share = reply_add(out, "variance_share", 0, 0, NULL);
    if (!share)
        return OUT_OF_MEMORY(c->members.err);
    /* A hat's own mass is half its weight. */
    const double total =
        (f->settings.variance + f->settings.nugget * (hats ? 0.5 : 1)) * found.measure;
    int sound = 0;
    for (int k = 0; k < found.modes.count; k++) {
        *share = fmin(*share + found.eigenvalues[k] / total, 1);
        sound += found.eigenvalues[k] > eigenvalue_error(f, found.measure);
    }
    if (sound < found.modes.count)
        job_warn(
            c->work,
            "the eigenvalues after the first %d are within the error of the stored covariance, "
            "so their modes are those of the samples and not of the kernel; lower `count`",
            sound);
    return true;
}
