#include "server/models/field/field.h"

#include "common/json_arrays.h"
#include "server/models/field/cache.h"
#include "server/models/steps.h"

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
    return true;
}

field_settings field_settings_of(const json_t *parameters) {
    const json_t *c = json_object_get(parameters, "covariance"),
                 *length = json_object_get(c, "length");
    field_settings s = {.basis = recorded_is(parameters, "basis", "linear")     ? BASIS_LINEAR
                                 : recorded_is(parameters, "basis", "constant") ? BASIS_CONSTANT
                                                                                : BASIS_POINTS,
                        .nu = recorded_is(c, "kernel", "matern")     ? recorded_number(c, "nu")
                              : recorded_is(c, "kernel", "gaussian") ? INFINITY
                                                                     : 0.5,
                        .variance = recorded_number(c, "variance"),
                        .nugget = recorded_number(c, "nugget"),
                        .angle = recorded_number(c, "angle") * M_PI / 180};
    for (size_t axis = 0; axis < 3; axis++)
        s.length[axis] = json_number_value(
            json_is_array(length) ? json_array_get(length, MIN(axis, json_array_size(length) - 1))
                                  : length);
    return s;
}

static bool view_unknowns(field_state *f, const sections *parts, error *err) {
    f->size = f->points;
    if (!sections_find(parts, "field", "unknown_of"))
        return true;
    f->unknown_of =
        sections_exact(parts, "field", "unknown_of", sizeof(int32_t), (size_t)f->points);
    f->size = 0;
    for (int32_t i = 0; f->unknown_of && i < f->points; i++) {
        if (f->unknown_of[i] < 0 || f->unknown_of[i] > f->size)
            return DAMAGED(err, "field");
        f->size += f->unknown_of[i] == f->size;
    }
    return f->size > 0 || DAMAGED(err, "field");
}

bool field_view(field_state *f, const json_t *parameters, const mesh *m, const sections *parts,
                pool *memory, error *err) {
    *f = (field_state){.settings = field_settings_of(parameters)};
    f->points = f->settings.basis == BASIS_CONSTANT ? m->triangle_count : m->vertex_count;
    if (!view_unknowns(f, parts, err))
        return false;
    size_t n = (size_t)f->size, rank;
    if (f->settings.basis == BASIS_LINEAR) {
        f->mass = sections_exact(parts, "field", "mass", sizeof(double), n);
        if (!factored_matrix_view(&f->g, "G", "G", true, parts, memory, err))
            return false;
        if (!f->mass || f->g.stored.size != f->size)
            return DAMAGED(err, "G");
    }
    const double *shift = sections_exact(parts, "field", "shift", sizeof(double), 1);
    if (!shift || n == 0)
        return DAMAGED(err, "field");
    f->shift = *shift;
    if (sections_find(parts, "field", "low_rank")) {
        f->f.rows = (double *)sections_array(parts, "field", "low_rank", n * sizeof(double), &rank);
        f->f.size = f->size;
        f->f.rank = (int32_t)rank;
        return (rank > 0 && rank <= n) || DAMAGED(err, "field");
    }
    return wavelet_basis_view(&f->wavelets, parts, err) &&
           factored_matrix_view(&f->c, "C", "C", true, parts, memory, err) &&
           ((f->wavelets.count == f->size && f->c.stored.size == f->size) || DAMAGED(err, "C"));
}

static void release(void *state) {
    field_cache_destroy(((field_state *)state)->cache);
}

static bool open(instance *op, const sections *parts, error *err) {
    field_state *f = op->state = TAKE(&op->memory, field_state, 1);
    if (!(f || OUT_OF_MEMORY(err)) ||
        !field_view(f, op->parameters, &op->mesh, parts, &op->memory, err))
        return false;
    op->release_state = release;
    f->cache = field_cache_create();
    return f->cache || OUT_OF_MEMORY(err);
}

const vec3 *field_locations(const mesh *m, field_basis basis, pool *memory) {
    return basis == BASIS_CONSTANT ? mesh_centroids(m, memory) : m->vertices;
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
    .parse = parse,
    .build = field_build,
    .open = open,
    .points = points,
    .solve = field_solve,
    .sample = field_sample,
    .matrix_names = NAMES("C", "G"),
    .matrix = matrix,
};
