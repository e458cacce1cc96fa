/* The tuned choices of a field's build: which method, and how far each is pursued. */
#pragma once

#include "common/standard.h"

static const double LEAST_TRUNCATED = 10000; /* points; below, the exact fill is quick too */

/* Beyond so many periodic cells, in all or for each node, wavelets are the cheaper way. */
static const double MOST_CELLS = 1 << 27, MOST_CELLS_PER_NODE = 256, ALWAYS_AFFORDABLE = 1 << 20;
enum { MOST_COARSE_NODES = 8000, HIGHEST_RANK = 1500 }; /* a second or two */

/* How far a low rank is pursued. */
typedef struct {
    int32_t probes; /* unknowns on which the rank is tried first */
    double rank;
    double flops;     /* size times rank squared: what wavelets would take */
    double tolerance; /* in negligible variances */
} rank_limits;

static const rank_limits USUAL_RANK = {2000, 1000, 6e10, 0.1}, FURTHER_RANK = {5000, 2000, 4e11, 1};

enum { ROUGH_RANK = 20 }; /* a rough kernel has a low rank only if it is almost constant */

/* The least that a build needs, so that a hopeless one is refused at once. */
enum { LEAST_BYTES_PER_ELEMENT = 200, LEAST_BYTES_PER_WAVELET = 2000 };

/* By accuracy: the share by which an exact factor in floats may change the variance of the worst
 * linear combination of values. Compression changes that ten times as much. */
static const double FACTOR_TOLERANCE[] = {5e-2, 1e-2, 0};

/* What is tried, in order, while the compressed matrix is indefinite or too far from the kernel. */
static const struct {
    double tightening;   /* divides the thresholds */
    double compensation; /* as in `compression`: what is dropped goes back on the diagonal */
    double shift;        /* on the diagonal, in negligible variances */
} ATTEMPTS[] = {
    {1, 0, 0},        {5, 0, 0},                      /* the kernel as it is, for rough fields */
    {1, 40, 8},       {5, 100, 8},      {30, 100, 8}, /* under 1% of the neighbours' variogram */
    {100, 100, 30},   {300, 100, 100},                /* up to a tenth of it */
    {1000, 300, 1e4}, {1000, 1000, 1e6}               /* a nugget in effect, with a warning */
};
enum { FIRST_SHIFTED_ATTEMPT = 2 };

/* Averages over a mesh are closer to dependent, and their margin shrinks with their number. */
static const double LARGEST_SAFE_MESH = 150000;

/* Of the variance. A projection on triangles is always somewhat off the kernel. */
static const double NOTABLE_PROJECTION_ERROR = 0.15;
