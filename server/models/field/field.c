#include "server/models/field/field.h"

#include "server/models/field/cache.h"
#include "server/models/steps.h"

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

bool field_view(field_state *f, const field_settings *s, int32_t points, const sections *parts,
                pool *memory, error *err) {
    *f = (field_state){.settings = *s, .points = points};
    if (!view_unknowns(f, parts, err))
        return false;
    size_t n = (size_t)f->size, rank;
    if (f->settings.basis == BASIS_LINEAR) {
        f->mass = sections_exact(parts, "field", "mass", sizeof(double), n);
        if (!factored_matrix_view(&f->g, "G", "G", true, parts, memory, err))
            return false;
        f->g.nodal = true;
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
    field_state *f = state;
    field_cache_destroy(f->cache);
    raster_release(&f->raster);
}

bool field_open(instance *op, const sections *parts, error *err) {
    field_state *f = op->state = TAKE(&op->memory, field_state, 1);
    field_settings s = field_settings_of(op->plan);
    int32_t points = field_point_count(&op->mesh, s.basis);
    if (!f)
        return OUT_OF_MEMORY(err);
    op->release_state = release;
    *f = (field_state){.settings = s, .size = points, .points = points};
    if (!raster_view(&f->raster, &op->grid, parts, err) ||
        !(field_is_raster(f) || field_view(f, &s, points, parts, &op->memory, err)))
        return false;
    op->transform = (point_transform){&f->wavelets, points, .function_of = f->unknown_of};
    const section *text =
        field_is_raster(f) ? sections_find(parts, "operator", "descriptor") : NULL;
    json_auto_t *descriptor = text ? json_loadb(text->data, text->bytes, 0, NULL) : NULL;
    if (text && !descriptor)
        return OUT_OF_MEMORY(err);
    f->raster_error = json_number_value(json_object_get(descriptor, "covariance_error"));
    f->cache = field_cache_create();
    return f->cache || OUT_OF_MEMORY(err);
}

const vec3 *field_locations(const instance *op, pool *memory) {
    const field_state *f = op->state;
    return f->settings.basis == BASIS_CONSTANT ? mesh_centroids(&op->mesh, memory)
                                               : instance_vertices(op, memory);
}

bool field_points(const instance *op, const call *c, reply *out) {
    const field_state *f = op->state;
    return f->settings.basis == BASIS_CONSTANT ? instance_centroids(op, c, out)
                                               : instance_vertex_points(op, c, out);
}

vec3 *field_places(const instance *op, pool *memory) {
    const field_state *f = op->state;
    auto_pool scratch = {0};
    const vec3 *locations = field_locations(op, &scratch);
    vec3 *places = locations ? TAKE(memory, vec3, f->points) : NULL;
    for (int32_t i = 0; places && i < f->points; i++)
        places[i] = field_place(&f->settings, *locations, locations[i]);
    return places;
}
