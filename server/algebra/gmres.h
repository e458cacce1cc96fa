/* The generalised minimal residual method, for a matrix that need not be symmetric. */
#pragma once

#include "common/standard.h"

enum { MOST_GMRES_STEPS = 30 }; /* each keeps a vector */

/* y = A x */
typedef bool vector_map(void *context, const double *x, double *y);

/* Adds to `x` what takes its `residual` down to the length `goal`, or as far as the steps reach.
 * The residual is overwritten. False if `multiply` fails, or when out of memory. */
bool gmres_improve(size_t size, vector_map *multiply, void *context, double *residual, double goal,
                   double *x);
