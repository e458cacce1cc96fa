/* The inverse of the covariance that the samples have. Coincident points make that singular; the
 * pseudo-inverse averages over them. */
#pragma once

#include "server/models/model.h"

operation field_solve;
