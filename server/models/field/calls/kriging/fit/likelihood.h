/* The restricted likelihood of a survey: that of what no trend can change. */
#pragma once

#include "server/factor/dense.h"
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

typedef struct {
    likelihood best;
    double covariance[PARAMETERS][PARAMETERS]; /* of the estimates */
    int bound[PARAMETERS];                     /* -1 or 1 for one that ends at a bound */
    double distance;                           /* from the maximum, in standard errors */
} estimate;

/* The top on a few of the blocks: from scans, or from the top for another hypothesis. */
bool search_roughly(estimate *out, survey *s, const block_list *all, const guess *near,
                    const job *work, error *err);

/* From there to the top for all observations. Leaves the survey's values less their trend. */
bool search_finish(estimate *out, survey *s, block_list *all, const job *work, error *err);

enum { MOST_EXACT = 3000 }; /* observations whose likelihood is not taken by blocks */

/* Fits each hypothesis and scale that the request leaves open, and keeps the best. `surveys` has
 * room for both scales; the caller releases their `covariance`. `candidates` gets each that was
 * tried. */
bool choose_and_fit(estimate *out, survey surveys[2], survey **chosen, json_t *candidates,
                    const call *c);
