/* The numeric half of a sparse factorisation without pivoting. Threads take whole subtrees of
 * fronts, and then share each of the large fronts above them. No result depends on their number. */
#pragma once

#include "server/factor/dissection/elimination.h"

/* The values go to `memory`, as floats if `single`. Fails with ERROR_INDEFINITE if a
 * pivot is not positive. */
bool multifrontal_factor(elimination *e, bool single, sparse_factors *out, const job *work,
                         pool *memory, error *err);
