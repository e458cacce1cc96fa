#include "server/models/field/field.h"

#include "server/models/field/cache.h"
#include "server/models/steps.h"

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

bool field_open(instance *op, const sections *parts, error *err) {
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
