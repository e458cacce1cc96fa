/* How far piecewise constants are off. Their jumps have an energy that the true solution lacks, and
 * that makes the operator too stiff. A staircase with steps of height j and width h has
 *   2 (2 pi)^(2s - 2) zeta(2 - 2s) h^(1 - 2s) j^2
 * of it for each unit of a step's length, which grows without bound towards s = 1/2. */
#pragma once

#include "server/algebra/sparse.h"
#include "server/geometry/mesh.h"

typedef struct {
    double s;
    double strength; /* of the operator, over the standard one's */
    bool dirichlet, steady;
    /* Column t has the weight of each edge to an earlier triangle. An edge on the boundary is on
     * the diagonal. */
    sparse weights;
} jump_form;

/* Fills the weights. */
bool jump_form_create(jump_form *j, const mesh *m, pool *memory, error *err);

/* Warns if the jumps of a state have a large share of its `energy`, and that matters: `affected` is
 * the share of its norm that the operator acts on. */
void warn_of_jumps(const jump_form *j, const double *values, double energy, double affected,
                   const job *work);
