#include "server/factor/circulant/circulant.h"

bool circulant_create(circulant *c, const size_t shape[3], const size_t period[3], error *err) {
    const size_t strides[3] = {1, shape[0], shape[0] * shape[1]};
    size_t own[3];
    *c = (circulant){.axes = {0, 1, 2}, .layers = 1};
    for (size_t axis = 0; axis < 3; axis++)
        if (period[axis] < shape[axis]) {
            c->axes[2] = axis;
            c->axes[axis] = 2;
            c->layers = shape[axis];
        }
    for (int i = 0; i < 3; i++) {
        c->shape[i] = shape[c->axes[i]];
        c->stride[i] = strides[c->axes[i]];
        own[i] = period[c->axes[i]];
    }
    return fourier_create(&c->transform, own, err);
}

typedef struct {
    const circulant *c;
    lag_covariances *kernel;
    const void *context;
    double nugget, *data;
} first_row;

static double cell_count(const circulant *c) {
    const size_t *period = c->transform.period;
    return (double)(period[0] * period[1] * period[2]);
}

static double wrapped(size_t index, size_t period) {
    return (double)index - (2 * index > period ? (double)period : 0);
}

static bool fill_lags(void *context, size_t index) {
    const first_row *r = context;
    const size_t *axes = r->c->axes, *period = r->c->transform.period, ahead = period[0] / 2 + 1;
    double *row = r->data + index * fourier_row_length(period), lag[3] = {0};
    lag[axes[1]] = wrapped(index % period[1], period[1]);
    const size_t z = index / period[1];
    lag[axes[2]] = r->c->layers > 1 ? (double)z : wrapped(z, period[2]);
    r->kernel(r->context, lag, axes[0], ahead, row);
    lag[axes[0]] = wrapped(ahead, period[0]);
    r->kernel(r->context, lag, axes[0], period[0] - ahead, row + ahead);
    row[0] += index ? 0 : r->nugget;
    return true;
}

/* The backward transform counts all other frequencies along x twice. */
static bool is_single(const size_t period[3], size_t frequency) {
    return frequency == 0 || 2 * frequency == period[0];
}

static bool transform_layers(const circulant *c, __typeof__(fourier_forward) way, double *data,
                             const size_t used[3], const job *work) {
    const size_t of_layer[3] = {used[0], used[1], MIN(used[2], c->transform.period[2])};
    for (size_t z = 0; z < c->layers; z++)
        if (!way(&c->transform, data + z * fourier_size(c->transform.period), of_layer, work))
            return false;
    return true;
}

enum { FREQUENCIES_AT_ONCE = 1024 };

static bool pass_over_some(void *context, size_t index) {
    const layer_pass *p = context;
    const size_t first = index * FREQUENCIES_AT_ONCE;
    layers_apply(p, first, MIN(FREQUENCIES_AT_ONCE, p->step / 2 - first));
    return true;
}

/* Does nothing unless it is a slab. */
static bool across_layers(const circulant *c, layer_pass p, const job *work) {
    p.count = (int)c->layers;
    p.step = fourier_size(c->transform.period);
    p.columns = c->columns;
    return c->layers == 1 ||
           job_for(work, (p.step / 2 - 1) / FREQUENCIES_AT_ONCE + 1, pass_over_some, &p);
}

bool circulant_factor(circulant *c, lag_covariances *kernel, const void *context, double negligible,
                      double nugget, double *clipped, const job *work, pool *memory) {
    const size_t *period = c->transform.period, rows = period[1] * period[2],
                 half = period[0] / 2 + 1;
    const double share = 1 / cell_count(c);
    const bool slab = c->layers > 1;
    auto_pool scratch = {0};
    first_row r = {c, kernel, context, nugget,
                   TAKE(slab ? memory : &scratch, double, circulant_noise_size(c))};
    float *root = slab ? NULL : TAKE_ROWS(memory, float, rows, half);
    c->root = root;
    c->columns = slab ? r.data : NULL;
    if (!r.data || !(slab || root) || !job_for(work, rows * c->layers, fill_lags, &r) ||
        !transform_layers(c, fourier_forward, r.data, period, work) ||
        !across_layers(c, (layer_pass){LAYERS_MEND, negligible, .data = r.data}, work))
        return false;
    double added = 0;
    for (size_t row = 0; row < rows; row++)
        for (size_t x = 0, k = row * half; x < half; x++, k++) {
            double shift = slab ? r.data[2 * k + 1] : MAX(-r.data[2 * k], 0);
            added += is_single(period, x) ? shift : 2 * shift;
            if (root)
                root[k] = sqrtf((float)((r.data[2 * k] + shift) * share));
        }
    *clipped = added * share;
    return true;
}

void circulant_scale_noise(const circulant *c, size_t first, size_t count, double *noise) {
    const size_t *period = c->transform.period, half = period[0] / 2 + 1;
    for (size_t i = 0, x = first / 2 % half; i < count; i += 2, x = x + 1 < half ? x + 1 : 0) {
        double scale =
            (c->root ? c->root[(first + i) / 2] : 1) * (is_single(period, x) ? 1 : M_SQRT1_2);
        noise[i] *= scale;
        noise[i + 1] *= scale;
    }
}

/* From the grid's values to their corner of the periodic data, or back. */
static void copy_corner(const circulant *c, double *data, double *values, bool back) {
    const size_t *period = c->transform.period, step = c->stride[0];
    for (size_t y = 0; y < c->shape[1]; y++)
        for (size_t z = 0; z < c->shape[2]; z++) {
            double *row = data + (z * period[1] + y) * fourier_row_length(period),
                   *nodes = values + z * c->stride[2] + y * c->stride[1];
            for (size_t x = 0; x < c->shape[0]; x++)
                if (back)
                    nodes[x * step] = row[x];
                else
                    row[x] = nodes[x * step];
        }
}

static bool transform_back(const circulant *c, layer_pass p, double *x, const job *work) {
    if (!across_layers(c, p, work) ||
        !transform_layers(c, fourier_backward, p.data, c->shape, work))
        return false;
    copy_corner(c, p.data, x, true);
    return true;
}

bool circulant_synthesise(const circulant *c, double *noise, double *x, const job *work) {
    return transform_back(c, (layer_pass){LAYERS_MIX, 0, 1 / sqrt(cell_count(c)), .data = noise}, x,
                          work);
}

bool circulant_filter(const circulant *c, spectral_filter filter, const double *x, double *y,
                      double *scratch, const job *work) {
    const size_t size = circulant_noise_size(c);
    const double cells = cell_count(c), share = 1 / cells;
    memset(scratch, 0, size * sizeof *scratch);
    copy_corner(c, scratch, (double *)x, false);
    if (!transform_layers(c, fourier_forward, scratch, c->shape, work))
        return false;
    for (size_t i = 0; c->root && i < size; i += 2) {
        double eigenvalue = cells * square(c->root[i / 2]) + filter.ridge;
        double factor = filter.inverse ? share / MAX(eigenvalue, filter.least) : share * eigenvalue;
        scratch[i] *= factor;
        scratch[i + 1] *= factor;
    }
    layer_pass across = {filter.inverse ? LAYERS_INVERT : LAYERS_MULTIPLY,
                         filter.ridge + filter.least, share, .data = scratch};
    return transform_back(c, across, y, work);
}

void circulant_range(const circulant *c, double *largest, double *finest) {
    const size_t *period = c->transform.period, size = fourier_size(period),
                 highest =
                     (period[2] / 2 * period[1] + period[1] / 2 + 1) * (period[0] / 2 + 1) - 1;
    double most = 0;
    for (size_t k = 0; k < size / 2; k++)
        most = MAX(most, c->root ? square(c->root[k]) : c->columns[2 * k]);
    *largest = most * (c->root ? cell_count(c) : (double)c->layers);
    if (c->root) {
        *finest = cell_count(c) * square(c->root[highest]);
        return;
    }
    const double *own = c->columns + 2 * highest, *next = own + size;
    *finest = own[0] + own[1] - hypot(next[0], next[1]);
}
