/* The "condition" of a call. */
#include "server/models/field/calls/kriging/observed.h"

static int by_unknown(const void *left, const void *right) {
    const observation *a = left, *b = right;
    return a->unknown != b->unknown ? a->unknown - b->unknown
                                    : (a->item > b->item) - (a->item < b->item);
}

bool observations_read_errors(const members *in, size_t count, array *errors) {
    static double none = 0;
    *errors = (array){.data = &none};
    if (member_get(in, "error_variance") && !member_array(in, "error_variance", 0, 1, errors))
        return false;
    if (errors->rank == 1 && errors->shape[0] != count)
        return BAD_MEMBER(in, "error_variance", "has %zu items, but values has %zu",
                          errors->shape[0], count);
    for (size_t i = 0; i < array_count(errors); i++)
        if (errors->data[i] < 0)
            return BAD_MEMBER(in, "error_variance", "must not be negative, but has %g",
                              errors->data[i]);
    return true;
}

bool observations_take_logarithms(const members *in, const array *values) {
    for (size_t i = 0; i < values->shape[0]; i++) {
        if (values->data[i] <= 0)
            return BAD_ITEM(in, "values", i,
                            "is %g, and `transform` log needs positive values; for one below the "
                            "detection limit, half that limit is usual",
                            values->data[i]);
        values->data[i] = log(values->data[i]);
    }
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

/* Checks the indices. For cells, they become the positions of their nodes. */
static bool place_by_index(const observations *o, const instance *op, const members *in,
                           array *indices, const double *mean, observation *list) {
    const field_state *f = op->state;
    const size_t count = indices->shape[0], axes = (size_t)op->plan->geometry.dimension;
    double *nodes = TAKE_ROWS(in->memory, double, o->of_cells *count, axes);
    for (size_t i = 0; nodes && i < count; i++) {
        double index = indices->data[i];
        if (index != floor(index) || index < 0 || index >= f->points)
            return BAD_ITEM(in, "indices", i, "is %g, out of range: the points run from 0 to %d",
                            index, f->points - 1);
        for (size_t axis = 0; o->of_cells && axis < axes; axis++)
            nodes[i * axes + axis] = vec3_axis(grid_node(&op->grid, (size_t)index), (int)axis);
        list[i].unknown = field_unknown(f, (size_t)index);
        list[i].value -= o->of_cells ? 0 : mean[(size_t)index];
    }
    *indices = (array){2, {count, axes}, nodes};
    return nodes || OUT_OF_MEMORY(in->err);
}

static int by_position(const void *left, const void *right, void *positions) {
    const vec3 *at = positions;
    return vec3_compare(at[((const observation *)left)->item],
                        at[((const observation *)right)->item]);
}

/* A longitude takes the name that is nearest to `middle`, and a pole just one. */
static vec3 turn_towards(vec3 p, double middle) {
    return (vec3){fabs(p.y) == 90 ? middle : p.x - 360 * round((p.x - middle) / 360), p.y, 0};
}

typedef struct {
    int32_t nearest;
    bool is_on_it;
} location;

static bool plant_points(observations *o, const instance *op, const vec3 **points,
                         const members *in) {
    const field_state *f = op->state;
    const vec3 *places = field_places(op, in->memory);
    if (!places || !(*points = field_locations(op, in->memory)))
        return OUT_OF_MEMORY(in->err);
    return box_tree_of_points(&o->points, places, f->points, 8, &ONE_THREAD, in->memory, in->err);
}

/* As on a grid, a ten-thousandth of the distance to the next point is rounding. */
static bool locate(observations *o, const instance *op, const members *in, vec3 *at, size_t count,
                   location *found) {
    const field_settings *s = &((const field_state *)op->state)->settings;
    const grid *g = &op->grid;
    const vec3 *points = NULL;
    if ((s->lonlat && !coordinates_check_degrees(in, "positions", at, count)) ||
        (!grid_size(g) && !plant_points(o, op, &points, in)))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (s->lonlat)
            at[i] = turn_towards(
                at[i], points ? 0 : g->origin[0] + (double)(g->shape[0] - 1) * g->spacing[0] / 2);
        if (!points) {
            found[i] = (location){(int32_t)grid_nearest_node(g, at[i]),
                                  !o->of_cells && grid_node_at(g, at[i]) >= 0};
            continue;
        }
        const vec3 place = field_place(s, *points, at[i]);
        double distance, to_next;
        found[i].nearest = box_tree_nearest(&o->points, place, -1, &distance);
        found[i].is_on_it = box_tree_nearest(&o->points, place, found[i].nearest, &to_next) >= 0
                                ? distance <= 1e-4 * to_next
                                : distance == 0;
    }
    return true;
}

static bool place_by_position(observations *o, const instance *op, const call *c, const members *in,
                              const array *positions, const double *mean, observation *list) {
    const field_state *f = op->state;
    size_t count = positions->shape[0], dimension = positions->rank == 2 ? positions->shape[1] : 1;
    if (dimension != (size_t)op->plan->geometry.dimension)
        return BAD_MEMBER(in, "positions", "have %zu coordinates, but the geometry has %d",
                          dimension, op->plan->geometry.dimension);
    vec3 *at;
    double *own_mean = TAKE(in->memory, double, count);
    location *found = TAKE(in->memory, location, count);
    o->positions = TAKE(in->memory, vec3, count);
    o->nearest = TAKE(in->memory, int32_t, count);
    if (!((own_mean && found && o->positions && o->nearest) || OUT_OF_MEMORY(in->err)) ||
        !coordinates_to_points(in, "positions", positions, 1, &at) ||
        !locate(o, op, in, at, count, found))
        return false;
    for (size_t i = 0; i < count; i++)
        own_mean[i] = mean[found[i].nearest];
    if (!field_mean_between(op, c, mean, at, count, own_mean))
        return false;
    qsort_r(list, count, sizeof *list, by_position, at);
    for (observation *item = list; item < list + count; item++) {
        const vec3 p = at[item->item];
        const location l = found[item->item];
        if (!l.is_on_it && !(o->added && vec3_compare(p, o->positions[o->added - 1]) == 0)) {
            o->nearest[o->added] = l.nearest;
            o->positions[o->added++] = p;
        }
        item->unknown =
            l.is_on_it ? field_unknown(f, (size_t)l.nearest) : f->size + (int32_t)o->added - 1;
        item->value -= l.is_on_it ? mean[l.nearest] : own_mean[item->item];
    }
    return true;
}

static bool read_list(observations *o, const instance *op, const call *c, const members *in,
                      const double *mean) {
    array places, values, errors;
    bool by_index = !member_get(in, "positions");
    const char *name = by_index ? "indices" : "positions";
    if (!members_only(
            in, NAMES("indices", "positions", "values", "error_variance", "trend", "covariates")) ||
        !members_exclusive(in, "indices", "positions") ||
        !(by_index || ((const field_state *)op->state)->settings.basis == BASIS_POINTS ||
          BAD_MEMBER(in, "positions", "need the basis vertex; give indices")) ||
        !member_array(in, name, 1, by_index ? 1 : 2, &places) ||
        !member_array(in, "values", 1, 1, &values))
        return false;
    size_t count = places.shape[0];
    if (values.shape[0] != count)
        return BAD_MEMBER(in, "values", "has %zu items, but %s has %zu", values.shape[0], name,
                          count);
    if (count > MAX_OBSERVATIONS)
        return MEMBER_PAST_LIMIT(in, name, "has %zu observations and the limit is %d", count,
                                 MAX_OBSERVATIONS);
    const char *transform = json_string_value(member_get(&c->members, "transform"));
    const bool logarithmic = transform && !strcasecmp(transform, "log");
    const double *given = pool_copy(in->memory, values.data, count * sizeof *given);
    o->logarithms = logarithmic ? values.data : NULL;
    if (!observations_read_errors(in, count, &errors) ||
        (logarithmic && !observations_take_logarithms(in, &values)))
        return false;
    observation *list = TAKE(in->memory, observation, count);
    o->unknowns = TAKE(in->memory, int32_t, count);
    o->values = TAKE(in->memory, double, count);
    o->errors = TAKE(in->memory, double, count);
    if (in->memory->failed)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0; i < count; i++)
        list[i] = (observation){0, i, values.data[i], errors.data[errors.rank ? i : 0]};
    if ((by_index && !place_by_index(o, op, in, &places, mean, list)) ||
        ((!by_index || o->of_cells) && !place_by_position(o, op, c, in, &places, mean, list)))
        return false;
    qsort(list, count, sizeof *list, by_unknown);
    o->given = list;
    o->given_count = count;
    for (size_t i = 0; i < count; o->count++) {
        observation all = list[i++];
        for (; i < count && list[i].unknown == all.unknown; i++)
            if (!merge(&all, list[i], &o->log_density_of_repeats))
                return BAD_ITEM(in, "values", list[i].item,
                                "is %.15g and contradicts values[%zu], %.15g, at the same point; "
                                "give `error_variance` if the measurements have errors",
                                given[list[i].item], all.item, given[all.item]);
        o->unknowns[o->count] = all.unknown;
        o->values[o->count] = all.value;
        o->errors[o->count] = all.error;
        o->uncertain |= all.error > 0;
    }
    return true;
}

static bool merge_covariates(observations *o, const members *in) {
    array given;
    if (!covariates_read(in, o->given_count, "observations", &given))
        return false;
    const size_t width = given.shape[1];
    o->covariates = (array){2, {o->count, width}, TAKE_ROWS(in->memory, double, o->count, width)};
    if (!o->covariates.data)
        return OUT_OF_MEMORY(in->err);
    for (size_t i = 0, merged = 0; width && i < o->given_count; i++) {
        const double *row = given.data + o->given[i].item * width;
        bool repeats = i > 0 && o->given[i].unknown == o->given[i - 1].unknown;
        merged += i > 0 && !repeats;
        double *kept = o->covariates.data + merged * width;
        for (size_t k = 0; repeats && k < width; k++)
            if (kept[k] != row[k])
                return BAD_ITEM(in, "covariates", o->given[i].item,
                                "differs from that of another observation at the same point");
        memcpy(kept, row, width * sizeof *row);
    }
    return true;
}

bool observations_read(observations *o, const instance *op, const call *c, const double *mean) {
    members in;
    int kind = 0;
    *o = (observations){.of_cells = json_is_true(member_get(&c->members, "block"))};
    bool ok = member_object(&c->members, "condition", &in) && read_list(o, op, c, &in, mean) &&
              merge_covariates(o, &in) &&
              member_choice(&in, "trend",
                            member_get(&c->members, "mean") && !member_get(&in, "covariates")
                                ? TREND_KNOWN
                                : TREND_CONSTANT,
                            TREND_NAMES, &kind);
    o->trend = (trend_kind)kind;
    return ok;
}
