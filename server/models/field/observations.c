#include "server/models/field/observations.h"

#include <stdlib.h>

typedef struct {
    int32_t unknown;
    size_t item;
    double value, error;
} observation;

static int by_unknown(const void *left, const void *right) {
    const observation *a = left, *b = right;
    return a->unknown != b->unknown ? a->unknown - b->unknown
                                    : (a->item > b->item) - (a->item < b->item);
}

static bool read_errors(const members *in, size_t count, array *errors) {
    static double none = 0;
    *errors = (array){.data = &none};
    if (member_get(in, "error_variance") && !member_array(in, "error_variance", 0, 1, errors))
        return false;
    if (errors->rank == 1 && errors->shape[0] != count)
        return BAD_MEMBER(in, "error_variance", "has %zu items, but indices has %zu",
                          errors->shape[0], count);
    for (size_t i = 0; i < array_count(errors); i++)
        if (errors->data[i] < 0)
            return BAD_MEMBER(in, "error_variance", "must not be negative, but has %g",
                              errors->data[i]);
    return true;
}

/* Two observations of one value are one, with the weighted mean. False if both are exact and
 * differ. */
static bool merge(observation *into, observation other, double *log_density) {
    double both = into->error + other.error;
    if (both == 0)
        return fabs(other.value - into->value) <= 1e-12 * fabs(other.value);
    *log_density -= (log(2 * M_PI * both) + square(other.value - into->value) / both) / 2;
    into->value += into->error / both * (other.value - into->value);
    into->item = other.error < into->error ? other.item : into->item;
    into->error *= other.error / both;
    return true;
}

static bool read_list(observations *o, const field_state *f, const members *in,
                      const double *mean) {
    array indices, values, errors;
    if (!members_only(in, NAMES("indices", "values", "error_variance", "trend")) ||
        !member_array(in, "indices", 1, 1, &indices) || !member_array(in, "values", 1, 1, &values))
        return false;
    size_t count = indices.shape[0];
    if (values.shape[0] != count)
        return BAD_MEMBER(in, "values", "has %zu items, but indices has %zu", values.shape[0],
                          count);
    if (count > MAX_OBSERVATIONS)
        return MEMBER_PAST_LIMIT(in, "indices", "has %zu observations and the limit is %d", count,
                                 MAX_OBSERVATIONS);
    if (!read_errors(in, count, &errors))
        return false;
    observation *list = TAKE(in->memory, observation, count);
    o->unknowns = TAKE(in->memory, int32_t, count);
    o->values = TAKE(in->memory, double, count);
    o->errors = TAKE(in->memory, double, count);
    if (!list || !o->unknowns || !o->values || !o->errors)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0; i < count; i++) {
        double index = indices.data[i];
        if (index != floor(index) || index < 0 || index >= f->points)
            return BAD_ITEM(in, "indices", i, "is %g, out of range: the points run from 0 to %d",
                            index, f->points - 1);
        list[i] =
            (observation){field_unknown(f, (size_t)index), i, values.data[i] - mean[(size_t)index],
                          errors.data[errors.rank ? i : 0]};
    }
    qsort(list, count, sizeof *list, by_unknown);
    for (size_t i = 0; i < count; o->count++) {
        observation all = list[i++];
        for (; i < count && list[i].unknown == all.unknown; i++)
            if (!merge(&all, list[i], &o->log_density_of_repeats))
                return BAD_ITEM(in, "values", list[i].item,
                                "is %.15g and contradicts values[%zu], %.15g, at the same point "
                                "(index %.0f); give "
                                "error_variance if the measurements have errors",
                                values.data[list[i].item], all.item, values.data[all.item],
                                indices.data[list[i].item]);
        o->unknowns[o->count] = all.unknown;
        o->values[o->count] = all.value;
        o->errors[o->count] = all.error;
        o->uncertain |= all.error > 0;
    }
    return true;
}

bool observations_read(observations *o, const instance *op, const call *c, const double *mean) {
    members in;
    int trend = 0;
    *o = (observations){0};
    bool ok =
        member_object(&c->members, "condition", &in) && read_list(o, op->state, &in, mean) &&
        member_choice(&in, "trend", TREND_KNOWN, NAMES("known", "constant", "linear"), &trend);
    o->trend = (trend_kind)trend;
    return ok;
}
