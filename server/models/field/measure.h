/* The error of a field that has just been built. */
#pragma once

#include "server/models/field/layout.h"

/* The largest differences from the kernel at the points, as shares of the variance. */
typedef struct {
    double sampled; /* in columns drawn at random */
    double worst;   /* also in those where errors are to be expected */
} measured_error;

/* Compares columns of the covariance that samples will have with the kernel. */
bool field_measure_error(field_layout *l, measured_error *found, error *err);
