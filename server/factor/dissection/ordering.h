/* Nested dissection by METIS (KK98 in METHOD.md). It seizes SIGTERM, and aborts when out of memory:
 * do not call this in the daemon. */
#pragma once

#include "server/algebra/sparse.h"

/* A fill-reducing order of the pattern of A + A': position -> unknown, in `memory`; NULL on
 * failure. Each `run` of consecutive unknowns is one vertex of the graph. */
int32_t *nested_dissection(const sparse *a, int run, const job *work, pool *memory, error *err);
