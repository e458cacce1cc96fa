#include "server/factor/circulant/circulant.h"

typedef struct {
    const size_t *period;
    lag_covariances *kernel;
    const void *context;
    double *data;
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
    const size_t *period = r->period, ahead = period[0] / 2 + 1;
    double *row = r->data + index * fourier_row_length(period);
    double y = wrapped(index % period[1], period[1]), z = wrapped(index / period[1], period[2]);
    r->kernel(r->context, 0, y, z, ahead, row);
    r->kernel(r->context, wrapped(ahead, period[0]), y, z, period[0] - ahead, row + ahead);
    return true;
}

/* The backward transform counts all other frequencies along x twice. */
static bool is_single(const size_t period[3], size_t frequency) {
    return frequency == 0 || 2 * frequency == period[0];
}

bool circulant_factor(circulant *c, lag_covariances *kernel, const void *context, double nugget,
                      double *clipped, const job *work, pool *memory) {
    const size_t *period = c->transform.period, rows = period[1] * period[2],
                 half = period[0] / 2 + 1;
    const double share = 1 / cell_count(c);
    auto_pool scratch = {0};
    first_row r = {period, kernel, context, TAKE(&scratch, double, fourier_size(period))};
    float *root = TAKE_ROWS(memory, float, rows, half);
    bool ok = r.data && root && job_for(work, rows, fill_lags, &r) &&
              fourier_forward(&c->transform, r.data, period, work);
    double negative = 0;
    for (size_t row = 0; ok && row < rows; row++)
        for (size_t x = 0, k = row * half; x < half; x++, k++) {
            double variance = (r.data[2 * k] + nugget) * share;
            root[k] = sqrtf((float)MAX(variance, 0));
            if (variance < 0)
                negative -= is_single(period, x) ? variance : 2 * variance;
        }
    *clipped = negative;
    c->root = root;
    return ok;
}

void circulant_scale_noise(const circulant *c, size_t first, size_t count, double *noise) {
    const size_t *period = c->transform.period, half = period[0] / 2 + 1;
    for (size_t i = 0, x = first / 2 % half; i < count; i += 2, x = x + 1 < half ? x + 1 : 0) {
        double scale = c->root[(first + i) / 2] * (is_single(period, x) ? 1 : M_SQRT1_2);
        noise[i] *= scale;
        noise[i + 1] *= scale;
    }
}

static double *periodic_row(const circulant *c, double *data, size_t row) {
    const size_t *period = c->transform.period;
    return data + (row / c->shape[1] * period[1] + row % c->shape[1]) * fourier_row_length(period);
}

bool circulant_synthesise(const circulant *c, double *noise, double *x, const job *work) {
    if (!fourier_backward(&c->transform, noise, c->shape, work))
        return false;
    for (size_t row = 0; row < c->shape[1] * c->shape[2]; row++)
        memcpy(x + row * c->shape[0], periodic_row(c, noise, row), c->shape[0] * sizeof *x);
    return true;
}

bool circulant_filter(const circulant *c, spectral_filter filter, const double *x, double *y,
                      double *scratch, const job *work) {
    const size_t size = circulant_noise_size(c);
    const double cells = cell_count(c), share = 1 / cells;
    memset(scratch, 0, size * sizeof *scratch);
    for (size_t row = 0; row < c->shape[1] * c->shape[2]; row++)
        memcpy(periodic_row(c, scratch, row), x + row * c->shape[0], c->shape[0] * sizeof *x);
    if (!fourier_forward(&c->transform, scratch, c->shape, work))
        return false;
    for (size_t i = 0; i < size; i += 2) {
        double eigenvalue = cells * square(c->root[i / 2]) + filter.ridge;
        double factor = filter.inverse ? share / MAX(eigenvalue, filter.least) : share * eigenvalue;
        scratch[i] *= factor;
        scratch[i + 1] *= factor;
    }
    return circulant_synthesise(c, scratch, y, work);
}

void circulant_range(const circulant *c, double *largest, double *finest) {
    const size_t *period = c->transform.period, half = period[0] / 2 + 1;
    float most = 0;
    for (size_t k = 0; k < circulant_noise_size(c) / 2; k++)
        most = MAX(most, c->root[k]);
    *largest = cell_count(c) * square(most);
    *finest =
        cell_count(c) * square(c->root[(period[2] / 2 * period[1] + period[1] / 2 + 1) * half - 1]);
}
