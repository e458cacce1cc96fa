/* A source or an initial state: a number, one value per point, a batch of those, or an
 * expression. */
#pragma once

#include "server/models/model.h"
#include "server/request/expression.h"

typedef struct {
    bool is_source;
    double number;
    const double *values; /* or NULL */
    size_t batch;         /* 0 unless there are several rows of values */
    bool is_expression;
    expression formula;
    const triangle_rule *rule; /* on each triangle; NULL where the load is interpolated */
    const vec3 *nodes;
    size_t node_count;
    double *samples;
    double *state;               /* at the nodes, if the expression has u */
    double *areas, *at_vertices; /* for a source on hats; the latter is scratch */
} load;

/* An absent field is 0. A source takes an NPY body. Release the result even on failure. */
bool load_read(load *l, const instance *op, const call *c, const char *name, bool is_source);
void load_release(load *l);

static inline bool load_varies(const load *l) {
    return l->is_expression && l->formula.uses_time;
}

static inline bool load_reacts(const load *l) {
    return l->is_expression && l->formula.uses_state;
}

/* A source's integrals against the functions, or a state's coefficients on them: a row for each,
 * and a column for each of `width` members of the batch from `first` on. A source that reacts needs
 * the `state` in that form. */
bool load_coefficients(load *l, const instance *op, double time, const double *state, size_t first,
                       size_t width, double *out, const job *work);
