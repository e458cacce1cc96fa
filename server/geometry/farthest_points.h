/* An even subset of points: each next one is the farthest from those before it. */
#pragma once

#include "common/job.h"
#include "common/pool.h"
#include "common/space/vec3.h"

/* Fills `chosen` with `wanted` of the points, and `owner` with the position in `chosen` of the one
 * nearest to each. */
bool farthest_points(const vec3 *points, int32_t count, int32_t wanted, int32_t *chosen,
                     int32_t *owner, const job *work, error *err);
