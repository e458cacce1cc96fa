/* The functions of a trend that is estimated from the observations. */
#include "server/models/field/calls/kriging/observed.h"

/* A function that is this much smaller than it was, after the others are taken out, is rounding. */
static const double DEPENDENT = 1e-6;

/* Takes the first `count` functions out of `x`, in the inner product of the values from `first` on.
 * They must be orthonormal in that. Returns the norm that is left, and divides by it. */
static double orthonormalise(const trend *t, int count, double *x, size_t first) {
    const size_t length = t->values + (size_t)t->terms, used = t->values - first;
    for (int pass = 0; pass < 2; pass++)
        for (int k = 0; k < count; k++)
            add_multiple(x, -dot(x + first, t->functions[k] + first, used), t->functions[k],
                         length);
    double norm = sqrt(dot(x + first, x + first, used));
    for (size_t i = 0; norm > 0 && i < length; i++)
        x[i] /= norm;
    return norm;
}

static int first_covariate(const trend_terms *terms) {
    return terms->kind == TREND_LINEAR ? 1 + terms->axes : terms->kind == TREND_CONSTANT;
}

static double term_at(const trend_terms *terms, int term, size_t i) {
    int covariate = term - first_covariate(terms);
    return covariate >= 0
               ? terms->covariates.data[i * terms->covariates.shape[1] + (size_t)covariate]
           : term == 0 ? 1
                       : vec3_axis(terms->points[i], term - 1);
}

/* Beside a constant, a term is taken from its first value, since map coordinates are large. */
static void fill_function(const trend *t, const trend_terms *terms, int term, double *x) {
    double start = terms->kind != TREND_KNOWN && term > 0 ? term_at(terms, term, 0) : 0;
    for (size_t i = 0; i < t->values; i++)
        x[i] = term_at(terms, term, i) - start;
    x[t->values] = -start;
    x[t->values + (size_t)term] = 1;
    orthonormalise(t, 0, x, 0);
}

static bool refuse(const trend *t, const trend_terms *terms, int term, const members *in) {
    if (term < first_covariate(terms))
        return BAD_MEMBER(in, "trend",
                          "\"linear\" cannot be determined: it has %d coefficients, and the "
                          "observations, at %zu places, are too few or lie on one line or plane; "
                          "use \"constant\"",
                          t->terms, terms->observed);
    if (terms->observed < (size_t)t->terms)
        return BAD_MEMBER(in, "covariates",
                          "make %d coefficients, but there are only %zu observations", t->terms,
                          terms->observed);
    return BAD_MEMBER(in, "covariates",
                      "are collinear: at the observations, column %d is a combination of the trend "
                      "and the columns before it; leave it out",
                      term - first_covariate(terms) + 1);
}

bool trend_create(trend *t, const trend_terms *terms, const members *in) {
    *t = (trend){.terms = first_covariate(terms) + (int)terms->covariates.shape[1],
                 .values = terms->unknowns + terms->observed};
    int term_of[MOST_TREND_FUNCTIONS] = {0};
    for (int term = 0; term < t->terms; term++) {
        double *x = TAKE(in->memory, double, t->values + (size_t)t->terms);
        if (!x)
            return OUT_OF_MEMORY(in->err);
        fill_function(t, terms, term, x);
        t->functions[t->count] = x;
        if (orthonormalise(t, t->count, x, 0) > DEPENDENT)
            term_of[t->count++] = term;
        else if (term >= first_covariate(terms))
            return refuse(t, terms, term, in);
    }
    const double typical = sqrt((double)terms->observed / (double)t->values);
    for (int k = 0; k < t->count; k++) {
        if (!(orthonormalise(t, k, t->functions[k], terms->unknowns) > DEPENDENT * typical))
            return refuse(t, terms, term_of[k], in);
        t->log_determinant += log(fabs(t->functions[k][t->values + (size_t)term_of[k]]));
    }
    return true;
}

bool covariates_read(const members *in, size_t count, const char *things, array *out) {
    *out = (array){2, {count, 0}, NULL};
    if (!member_get(in, "covariates"))
        return true;
    if (!member_array(in, "covariates", 1, 2, out))
        return false;
    out->shape[1] = out->rank == 1 ? 1 : out->shape[1];
    out->rank = 2;
    if (out->shape[0] != count)
        return BAD_MEMBER(in, "covariates", "has %zu rows, but there are %zu %s", out->shape[0],
                          count, things);
    return out->shape[1] <= MOST_COVARIATES ||
           MEMBER_PAST_LIMIT(in, "covariates", "has %zu columns and the limit is %d", out->shape[1],
                             MOST_COVARIATES);
}
