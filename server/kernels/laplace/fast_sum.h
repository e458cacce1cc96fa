/* The potential 1 / r of many charges or dipoles at many points, and its derivatives, in linear
 * time: a fast multipole method on two cluster trees. Small sums are direct. No result depends on
 * the number of threads. */
#pragma once

#include "common/space/box_tree.h"
#include "server/kernels/laplace/harmonics.h"

/* Points in the order of their tree. */
typedef struct {
    point_set points;
    const int32_t *order; /* NULL if the sum is direct, and the points are as given */
    int depth;
    struct cell *cells; /* per node */
} point_tree;

typedef struct {
    point_tree sources, targets;
} fast_sum;

/* Both sets, which may be the same, must outlive the sum. It lives in `memory`. */
bool fast_sum_create(fast_sum *s, const point_set *sources, const point_set *targets,
                     const job *work, pool *memory, error *err);

/* The sum in the other direction. */
static inline fast_sum fast_sum_reversed(const fast_sum *s) {
    return (fast_sum){s->targets, s->sources};
}

/* Sets the fields that `out` has room for, from a strength for each source. */
bool fast_sum_apply(const fast_sum *s, const double *strengths, bool dipoles, point_fields out,
                    const job *work, error *err);
