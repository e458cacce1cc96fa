/* The built-in shapes in the plane. A vertex at the relative distance d from the boundary moves to
 * d^grading. On the L-shape, that is from a hole or from the sides of its quarter. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* Radius 1, in concentric rings. */
bool disc_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                 error *err);

/* [-1, 1]^2, in cells that are split from lower left to upper right. */
bool square_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                   error *err);

/* [-2, 2]^2 without its upper right quarter. Each other quarter has a central hole of diameter 0.8.
 */
bool l_shape_create(int32_t elements, double grading, mesh *out, const job *work, pool *memory,
                    error *err);
