/* A raster or a block model: equally spaced nodes, with x running fastest. */
#pragma once

#include "common/formats/sections.h"
#include "common/pool.h"
#include "common/space/vec3.h"

enum { MAX_GRID_NODES = 1 << 22 };

/* An axis that the user did not give has one node. A zeroed grid has none. */
typedef struct {
    int64_t shape[3];
    double origin[3], spacing[3];
} grid;

static inline size_t grid_size(const grid *g) {
    return (size_t)(g->shape[0] * g->shape[1] * g->shape[2]);
}

vec3 grid_node(const grid *g, size_t index);

/* NULL when out of memory. */
vec3 *grid_nodes(const grid *g, pool *memory);

/* Where a point is along an axis, counted in nodes. */
static inline double grid_coordinate(const grid *g, vec3 p, int axis) {
    return (vec3_axis(p, axis) - g->origin[axis]) / g->spacing[axis];
}

size_t grid_nearest_node(const grid *g, vec3 p);

/* The node within a ten-thousandth of the spacing, or -1. */
int64_t grid_node_at(const grid *g, vec3 p);

/* Linearly along each axis between the nodes' `values`, and constant beyond them. */
double grid_interpolate(const grid *g, const double *values, vec3 p);

/* Cubic interpolation at a point from 4 x 4 x 4 nodes, and its transpose. */
typedef struct {
    size_t first;
    double weights[3][4];
} grid_stencil;

/* False if the point is too near the border, or beyond it. */
bool grid_stencil_at(const grid *g, vec3 p, grid_stencil *s);
double grid_gather(const grid *g, const grid_stencil *s, const double *values);
void grid_spread(const grid *g, const grid_stencil *s, double amount, double *values);

void grid_save(const grid *g, sections *out);
/* Leaves it zeroed if the sections have none. */
bool grid_view(grid *g, const sections *in, error *err);
