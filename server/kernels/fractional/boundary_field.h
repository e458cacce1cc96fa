/* The field of sources along a boundary, on many targets in the plane. Sources go down a tree of
 * the targets until they are far from a node, where their field is interpolated. Those that reach a
 * leaf are left to the caller. */
#pragma once

#include "common/space/box_tree.h"
#include "server/kernels/sample_points.h"

enum {
    NODES = SAMPLE_POINTS
}; /* Chebyshev points along each side; about 1e-6 at one diameter's gap */

/* A field on a box, by its values on the Chebyshev grid. */
typedef struct {
    double xs[NODES], ys[NODES];
    double values[NODES * NODES];
} grid_field;

double grid_field_at(const grid_field *f, double px, double py);

typedef struct {
    const int32_t *items;
    size_t count;
} number_list;

typedef struct {
    const box *targets, *sources;
    int32_t target_count, source_count;
    /* `count` is a multiple of SAMPLE_POINTS. */
    void (*add_field)(const void *context, int32_t source, const double *px, const double *py,
                      int count, double *field);
    /* For the targets of a leaf. False when out of memory. */
    bool (*finish)(const void *context, number_list targets, const grid_field *far,
                   number_list near);
    const void *context;
} boundary_field;

bool boundary_field_sum(const boundary_field *b, const job *work, error *err);
