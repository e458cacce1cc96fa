/* Arrays of coordinates as points. */
#include "server/request/geometry_request.h"

/* The fourth power of a length must stay finite. */
static const double LARGEST_COORDINATE = 1e15;

bool coordinates_to_points(const members *f, const char *name, const array *coordinates, int lowest,
                           vec3 **points) {
    size_t dimension = coordinates->rank > 1 ? coordinates->shape[coordinates->rank - 1] : 1;
    size_t count = array_count(coordinates) / dimension;
    static const char *const allowed[] = {[1] = "1, 2 or 3", [2] = "2 or 3", [3] = "3"};
    if (dimension < (size_t)lowest || dimension > 3)
        return BAD_MEMBER(f, name, "must have %s coordinates each, but have %zu", allowed[lowest],
                          dimension);
    if (count > MAX_ELEMENTS)
        return MEMBER_PAST_LIMIT(f, name, "has %zu items and the limit is %d", count, MAX_ELEMENTS);
    *points = TAKE(f->memory, vec3, count);
    if (!*points)
        return OUT_OF_MEMORY(f->err);
    for (size_t i = 0; i < count; i++) {
        const double *c = coordinates->data + i * dimension;
        (*points)[i] = (vec3){c[0], dimension > 1 ? c[1] : 0, dimension > 2 ? c[2] : 0};
        if (vec3_norm((*points)[i]) > LARGEST_COORDINATE)
            return BAD_ITEM(f, name, i, "is further than %g from the origin", LARGEST_COORDINATE);
    }
    return true;
}

bool coordinates_read_lonlat(const members *f, const char *name, geometry_request *g) {
    int kind;
    if (!member_choice(f, "coordinates", 0, COORDINATE_NAMES, &kind))
        return false;
    g->lonlat = kind == 1;
    if (!g->lonlat)
        return true;
    if (g->dimension != 2)
        return BAD_MEMBER(f, name,
                          "must have a longitude and a latitude each, but have %d coordinates",
                          g->dimension);
    return coordinates_check_degrees(f, name, g->given.vertices, (size_t)g->given.vertex_count);
}

bool coordinates_check_degrees(const members *f, const char *name, const vec3 *points,
                               size_t count) {
    for (size_t i = 0; i < count; i++) {
        vec3 p = points[i];
        if (fabs(p.y) > 90)
            return BAD_ITEM(f, name, i,
                            "has the latitude %.15g, which is not from -90 to 90 degrees; the "
                            "longitude comes first",
                            p.y);
        if (fabs(p.x) > 720)
            return BAD_ITEM(f, name, i,
                            "has the longitude %.15g, which is not from -720 to 720 degrees", p.x);
    }
    return true;
}
