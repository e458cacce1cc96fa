/* The fit of a covariance: its request, its likelihood, and the search for the top. */
#pragma once

#include "server/factor/dense.h"
#include "server/models/field/calls/kriging/observed.h"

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

typedef struct {
    int32_t *members; /* those that are given, and then its own */
    int given, size;
} block;

typedef struct {
    block *items;
    size_t count;
} block_list;

/* Neighbours are the nearest as the kernel of `g` measures. */
bool blocks_create(block_list *out, const survey *s, const guess *g, const job *work, pool *memory,
                   error *err);

bool blocks_whole(block_list *out, const survey *s, pool *memory, error *err);

/* The first, which is spread over the survey, and others evenly, up to `most` in all. */
bool blocks_thin(block_list *out, const block_list *all, size_t most, pool *memory, error *err);

enum { MOST_COLUMNS_OF_Z = 1 + MOST_TREND_FUNCTIONS };

typedef struct {
    double count, log_determinant;
    double gram[MOST_COLUMNS_OF_Z][MOST_COLUMNS_OF_Z]; /* Z' W */
    /* For the free parameters, if derivatives are asked for. */
    double traces[PARAMETERS];                                       /* of K^-1 D_p */
    double slopes[PARAMETERS][MOST_COLUMNS_OF_Z][MOST_COLUMNS_OF_Z]; /* W' D_p W */
    double products[PARAMETERS][PARAMETERS]; /* (D_p w)' K^-1 D_q w, for the first column w */
} block_sums;

/* Fails with ERROR_INDEFINITE if a block's K is singular. */
bool block_sums_find(block_sums *out, const survey *s, const block_list *blocks, const guess *g,
                     bool derivatives, const job *work, error *err);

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
