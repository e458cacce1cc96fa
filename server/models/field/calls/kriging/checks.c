/* Reasons to doubt a conditional field. */
#include "server/models/field/calls/kriging/conditioning.h"

static double sill_of(const kriging *k) {
    return k->f->settings.variance + k->f->settings.nugget;
}

static void check_reach(const kriging *k, const grid *g, const job *work) {
    const observations *o = &k->o;
    const vec3 first = grid_node(g, 0), last = grid_node(g, grid_size(g) - 1);
    const box nodes = box_include(box_around(first, 0), last);
    box bounds = EMPTY_BOX;
    double nearest = INFINITY, strongest = 0;
    for (size_t i = 0; i < o->added; i++) {
        const vec3 place = k->s.places[(size_t)k->f->size + i];
        const vec3 node = k->s.places[field_unknown(k->f, (size_t)o->nearest[i])];
        bounds = box_include(bounds, o->positions[i]);
        nearest = fmin(nearest, sqrt(box_gap2(box_around(o->positions[i], 0), nodes)));
        strongest = fmax(strongest, covariance_sum_at(&k->s.kernel, vec3_sub(place, node)));
    }
    bool in_one_cell = o->count >= 5 && grid_size(g) >= 100;
    for (int axis = 0; axis < 3; axis++)
        in_one_cell &=
            vec3_axis(vec3_sub(bounds.high, bounds.low), axis) < fabs(g->spacing[axis]) ||
            g->shape[axis] == 1;
    if (strongest < 0.01 * sill_of(k) || nearest > 10 * vec3_distance(first, last))
        job_warn(
            work,
            "no observation reaches the grid: the nearest is %.3g outside it, and none "
            "correlates with a node by more than %.2g; check `origin`, `spacing`, `length` and "
            "the units",
            nearest, strongest / sill_of(k));
    else if (in_one_cell)
        job_warn(work, "all observations lie within one cell of each other, so they reach "
                       "little of the grid; check `spacing` and the units");
}

/* The mean of any values varies by no more than one of them does. */
static void check_mean(const kriging *k, const job *work) {
    const observations *o = &k->o;
    const double mean = sum_of(o->values, o->count) / (double)o->count;
    const double deviation = sqrt(sill_of(k) + sum_of(o->errors, o->count) / (double)o->count);
    if (fabs(mean) > 10 * deviation)
        job_warn(work,
                 "the observations contradict the mean: on average they are %.3g off it, or %.0f "
                 "standard deviations, so the field falls back to it away from them; correct it, "
                 "or give `trend` \"constant\"",
                 mean, fabs(mean) / deviation);
}

void kriging_check_observations(const kriging *k, const grid *g, const job *work) {
    if (k->o.added == k->o.count && grid_size(g))
        check_reach(k, g, work);
    if (!k->t.count)
        check_mean(k, work);
}

/* The added variance is a nugget that nobody asked for. With the weights w = K^-1 y it takes up w
 * times as much of each observation, which the rest of the field then misses. */
static bool check_values(const kriging *k, double added, const double *weights, size_t width,
                         const job *work) {
    double missed = 0;
    for (size_t i = 0; i < k->o.count; i++)
        missed = fmax(missed, added * fabs(weights[i * width]));
    bool misses = missed > 0.002 * sqrt(k->f->settings.variance);
    if (misses)
        job_warn(work,
                 "the observations are rougher than this covariance allows. The shift of %.2g that "
                 "made it definite acts as a nugget, and takes up as much as %.2g of an "
                 "observation, so this is not the kernel's conditional field; give "
                 "`error_variance`, or a rougher kernel",
                 added, missed);
    return misses;
}

/* With w = K^-1 e_i, observation i has the variance 1 / w_i given the others. The added variance
 * makes up |w|^2 / w_i^2 times itself of that. */
static bool spoils_variances(const kriging *k, double added, const double *columns, size_t width) {
    const size_t n = k->o.count, probes = width - 1;
    size_t spoilt = 0;
    for (size_t j = 0; j < probes; j++) {
        const size_t own = j * n / probes;
        const double *w = columns + 1 + j, pivot = w[own * width];
        double norm2 = 0;
        for (size_t i = 0; i < n; i++)
            norm2 += square(w[i * width]);
        double effect = added * norm2 / square(pivot), variance = 1 / pivot - k->o.errors[own];
        spoilt += effect > 0.07 * variance && effect > 1e-7 * sill_of(k);
    }
    return spoilt > probes / 8;
}

static void check_variances(const kriging *k, double added, bool of_samples, const double *columns,
                            size_t width, const job *work) {
    const double rough_share = 0.1; /* of a grid's error; the rest is smooth, and cancels */
    const double of_grid = of_samples ? k->f->raster_error * k->f->settings.variance : 0;
    if (spoils_variances(k, added, columns, width))
        job_warn(
            work,
            "the observations leave so little variance that the shift of %.2g, which made the "
            "covariance definite, acts as noise on them: near them the variance is more than a "
            "tenth too large; give `error_variance`, a nugget, or a rougher kernel",
            added);
    else if (spoils_variances(k, rough_share * of_grid, columns, width))
        job_warn(
            work,
            "the observations leave so little variance that they magnify the %.2g by which the "
            "grid's covariance differs from the kernel, and samples may vary too much near "
            "them; give `accuracy` \"high\", a larger `error_variance`, or a nugget",
            of_grid);
}

bool kriging_check_shift(const kriging *k, kriging_purpose purpose, const job *work, error *err) {
    const size_t width = 1 + 32, n = k->o.count;
    const field_state *f = k->f;
    const double of_factor = k->ridge + (k->iterates ? 0 : k->factor->added);
    const double added = of_factor + (k->by_kernel || f->f.rank ? 0 : f->shift);
    if (added == 0)
        return true;
    auto_pool scratch = {0};
    double *columns = TAKE_ROWS(&scratch, double, n, width);
    for (size_t i = 0; columns && i < n; i++)
        columns[i * width] = k->o.values[i];
    for (size_t j = 0; columns && j + 1 < width; j++)
        columns[j * n / (width - 1) * width + 1 + j] = 1;
    bool ok = columns && observed_factor_solve(k->factor, columns, (int)width);
    if (ok && !check_values(k, added, columns, width, work))
        check_variances(k, purpose == FOR_SAMPLES ? added : of_factor, purpose == FOR_SAMPLES,
                        columns, width, work);
    return ok || OUT_OF_MEMORY(err);
}

bool kriging_check_jump(const kriging *k, double jump, const job *work) {
    bool jumps = jump > 0.01 * sqrt(k->f->settings.variance);
    if (jumps)
        job_warn(
            work,
            "the observations are rougher than this covariance allows, so the field jumps at "
            "them; give `error_variance` or a nugget, or use a shorter length or a rougher kernel");
    return jumps;
}

/* Half are beside observations, and half spread over the grid. */
bool sample_watch_create(sample_watch *w, const kriging *k, const job *work, pool *memory,
                         error *err) {
    const observations *o = &k->o;
    if (!k->by_kernel || (k->iterates && !o->added))
        return true;
    for (size_t j = 0; j < WATCHED; j++) {
        const int32_t observed = o->unknowns[j * o->count / WATCHED], size = k->f->size;
        w->unknowns[j] = j % 2 ? (int32_t)(fmod((double)j * M_SQRT2, 1) * size)
                         : observed < size
                             ? (observed + 1) % size
                             : field_unknown(k->f, (size_t)o->nearest[observed - size]);
    }
    w->weights = TAKE_ROWS(memory, double, o->count, WATCHED);
    return (w->weights || OUT_OF_MEMORY(err)) &&
           kriging_probe(k, w->unknowns, WATCHED, w->weights, w->variance, work, err);
}

bool sample_watch_score(const sample_watch *w, const kriging *k, const double *x, const double *r,
                        int width, int count, double *surprise, error *err) {
    /* Differences under these shares of the sill are not worth a warning, and an error. */
    const double unnoticed = 1e-5 * sill_of(k), harmless = 1e-3 * sill_of(k), most_deviations = 8;
    for (size_t column = 0, step = (size_t)width; w->weights && column < (size_t)count; column++) {
        double off[WATCHED];
        for (size_t j = 0; j < WATCHED; j++)
            off[j] = x[(size_t)w->unknowns[j] * step + column];
        for (size_t i = 0; i < k->o.count; i++)
            add_multiple(off, r[i * step + column] - k->o.values[i], w->weights + i * WATCHED,
                         WATCHED);
        for (size_t j = 0; j < WATCHED; j++) {
            const double variance = fmax(w->variance[j], 0);
            *surprise += square(off[j]) / (variance + unnoticed) / WATCHED;
            if (!(fabs(off[j]) < most_deviations * sqrt(variance + harmless)))
                return FAIL_AT(
                    err, ERROR_NUMERIC, "/condition",
                    "a sample is %.2g from the kriged mean where the standard deviation "
                    "is %.2g: these observations magnify the little by which the stored "
                    "covariance differs from the kernel; give `error_variance`, a nugget "
                    "or a rougher kernel",
                    fabs(off[j]), sqrt(variance));
        }
    }
    return true;
}

/* By Chernoff's bound, as if the nodes of a sample all moved together. */
bool sample_watch_check(double surprise, size_t samples, const job *work) {
    const double ratio = surprise / (double)samples;
    bool unlikely = ratio > 1.1 && (double)samples * (ratio - 1 - log(ratio)) > 30;
    if (unlikely)
        job_warn(work,
                 "these samples have about %.2g times the kriging variance, since the observations "
                 "magnify the little by which the stored covariance differs from the kernel; give "
                 "`error_variance`, a nugget or a rougher kernel",
                 ratio);
    return unlikely;
}
