/* How the layers change with the vertices of their mesh, in linear time: all pairs of triangles by
 * the plain rule in a fast sum, and then the close ones put right. */
#pragma once

#include "common/job.h"
#include "server/geometry/mesh.h"

/* The number  sum of area[t] by_area[t]  +  scale a' V b  +  c' K d,  where V and K are for the
 * functions 1 on each triangle. `c` and `d` may be NULL, and `b` may be `a`. */
typedef struct {
    const double *by_area;
    double scale;
    const double *a, *b, *c, *d;
} layer_form;

/* Adds its derivative by each vertex. `reach` is that of near_search.h. */
bool layer_form_differentiate(const layer_form *form, const mesh *m, double reach, vec3 *by_vertex,
                              const job *work, error *err);
