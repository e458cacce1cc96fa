/* Open edges that lie against others, because vertices hang or are repeated. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

typedef struct {
    int32_t count, first; /* half-edges */
    double widest;        /* gap or overlap, in lengths of its edge */
} seams;

/* Those that are at least `narrowest` of their length from the others. */
bool seams_find(const mesh *m, double narrowest, seams *out, const job *work, error *err);
