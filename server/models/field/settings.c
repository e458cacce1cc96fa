#include "server/models/field/settings.h"

static const double EARTH_RADIUS = 6371; /* km */

double field_error_goal(const field_settings *s) {
    static const double by_accuracy[] = {1e-2, 1e-3, 1e-4};
    return by_accuracy[s->accuracy];
}

/* Each place on the globe has one image: whatever the longitude at a pole, and -180 or 180. */
static vec3 on_globe(double longitude, double latitude) {
    double east = (longitude - 360 * floor((longitude + 180) / 360)) * M_PI / 180;
    double from_axis = sin((90 - fabs(latitude)) * M_PI / 180);
    return vec3_scale(
        (vec3){from_axis * cos(east), from_axis * sin(east), sin(latitude * M_PI / 180)},
        EARTH_RADIUS);
}

static vec3 in_lengths(const field_term *t, vec3 offset) {
    vec3 rotated = mat3_apply(&t->axes, offset);
    return (vec3){rotated.x / t->length[0], rotated.y / t->length[1], rotated.z / t->length[2]};
}

vec3 field_cartesian(const field_settings *s, vec3 point) {
    return s->lonlat ? on_globe(point.x, point.y) : point;
}

vec3 field_place(const field_settings *s, vec3 centre, vec3 point) {
    return in_lengths(&s->terms[s->shortest],
                      s->lonlat ? on_globe(point.x, point.y) : vec3_sub(point, centre));
}

/* From the coordinates of one term to those of another. */
static mat3 metric_between(const field_term *from, const field_term *to) {
    mat3 metric = {0}, unit = mat3_scalar(1);
    for (int axis = 0; axis < 3; axis++)
        mat3_add_outer(&metric, from->length[axis], in_lengths(to, from->axes.row[axis]),
                       unit.row[axis]);
    return metric;
}

bool field_kernel_create(covariance_sum *k, const field_settings *s, pool *memory, error *err) {
    /* Interpolating across the kink over a width w leaves errors of about w^2 / 20. */
    *k = (covariance_sum){.kink_width = 2 * sqrt(field_error_goal(s))};
    for (const field_term *t = s->terms; t < s->terms + s->term_count; t++) {
        const field_term *shortest = &s->terms[s->shortest];
        covariance profile;
        if (t->spherical ? !covariance_create_spherical(&profile, t->variance, memory, err)
                         : !covariance_create(&profile, t->nu > 1e12 ? INFINITY : t->nu,
                                              t->variance, memory, err))
            return false;
        covariance_sum_add(k, profile,
                           t == shortest ? mat3_scalar(1) : metric_between(shortest, t));
    }
    return true;
}
