/* Reading the terms of a covariance. */
#include "common/formats/json_arrays.h"
#include "server/models/field/settings.h"

/* Sets `axes` to the dimension that the term has. */
static bool read_lengths(const members *f, const geometry_request *g, bool is_flat, int *axes,
                         field_term *t) {
    array lengths = {1, {1}, t->length};
    const bool is_list = json_is_array(member_get(f, "length"));
    if (is_list && g->lonlat)
        return BAD_MEMBER(f, "length", "must be one number with the coordinates lonlat");
    if (is_list ? !member_array(f, "length", 1, 1, &lengths)
                : !member_positive(f, "length", 1, t->length))
        return false;
    const size_t count = lengths.shape[0];
    /* Mesh files give planar meshes three coordinates. */
    *axes = count == 2 && g->dimension == 3 && is_flat ? 2 : g->dimension;
    if (is_list && count != (size_t)*axes)
        return BAD_MEMBER(f, "length", "has %zu values, but the geometry has the dimension %d",
                          count, *axes);
    for (size_t i = 0; i < 3; i++) {
        t->length[i] = lengths.data[MIN(i, count - 1)];
        if (t->length[i] < 1e-30 || t->length[i] > 1e30)
            return BAD_ITEM(f, "length", i, "must be positive, from 1e-30 to 1e30, but is %g",
                            t->length[i]);
    }
    t->length_count = (int)count;
    return !is_list || member_record(f, "length", json_numbers(t->length, count));
}

static bool read_angle(const members *f, int axes, bool lonlat, double *angle) {
    const json_t *given = member_get(f, "angle");
    if (axes == 2 && !lonlat)
        return member_number(f, "angle", 0, -INFINITY, INFINITY, angle);
    if (!given || (json_is_number(given) && json_number_value(given) == 0))
        return true;
    return BAD_MEMBER(f, "angle", "%s",
                      lonlat ? "has no meaning with the coordinates lonlat"
                             : "needs a geometry of dimension 2; in three, give `angles`");
}

static bool read_angles(const members *f, int axes, array *angles) {
    if (axes != 3)
        return BAD_MEMBER(f, "angles",
                          "needs a geometry and lengths of dimension 3; in two, give `angle`");
    return member_array(f, "angles", 1, 1, angles) &&
           (angles->shape[0] == 3 ||
            BAD_MEMBER(f, "angles", "must be three, about z, y and x, but has %zu",
                       angles->shape[0])) &&
           member_record(f, "angles", json_numbers(angles->data, 3));
}

/* Rotates two axes about the third, from the first towards the second. */
static void rotate(vec3 *first, vec3 *second, double degrees) {
    double cosine = cos(degrees * M_PI / 180), sine = sin(degrees * M_PI / 180);
    vec3 rotated = vec3_step(vec3_scale(*first, cosine), sine, *second);
    *second = vec3_step(vec3_scale(*second, cosine), -sine, *first);
    *first = rotated;
}

static bool read_axes(const members *f, int axes, bool lonlat, field_term *t) {
    if (!read_angle(f, axes, lonlat, &t->angle))
        return false;
    array angles = {.data = (double[]){t->angle, 0, 0}};
    if (member_get(f, "angles") && !read_angles(f, axes, &angles))
        return false;
    t->axes = mat3_scalar(1);
    vec3 *x = &t->axes.row[0], *y = &t->axes.row[1], *z = &t->axes.row[2];
    rotate(x, y, angles.data[0]);
    rotate(z, x, angles.data[1]);
    rotate(y, z, angles.data[2]);
    return true;
}

static bool read_kernel(const members *f, field_term *t) {
    enum { EXPONENTIAL, MATERN, GAUSSIAN, SPHERICAL };
    int kernel;
    if (!member_choice(f, "kernel", EXPONENTIAL,
                       NAMES("exponential", "matern", "gaussian", "spherical"), &kernel))
        return false;
    t->spherical = kernel == SPHERICAL;
    t->nu = kernel == GAUSSIAN ? INFINITY : 0.5;
    return kernel == MATERN
               ? member_positive(f, "nu", REQUIRED, &t->nu)
               : !member_get(f, "nu") || BAD_MEMBER(f, "nu", "is only for the kernel matern");
}

static double volume_of(const field_term *t) {
    return t->length[0] * t->length[1] * t->length[2];
}

static bool add_term(const members *f, const geometry_request *g, bool is_flat, field_settings *s) {
    field_term *t = &s->terms[s->term_count];
    int axes;
    double nugget;
    if (!members_only(f,
                      NAMES("kernel", "nu", "length", "angle", "angles", "variance", "nugget")) ||
        !read_kernel(f, t) || !read_lengths(f, g, is_flat, &axes, t) ||
        !read_axes(f, axes, g->lonlat, t) || !member_positive(f, "variance", 1, &t->variance) ||
        !member_number(f, "nugget", 0, 0, 1e30, &nugget))
        return false;
    s->nu = fmin(s->nu, t->nu);
    s->variance += t->variance;
    s->nugget += nugget;
    if (volume_of(t) < volume_of(&s->terms[s->shortest]))
        s->shortest = s->term_count;
    s->term_count++;
    return true;
}

static bool read_sum(const members *request, const geometry_request *g, bool is_flat,
                     field_settings *s) {
    size_t count = json_array_size(member_get(request, "covariance"));
    if (count == 0)
        return BAD_MEMBER(request, "covariance", "is empty");
    if (count > MAX_TERMS)
        return MEMBER_PAST_LIMIT(request, "covariance", "has %zu terms and the limit is %d", count,
                                 MAX_TERMS);
    members term;
    bool ok = member_record(request, "covariance", json_array());
    for (size_t i = 0; ok && i < count; i++)
        ok = member_item(request, "covariance", i, &term) && add_term(&term, g, is_flat, s);
    /* A sum of one is that term, and has its id. */
    return ok && (count > 1 || member_record(request, "covariance", json_incref(term.filled)));
}

bool field_read_covariance(const members *request, const geometry_request *g, bool is_flat,
                           field_settings *s) {
    s->lonlat = g->lonlat;
    s->nu = INFINITY;
    if (json_is_array(member_get(request, "covariance")))
        return read_sum(request, g, is_flat, s);
    members outer = *request, term;
    json_auto_t *defaults = json_pack("{s{}}", "covariance");
    if (!member_get(request, "covariance"))
        outer.object = defaults;
    return (defaults || OUT_OF_MEMORY(request->err)) &&
           member_object(&outer, "covariance", &term) && add_term(&term, g, is_flat, s);
}
