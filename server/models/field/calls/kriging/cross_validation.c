/* Each observation, predicted from those outside its group. With Q = K^-1 - W W', which leaves the
 * trend out, a group's residuals are Q_gg^-1 (Q y)_g, with the covariance Q_gg^-1. So one solve
 * serves for all. */
#include "server/factor/dense.h"
#include "server/models/field/apply.h"
#include "server/models/field/calls/kriging/kriging.h"
#include "server/models/steps.h"

/* Of the value at a place, as far as something is known of it. */
typedef struct {
    double mean, variance;
} belief;

/* The repeats of one place share what the other places say, and add each other unless they are left
 * out `together`. */
static void leave_out_repeats(belief others, bool together, const observation *first,
                              const observation *end, double *residuals, double *variances) {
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
        const belief b = together || end - first == 1 ? others
                         : exact > (o->error == 0)
                             ? (belief){exact_value, 0}
                             : (belief){(weighted - own * o->value) / rest, 1 / rest};
        residuals[o->item] = o->value - b.mean;
        variances[o->item] = b.variance + o->error;
    }
}

typedef struct {
    const kriging *k;
    double *weights;  /* Q y */
    belief *beliefs;  /* per place; the variance is with its error, and NaN if the trend is not
                         determined */
    int32_t *members; /* the places, by groups */
    int32_t *starts;
} validation;

static double trend_share(const kriging *k, size_t i, size_t j) {
    double sum = 0;
    for (int t = 0; t < k->t.count; t++)
        sum += k->t.functions[t][(size_t)k->size + i] * k->t.functions[t][(size_t)k->size + j];
    return sum;
}

static bool leave_out_singly(const validation *v, const call *c) {
    const size_t n = v->k->o.count;
    double *alone = TAKE(c->members.memory, double, n);
    const bool ok = (alone || OUT_OF_MEMORY(c->members.err)) &&
                    kriging_variance_left_out(v->k, alone, c->work, c->members.err);
    for (size_t i = 0; ok && i < n; i++) {
        const double precision = 1 / alone[i] - trend_share(v->k, i, i);
        v->beliefs[i] = (belief){v->k->o.values[i] - v->weights[i] / precision,
                                 precision * alone[i] > 1e-8 ? 1 / precision : NAN};
    }
    return ok;
}

static bool leave_out_group(void *context, size_t group, int count) {
    const validation *v = context;
    const int32_t *own = v->members + v->starts[group];
    const size_t m = (size_t)(v->starts[group + (size_t)count] - v->starts[group]),
                 n = v->k->o.count;
    auto_pool scratch = {0};
    double *q = TAKE_ROWS(&scratch, double, m, m),
           *x = TAKE_ROWS(&scratch, double, n, MIN(m, FIELD_CHUNK));
    for (size_t first = 0; first < m; first += FIELD_CHUNK) {
        const size_t width = MIN(m - first, FIELD_CHUNK);
        for (size_t i = 0; !scratch.failed && i < n * width; i++)
            x[i] = i / width == (size_t)own[first + i % width];
        if (scratch.failed || !observed_factor_solve(v->k->factor, x, (int)width))
            return false;
        for (size_t i = 0; i < m; i++)
            for (size_t j = 0; j < width; j++)
                q[i * m + first + j] = x[(size_t)own[i] * width + j] -
                                       trend_share(v->k, (size_t)own[i], (size_t)own[first + j]);
    }
    const bool is_definite = isfinite(invert_definite(q, (int)m));
    for (size_t i = 0; i < m; i++) {
        belief *b = &v->beliefs[own[i]];
        *b = (belief){v->k->o.values[own[i]],
                      is_definite && q[i * m + i] < 1e8 * v->k->s.sill ? q[i * m + i] : NAN};
        for (size_t j = 0; j < m; j++)
            b->mean -= q[i * m + j] * v->weights[own[j]];
    }
    return true;
}

static int by_label(const void *left, const void *right, void *labels) {
    const json_t *a = ((json_t **)labels)[*(const int32_t *)left],
                 *b = ((json_t **)labels)[*(const int32_t *)right];
    if (json_is_string(a) != json_is_string(b))
        return json_is_string(a) ? 1 : -1;
    return json_is_string(a) ? strcmp(json_string_value(a), json_string_value(b))
                             : (json_number_value(a) > json_number_value(b)) -
                                   (json_number_value(a) < json_number_value(b));
}

static bool leave_out_groups(validation *v, const call *c) {
    enum { LARGEST_GROUP = 5000 };
    const members *in = &c->members;
    const observations *o = &v->k->o;
    const json_t *list = member_get(in, "groups"),
                 **labels = TAKE(in->memory, const json_t *, o->count);
    v->members = TAKE(in->memory, int32_t, o->count);
    v->starts = TAKE(in->memory, int32_t, o->count + 1);
    if (in->memory->failed)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0, place = 0; i < o->given_count; i++) {
        const json_t *label = json_array_get(list, o->given[i].item);
        place += i > 0 && o->given[i].unknown != o->given[i - 1].unknown;
        if (json_array_size(list) != o->given_count ||
            !(json_is_string(label) || json_is_number(label)))
            return BAD_MEMBER(in, "groups",
                              "must have a number or a string for each of the %zu observations",
                              o->given_count);
        if (labels[place] && !json_equal(labels[place], label))
            return BAD_ITEM(in, "groups", o->given[i].item,
                            "differs from that of another observation at the same point");
        labels[v->members[place] = (int32_t)place] = label;
    }
    qsort_r(v->members, o->count, sizeof *v->members, by_label, labels);
    size_t groups = 0;
    for (size_t i = 1; i <= o->count; i++) {
        if (i - (size_t)v->starts[groups] > LARGEST_GROUP)
            return MEMBER_PAST_LIMIT(in, "groups", "has one above the limit of %d places",
                                     LARGEST_GROUP);
        if (i == o->count || by_label(v->members + i - 1, v->members + i, labels))
            v->starts[++groups] = (int32_t)i;
    }
    return for_batch_chunks(c->work, groups, 1, leave_out_group, v, in->err);
}

bool cross_validate(const kriging *k, const call *c, reply *out) {
    const observations *o = &k->o;
    error *err = c->members.err;
    const bool in_groups = member_get(&c->members, "groups");
    const size_t n = o->count, width = (size_t)kriging_least_width(k);
    validation v = {k, TAKE_ROWS(c->members.memory, double, n, width),
                    .beliefs = TAKE(c->members.memory, belief, n)};
    double *residuals = reply_add_vector(out, "residuals", 0, o->given_count);
    double *variances = reply_add_vector(out, "residual_variance", 0, o->given_count);
    if (!v.weights || !v.beliefs || !residuals || !variances)
        return OUT_OF_MEMORY(err);
    for (size_t i = 0; i < n * width; i++)
        v.weights[i] = o->values[i / width];
    /* Under a projection the iteration is not with the kernel, as the variances are. */
    if (!(k->by_kernel
              ? kriging_weights(k, v.weights, (int)width, c->work, err)
              : observed_factor_solve(k->factor, v.weights, (int)width) || OUT_OF_MEMORY(err)))
        return false;
    for (size_t i = 0; i < n; i++)
        v.weights[i] = v.weights[i * width];
    for (int j = 0; j < k->t.count; j++)
        add_multiple(v.weights, -dot(k->t.functions[j] + k->size, o->values, n),
                     k->t.functions[j] + k->size, n);
    if (!(in_groups ? leave_out_groups(&v, c) : leave_out_singly(&v, c)))
        return false;
    const observation *first = o->given, *last = o->given + o->given_count;
    for (size_t i = 0; i < n; i++) {
        if (isnan(v.beliefs[i].variance))
            return INVALID(
                err, "/cross_validation",
                "`cross_validation` cannot leave out values[%zu]%s: without it the trend is "
                "not determined",
                first->item, in_groups ? " and its group" : "");
        const observation *end = first;
        while (end < last && end->unknown == first->unknown)
            end++;
        const belief others = {v.beliefs[i].mean,
                               fmax(v.beliefs[i].variance - o->errors[i], 1e-300)};
        leave_out_repeats(others, in_groups, first, end, residuals, variances);
        first = end;
    }
    return true;
}
