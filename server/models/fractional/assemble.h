/* The wavelet basis, and the compressed matrices in it. */
#pragma once

#include "server/models/model.h"

/* Saves the basis, the matrix "M" with its thresholds, and for hats with a time step "G". */
bool fractional_assemble(construction *c, const mesh *m, error *err);
