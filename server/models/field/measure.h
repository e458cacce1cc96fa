/* The error of a field that has just been built. */
#pragma once

#include "server/models/field/layout.h"

/* Compares columns of the covariance that samples will have with the kernel at the points.
 * `largest` is a share of the variance. */
bool field_measure_error(field_layout *l, double *largest, error *err);
