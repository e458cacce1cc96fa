/* The grid of `wavecut field`. */
#include "client/cli/commands/condition.h"
#include "common/formats/json_arrays.h"
#include "common/text.h"

static const char *raster_of_mean(const session *s) {
    const char *mean = json_string_value(json_object_get(s->arguments.values[CALL], "mean"));
    return mean && text_ends_with(mean, ".asc") ? mean : NULL;
}

bool wants_grid(const session *s) {
    const arguments *a = &s->arguments;
    bool has_mesh = a->operand_count || argument_given(a, "shape") ||
                    json_object_get(a->values[REQUEST], "basis");
    for (const char *const *name = NAMES("elements", "grading", "refine"); *name; name++)
        has_mesh |= json_object_get(a->values[GEOMETRY], *name) != NULL;
    return argument_given(a, "grid") ||
           (!has_mesh && (argument_given(a, "condition") || raster_of_mean(s)));
}

bool grid_parse(session *s) {
    const char *text = argument_text(&s->arguments, "grid");
    if (!text)
        return true;
    json_t *shape = json_array();
    bool ok = session_set(s, GEOMETRY, "shape", shape);
    for (char *end = (char *)text; ok && *end; end += *end && end[1]) {
        const char *start = end;
        json_int_t count = strtoll(start, &end, 10);
        if (!isdigit((unsigned char)*start) || (*end && !(strchr("xX,", *end) && end[1])))
            return INVALID(&s->err, NULL, "--grid takes whole numbers such as 512x512, not \"%s\"",
                           text);
        ok = !json_array_append_new(shape, json_integer(count)) || OUT_OF_MEMORY(&s->err);
    }
    return ok;
}

/* Nodes from `low` to `high`; without a shape, so many along each axis as `counts` has. */
static bool span(session *s, size_t axes, const double *low, const double *high,
                 const double *counts) {
    json_t *shape = json_object_get(s->arguments.values[GEOMETRY], "shape");
    bool ok = shape || session_set(s, GEOMETRY, "shape", shape = json_array());
    double spacing[3];
    for (size_t axis = 0; ok && axis < MIN(axes, 3); axis++) {
        if (json_array_size(shape) == axis)
            ok = !json_array_append_new(shape, json_integer((json_int_t)counts[axis])) ||
                 OUT_OF_MEMORY(&s->err);
        const double steps = json_number_value(json_array_get(shape, axis)) - 1;
        spacing[axis] = steps > 0 && high[axis] > low[axis] ? (high[axis] - low[axis]) / steps : 1;
    }
    return ok && session_set(s, GEOMETRY, "origin", json_numbers(low, axes)) &&
           session_set(s, GEOMETRY, "spacing", json_numbers(spacing, axes));
}

static bool cover_raster(session *s, const char *path) {
    auto_dataset d = {0};
    double high[2], counts[2];
    bool ok = load_table(s, path, false, &d) &&
              (d.table.raster.shape[0] || BAD_SOURCE(&d.source, "is not an ESRI raster"));
    for (int axis = 0; ok && axis < 2; axis++) {
        counts[axis] = (double)d.table.raster.shape[axis];
        high[axis] =
            d.table.raster.origin[axis] + (counts[axis] - 1) * d.table.raster.spacing[axis];
    }
    return ok && span(s, 2, d.table.raster.origin, high, counts);
}

/* The longitudes begin at -180 or at 0, whichever brings them closer together. */
static void gather_longitudes(const array *points) {
    double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
    double *const end = points->data + array_count(points);
    for (const double *x = points->data; x < end; x += 2)
        for (int k = 0; k < 2; k++) {
            const double turned = *x - 360 * floor((*x + 180 * (1 - k)) / 360);
            low[k] = fmin(low[k], turned), high[k] = fmax(high[k], turned);
        }
    const double first = high[1] - low[1] < high[0] - low[0] - 1e-9 ? 0 : -180;
    for (double *x = points->data; x < end; x += 2)
        *x -= 360 * floor((*x - first) / 360);
}

/* Without a shape, the cells are square. */
static bool cover_observations(session *s, const array *points) {
    if (on_globe(s) && points->shape[1] == 2)
        gather_longitudes(points);
    const size_t axes = points->shape[1];
    const bool has_shape = argument_given(&s->arguments, "grid");
    box bounds = EMPTY_BOX;
    for (size_t i = 0; i < points->shape[0]; i++)
        bounds = box_include(bounds, array_point(points, i));
    const vec3 side = vec3_sub(bounds.high, bounds.low);
    const double longest = fmax(side.x, fmax(side.y, side.z)),
                 cell = (longest > 0 ? longest : 1) / (axes == 3 ? 39 : 199);
    double low[3] = {0}, high[3] = {0}, counts[3] = {0};
    for (int axis = 0; axis < 3; axis++) {
        counts[axis] = 1 + ceil(vec3_axis(side, axis) / cell - 1e-9);
        low[axis] = vec3_axis(bounds.low, axis);
        high[axis] = low[axis] + (has_shape ? vec3_axis(side, axis) : (counts[axis] - 1) * cell);
    }
    if (on_globe(s) && high[1] > 90)
        low[1] = fmax(low[1] - (high[1] - 90), -90), high[1] = 90;
    return span(s, axes, low, high, counts);
}

bool grid_complete(session *s, const observed *o) {
    const json_t *given = s->arguments.values[GEOMETRY];
    const char *raster = raster_of_mean(s);
    for (size_t k = 0; !raster && k < o->covariates.count; k++)
        if (o->covariates.files[k] && text_ends_with(o->covariates.files[k], ".asc"))
            raster = o->covariates.files[k];
    bool is_placed = json_object_get(given, "origin") || json_object_get(given, "spacing");
    const bool covers = argument_given(&s->arguments, "fit") ||
                        !argument_given(&s->arguments, "grid") || (on_globe(s) && o->points.data);
    bool ok = is_placed ||
              (raster ? cover_raster(s, raster) : !covers || cover_observations(s, &o->points));
    return ok && session_set(s, GEOMETRY, "type", json_string("grid")) &&
           (!has_output(s, ".asc") || json_array_size(json_object_get(given, "shape")) == 2 ||
            INVALID(&s->err, NULL, ".asc holds a grid of two axes; write .vti or .npy"));
}
