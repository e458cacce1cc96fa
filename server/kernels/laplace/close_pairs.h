/* Rules for the layers between two close triangles: the field of one, in closed form, is summed at
 * points on the other. The entries and their derivatives use the same points. */
#pragma once

#include "server/kernels/laplace/flat_triangle.h"

typedef struct {
    const mesh *m;
    flat_triangle *triangles;
    line_rule plain, graded;
} close_pairs;

bool close_pairs_create(close_pairs *rules, const mesh *m, pool *memory, error *err);

/* With the sums of flat_triangle_integrate along the target's normal, a batch adds
 *   single * potential to V,   dipole * solid_angle to K(target, source),   dipole * slope to
 * K(source, target). The weights are proportional to the target's area. */
typedef struct {
    const flat_triangle *source, *target;
    double single, dipole;
    sample_points points;
} pair_batch;

/* Calls `visit` for each batch of two different triangles. */
typedef void batch_visitor(void *context, const pair_batch *batch);
void close_pairs_visit(const close_pairs *rules, int32_t large, int32_t small, batch_visitor *visit,
                       void *context);
