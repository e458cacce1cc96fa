/* Each observation, predicted from all the others. With Q = K^-1 - W W', which leaves the trend
 * out, the residual is (Q y)_i / Q_ii and its variance 1 / Q_ii, so one solve serves for all. */
#include "server/models/field/calls/kriging/kriging.h"

/* Of the value at a place, as far as something is known of it. */
typedef struct {
    double mean, variance;
} belief;

/* The repeats of one place share what the other places say, and add each other. */
static void leave_out_repeats(belief others, const observation *first, const observation *end,
                              double *residuals, double *variances) {
    double precision = 1 / others.variance, weighted = others.mean / others.variance,
           exact_value = 0;
    int exact = 0;
    for (const observation *o = first; o < end; o++) {
        exact += o->error == 0;
        exact_value = o->error == 0 ? o->value : exact_value;
        precision += o->error > 0 ? 1 / o->error : 0;
        weighted += o->error > 0 ? o->value / o->error : 0;
    }
    for (const observation *o = first; o < end; o++) {
        const double own = o->error > 0 ? 1 / o->error : 0, rest = precision - own;
        const belief b = end - first == 1 ? others
                         : exact > (o->error == 0)
                             ? (belief){exact_value, 0}
                             : (belief){(weighted - own * o->value) / rest, 1 / rest};
        residuals[o->item] = o->value - b.mean;
        variances[o->item] = b.variance + o->error;
    }
}

bool cross_validate(const kriging *k, const call *c, reply *out) {
    const observations *o = &k->o;
    error *err = c->members.err;
    const size_t n = o->count, width = (size_t)kriging_least_width(k);
    double *weights = TAKE_ROWS(c->members.memory, double, n, width);
    double *alone = TAKE(c->members.memory, double, n), coefficients[MOST_TREND_FUNCTIONS];
    double *residuals = reply_add_vector(out, "residuals", 0, o->given_count);
    double *variances = reply_add_vector(out, "residual_variance", 0, o->given_count);
    if (!weights || !alone || !residuals || !variances)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < n * width; i++)
        weights[i] = o->values[i / width];
    /* Under a projection the iteration is not with the kernel, as the variances are. */
    bool solved = k->by_kernel
                      ? kriging_weights(k, weights, (int)width, c->work, err)
                      : observed_factor_solve(k->factor, weights, (int)width) || OUT_OF_MEMORY(err);
    if (!solved || !kriging_variance_left_out(k, alone, c->work, err))
        return false;
    for (int j = 0; j < k->t.count; j++)
        coefficients[j] = dot(k->t.functions[j] + k->size, o->values, n);
    const observation *first = o->given, *last = o->given + o->given_count;
    for (size_t i = 0; i < n; i++) {
        double weight = weights[i * width], precision = 1 / alone[i];
        for (int j = 0; j < k->t.count; j++) {
            const double w = k->t.functions[j][(size_t)k->size + i];
            weight -= w * coefficients[j];
            precision -= square(w);
        }
        if (!(precision * alone[i] > 1e-8))
            return INVALID(
                err, "/cross_validation",
                "`cross_validation` cannot leave out values[%zu]: without it the trend is "
                "not determined",
                first->item);
        const observation *end = first;
        while (end < last && end->unknown == first->unknown)
            end++;
        belief others = {o->values[i] - weight / precision,
                         fmax(1 / precision - o->errors[i], 1e-300)};
        leave_out_repeats(others, first, end, residuals, variances);
        first = end;
    }
    return true;
}
