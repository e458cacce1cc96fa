/* The tuned choices of a PCM build: how finely it integrates and compresses. */
#pragma once

#include "server/models/truncated_steps.h"

/* The least that a build needs, so that a hopeless one is refused at once. */
enum { LEAST_BYTES_PER_TRIANGLE = 3000 };

/* What is tried for a positive definite V; the exact fill starts at its first. `tightening` divides
 * the thresholds. */
static const struct {
    fill_kind fill;
    double tightening;
} ATTEMPTS[] = {{FILL_TRUNCATED, 1}, {FILL_TRUNCATED, 5}, {FILL_EXACT, 1},
                {FILL_EXACT, 5},     {FILL_EXACT, 25},    {FILL_EXACT, 125}};

/* In square angstrom. Up to it, the energies of small molecules move by under 1e-3 of themselves.
 */
static const double LARGEST_POINT_AREA = 0.4;

/* Below this size the threshold shrinks. The error of compression grows as the mesh gets coarser,
 * and a small matrix is cheap however full it is. */
static const double FULL_THRESHOLD_SIZE = 22000;

/* Entries that cross the threshold are noise in a scan. This takes it from 1e-7 hartree to 5e-9 for
 * acetate. */
static const double CARRIED_TIGHTENING = 0.1;

/* Up to here, summing every pair of triangles costs less than finding skeletons. */
enum { MOST_ALL_NEAR = 2500 };

/* From here on floats save more than a millisecond. The response is A^-1 - I, so they also need
 * the permittivities to differ by this much. */
enum { LEAST_SINGLE_TRIANGLES = 500 };
static const double LEAST_SINGLE_CONTRAST = 0.5;

typedef struct {
    double reach; /* of near-field quadrature */
    compression single_layer, double_layer;
    double slack;            /* by which K's threshold has been raised for a polar solvent */
    double factor_tolerance; /* as for sparse_factor */
    truncation truncation;
} pcm_tuning;

pcm_tuning pcm_tuning_for(const blueprint *plan, int32_t triangles);

/* Fails with ERROR_INDEFINITE, and adds no parts, if wavelets are to be tried. */
bool pcm_build_densely(construction *c, const mesh *m, error *err);
