/* Seams of a planar mesh: open edges that lie against others, because vertices are repeated or
 * hang, perhaps with the gap that rounded coordinates leave. */
#pragma once

#include "common/buffer.h"
#include "common/job.h"
#include "server/geometry/mesh.h"

typedef struct {
    int32_t vertex, first;
} repeated_vertex;

/* Each replaces `m` by a mesh in `memory` whose vertices have the same numbers. */

/* Moves vertices until the gaps are closed. The triangles stay. */
bool seams_close(mesh *m, const job *work, pool *memory, error *err);

/* Makes the mesh conforming: the first of repeated vertices stands for all, and triangles are cut
 * at hanging ones. Appends a repeated_vertex for each that is no longer used. */
bool seams_join(mesh *m, buffer *repeats, const job *work, pool *memory, error *err);
