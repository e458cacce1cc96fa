/* How finely the PCM operators are integrated and compressed. */
#pragma once

#include "server/models/truncated_steps.h"

typedef struct {
    double reach; /* of near-field quadrature */
    compression single_layer, double_layer;
    double slack;            /* by which K's threshold has been raised for a polar solvent */
    double factor_tolerance; /* as for sparse_factor */
    truncation truncation;
} pcm_tuning;

pcm_tuning pcm_tuning_for(const blueprint *plan, int32_t triangles);
