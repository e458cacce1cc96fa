/* Nested dissection. METIS seizes SIGTERM, and aborts when out of memory: do not call this in the
 * daemon. */
#pragma once

#include "common/job.h"
#include "server/algebra/sparse.h"

/* A fill-reducing order of the pattern of A + A': position -> unknown, in `memory`; NULL on
 * failure.
 *
 * `group`, which may be NULL, numbers runs of unknowns that have much the same neighbours. METIS
 * then finds each separator on the far smaller graph of the groups, and it is thinned on the full
 * one. */
int32_t *nested_dissection(const sparse *a, const int32_t *group, const job *work, pool *memory,
                           error *err);
