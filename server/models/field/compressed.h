/* A covariance in the wavelet basis: its thresholds, and what is tried until it factors. */
#pragma once

#include "server/models/field/layout.h"

/* `measured` is the worst error that field_measure_error finds. The truncated fill ends with the
 * exact one if it must, except for observations. Adds no parts if it fails. */
bool field_compress(field_layout *l, fill_kind fill, double *measured, error *err);
