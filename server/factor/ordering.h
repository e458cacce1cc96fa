/* Nested dissection by METIS. It uses global state: call it from one thread at a time, and not in
 * the daemon. */
#pragma once

#include "server/kernels/sparse.h"

/* A fill-reducing order of the pattern of A + A': position -> unknown, in `memory`; NULL on
 * failure. Unknowns with the same number in `group`, which must be a run, stay together; NULL is no
 * groups. */
int32_t *nested_dissection(const sparse *a, const int32_t *group, pool *memory, error *err);
