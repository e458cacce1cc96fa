/* The restricted likelihood of a survey: that of what no trend can change. */
#pragma once

#include "server/models/field/calls/kriging/fit/blocks.h"

typedef struct {
    guess at;
    double value; /* the logarithm; minus infinity if the covariance is singular */
    /* If all variances were multiplied by `best_factor`, the value would be larger by `gain`. */
    double best_factor, gain;
    double amounts[MOST_TREND_FUNCTIONS]; /* of the trend's functions that are left in the values */
    /* If derivatives are asked for. The information is the average of the observed and the
     * expected one (GTC95 in METHOD.md). */
    double score[PARAMETERS], information[PARAMETERS][PARAMETERS];
} likelihood;

bool likelihood_find(likelihood *out, const survey *s, const block_list *blocks, const guess *g,
                     bool derivatives, const job *work, error *err);

/* In place, for a small symmetric matrix with `size` numbers in a row. Returns the logarithm of its
 * determinant, or NaN if it is not definite. */
double invert_definite(double *a, int size);

typedef struct {
    likelihood best;
    double covariance[PARAMETERS][PARAMETERS]; /* of the estimates */
    int bound[PARAMETERS];                     /* -1 or 1 for one that ends at a bound */
    double distance;                           /* from the maximum, in standard errors */
} estimate;

/* Leaves the survey's values less their trend. */
bool search_maximum(estimate *out, survey *s, const job *work, error *err);
