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
    covariance profile; /* with the variance 1 */
    int lengths;
    guess given;
    bool is_free[PARAMETERS], has_start;
} survey;

bool survey_read(survey *s, const call *c);

/* From a point to the coordinates in which the kernel has the length 1. */
mat3 survey_metric(const survey *s, const guess *g);

/* Moves so much of each function of the trend from the values to the coefficients. */
void survey_detrend(survey *s, const double *amounts);

/* An object with "lags", "values", "pairs" and "fitted"; NULL when out of memory. */
json_t *variogram_describe(const survey *s, const guess *g);
