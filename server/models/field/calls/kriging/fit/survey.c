/* A request to fit a covariance. */
#include "server/models/field/calls/kriging/fit/fitting.h"

typedef struct {
    const members *in;
    geometry_request geometry;
    field_settings settings;
    array values, errors, covariates;
    bool keeps_nugget;
    int32_t *kept; /* the observations in use */
} reading;

static bool read_positions(reading *r) {
    const members *in = r->in;
    geometry_request *g = &r->geometry;
    array positions;
    if (!member_array(in, "positions", 1, 2, &positions) ||
        !member_array(in, "values", 1, 1, &r->values) ||
        !coordinates_to_points(in, "positions", &positions, 1, &g->given.vertices))
        return false;
    const size_t count = positions.shape[0];
    if (r->values.shape[0] != count)
        return BAD_MEMBER(in, "values", "has %zu items, but positions has %zu", r->values.shape[0],
                          count);
    if (count > MAX_OBSERVATIONS)
        return MEMBER_PAST_LIMIT(in, "positions", "has %zu observations and the limit is %d", count,
                                 MAX_OBSERVATIONS);
    g->given.vertex_count = (int32_t)count;
    g->dimension = positions.rank == 2 ? (int)positions.shape[1] : 1;
    return coordinates_read_lonlat(in, "positions", g) &&
           observations_read_errors(in, count, &r->errors) &&
           covariates_read(in, count, "observations", &r->covariates);
}

static bool read_fixed(survey *s, reading *r) {
    const json_t *list = member_get(r->in, "fixed");
    if (list && !json_is_array(list))
        return BAD_MEMBER(r->in, "fixed", "must be a list of names");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *name = json_string_value(json_array_get(list, i));
        name = name ? name : "";
        if (strcmp(name, "variance") == 0)
            s->is_free[VARIANCE] = false;
        else if (strcmp(name, "length") == 0)
            memset(s->is_free + LENGTH, false, 3 * sizeof *s->is_free);
        else if (strcmp(name, "angle") == 0)
            s->is_free[ANGLE] = false;
        else if (strcmp(name, "error_variance") == 0)
            s->is_free[NOISE] = false;
        else if (strcmp(name, "nugget") == 0)
            r->keeps_nugget = true;
        else if (strcmp(name, "nu") != 0 && strcmp(name, "angles") != 0)
            return BAD_ITEM(r->in, "fixed", i,
                            "must be one of variance, length, angle, error_variance, nugget");
    }
    return true;
}

static bool read_covariance(survey *s, reading *r, pool *memory) {
    const json_t *given = member_get(r->in, "covariance");
    if (json_is_array(given))
        return BAD_MEMBER(r->in, "covariance", "must be one kernel; a sum cannot be fitted");
    members recorded = *r->in;
    recorded.filled = json_object();
    bool ok =
        (recorded.filled || OUT_OF_MEMORY(r->in->err)) &&
        field_read_covariance(&recorded, &r->geometry, field_is_flat(&r->geometry), &r->settings);
    s->covariance = json_incref(json_object_get(recorded.filled, "covariance"));
    json_decref(recorded.filled);
    if (!ok)
        return false;
    s->term = r->settings.terms[0];
    s->lengths = s->term.length_count;
    s->has_start = json_object_get(given, "length") != NULL;
    s->may_choose_nu = !s->has_start && !json_object_get(given, "kernel");
    for (int i = 0; i < 3; i++) {
        s->length_of[i] = MIN(i, s->lengths - 1);
        s->is_free[LENGTH + i] = i < s->lengths;
        s->given.of[LENGTH + i] = log(s->term.length[i]);
    }
    s->is_free[VARIANCE] = true;
    s->is_free[ANGLE] = s->lengths == 2;
    s->is_free[NOISE] = r->errors.rank == 0;
    s->given.of[ANGLE] = s->term.angle * M_PI / 180;
    if (!read_fixed(s, r))
        return false;
    const int axes = r->geometry.dimension;
    if (!s->has_start && s->is_free[LENGTH] && !r->geometry.lonlat &&
        !json_object_get(given, "angle"))
        s->open_axes = axes == 2 || (axes == 3 && !field_is_flat(&r->geometry)) ? axes : 0;
    return survey_assume(s, (hypothesis){s->term.nu, ISOTROPIC}, memory, r->in->err);
}

bool survey_assume(survey *s, hypothesis h, pool *memory, error *err) {
    s->term.nu = h.nu;
    if (s->open_axes) {
        s->lengths = h.lengths == ISOTROPIC ? 1 : s->open_axes;
        s->is_free[ANGLE] = s->lengths == 2;
        for (int i = 0; i < 3; i++) {
            s->length_of[i] = h.lengths == LAYERED && i == 1 ? 0 : MIN(i, s->lengths - 1);
            s->is_free[LENGTH + i] = s->length_of[i] == i;
        }
    }
    return s->term.spherical
               ? covariance_create_spherical(&s->profile, 1, memory, err)
               : covariance_create(&s->profile, h.nu > 1e12 ? INFINITY : h.nu, 1, memory, err);
}

static int by_point(const void *left, const void *right, void *points) {
    const int32_t i = *(const int32_t *)left, j = *(const int32_t *)right;
    int order = vec3_compare(((const vec3 *)points)[i], ((const vec3 *)points)[j]);
    return order ? order : i - j;
}

/* Repeats that all agree are copies of rows, and would prove that there is no error. */
static bool choose_observations(survey *s, reading *r, const job *work) {
    vec3 *points = r->geometry.given.vertices;
    const int32_t count = r->geometry.given.vertex_count;
    int32_t *order = r->kept = TAKE(r->in->memory, int32_t, count), differing = -1;
    if (!order)
        return OUT_OF_MEMORY(r->in->err);
    for (int32_t i = 0; i < count; i++) {
        points[i] = field_cartesian(&r->settings, points[i]);
        order[i] = i;
    }
    qsort_r(order, (size_t)count, sizeof *order, by_point, points);
    for (int32_t i = 1; i < count; i++)
        if (vec3_compare(points[order[i]], points[order[i - 1]]) == 0 &&
            r->values.data[order[i]] != r->values.data[order[i - 1]])
            differing = order[i];
    if (differing >= 0 && !s->is_free[NOISE] && r->settings.nugget == 0 &&
        r->errors.data[r->errors.rank ? differing : 0] == 0)
        return BAD_ITEM(
            r->in, "values", differing,
            "contradicts another at the same place, and `error_variance` is fixed at 0");
    for (int32_t i = 0; i < count; i++)
        if (i == 0 || differing >= 0 ||
            vec3_compare(points[order[i]], points[order[s->count - 1]]) != 0)
            order[s->count++] = order[i];
    if (s->count < count)
        job_warn(work,
                 "%d observations repeat the place and the value of another, and were left out",
                 count - s->count);
    return true;
}

static bool gather(survey *s, const reading *r) {
    const members *in = r->in;
    const size_t n = (size_t)s->count, width = r->covariates.shape[1];
    double mean, *covariates = TAKE_ROWS(in->memory, double, n, width);
    int kind;
    s->points = TAKE(in->memory, vec3, n);
    s->values = TAKE(in->memory, double, n);
    s->known_noise = TAKE(in->memory, double, n);
    if (!((covariates && s->points && s->values && s->known_noise) || OUT_OF_MEMORY(in->err)) ||
        !member_number(in, "mean", 0, -1e100, 1e100, &mean) ||
        !member_choice(in, "trend", TREND_CONSTANT, TREND_NAMES, &kind))
        return false;
    box bounds = EMPTY_BOX;
    for (size_t i = 0; i < n; i++) {
        const size_t item = (size_t)r->kept[i];
        bounds = box_include(bounds, s->points[i] = r->geometry.given.vertices[item]);
        s->values[i] = r->values.data[item] - mean;
        s->units -= s->logarithmic ? r->values.data[item] / (double)n : 0;
        s->known_noise[i] = r->errors.rank ? r->errors.data[item] : 0;
        for (size_t k = 0; k < width; k++)
            covariates[i * width + k] = r->covariates.data[item * width + k];
    }
    trend_terms terms = {
        (trend_kind)kind,           r->geometry.lonlat ? 3 : r->geometry.dimension, 0, n, s->points,
        {2, {n, width}, covariates}};
    if (!trend_create(&s->t, &terms, in))
        return false;
    for (size_t i = 0; i < n; i++)
        s->points[i] = vec3_sub(s->points[i], box_centre(bounds));
    s->diameter = vec3_distance(bounds.low, bounds.high);
    return true;
}

static bool check_and_scale(survey *s, const reading *r) {
    const size_t n = (size_t)s->count;
    int unknown = s->t.count;
    for (int p = 0; p < PARAMETERS; p++)
        unknown += s->is_free[p];
    if (s->count <= unknown)
        return BAD_MEMBER(r->in, "values",
                          "has %d observations, too few for %d coefficients of the trend and %d "
                          "parameters of the covariance",
                          s->count, s->t.count, unknown - s->t.count);
    if (s->diameter == 0)
        return BAD_MEMBER(r->in, "positions", "are all the same, so they show no length");
    double amounts[MOST_TREND_FUNCTIONS], size = sqrt(dot(s->values, s->values, n));
    bool constant = true;
    for (size_t i = 1; i < n; i++)
        constant &= s->values[i] == s->values[0];
    for (int k = 0; k < s->t.count; k++)
        amounts[k] = dot(s->t.functions[k], s->values, n);
    survey_detrend(s, amounts);
    s->scale = sqrt(dot(s->values, s->values, n) / (double)n);
    if (constant || !(s->scale > 1e-11 * size / sqrt((double)n)) || s->scale < 1e-14 ||
        s->scale > 1e14)
        return BAD_MEMBER(r->in, "values", "%s, so there is no covariance to fit",
                          constant          ? "are constant"
                          : s->scale > 1e14 ? "vary by more than 1e14"
                                            : "follow the trend exactly");
    /* The Jacobian counts the contrasts alone, or the choice of a logarithm would depend on the
     * unit. */
    s->units = s->t.log_determinant + (s->count - s->t.count) * (s->units - log(s->scale));
    const double per_variance = 1 / square(s->scale), nugget = r->settings.nugget;
    const bool nugget_is_noise = s->is_free[NOISE] && !r->keeps_nugget;
    for (size_t i = 0; i < n; i++) {
        s->values[i] /= s->scale;
        s->known_noise[i] = per_variance * (s->known_noise[i] + (nugget_is_noise ? 0 : nugget));
    }
    for (int k = 0; k < s->t.count; k++)
        s->coefficients[k] /= s->scale;
    s->given.of[VARIANCE] = log(per_variance * s->term.variance);
    s->given.of[NOISE] =
        per_variance * ((r->errors.rank ? 0 : r->errors.data[0]) + (nugget_is_noise ? nugget : 0));
    return !nugget_is_noise || json_object_set_new(s->covariance, "nugget", json_real(0)) == 0 ||
           OUT_OF_MEMORY(r->in->err);
}

/* A mean or a variance that is given belongs to one scale, and so leaves no choice. */
static bool choose_scale(survey *s, const reading *r) {
    const char *kind = json_string_value(member_get(r->in, "trend"));
    s->may_take_logarithms = s->is_free[VARIANCE] && s->is_free[NOISE] && !r->keeps_nugget &&
                             !member_get(r->in, "mean") && !(kind && !strcasecmp(kind, "known"));
    for (size_t i = 0; i < r->values.shape[0]; i++)
        s->may_take_logarithms &= r->values.data[i] > 0;
    return !s->logarithmic || observations_take_logarithms(r->in, &r->values);
}

bool survey_read(survey *s, const call *c, bool logarithmic) {
    reading r = {.in = &c->members};
    *s = (survey){.logarithmic = logarithmic};
    return read_positions(&r) && read_covariance(s, &r, r.in->memory) && choose_scale(s, &r) &&
           choose_observations(s, &r, c->work) && gather(s, &r) && check_and_scale(s, &r);
}

mat3 survey_metric(const survey *s, const guess *g) {
    const double cosine = cos(g->of[ANGLE]), sine = sin(g->of[ANGLE]);
    mat3 metric =
        s->lengths == 2 ? (mat3){{{cosine, sine, 0}, {-sine, cosine, 0}, {0, 0, 1}}} : s->term.axes;
    for (int axis = 0; axis < 3; axis++)
        metric.row[axis] = vec3_scale(metric.row[axis], exp(-g->of[LENGTH + s->length_of[axis]]));
    return metric;
}

void survey_detrend(survey *s, const double *amounts) {
    for (int k = 0; k < s->t.count; k++) {
        add_multiple(s->values, -amounts[k], s->t.functions[k], (size_t)s->count);
        s->coefficients[k] += amounts[k];
    }
}
