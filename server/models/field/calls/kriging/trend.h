/* The functions of a trend that is estimated from the observations. */
#pragma once

#include "common/space/vec3.h"
#include "server/request/members.h"

typedef enum { TREND_KNOWN, TREND_CONSTANT, TREND_LINEAR } trend_kind;
#define TREND_NAMES NAMES("known", "constant", "linear")

enum { MOST_COVARIATES = 28, MOST_TREND_FUNCTIONS = 4 + MOST_COVARIATES };

/* The user's terms: the constant, the coordinates, and the covariates. */
typedef struct {
    trend_kind kind;
    int axes;
    size_t unknowns, observed;
    /* For each unknown, and then each observation. */
    const vec3 *points;
    array covariates; /* it may have no columns */
} trend_terms;

/* Each function has `values` numbers, in that same order. Then come its coefficients in the
 * `terms`, so that any combination of functions carries its own. */
typedef struct {
    int count, terms;
    size_t values;
    double *functions[MOST_TREND_FUNCTIONS];
    double log_determinant; /* of those coefficients */
} trend;

/* They come out orthonormal over the observations, or it fails if these cannot tell them apart. A
 * direction in which the places do not vary has no function. Errors name the members of `in`. */
bool trend_create(trend *t, const trend_terms *terms, const members *in);

/* The member "covariates": a row for each of `count` things, or no columns if it is absent. */
bool covariates_read(const members *in, size_t count, const char *things, array *out);
