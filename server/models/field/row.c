#include "server/models/field/row.h"

#include "common/json_arrays.h"
#include "server/models/field/build.h"
#include "server/models/field/field.h"
#include "server/models/field/sample.h"
#include "server/models/field/solve.h"

static bool parse_lengths(const members *f, const geometry_request *g) {
    double value;
    int axes = g->dimension;
    if (!json_is_array(member_get(f, "length"))) {
        if (!member_positive(f, "length", 1, &value))
            return false;
    } else {
        array lengths;
        if (!member_array(f, "length", 1, 1, &lengths))
            return false;
        box bounds = mesh_box(&g->given);
        if (lengths.shape[0] == 2 && axes == 3 && bounds.low.z == bounds.high.z)
            axes = 2; /* mesh files give planar meshes three coordinates */
        if (lengths.shape[0] != (size_t)axes)
            return BAD_MEMBER(f, "length", "has %zu values, but the geometry has the dimension %d",
                              lengths.shape[0], axes);
        for (int i = 0; i < axes; i++)
            if (lengths.data[i] < 1e-30 || lengths.data[i] > 1e30)
                return BAD_ITEM(f, "length", i, "must be positive, from 1e-30 to 1e30, but is %g",
                                lengths.data[i]);
        if (!member_record(f, "length", json_numbers(lengths.data, lengths.shape[0])))
            return false;
    }
    if (axes == 2)
        return member_number(f, "angle", 0, -INFINITY, INFINITY, &value);
    return !member_get(f, "angle") ||
           (json_is_number(member_get(f, "angle")) && recorded_number(f->object, "angle") == 0) ||
           BAD_MEMBER(f, "angle", "needs a geometry of dimension 2");
}

static bool parse_covariance(const members *request, const geometry_request *g) {
    members f = *request;
    json_t *defaults = json_pack("{s{}}", "covariance");
    if (!member_get(request, "covariance"))
        f.object = defaults;
    int kernel;
    double value;
    bool ok =
        (defaults || OUT_OF_MEMORY(f.err)) &&
        member_object(&(members){f.object, "", f.filled, f.memory, f.err}, "covariance", &f) &&
        members_only(&f, NAMES("kernel", "nu", "length", "angle", "variance", "nugget")) &&
        member_choice(&f, "kernel", 0, NAMES("exponential", "matern", "gaussian"), &kernel) &&
        (kernel == 1
             ? member_positive(&f, "nu", REQUIRED, &value)
             : !member_get(&f, "nu") || BAD_MEMBER(&f, "nu", "is only for the kernel matern")) &&
        parse_lengths(&f, g) && member_positive(&f, "variance", 1, &value) &&
        member_number(&f, "nugget", 0, 0, 1e30, &value);
    json_decref(defaults);
    return ok;
}

static bool parse(const members *f, blueprint *plan) {
    int basis;
    bool cloud = plan->geometry.type == GEOMETRY_POINTS;
    if (!(cloud ? !member_get(f, "basis") || BAD_MEMBER(f, "basis", "is for meshes only")
                : member_choice(f, "basis", BASIS_LINEAR, NAMES("linear", "constant"), &basis)) ||
        !parse_covariance(f, &plan->geometry))
        return false;
    /* A smooth kernel repays more moments, except in a volume, where each takes many more
     * functions. */
    bool smooth = field_settings_of(plan->parameters).nu > 1;
    plan->moments = smooth && !(cloud && plan->geometry.dimension == 3) ? 6 : 4;
    /* Otherwise the samples of a seed are promised to stay. */
    plan->fill = plan->accuracy == ACCURACY_FAST ? FILL_TRUNCATED : FILL_EXACT;
    return true;
}

static bool points(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    const mesh *m = &op->mesh;
    if (f->settings.basis == BASIS_CONSTANT)
        return instance_centroids(op, c, out);
    double *weights = reply_add_points(out, "points", m->vertices, (size_t)f->points, op->dimension)
                          ? reply_add_vector(out, "weights", 0, (size_t)f->points)
                          : NULL;
    for (int32_t i = 0; weights && i < f->points; i++)
        weights[i] = f->settings.basis == BASIS_POINTS;
    for (int32_t e = 0; weights && e < 3 * m->triangle_count; e++)
        weights[m->corners[e]] += mesh_triangle_area(m, e / 3) / 3;
    return weights || OUT_OF_MEMORY(c->members.err);
}

static const factored_matrix *matrix(const instance *op, int index) {
    const field_state *f = op->state;
    return index == 0 ? (f->f.rank ? NULL : &f->c) : (f->mass ? &f->g : NULL);
}

const model FIELD_MODEL = {
    .name = "field",
    .need = ANY_GEOMETRY,
    .fields = NAMES(COMMON_FIELDS, "basis", "covariance"),
    .cheap_parameters = (const char *const[]){NULL},
    .has_lean_build = true,
    .parse = parse,
    .build = field_build,
    .open = field_open,
    .points = points,
    .solve = field_solve,
    .sample = field_sample,
    .matrix_names = NAMES("C", "G"),
    .matrix = matrix,
};
