/* Preconditioned conjugate gradients, for several right-hand sides at once. A column's result does
 * not depend on the others, unless the operators' do. */
#pragma once

#include "common/job.h"

/* y = A x, on rows of `width` numbers. */
typedef bool linear_map(const void *context, const double *x, double *y, int width, error *err);

typedef struct {
    size_t size;
    linear_map *multiply, *precondition;
    const void *context;
    double tolerance; /* of the residual, in the preconditioner's norm, over the first one */
    int most_steps;
} definite_system;

/* Replaces right-hand sides by solutions. `reached` is the worst column's residual, measured as the
 * tolerance is; running out of steps is no failure. */
bool conjugate_gradients(const definite_system *s, double *x, int width, double *reached,
                         const job *work, error *err);
