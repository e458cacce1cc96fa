/* A source or an initial state: a number, one value per triangle, a batch of those, or an
 * expression. */
#pragma once

#include "server/kernels/quadrature.h"
#include "server/models/model.h"
#include "server/request/expression.h"

typedef struct {
    double number;
    const double *values; /* or NULL */
    size_t batch;         /* 0 unless there are several rows of values */
    bool is_expression;
    expression formula;
    quadrature rule;
    double *samples;
} load;

/* An absent field is 0. `is_main` takes an NPY body. Release the result even on failure. */
bool load_read(load *l, const instance *op, const call *c, const char *name, bool is_main);
void load_release(load *l);

static inline bool load_varies(const load *l) {
    return l->is_expression && l->formula.uses_time;
}

/* Its coefficients on the functions 1 / sqrt(area): a row per triangle, and a column for each of
 * `width` members of the batch from `first` on. */
bool load_coefficients(load *l, const mesh *m, double time, size_t first, size_t width, double *out,
                       const job *work);
