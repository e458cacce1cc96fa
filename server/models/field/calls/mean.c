/* The "mean" of a call: a number, a vector or an expression. */
#include "server/models/field/field.h"
#include "server/request/expression.h"

static bool evaluate(const call *c, const vec3 *at, size_t count, double *mean) {
    expression formula;
    bool ok = expression_read(&formula, &c->members, "mean", "xyz", c->work) &&
              (at || OUT_OF_MEMORY(c->members.err)) &&
              expression_evaluate(&formula, at, count, 0, NULL, mean, c->work);
    expression_release(&formula);
    return ok;
}

bool field_mean_between(const instance *op, const call *c, const double *mean, const vec3 *at,
                        size_t count, double *out) {
    if (json_is_string(member_get(&c->members, "mean")))
        return evaluate(c, at, count, out);
    for (size_t i = 0; grid_size(&op->grid) && i < count; i++)
        out[i] = grid_interpolate(&op->grid, mean, at[i]);
    return true;
}

bool field_read_mean(const instance *op, const call *c, double *mean) {
    const field_state *f = op->state;
    const members *in = &c->members;
    size_t points = (size_t)f->points;
    if (json_is_string(member_get(in, "mean")))
        return evaluate(c, field_locations(op, in->memory), points, mean);
    array given = {.data = &(double){0}};
    if (member_get(in, "mean") && !member_array(in, "mean", 0, 1, &given))
        return false;
    if (given.rank == 1 && given.shape[0] != points)
        return BAD_MEMBER(in, "mean", "has the length %zu, but this operator has %zu points",
                          given.shape[0], points);
    for (size_t i = 0; i < points; i++)
        mean[i] = given.data[given.rank ? i : 0];
    return true;
}
