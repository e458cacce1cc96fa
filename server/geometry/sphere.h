/* The built-in sphere. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* Radius 1, balanced so that it encloses the true volume. */
bool sphere_create(int32_t elements, mesh *out, const job *work, pool *memory, error *err);
