/* The arithmetic of layers.c, at the points of one box. */
#pragma once

#include "server/kernels/laplace/flat_triangle.h"

typedef struct {
    const mesh *mesh;
    double kappa;
    size_t width;
    const double *values, *slopes, *densities; /* `width` for each triangle */
} layers;

enum { PROXY_ORDER = 5, PROXIES = PROXY_ORDER * PROXY_ORDER * PROXY_ORDER, PROXY_ROOM = 128 };

/* `sums` has PROXY_ROOM values for each column of a row of layers_evaluate. Past `count`, they and
 * the points are padding. */
typedef struct {
    box bounds;
    int count;
    double at[3][PROXY_ROOM], *sums;
} layer_sums;

/* Makes the points a Chebyshev grid in the bounds. */
void layer_sums_place_proxies(layer_sums *s);

/* Sets the sums from those on the grid of a box around them. */
void layer_sums_interpolate(const layer_sums *from, size_t columns, layer_sums *to);

void layer_sums_add(const layers *l, const flat_triangle *triangles, const int32_t *list,
                    size_t count, layer_sums *s);

/* Gives each target a row of 2 width + 1: the outer potentials, the inner ones, and the winding
 * number, which is 1 inside and 0 outside. Many targets are interpolated, to about 1e-4 of what
 * the far triangles add. */
bool layers_evaluate(const layers *l, const vec3 *targets, size_t count, double *rows,
                     const job *work, error *err);
