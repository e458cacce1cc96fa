/* The grid of `wavecut field`. */
#include "client/cli/commands/surveys.h"

/* That of --mean, or else the first in --covariates; or NULL. */
static const char *first_raster(session *s) {
    const char *mean = json_text_of(s->arguments.values[CALL], "mean"),
               *list = argument_text(&s->arguments, "covariates");
    char *rest = list ? pool_copy(&s->memory, list, strlen(list) + 1) : NULL;
    while (!names_a_raster(mean) && (mean = strsep(&rest, ",=")))
        ;
    return mean;
}

bool adopt_system_of_rasters(session *s) {
    const char *path = first_raster(s);
    auto_dataset d = {0};
    return !path || text_ends_with(path, ".asc") ||
           (load_raster(s, path, &d) && adopt_system(s, &d.table, false));
}

bool wants_grid(session *s) {
    const arguments *a = &s->arguments;
    bool has_mesh = a->operand_count || argument_given(a, "shape") ||
                    json_object_get(a->values[REQUEST], "basis");
    for (const char *const *name = NAMES("elements", "grading", "refine"); *name; name++)
        has_mesh |= json_object_get(a->values[GEOMETRY], *name) != NULL;
    return argument_given(a, "grid") ||
           (!has_mesh && (argument_given(a, "condition") || first_raster(s)));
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

/* From `low` on, so many nodes as `counts` has. A shape that the user gave spans the same. */
static bool span(session *s, size_t axes, const double *low, double *spacing,
                 const double *counts) {
    json_t *shape = session_get(s, GEOMETRY, "shape");
    bool ok = shape || session_set(s, GEOMETRY, "shape", shape = json_array());
    for (size_t axis = 0; ok && axis < MIN(axes, 3); axis++) {
        if (json_array_size(shape) == axis)
            ok = !json_array_append_new(shape, json_integer((json_int_t)counts[axis])) ||
                 OUT_OF_MEMORY(&s->err);
        const double steps = json_number_at(shape, axis) - 1;
        spacing[axis] *= steps > 0 && counts[axis] > 1 ? (counts[axis] - 1) / steps : 1;
    }
    return ok && session_set(s, GEOMETRY, "origin", json_numbers(low, axes)) &&
           session_set(s, GEOMETRY, "spacing", json_numbers(spacing, axes));
}

static bool cover_raster(session *s, const char *path) {
    auto_dataset d = {0};
    raster_layout *r = &d.table.raster;
    return load_raster(s, path, &d) &&
           span(s, 2, r->origin, r->spacing, (double[]){(double)r->shape[0], (double)r->shape[1]});
}

/* The longitudes begin at -180 or at 0, whichever brings them closer together. */
static void gather_longitudes(const array *points) {
    double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
    double *const end = points->data + array_count(points);
    for (const double *x = points->data; x < end; x += 2)
        for (int k = 0; k < 2; k++) {
            const double turned = *x - 360 * floor((*x + 180 * (1 - k)) / 360);
            low[k] = fmin(low[k], turned);
            high[k] = fmax(high[k], turned);
        }
    const double first = high[1] - low[1] < high[0] - low[0] - 1e-9 ? 0 : -180;
    for (double *x = points->data; x < end; x += 2)
        *x -= 360 * floor((*x - first) / 360);
}

/* The next of 1, 2, 2.5 and 5 times a power of ten. */
static double round_up(double size) {
    const double decade = pow(10, floor(log10(size))), digits = size / decade;
    return decade * (digits <= 1     ? 1
                     : digits <= 2   ? 2
                     : digits <= 2.5 ? 2.5
                     : digits <= 5   ? 5
                                     : 10);
}

/* Without a shape, the cells are square and of a round size. An ESRI raster's are always square. */
static bool cover_observations(session *s, const array *points) {
    if (on_globe(s) && points->shape[1] == 2)
        gather_longitudes(points);
    const size_t axes = points->shape[1];
    const json_t *shape = session_get(s, GEOMETRY, "shape");
    box bounds = EMPTY_BOX;
    for (size_t i = 0; i < points->shape[0]; i++)
        bounds = box_include(bounds, array_point(points, i));
    const vec3 side = vec3_sub(bounds.high, bounds.low);
    double low[3], spacing[3], counts[3], widest = 0;
    for (int axis = 0; axis < 3; axis++) {
        counts[axis] = shape ? json_number_at(shape, (size_t)axis) : axes == 3 ? 56 : 280;
        widest = fmax(widest, spacing[axis] = vec3_axis(side, axis) / fmax(counts[axis] - 1, 1));
    }
    const double cell = widest == 0 ? 1 : shape ? widest : round_up(widest);
    for (int axis = 0; axis < 3; axis++) {
        spacing[axis] = shape && spacing[axis] > 0 && !has_output(s, ".asc") ? spacing[axis] : cell;
        low[axis] = vec3_axis(bounds.low, axis);
        if (!shape && vec3_axis(side, axis) > 0) /* the cells' edges are multiples of their size */
            low[axis] = (floor(low[axis] / cell) + 0.5) * cell;
        counts[axis] =
            shape
                ? counts[axis]
                : 1 + fmax(ceil((vec3_axis(bounds.high, axis) - low[axis]) / cell - 0.5 - 1e-9), 0);
    }
    if (on_globe(s))
        low[1] = fmax(fmin(low[1], 90 - (counts[1] - 1) * spacing[1]), -90);
    return span(s, axes, low, spacing, counts);
}

bool grid_complete(session *s, const observed *o) {
    const json_t *given = s->arguments.values[GEOMETRY];
    const char *raster = first_raster(s);
    bool is_placed = json_object_get(given, "origin") || json_object_get(given, "spacing");
    const bool covers = argument_given(&s->arguments, "fit") ||
                        !argument_given(&s->arguments, "grid") || (on_globe(s) && o->points.data);
    bool ok = is_placed ||
              (raster ? cover_raster(s, raster) : !covers || cover_observations(s, &o->points));
    return ok && session_set(s, GEOMETRY, "type", json_string("grid")) &&
           (!(has_output(s, ".asc") || has_output(s, ".tif")) ||
            json_array_size(json_object_get(given, "shape")) == 2 ||
            INVALID(&s->err, NULL, ".asc and .tif hold a grid of two axes; write .vti or .npy"));
}
