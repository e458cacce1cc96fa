#include "server/models/field/mean.h"

#include "server/request/expression.h"

bool field_read_mean(const instance *op, const call *c, double *mean) {
    const field_state *f = op->state;
    const members *in = &c->members;
    size_t points = (size_t)f->points;
    if (json_is_string(member_get(in, "mean"))) {
        expression formula;
        const vec3 *locations = field_locations(&op->mesh, f->settings.basis, in->memory);
        bool ok = expression_read(&formula, in, "mean", "xyz", c->work) &&
                  (locations || OUT_OF_MEMORY(in->err)) &&
                  expression_evaluate(&formula, locations, points, 0, mean, c->work);
        expression_release(&formula);
        return ok;
    }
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
