#include "server/models/field/raster.h"

#include "server/algebra/iterative.h"
#include "server/models/field/noise.h"

bool raster_save(const raster *r, sections *out, pool *memory, error *err) {
    const circulant *c = &r->periodic;
    int32_t *sizes = TAKE(memory, int32_t, 6);
    if (!sizes)
        return OUT_OF_MEMORY(err);
    for (int axis = 0; axis < 3; axis++) {
        sizes[c->axes[axis]] = (int32_t)c->transform.period[axis];
        sizes[3 + axis] = r->smooth.rank ? (int32_t)r->coarse.order[axis] : 1;
    }
    sections_add(out, "raster", "sizes", sizes, 6 * sizeof *sizes);
    if (c->root)
        sections_add(out, "raster", "root", c->root, circulant_noise_size(c) / 2 * sizeof(float));
    else
        sections_add(out, "raster", "columns", c->columns,
                     circulant_noise_size(c) * sizeof(double));
    sections_add(out, "raster", "smooth", r->smooth.rows,
                 (size_t)r->smooth.rank * (size_t)r->smooth.size * sizeof(double));
    return true;
}

bool raster_view(raster *r, const grid *g, const sections *in, error *err) {
    *r = (raster){0};
    const int32_t *sizes = sections_exact(in, "raster", "sizes", sizeof *sizes, 6);
    if (!sizes)
        return true;
    size_t period[3], rank;
    double cells = 1;
    int thin_axes = 0;
    for (int axis = 0; axis < 3; axis++) {
        const int32_t nodes = g->shape[axis], order = sizes[3 + axis];
        const bool thin = sizes[axis] < nodes;
        cells *= MAX(sizes[axis], nodes);
        if ((thin && (thin_axes++ || sizes[axis] != 1 || nodes > MOST_LAYERS)) ||
            cells > INT32_MAX / 4 || order < 1 || order > MIN(nodes, HIGHEST_COARSE_ORDER))
            return DAMAGED(err, "raster");
        period[axis] = (size_t)sizes[axis];
        r->coarse.shape[axis] = (size_t)nodes;
        r->coarse.order[axis] = (size_t)order;
    }
    circulant *c = &r->periodic;
    if (!circulant_create(c, r->coarse.shape, period, err))
        return false;
    const size_t nodes = coarse_count(&r->coarse), size = circulant_noise_size(c);
    c->root = thin_axes ? NULL : sections_exact(in, "raster", "root", sizeof(float), size / 2);
    c->columns = thin_axes ? sections_exact(in, "raster", "columns", sizeof(double), size) : NULL;
    double *rows = (double *)sections_array(in, "raster", "smooth", nodes * sizeof(double), &rank);
    r->smooth = (low_rank){(int32_t)nodes, (int32_t)rank, rows};
    return ((c->root || c->columns) && rank <= nodes) || DAMAGED(err, "raster");
}

void raster_release(raster *r) {
    fourier_destroy(&r->periodic.transform);
}

/* x += P F' weights */
static bool add_smooth(const raster *r, const double *weights, double *x) {
    if (!r->smooth.rank)
        return true;
    auto_pool scratch = {0};
    double *coarse = TAKE(&scratch, double, r->smooth.size);
    if (coarse)
        low_rank_expand(&r->smooth, weights, coarse, 1);
    return coarse && coarse_interpolate(&r->coarse, coarse, x);
}

enum { NOISE_AT_ONCE = 4096 }; /* stays in the cache until it is scaled */

typedef struct {
    const raster *r;
    const double *noise;
    uint64_t seed, sample;
    double *scaled;
} drawing;

static bool draw_noise(void *context, size_t index) {
    const drawing *d = context;
    size_t first = index * NOISE_AT_ONCE,
           count = MIN(NOISE_AT_ONCE, raster_noise_size(d->r) - first);
    size_t periodic = circulant_noise_size(&d->r->periodic);
    if (d->noise)
        memcpy(d->scaled + first, d->noise + first, count * sizeof *d->noise);
    else
        fill_noise(d->seed, d->sample, first, count, 1, d->scaled + first);
    if (first < periodic)
        circulant_scale_noise(&d->r->periodic, first, MIN(count, periodic - first),
                              d->scaled + first);
    return true;
}

bool raster_draw(const raster *r, const double *noise, uint64_t seed, uint64_t sample,
                 double *scratch, double *x, const job *work) {
    job_for(work, (raster_noise_size(r) + NOISE_AT_ONCE - 1) / NOISE_AT_ONCE, draw_noise,
            &(drawing){r, noise, seed, sample, scratch});
    return circulant_synthesise(&r->periodic, scratch, x, work) &&
           add_smooth(r, scratch + circulant_noise_size(&r->periodic), x);
}

typedef struct {
    const raster *r;
    double ridge, least;
    double *scratch, *coarse;
    const job *work;
} inversion;

static bool multiply(const void *context, const double *x, double *y, int width, error *err) {
    const inversion *v = context;
    const raster *r = v->r;
    bool ok = circulant_filter(&r->periodic, (spectral_filter){.ridge = v->ridge}, x, y, v->scratch,
                               v->work) &&
              (!r->smooth.rank || coarse_restrict(&r->coarse, x, v->coarse));
    if (ok && r->smooth.rank)
        low_rank_project(&r->smooth, v->coarse, v->scratch, width);
    return (ok && add_smooth(r, v->scratch, y)) || OUT_OF_MEMORY(err);
}

bool raster_multiply(const raster *r, const double *x, double *y, const job *work) {
    auto_pool memory = {0};
    error ignored;
    inversion v = {r, .scratch = TAKE(&memory, double, raster_noise_size(r)),
                   .coarse = TAKE(&memory, double, r->smooth.size), .work = work};
    return !memory.failed && multiply(&v, x, y, 1, &ignored);
}

static bool precondition(const void *context, const double *x, double *y, int width, error *err) {
    (void)width;
    const inversion *v = context;
    return circulant_filter(&v->r->periodic, (spectral_filter){v->ridge, true, v->least}, x, y,
                            v->scratch, v->work) ||
           OUT_OF_MEMORY(err);
}

/* The trace of F' F over the coarse nodes, times the grid's, bounds the smooth part's eigenvalues.
 */
static double smooth_bound(const raster *r, size_t nodes) {
    const low_rank *f = &r->smooth;
    return dot(f->rows, f->rows, (size_t)f->rank * (size_t)f->size) / f->size * (double)nodes;
}

bool raster_solve(const raster *r, double *x, size_t count, const job *work, error *err) {
    const double tolerance = 1e-10, acceptable = 1e-6, widest_range = 1e12;
    enum { MOST_STEPS = 3000 };
    const size_t *shape = r->periodic.shape, nodes = shape[0] * shape[1] * shape[2];
    auto_pool memory = {0};
    inversion v = {r, .scratch = TAKE(&memory, double, raster_noise_size(r)),
                   .coarse = TAKE(&memory, double, r->smooth.size), .work = work};
    double largest, reached = 0;
    circulant_range(&r->periodic, &largest, &v.least);
    largest += smooth_bound(r, nodes);
    if (v.least < largest / widest_range) {
        v.ridge = largest / widest_range;
        job_warn(work,
                 "the covariance is numerically singular, so a variance of %.2g was added before "
                 "inverting it; give a nugget for a well-posed solve",
                 v.ridge);
    }
    definite_system system = {nodes, multiply, precondition, &v, tolerance, MOST_STEPS};
    bool ok = !memory.failed || OUT_OF_MEMORY(err);
    for (size_t k = 0; ok && k < count; k++)
        ok = conjugate_gradients(&system, x + k * nodes, 1, &reached, work, err) &&
             (reached <= acceptable ||
              FAIL_AT(err, ERROR_NUMERIC, "/rhs",
                      "this covariance is too close to singular for the solve on a grid, which "
                      "iterates; give a nugget, or a fill to get a factor"));
    return ok;
}
