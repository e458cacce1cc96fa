/* The "condition" of a call. */
#pragma once

#include "common/space/box_tree.h"
#include "server/models/field/calls/kriging/trend.h"
#include "server/models/field/field.h"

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
