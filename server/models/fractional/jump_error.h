/* How far piecewise constants are off. Their jumps have an energy that the true solution lacks, and
 * that makes the operator too stiff. A staircase with steps of height j and width h has
 *   2 (2 pi)^(2s - 2) zeta(2 - 2s) h^(1 - 2s) j^2
 * of it for each unit of a step's length, which grows without bound towards s = 1/2. */
#pragma once

#include "server/models/fractional/fractional.h"

/* Column t has that weight, for the operator with its diffusivity, of each edge to an earlier
 * triangle. An edge on a Dirichlet boundary is on the diagonal. */
bool jump_form_create(sparse *out, const mesh *m, const json_t *parameters, pool *memory,
                      error *err);

/* Warns if the jumps of a state have a large share of its `energy`. Hats have none. */
void warn_of_jumps(const instance *op, const double *values, double energy, const job *work);
