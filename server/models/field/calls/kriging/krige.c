/* The conditional mean and variance, and the likelihood of the observations. */
#include "server/models/field/calls/kriging/conditioning.h"

/* `weights` is the first column of K^-1 y. */
static bool add_likelihood(const kriging *k, const double *weights, size_t width, const call *c,
                           reply *out) {
    const observations *o = &k->o;
    double *likelihood = reply_add(out, "log_likelihood", 0, 0, NULL), misfit = 0,
           least_noise = INFINITY;
    /* Under a projection the weights are not the kernel's. */
    bool projected = k->f->settings.basis != BASIS_POINTS;
    double *own =
        projected ? pool_copy(c->members.memory, o->values, o->count * sizeof *own) : NULL;
    if (!likelihood || (projected && !(own && observed_factor_solve(k->factor, own, 1))))
        return OUT_OF_MEMORY(c->members.err);
    for (size_t i = 0; i < o->count; i++) {
        misfit += o->values[i] * (projected ? own[i] : weights[i * width]);
        least_noise = fmin(least_noise, k->f->settings.nugget + o->errors[i]);
    }
    double log_determinant = 2 * triangular_log_determinant(&k->factor->factor);
    *likelihood = o->log_density_of_repeats -
                  sum_of(o->logarithms, o->logarithms ? o->given_count : 0) -
                  (misfit + log_determinant + (double)o->count * log(2 * M_PI)) / 2;
    double added = k->factor->ridge + k->factor->added;
    if (least_noise < 100 * added)
        job_warn(c->work,
                 "the covariance of the observations is numerically singular, so log_likelihood is "
                 "that with %.2g "
                 "added to their variance; give `error_variance` or a nugget",
                 added);
    return true;
}

/* The functions are scaled so that their own coefficients have the covariance I. */
static bool add_coefficients(const kriging *k, reply *out) {
    const size_t terms = (size_t)k->t.terms;
    double *coefficients = reply_add_vector(out, "coefficients", 0, terms);
    double *among = reply_add_vector(out, "coefficient_covariance", terms, terms);
    for (int j = 0; coefficients && among && j < k->t.count; j++) {
        const double *w = k->t.functions[j] + k->size, *in_terms = w + k->o.count;
        add_multiple(coefficients, dot(w, k->o.values, k->o.count), in_terms, terms);
        for (size_t i = 0; i < terms; i++)
            add_multiple(among + i * terms, in_terms[i], in_terms, terms);
    }
    return coefficients && among;
}

static bool add_variance(const kriging *k, const call *c, reply *out) {
    double *own = TAKE(c->members.memory, double, k->size);
    double *variance = reply_add_vector(out, "variance", 0, (size_t)k->f->points);
    if (!((own && variance) || OUT_OF_MEMORY(c->members.err)) ||
        !kriging_variance(k, own, c->work, c->members.err))
        return false;
    for (size_t i = 0; i < (size_t)k->f->points; i++)
        variance[i] = own[field_unknown(k->f, i)];
    return true;
}

static bool estimate(const kriging *k, bool with_variance, double *values, const call *c,
                     reply *out) {
    const observations *o = &k->o;
    error *err = c->members.err;
    size_t width = (size_t)kriging_least_width(k);
    double *weights = TAKE_ROWS(c->members.memory, double, o->count, width),
           *x = TAKE_ROWS(c->members.memory, double, k->size, width);
    if (!weights || !x)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < o->count * width; i++)
        weights[i] = o->values[i / width];
    if (!kriging_predict(k, weights, x, (int)width, c->work, err) ||
        (with_variance && !add_variance(k, c, out)) ||
        !kriging_check_shift(k, FOR_ESTIMATES, c->work, err))
        return false;
    if (!o->of_cells)
        kriging_check_jump(k, kriging_pin(k, x, (int)width), c->work);
    for (size_t i = 0; i < (size_t)k->f->points; i++)
        values[i] += x[(size_t)field_unknown(k->f, i) * width];
    return k->t.count ? add_coefficients(k, out) || OUT_OF_MEMORY(err)
                      : add_likelihood(k, weights, width, c, out);
}

/* From the mean and the variance of a logarithm to those of the value. */
static void exponentiate(double *mean, double *variance) {
    *mean = exp(*mean + *variance / 2);
    *variance = square(*mean) * expm1(*variance);
}

static void leave_logarithms(const kriging *k, reply *out) {
    const reply_array *residuals = reply_find(out, "residuals");
    for (int32_t i = 0; i < k->f->points; i++)
        exponentiate(&out->arrays[0].values.data[i], &out->arrays[1].values.data[i]);
    for (size_t i = 0; residuals && i < k->o.given_count; i++) {
        double predicted = k->o.logarithms[i] - residuals[0].values.data[i];
        exponentiate(&predicted, &residuals[1].values.data[i]);
        residuals[0].values.data[i] = exp(k->o.logarithms[i]) - predicted;
    }
}

bool field_krige(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    const members *in = &c->members;
    double *values = reply_add_vector(out, "values", 0, (size_t)f->points);
    kriging k = {0};
    bool with_variance, validates, of_cells;
    int logarithmic;
    bool ok =
        (values || OUT_OF_MEMORY(in->err)) &&
        members_only(in, NAMES("mean", "condition", "covariates", "variance", "cross_validation",
                               "groups", "transform", "block")) &&
        member_switch(in, "variance", true, &with_variance) &&
        member_switch(in, "cross_validation", member_get(in, "groups"), &validates) &&
        member_switch(in, "block", false, &of_cells) &&
        member_choice(in, "transform", 0, NAMES("none", "log"), &logarithmic) &&
        (!of_cells || grid_size(&op->grid) || BAD_MEMBER(in, "block", "needs a grid")) &&
        (!of_cells || !logarithmic ||
         BAD_MEMBER(in, "block",
                    "has no formula under `transform` log; average samples of a finer grid")) &&
        field_read_mean(op, c, values) && kriging_create(&k, op, c, values, FOR_ESTIMATES);
    if (ok)
        kriging_check_observations(&k, &op->grid, c->work);
    ok = ok && estimate(&k, with_variance || logarithmic, values, c, out) &&
         (!validates || cross_validate(&k, c, out));
    if (ok && logarithmic)
        leave_logarithms(&k, out);
    cached_factor_release(k.factor);
    return ok;
}
