/* The geometry of the type "grid". */
#include "common/formats/json_arrays.h"
#include "server/request/geometry_request.h"

static bool parse_shape(const members *f, geometry_request *g) {
    array shape;
    if (!member_array(f, "shape", 1, 1, &shape))
        return false;
    if (shape.shape[0] > 3)
        return BAD_MEMBER(f, "shape", "must have one to three axes, but has %zu", shape.shape[0]);
    g->dimension = (int)shape.shape[0];
    double nodes = 1;
    for (int axis = 0; axis < g->dimension; axis++) {
        double count = shape.data[axis];
        if (count < 1 || count != floor(count))
            return BAD_ITEM(f, "shape", axis, "must be a whole number from 1 on, but is %g", count);
        nodes *= count;
    }
    if (nodes > MAX_GRID_NODES)
        return MEMBER_PAST_LIMIT(f, "shape", "makes %.15g nodes and the limit is %d", nodes,
                                 MAX_GRID_NODES);
    json_t *recorded = json_array();
    bool ok = true;
    for (int axis = 0; axis < g->dimension; axis++) {
        g->grid.shape[axis] = (int64_t)shape.data[axis];
        ok &= !json_array_append_new(recorded, json_integer(g->grid.shape[axis]));
    }
    return member_record(f, "shape", recorded) && (ok || OUT_OF_MEMORY(f->err));
}

/* One number serves every axis. `values` holds the defaults. */
static bool parse_per_axis(const members *f, const char *name, int dimension, double values[3]) {
    array given = {.data = values};
    if (member_get(f, name) && !member_array(f, name, 0, 1, &given))
        return false;
    if (given.rank == 1 && given.shape[0] != (size_t)dimension)
        return BAD_MEMBER(f, name, "has %zu values, but the grid has %d axes", given.shape[0],
                          dimension);
    for (int axis = 0; axis < dimension; axis++)
        values[axis] = given.data[given.rank ? axis : 0];
    return member_record(f, name, json_numbers(values, (size_t)dimension));
}

static bool check_degrees(const members *f, const grid *r) {
    const vec3 first = grid_node(r, 0), last = grid_node(r, grid_size(r) - 1);
    const double rounding = 1e-9;
    if (first.y < -90 - rounding || last.y > 90 + rounding)
        return BAD_MEMBER(f, first.y < -90 || first.y > 90 ? "origin" : "spacing",
                          "makes the latitudes run from %.15g to %.15g, past a pole; the longitude "
                          "comes first",
                          first.y, last.y);
    return last.x - first.x <= 360 + rounding ||
           BAD_MEMBER(f, "spacing", "makes the longitudes span %.15g degrees, more than the globe",
                      last.x - first.x);
}

bool grid_parse(const members *f, geometry_request *g) {
    const double furthest = 1e15, resolution = 1e-12; /* of a coordinate, for the spacing */
    grid *r = &g->grid;
    *r = (grid){{1, 1, 1}, {0}, {1, 1, 1}};
    if (!members_only(f, NAMES("type", "units", "shape", "origin", "spacing", "coordinates")) ||
        !parse_shape(f, g) || !parse_per_axis(f, "origin", g->dimension, r->origin) ||
        !parse_per_axis(f, "spacing", g->dimension, r->spacing))
        return false;
    for (int axis = 0; axis < g->dimension; axis++) {
        double spacing = r->spacing[axis], origin = fabs(r->origin[axis]);
        if (spacing <= 0)
            return BAD_MEMBER(f, "spacing", "must be positive, but has %g", spacing);
        if (origin + spacing * (double)r->shape[axis] > furthest)
            return BAD_MEMBER(f, origin > furthest ? "origin" : "spacing",
                              "puts nodes further than %g from zero", furthest);
        if (spacing < fmax(1e-30, resolution * origin))
            return BAD_MEMBER(f, "spacing", "has %g, which is too small to tell the nodes apart",
                              spacing);
    }
    return coordinates_read_lonlat(f, "shape", g) && (!g->lonlat || check_degrees(f, r));
}
