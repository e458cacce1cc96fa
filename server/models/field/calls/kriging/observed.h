/* The observations of a call: as given, as the kernel sees them, and their factor. */
#pragma once

#include "server/models/field/cache.h"
#include "server/models/field/field.h"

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

enum { MAX_OBSERVATIONS = 400000 };

/* One as the request has it. */
typedef struct {
    int32_t unknown;
    size_t item;
    double value, error;
} observation;

/* Repeated observations are merged into their weighted mean. */
typedef struct {
    size_t count;
    int32_t *unknowns; /* distinct and ascending */
    double *values;    /* less the mean */
    double *errors;    /* the variances of the measurements */
    /* Places between the points. They are further unknowns, after the field's own, and so are
     * the last observations. */
    size_t added;
    vec3 *positions;
    int32_t *nearest; /* for each, the nearest of the points */
    box_tree points;  /* their places, if some are added and there is no grid */
    bool uncertain;   /* any of those is above 0 */
    bool of_cells;    /* "block": the nodes stand for their cells, so every place is added */
    const double *logarithms; /* under that "transform": of the values, in the request's order */
    trend_kind trend;
    array covariates;
    const observation *given; /* by their unknowns */
    size_t given_count;
    double log_density_of_repeats; /* of the differences that merging left out */
} observations;

/* `mean` has a value per point. The arrays live in the call's pool. */
bool observations_read(observations *o, const instance *op, const call *c, const double *mean);

/* The member "error_variance": one number, or one for each of `count`. It is 0 if absent. */
bool observations_read_errors(const members *in, size_t count, array *errors);

/* In place, for the member "values". */
bool observations_take_logarithms(const members *in, const array *values);

typedef struct {
    covariance_sum kernel;
    vec3 *places; /* of the unknowns, and then of the observations */
    point_set unknowns, observed;
    double sill;
    /* If the field's unknowns stand for the means over their cells: */
    const instance *op;
    vec3 *centres;     /* as the user gave them */
    double *variances; /* of those means */
    int order;         /* Gauss points along each axis of a cell */
} sites;

bool sites_create(sites *s, const instance *op, const observations *o, pool *memory, error *err);

bool sites_make_cells(sites *s, const instance *op, pool *memory, error *err);

static inline double sites_variance(const sites *s, int32_t unknown) {
    return s->centres ? s->variances[unknown] : s->sill;
}

/* The kernel, with a row for each of `from`, at some unknowns or over their cells. `out` must be
 * zeroed. False when out of memory. */
bool sites_across(const sites *s, const point_set *from, const int32_t *unknowns, int count,
                  double *out);

/* The means over all cells of the kernel's sum with the weights `w` at the observations. */
bool sites_spread_to_cells(const sites *s, const double *w, double *x, int width, const job *work,
                           error *err);

/* The trend of the call's "condition" and "covariates"; it may have no functions. */
bool sites_trend(trend *t, const instance *op, const observations *o, const call *c);

static inline const vec3 *observed_places(const sites *s) {
    return s->places + s->unknowns.count;
}

typedef enum {
    FACTOR_OF_SAMPLES, /* dense, of the covariance that samples have */
    FACTOR_DENSE,      /* of the kernel */
    FACTOR_COMPRESSED  /* the same, in wavelets and truncated */
} observed_form;

typedef struct {
    const field_state *f;
    const observations *o;
    const sites *s; /* not for FACTOR_OF_SAMPLES */
    observed_form form;
    double ridge; /* is added to the diagonal */
    bool precise; /* compress at the accuracy high */
} observed_problem;

/* From the operator's cache if it is there. The caller releases `*out`, even on failure. */
bool observed_factor_find(const observed_problem *p, cached_factor **out, const job *work,
                          error *err);

/* x = (L L')^-1 x, on rows of `width` numbers; a column's result does not depend on the others.
 * False when out of memory. */
bool observed_factor_solve(const cached_factor *factor, double *x, int width);

/* x = L^-1 x, in some order. False when out of memory. */
bool observed_factor_whiten(const cached_factor *factor, double *x, int width);
