/* The energy's derivatives by the atoms' positions, as the cavity follows them: exactly those of
 * the energy on the carried mesh, but for compression.
 *
 * With the vectors of response.h, the mean q of the densities sigma and z - s, and the potential's
 * means v, dE = q' d(M v) + (s - (1 + eps) z / 2)' dM phi / 2 - s' dV sigma / 2 + (eps - 1) z' dK
 * phi / 2. A conductor has q = sigma = -f s, and no terms in phi. */
#pragma once

#include "server/models/model.h"

operation pcm_gradient;
