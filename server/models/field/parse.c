#include "server/models/field/parse.h"

#include "common/json_arrays.h"
#include "server/models/field/engines.h"
#include "server/request/geometry.h"

/* Sets `axes` to the dimension that the term has. */
static bool parse_lengths(const members *f, const geometry_request *g, int *axes) {
    double value;
    *axes = g->dimension;
    if (!json_is_array(member_get(f, "length")))
        return member_positive(f, "length", 1, &value);
    array lengths;
    if (g->lonlat)
        return BAD_MEMBER(f, "length", "must be one number with the coordinates lonlat");
    if (!member_array(f, "length", 1, 1, &lengths))
        return false;
    box bounds = mesh_box(&g->given);
    if (lengths.shape[0] == 2 && *axes == 3 &&
        (bounds.low.z == bounds.high.z || g->grid.shape[2] == 1))
        *axes = 2; /* mesh files give planar meshes three coordinates */
    if (lengths.shape[0] != (size_t)*axes)
        return BAD_MEMBER(f, "length", "has %zu values, but the geometry has the dimension %d",
                          lengths.shape[0], *axes);
    for (int i = 0; i < *axes; i++)
        if (lengths.data[i] < 1e-30 || lengths.data[i] > 1e30)
            return BAD_ITEM(f, "length", i, "must be positive, from 1e-30 to 1e30, but is %g",
                            lengths.data[i]);
    return member_record(f, "length", json_numbers(lengths.data, lengths.shape[0]));
}

static bool parse_angle(const members *f, int axes, bool lonlat) {
    double value;
    const json_t *given = member_get(f, "angle");
    if (axes == 2 && !lonlat)
        return member_number(f, "angle", 0, -INFINITY, INFINITY, &value);
    if (!given || (json_is_number(given) && json_number_value(given) == 0))
        return true;
    return BAD_MEMBER(f, "angle", "%s",
                      lonlat ? "has no meaning with the coordinates lonlat"
                             : "needs a geometry of dimension 2; in three, give `angles`");
}

static bool parse_angles(const members *f, int axes) {
    array angles;
    if (!member_get(f, "angles"))
        return true;
    if (axes != 3)
        return BAD_MEMBER(f, "angles",
                          "needs a geometry and lengths of dimension 3; in two, give `angle`");
    return member_array(f, "angles", 1, 1, &angles) &&
           (angles.shape[0] == 3 ||
            BAD_MEMBER(f, "angles", "must be three, about z, y and x, but has %zu",
                       angles.shape[0])) &&
           member_record(f, "angles", json_numbers(angles.data, 3));
}

static bool parse_term(const members *f, const geometry_request *g) {
    enum { MATERN = 1 };
    int kernel, axes;
    double value;
    return members_only(f,
                        NAMES("kernel", "nu", "length", "angle", "angles", "variance", "nugget")) &&
           member_choice(f, "kernel", 0, NAMES("exponential", "matern", "gaussian", "spherical"),
                         &kernel) &&
           (kernel == MATERN
                ? member_positive(f, "nu", REQUIRED, &value)
                : !member_get(f, "nu") || BAD_MEMBER(f, "nu", "is only for the kernel matern")) &&
           parse_lengths(f, g, &axes) && parse_angle(f, axes, g->lonlat) && parse_angles(f, axes) &&
           member_positive(f, "variance", 1, &value) &&
           member_number(f, "nugget", 0, 0, 1e30, &value);
}

static bool parse_sum(const members *request, const geometry_request *g) {
    size_t count = json_array_size(member_get(request, "covariance"));
    if (count == 0)
        return BAD_MEMBER(request, "covariance", "is empty");
    if (count > MAX_TERMS)
        return MEMBER_PAST_LIMIT(request, "covariance", "has %zu terms and the limit is %d", count,
                                 MAX_TERMS);
    members term;
    bool ok = member_record(request, "covariance", json_array());
    for (size_t i = 0; ok && i < count; i++)
        ok = member_item(request, "covariance", i, &term) && parse_term(&term, g);
    /* A sum of one is that term, and has its id. */
    return ok && (count > 1 || member_record(request, "covariance", json_incref(term.filled)));
}

bool field_parse_covariance(const members *request, const geometry_request *g) {
    if (json_is_array(member_get(request, "covariance")))
        return parse_sum(request, g);
    members outer = *request, term;
    json_t *defaults = json_pack("{s{}}", "covariance");
    if (!member_get(request, "covariance"))
        outer.object = defaults;
    bool ok = (defaults || OUT_OF_MEMORY(request->err)) &&
              member_object(&outer, "covariance", &term) && parse_term(&term, g);
    json_decref(defaults);
    return ok;
}

static bool parse_basis(const members *f, const geometry_request *g) {
    int basis;
    if (g->type == GEOMETRY_POINTS || g->type == GEOMETRY_GRID)
        return !member_get(f, "basis") || BAD_MEMBER(f, "basis", "is for meshes only");
    return member_choice(f, "basis", BASIS_POINTS, NAMES("linear", "constant", "vertex"), &basis) &&
           (!g->tetrahedra || basis == BASIS_POINTS ||
            BAD_MEMBER(f, "basis", "must be vertex on tetrahedra"));
}

bool field_parse(const members *request, blueprint *plan) {
    const geometry_request *g = &plan->geometry;
    if (!geometry_parse(request, ANY_GEOMETRY, 0, &plan->geometry) || !parse_basis(request, g) ||
        !field_parse_covariance(request, g))
        return false;
    /* A smooth kernel repays more moments, except in a volume, where each takes many more
     * functions. */
    plan->moments = field_settings_of(plan->parameters).nu > 1 && !field_fills_volume(g) ? 6 : 4;
    plan->fill = field_default_fill(plan);
    return g->type != GEOMETRY_GRID ||
           member_record(request, "circulant",
                         json_boolean(!member_get(request, "fill") && !g->lonlat));
}
