/* How the layers change with the vertices of their mesh, in linear time: all pairs of triangles by
 * the plain rule in fast sums or directly, and then the close ones put right. */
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

/* Adds its derivative by each vertex. `layout` and `reach` are those of a near_rule. */
bool layer_form_differentiate(const layer_form *form, const mesh *m, const mesh *layout,
                              double reach, vec3 *by_vertex, const job *work, error *err);

/* For the plain rule over all pairs at once: a row of numbers for each of these, with one number
 * for each triangle. A to D are the form's vectors times the area. */
enum { PAIR_NODES = 0, PAIR_NORMAL = 9, PAIR_A = 12, PAIR_B, PAIR_C, PAIR_D, PAIR_INPUTS };
/* The sums: the derivatives by the nodes and by the normal, and the triangle's terms themselves. */
enum { PAIR_VALUE = 12, PAIR_SUMS };

/* Adds the terms between triangle `own` and each before it. Rows are `step` apart, with room
 * for a whole vector past their end. */
void pair_terms_add(const double *inputs, size_t step, int own, bool dipoles, double *sums);
