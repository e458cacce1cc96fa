/* A request to fit a covariance. */
#pragma once

#include "server/models/field/calls/kriging/trend.h"
#include "server/models/field/settings.h"

/* The variance and the lengths are logarithms, and the angle is in radians. */
typedef enum { VARIANCE, LENGTH, ANGLE = LENGTH + 3, NOISE, PARAMETERS } parameter;

typedef struct {
    double of[PARAMETERS];
} guess;

/* Values are divided by `scale`, and variances by its square. */
typedef struct {
    int32_t count;
    vec3 *points; /* Cartesian, from their centre */
    double diameter;
    double scale;
    double *values; /* less the trend with these coefficients */
    trend t;
    double coefficients[MOST_TREND_FUNCTIONS];
    double *known_noise; /* per observation: a fixed nugget, and errors that were given one each */
    json_t *covariance;  /* as given, with its defaults; the caller releases it */
    field_term term;
    covariance profile;        /* with the variance 1 */
    int lengths, length_of[3]; /* how many are reported, and which one each axis has */
    guess given;
    bool is_free[PARAMETERS], has_start;

    bool logarithmic;
    double units; /* added to a log-likelihood, it gives that of the values as they were sent */
    bool may_take_logarithms, may_choose_nu;
    int open_axes; /* 2 or 3 if an anisotropy may be chosen */
} survey;

/* LAYERED has one horizontal length and a vertical one. */
typedef struct {
    double nu;
    enum { ISOTROPIC, LAYERED, EACH_AXIS } lengths;
} hypothesis;

bool survey_read(survey *s, const call *c, bool logarithmic);

/* Replaces the kernel and the kind of lengths, as far as the request leaves them open. */
bool survey_assume(survey *s, hypothesis h, pool *memory, error *err);

/* From a point to the coordinates in which the kernel has the length 1. */
mat3 survey_metric(const survey *s, const guess *g);

/* Moves so much of each function of the trend from the values to the coefficients. */
void survey_detrend(survey *s, const double *amounts);

/* An object with "lags", "values", "pairs" and "fitted"; NULL when out of memory. */
json_t *variogram_describe(const survey *s, const guess *g);
