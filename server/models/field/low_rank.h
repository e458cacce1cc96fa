/* A covariance as F' F, by pivoted Cholesky. Each fails with ERROR_INDEFINITE unless the rank is
 * low: small enough to be built in about the time that wavelets take, or with `further` their time
 * in a volume. */
#pragma once

#include "server/models/field/layout.h"

bool field_factor_low_rank(field_layout *l, bool further, double *measured, error *err);
