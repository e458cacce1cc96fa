#include "server/models/field/calls/kriging/kriging.h"

#include "server/algebra/iterative.h"
#include "server/kernels/averages.h"
#include "server/models/field/apply.h"
#include "server/models/field/calls/kriging/tuning.h"

int kriging_least_width(const kriging *k) {
    return k->by_kernel ? 1 : LEAST_WIDTH;
}

/* x = C x */
static bool apply_covariance(const kriging *k, double *x, int width, const job *work, error *err) {
    if (k->fast)
        return kernel_sum_apply(k->fast, x, width, work, err);
    auto_pool memory = {0};
    double *scratch = TAKE_ROWS(&memory, double, k->size, width);
    return (scratch && field_apply_covariance(k->f, x, scratch, width)) || OUT_OF_MEMORY(err);
}

/* x += factor P' w */
static void scatter(const kriging *k, double factor, const double *w, double *x, size_t width) {
    for (size_t i = 0; i < k->o.count; i++)
        add_multiple(x + (size_t)k->o.unknowns[i] * width, factor, w + i * width, width);
}

static bool sums_all_pairs(const kriging *k) {
    return k->by_kernel && !k->fast;
}

/* x = C P' w */
static bool spread(const kriging *k, const double *w, double *x, int width, const job *work,
                   error *err) {
    size_t step = (size_t)width;
    bool ok;
    if (sums_all_pairs(k)) {
        ok = covariance_sum_multiply(&k->s.kernel, &k->s.unknowns, &k->s.observed, w, x, width,
                                     work, err);
    } else {
        memset(x, 0, (size_t)k->size * step * sizeof *x);
        scatter(k, 1, w, x, step);
        ok = apply_covariance(k, x, width, work, err);
    }
    if (ok && k->by_kernel)
        scatter(k, k->f->settings.nugget, w, x, step);
    return ok;
}

/* The same for a result, which may be of cells. */
static bool spread_out(const kriging *k, const double *w, double *x, int width, const job *work,
                       error *err) {
    return k->o.of_cells ? sites_spread_to_cells(&k->s, w, x, width, work, err)
                         : spread(k, w, x, width, work, err);
}

/* y = P x */
static void observe(const kriging *k, const double *x, double *y, size_t width) {
    for (size_t i = 0; i < k->o.count; i++)
        memcpy(y + i * width, x + (size_t)k->o.unknowns[i] * width, width * sizeof *y);
}

typedef struct {
    const kriging *k;
    const job *work;
} solving;

static bool multiply(const void *context, const double *w, double *y, int width, error *err) {
    const kriging *k = ((const solving *)context)->k;
    const job *work = ((const solving *)context)->work;
    size_t step = (size_t)width;
    auto_pool scratch = {0};
    bool direct = sums_all_pairs(k);
    double *x = direct ? NULL : TAKE_ROWS(&scratch, double, k->size, step);
    bool ok = direct ? covariance_sum_multiply(&k->s.kernel, &k->s.observed, &k->s.observed, w, y,
                                               width, work, err)
                     : (x || OUT_OF_MEMORY(err)) && spread(k, w, x, width, work, err);
    if (ok && x)
        observe(k, x, y, step);
    double white = k->ridge + (direct ? k->f->settings.nugget : 0);
    for (size_t i = 0; ok && i < k->o.count; i++)
        add_multiple(y + i * step, white + k->o.errors[i], w + i * step, step);
    return ok;
}

static bool precondition(const void *context, const double *r, double *z, int width, error *err) {
    const kriging *k = ((const solving *)context)->k;
    memcpy(z, r, k->o.count * (size_t)width * sizeof *z);
    return observed_factor_solve(k->factor, z, width) || OUT_OF_MEMORY(err);
}

bool kriging_weights(const kriging *k, double *r, int width, const job *work, error *err) {
    /* Samples must not show where the steps end; an estimate has no such need. */
    const double tolerance = k->by_kernel ? 1e-5 : 1e-7, acceptable = 1e-4;
    enum { MOST_STEPS = 200 };
    if (!k->iterates)
        return observed_factor_solve(k->factor, r, width) || OUT_OF_MEMORY(err);
    solving context = {k, work};
    definite_system system = {k->o.count, multiply, precondition, &context, tolerance, MOST_STEPS};
    double reached;
    return conjugate_gradients(&system, r, width, &reached, work, err) &&
           (reached <= acceptable ||
            FAIL_AT(err, ERROR_NUMERIC, "/condition",
                    "the covariance of these observations is too close to singular; give "
                    "`error_variance` or a nugget, or use a rougher kernel"));
}

bool kriging_predict(const kriging *k, double *r, double *x, int width, const job *work,
                     error *err) {
    auto_pool scratch = {0};
    size_t step = (size_t)width, unknowns = (size_t)k->size;
    double *update = TAKE_ROWS(&scratch, double, unknowns, step),
           *coefficients = TAKE_ROWS(&scratch, double, MOST_TREND_FUNCTIONS, step);
    bool ok = !scratch.failed || OUT_OF_MEMORY(err);
    for (size_t j = 0; ok && j < (size_t)k->t.count; j++) {
        const double *d = k->t.functions[j], *w = d + unknowns;
        for (size_t i = 0; i < k->o.count; i++)
            add_multiple(coefficients + j * step, w[i], r + i * step, step);
        for (size_t i = 0; i < unknowns; i++)
            add_multiple(x + i * step, d[i], coefficients + j * step, step);
    }
    ok =
        ok && kriging_weights(k, r, width, work, err) && spread_out(k, r, update, width, work, err);
    if (ok)
        add_multiple(x, 1, update, unknowns * step);
    return ok;
}

static int ascending(const void *left, const void *right) {
    return *(const int32_t *)left - *(const int32_t *)right;
}

void kriging_misfit(const kriging *k, const double *x, const double *noise, double *r, int width) {
    const observations *o = &k->o;
    const size_t step = (size_t)width;
    observe(k, x, r, step);
    for (size_t i = 0; i < o->count; i++)
        for (size_t at = i * step; at < (i + 1) * step; at++)
            r[at] = o->values[i] - r[at] - (noise ? sqrt(o->errors[i]) * noise[at] : 0);
}

bool kriging_across(const kriging *k, const int32_t *unknowns, int count, double *out) {
    if (!sites_across(&k->s, &k->s.observed, unknowns, count, out))
        return false;
    for (int j = 0; j < count; j++) {
        const int32_t *own =
            bsearch(&unknowns[j], k->o.unknowns, k->o.count, sizeof *own, ascending);
        if (own)
            out[(own - k->o.unknowns) * count + j] += k->f->settings.nugget;
    }
    return true;
}

bool kriging_probe(const kriging *k, const int32_t *unknowns, int count, double *weights,
                   double *variance, const job *work, error *err) {
    const size_t width = (size_t)count, size = k->o.count * width;
    auto_pool scratch = {0};
    double *across = TAKE(&scratch, double, 2 * size);
    if (!across || !kriging_across(k, unknowns, count, across))
        return OUT_OF_MEMORY(err);
    double *product = memcpy(across + size, across, size * sizeof *across);
    memcpy(weights, across, size * sizeof *across);
    bool ok = (observed_factor_solve(k->factor, weights, count) || OUT_OF_MEMORY(err)) &&
              (!k->iterates || !k->by_kernel ||
               multiply(&(solving){k, work}, weights, product, count, err));
    for (size_t j = 0; j < width; j++)
        variance[j] = sites_variance(&k->s, unknowns[j]);
    for (size_t at = 0; at < size; at++)
        variance[at % width] += weights[at] * (product[at] - 2 * across[at]);
    return ok;
}

double kriging_pin(const kriging *k, double *x, int width) {
    const observations *o = &k->o;
    double largest = 0;
    for (size_t i = 0; i < o->count; i++)
        for (double *at = x + (size_t)o->unknowns[i] * (size_t)width, *end = at + width;
             o->errors[i] == 0 && at < end; *at++ = o->values[i])
            largest = fmax(largest, fabs(*at - o->values[i]));
    return largest;
}

/* From F to D and W, by Gram and Schmidt's method in the inner product of K^-1. */
static bool krige_trend(kriging *k, const job *work, error *err) {
    auto_pool scratch = {0};
    size_t unknowns = (size_t)k->size, n = k->o.count, count = (size_t)k->t.count;
    const size_t length = unknowns + n + (size_t)k->t.terms;
    size_t width = MAX(count, (size_t)kriging_least_width(k));
    double *w = TAKE_ROWS(&scratch, double, n, width),
           *x = TAKE_ROWS(&scratch, double, unknowns, width), *observed = TAKE(&scratch, double, n);
    if (scratch.failed)
        return OUT_OF_MEMORY(err);
    for (size_t j = 0; j < count; j++)
        for (size_t i = 0; i < n; i++)
            w[i * width + j] = k->t.functions[j][unknowns + i];
    if (!kriging_weights(k, w, (int)width, work, err) ||
        !spread_out(k, w, x, (int)width, work, err))
        return false;
    for (size_t j = 0; j < count; j++) {
        double *own = k->t.functions[j];
        memcpy(observed, own + unknowns, n * sizeof *own);
        for (size_t i = 0; i < unknowns + n; i++)
            own[i] = i < unknowns ? own[i] - x[i * width + j] : w[(i - unknowns) * width + j];
        for (size_t earlier = 0; earlier < j; earlier++)
            add_multiple(own, -dot(observed, k->t.functions[earlier] + unknowns, n),
                         k->t.functions[earlier], length);
        double norm = sqrt(dot(observed, own + unknowns, n));
        if (!(norm > 0))
            return FAIL_AT(err, ERROR_NUMERIC, "/condition/trend",
                           "`trend` cannot be told from a field that is this smooth; give "
                           "`error_variance`, or use \"known\"");
        for (size_t i = 0; i < length; i++)
            own[i] /= norm;
    }
    return true;
}

static double least_noise(const field_state *f, const observations *o) {
    double least = INFINITY;
    for (size_t i = 0; i < o->count; i++)
        least = fmin(least, f->settings.nugget + o->errors[i]);
    return least;
}

/* A low rank gives its K at once. Under a shift with no noise to speak of, the finest scales of C
 * are too far from the kernel's for that to precondition them well. */
static bool factors_own_covariance(const field_state *f, const observations *o) {
    bool iterates_slowly = least_noise(f, o) < 100 * f->shift;
    return o->count <= (iterates_slowly ? MOST_COLUMNS
                        : f->f.rank     ? MOST_DENSE
                                        : MOST_QUICK_COLUMNS);
}

/* Compressed, a nearly singular K needs a shift, which hides the little variance that is left. */
static observed_form form_of_kernel(const field_state *f, const observations *o) {
    const bool nearly_singular =
        f->settings.nu > 2 && least_noise(f, o) < 1e-5 * f->settings.variance;
    return o->count <= (nearly_singular ? MOST_COLUMNS : MOST_DENSE) ? FACTOR_DENSE
                                                                     : FACTOR_COMPRESSED;
}

/* K is the kernel's, and so is its factor. */
static void condition_on_kernel(kriging *k, bool for_samples, observed_problem *p) {
    /* The weights must not magnify the little by which samples differ from a smooth kernel. */
    const double share = k->o.added ? BETWEEN_NODES_ERROR : ROUNDING;
    k->iterates = p->form == FACTOR_COMPRESSED;
    p->ridge = k->ridge = for_samples ? fmax(k->f->shift, share * k->f->settings.variance) : 0;
}

/* K is that of the samples: factored itself, or with the kernel's factor as a preconditioner. */
static void condition_on_samples(kriging *k, bool for_samples, observed_problem *p) {
    const field_state *f = k->f;
    k->iterates = !for_samples || !factors_own_covariance(f, &k->o);
    /* There may be more observations than the rank; what F leaves out takes up the difference. */
    if (f->f.rank && f->settings.nugget == 0)
        k->ridge = (k->iterates ? 1 : 0.01) * f->shift;
    p->form = k->iterates ? p->form : FACTOR_OF_SAMPLES;
    p->ridge = k->iterates ? f->shift : k->ridge;
}

static observed_problem choose_method(kriging *k, kriging_purpose purpose) {
    const field_state *f = k->f;
    const bool for_samples = purpose == FOR_SAMPLES;
    observed_problem p = {f, &k->o, &k->s, form_of_kernel(f, &k->o),
                          .precise = !for_samples && k->o.count <= MOST_AT_HIGH_ACCURACY};
    k->by_kernel =
        f->settings.basis == BASIS_POINTS && (!for_samples || field_is_raster(f) || k->o.added);
    (k->by_kernel ? condition_on_kernel : condition_on_samples)(k, for_samples, &p);
    return p;
}

/* An error in the kernel is multiplied by weights of about 1 / pivot, for very many pairs. */
static bool prepare_fast_sum(kriging *k, pool *memory, const job *work, error *err) {
    double count = (double)k->o.count,
           values = count * (1 + (k->iterates ? 3 * count / k->size : 0));
    if (!k->by_kernel || values <= FAST_SUM_VALUES)
        return true;
    double variance = k->f->settings.variance;
    double typical_pivot = exp(triangular_log_determinant(&k->factor->factor) / count);
    k->s.kernel.kink_width /= 4;
    quadrature *q = TAKE(memory, quadrature, 1);
    integral_operator *op = TAKE(memory, integral_operator, 1);
    k->fast = TAKE(memory, kernel_sum, 1);
    if (!q || !op || !k->fast)
        return OUT_OF_MEMORY(err);
    *op = covariance_operator(&k->s.kernel, q, NULL);
    return quadrature_of_points(q, k->s.places, k->size, memory, err) &&
           kernel_sum_create(k->fast, op, 1e-5 * fmin(typical_pivot * sqrt(variance), variance),
                             work, memory, err);
}

bool kriging_create(kriging *k, const instance *op, const call *c, const double *mean,
                    kriging_purpose purpose) {
    pool *memory = c->members.memory;
    error *err = c->members.err;
    *k = (kriging){.f = op->state};
    if (!observations_read(&k->o, op, c, mean))
        return false;
    k->size = k->f->size + (int32_t)k->o.added;
    observed_problem problem = choose_method(k, purpose);
    return (problem.form == FACTOR_OF_SAMPLES || sites_create(&k->s, op, &k->o, memory, err)) &&
           (!k->o.of_cells || sites_make_cells(&k->s, op, memory, err)) &&
           sites_trend(&k->t, op, &k->o, c) &&
           observed_factor_find(&problem, &k->factor, c->work, err) &&
           prepare_fast_sum(k, memory, c->work, err) &&
           (!k->t.count || krige_trend(k, c->work, err));
}
