/* A covariance in the wavelet basis: its thresholds, and what is tried until it factors. */
#pragma once

#include "server/models/field/layout.h"

/* `measured` is as from field_measure_error. The truncated fill ends with the exact one if it must.
 * Adds no parts if it fails. */
bool field_compress(field_layout *l, fill_kind fill, double *measured, error *err);
