/* How finely the PCM operators are integrated and compressed. */
#pragma once

#include "server/models/truncated_steps.h"

typedef struct {
    double reach; /* of near-field quadrature */
    compression single_layer, double_layer;
    double factor_tolerance; /* as for sparse_factor */
    truncation truncation;
} pcm_settings;

/* A `carried` mesh must give a smooth energy. */
pcm_settings pcm_settings_for(accuracy level, int moments, int32_t triangles, bool carried);
