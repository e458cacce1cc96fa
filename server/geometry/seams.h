/* Open edges that lie against others, because vertices hang or are repeated. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

typedef struct {
    int32_t count, first; /* half-edges */
} seams;

bool seams_find(const mesh *m, seams *out, const job *work, error *err);
