/* One solve on two cores. Each panel belongs to one of two lanes. Within a stage, no panel has a
 * row among the columns of a panel of the other lane, so the lanes can run side by side. Their sums
 * are kept apart even on one core, and so the result does not depend on the number of threads. */
#pragma once

#include "common/job.h"
#include "common/pool.h"
#include "server/factor/panels.h"

/* Sets the stages, and makes `lanes` the factor's, after moving to lane 0 what is too little to
 * share. `panel_of` has the panel of each column. False when out of memory. */
bool stages_create(triangular *l, uint8_t *lanes, const int32_t *panel_of, pool *memory);

/* x = (L L')^-1 x, for up to NARROW_WIDTH columns. `scratch` is as large as `x`. */
void stages_solve(const triangular *l, double *x, double *scratch, int width, const job *work);
