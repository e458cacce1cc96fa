/* The tuned choices of kriging. */
#pragma once

/* Observations, up to which each form of K is the quickest. */
enum {
    /* K of the samples takes a product with C for each observation, and iterating takes about five
     * for each sample. */
    MOST_QUICK_COLUMNS = 512,
    MOST_COLUMNS = 10000,          /* where iterating would be slow */
    MOST_AT_HIGH_ACCURACY = 50000, /* for the likelihood; beyond, that takes gigabytes */
    MOST_DENSE = 5000              /* about a second's work; wavelets are quicker beyond */
};
static const double ROUNDING = 1e-10; /* of the variance, in a product with the covariance */
/* A fast sum takes about as long as this many values of the kernel for each unknown. */
static const double FAST_SUM_VALUES = 20000;

/* For the variance, a block of targets shares a neighbourhood, which doubles until its results
 * settle. Where they do not, one target in CALIBRATED gets the whole formula. */
enum {
    FIRST_NEIGHBOURS = 96,
    MOST_NEIGHBOURS_OF_BLOCK = 768,
    LARGEST_BLOCK = 512,
    CALIBRATED = 16
};
/* The whole formula is taken if it needs fewer operations than the first, or if the neighbourhoods
 * fail their check, than the second. */
static const double QUICK_OPERATIONS = 5e10, MOST_OPERATIONS = 4e12;

/* A result has settled when it moves by less than a share of the sill, and of itself. */
static const double GOAL = 7e-4, HIGH_GOAL = 7e-5, RELATIVE_GOAL = 0.01, LEAST_VARIANCE = 1e-6;
/* In those tolerances: how far off a result may be. */
static const double WORST_ERROR = 4;

/* Outside the grid, the nearest nodes hardly screen the others. */
enum { STENCIL = 32, LARGE_STENCIL = 160, MOST_LARGE_STENCILS = 5000 };
enum { MOST_CANDIDATES = 768, NEARBY_PLACES = 64, NEAREST_OFFSETS = 160 };
