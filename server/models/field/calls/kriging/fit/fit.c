/* POST /v1/fit: a covariance from observations, by restricted maximum likelihood. */
#include "common/formats/json_arrays.h"
#include "server/models/field/calls/kriging/fit/fitting.h"

static const char *name_of(int p) {
    return p == VARIANCE ? "variance"
           : p == ANGLE  ? "angle"
           : p == NOISE  ? "error_variance"
                         : "length";
}

/* Of a logarithm, where the parameter is one. */
static double deviation_of(const estimate *e, int p) {
    return sqrt(fmax(e->covariance[p][p], 0));
}

static void warn_of_doubts(const survey *s, const estimate *e, const job *work) {
    if (e->distance > 0.5)
        job_warn(work,
                 "the fit did not converge, and is about %.2g standard errors from the maximum; "
                 "try another kernel, or put a parameter in `fixed`",
                 e->distance);
    bool said[PARAMETERS] = {false};
    for (int p = 0; p < NOISE; p++) {
        const int kind = p >= LENGTH && p < ANGLE ? LENGTH : p;
        const bool vague = deviation_of(e, p) > (p == ANGLE ? 0.5 : 1);
        if (said[kind] || !s->is_free[p] || !(e->bound[p] || vague))
            continue;
        said[kind] = true;
        if (e->bound[p])
            job_warn(work, "`%s` ended at its %s bound, so the data do not determine it; %s",
                     name_of(p), e->bound[p] > 0 ? "upper" : "lower",
                     e->bound[p] > 0 ? "they may have a trend"
                                     : "they may have no spatial correlation");
        else if (p == ANGLE)
            job_warn(work, "the data do not determine `angle`; one `length` may do");
        else
            job_warn(work,
                     "the data do not determine `%s`: its logarithm has the standard error %.2g",
                     name_of(p), deviation_of(e, p));
    }
    if (e->bound[NOISE])
        job_warn(work,
                 "`error_variance` ended at its bound of 0: the data show no measurement error");
}

/* Puts the longer length first, with an angle from 0 to 180 degrees. */
static void put_longest_first(const survey *s, guess *values, guess *errors) {
    if (s->is_free[ANGLE] && s->is_free[LENGTH] && values->of[LENGTH] < values->of[LENGTH + 1]) {
        guess *both[] = {values, errors};
        for (int i = 0; i < 2; i++) {
            const double first = both[i]->of[LENGTH];
            both[i]->of[LENGTH] = both[i]->of[LENGTH + 1];
            both[i]->of[LENGTH + 1] = first;
        }
        values->of[ANGLE] += 90;
    }
    values->of[ANGLE] -= 180 * floor(values->of[ANGLE] / 180);
}

/* Sets the free ones: the error variance in `outer`, and the others in `inner`. */
static bool set_parameters(const survey *s, const guess *g, json_t *inner, json_t *outer) {
    const bool listed = s->lengths > 1 || json_is_array(json_object_get(s->covariance, "length"));
    bool ok = true;
    for (int p = 0; p < PARAMETERS; p += p == LENGTH ? 3 : 1)
        if (s->is_free[p])
            ok &= !json_object_set_new(p == NOISE ? outer : inner, name_of(p),
                                       p == LENGTH && listed
                                           ? json_numbers(g->of + p, (size_t)s->lengths)
                                           : json_real(g->of[p]));
    return ok;
}

/* The slope of the variogram at short distances, or for a smooth kernel its curvature: the
 * variance over the length, or over its square. Data determine it however long the length. */
static json_t *describe_ratio(const survey *s, const estimate *e) {
    double weights[PARAMETERS] = {1}, spread = 0;
    for (int axis = 0; axis < s->lengths; axis++)
        weights[LENGTH + s->length_of[axis]] -= 2 * fmin(s->term.nu, 1) / s->lengths;
    for (int p = 0; p < PARAMETERS; p++)
        spread += weights[p] * dot(e->covariance[p], weights, PARAMETERS);
    const double value = square(s->scale) * exp(dot(weights, e->best.at.of, PARAMETERS));
    return json_pack("{sfsf}", "value", value, "standard_error", value * sqrt(fmax(spread, 0)));
}

static bool describe(const survey *s, const estimate *e, json_t *candidates, const members *in,
                     reply *out) {
    guess values, errors;
    for (int p = 0; p < PARAMETERS; p++) {
        const double unit = p == ANGLE                    ? 180 / M_PI
                            : p == VARIANCE || p == NOISE ? square(s->scale)
                                                          : 1;
        const bool is_logarithm = p < ANGLE;
        const int own = p >= LENGTH && p < ANGLE ? LENGTH + s->length_of[p - LENGTH] : p;
        values.of[p] = unit * (is_logarithm ? exp(e->best.at.of[own]) : e->best.at.of[p]);
        errors.of[p] = deviation_of(e, own) * (is_logarithm ? values.of[p] : unit);
    }
    put_longest_first(s, &values, &errors);
    double *logarithm = reply_add(out, "log_likelihood", 0, 0, NULL);
    double *coefficients = reply_add_vector(out, "coefficients", 0, (size_t)s->t.terms);
    if (!logarithm || !coefficients)
        return false;
    *logarithm = e->best.value + s->units;
    for (int k = 0; k < s->t.count; k++)
        add_multiple(coefficients, s->scale * s->coefficients[k], s->t.functions[k] + s->t.values,
                     (size_t)s->t.terms);
    json_t *given_error = json_deep_copy(member_get(in, "error_variance"));
    json_auto_t *all = json_pack("{sOsssOsos{}soso}", "covariance", s->covariance, "transform",
                                 s->logarithmic ? "log" : "none", "candidates", candidates,
                                 "error_variance", given_error ? given_error : json_real(0),
                                 "standard_errors", "variance_over_length", describe_ratio(s, e),
                                 "variogram", variogram_describe(s, &e->best.at));
    json_t *standard_errors = json_object_get(all, "standard_errors");
    if (s->may_choose_nu && s->term.nu != 0.5 &&
        json_object_update_new(s->covariance,
                               json_pack("{sssf}", "kernel", "matern", "nu", s->term.nu)))
        return false;
    out->notes = out->notes ? out->notes : json_pack("{s[]}", "warnings");
    return all && set_parameters(s, &values, s->covariance, all) &&
           set_parameters(s, &errors, standard_errors, standard_errors) &&
           json_object_update(out->notes, all) == 0;
}

bool field_fit(const call *c, reply *out) {
    const members *in = &c->members;
    json_auto_t *candidates = json_array();
    survey both[2] = {0}, *s;
    estimate e;
    bool ok =
        members_only(in, NAMES("positions", "values", "coordinates", "trend", "mean", "covariates",
                               "covariance", "error_variance", "fixed", "transform")) &&
        choose_and_fit(&e, both, &s, candidates, c);
    if (ok)
        warn_of_doubts(s, &e, c->work);
    ok = ok && (describe(s, &e, candidates, in, out) || OUT_OF_MEMORY(in->err));
    json_decref(both[0].covariance);
    json_decref(both[1].covariance);
    return ok;
}
