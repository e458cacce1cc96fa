/* The "mean" of a call: a number, a vector or an expression. */
#pragma once

#include "server/models/field/field.h"

/* Fills a value for each point. */
bool field_read_mean(const instance *op, const call *c, double *mean);

/* The same at places between the points. A vector is interpolated on a grid, and otherwise leaves
 * `out` as it is. */
bool field_mean_between(const instance *op, const call *c, const double *mean, const vec3 *at,
                        size_t count, double *out);
