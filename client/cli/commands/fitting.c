/* What `wavecut fit` and `wavecut field --fit` share. */
#include "client/cli/commands/surveys.h"

const option COVARIANCE_OPTIONS[] = {
    {"--kernel", TEXT, COVARIANCE, "exponential|matern|gaussian|spherical",
     "(exponential; a fit chooses)"},
    {"--nu", NUMBER, COVARIANCE, "NU", "the smoothness of matern"},
    {"--length", NUMBER_OR_LIST, COVARIANCE, "L[,L]", "correlation length, or one per axis (1)"},
    {"--angle", NUMBER, COVARIANCE, "DEG", "of the first axis, anticlockwise from x (0)"},
    {"--angles", NUMBER_OR_LIST, COVARIANCE, "A,B,C", "in 3-D: about z, the new y and the new x"},
    {"--variance", NUMBER, COVARIANCE, "X", "(1)"},
    {"--nugget", NUMBER, COVARIANCE, "X", "variance of added white noise (0)"},
    {"--covariance", JSON_TEXT, REQUEST, "JSON",
     "instead of those, a sum: [{\"length\": 9}, {...}]"},
    {"--crs", TEXT, LOCAL, "CODE", "the coordinate system of tables that name none, as EPSG:32633"},
    {"--fixed", TEXT, LOCAL, "NAMES",
     "what a fit keeps as given: variance,length,angle,error-variance,nugget"},
    {0}};

bool set_covariance(session *s) {
    json_t *term = s->arguments.values[COVARIANCE];
    if (session_get(s, REQUEST, "covariance"))
        return json_object_size(term) == 0 ||
               INVALID(&s->err, NULL,
                       "--%s cannot be given together with --covariance; put it into a term there",
                       json_object_iter_key(json_object_iter(term)));
    return (!json_object_get(term, "nu") ||
            session_default(s, COVARIANCE, "kernel", json_string("matern"))) &&
           session_set(s, REQUEST, "covariance", json_incref(term));
}

static json_t *fixed_names(const session *s) {
    char text[200];
    const char *given = argument_text(&s->arguments, "fixed");
    snprintf(text, sizeof text, "%s", given ? given : "");
    text_make_printable(text);
    for (char *c = text; *c; c++)
        *c = (char)(*c == ',' ? ' ' : *c == '-' ? '_' : *c);
    return json_words(text);
}

/* A fit takes one number as its mean, so that of a raster is taken off here. */
static json_t *values_less_mean(session *s, const observed *o, const char *path) {
    const bool logarithmic = argument_is(&s->arguments, CALL, "transform", "log");
    array rest;
    if (!(names_a_raster(path) ||
          INVALID(&s->err, NULL,
                  "a fit takes --mean as a number or a raster; for another, use --covariates")) ||
        !sample_raster(s, path, &o->points, &rest))
        return NULL;
    for (size_t i = 0; i < o->values.shape[0]; i++)
        rest.data[i] =
            logarithmic ? o->values.data[i] / exp(rest.data[i]) : o->values.data[i] - rest.data[i];
    return json_numbers(rest.data, o->values.shape[0]);
}

/* With --transform exp the observations are logarithms already. */
static const char *transform_to_fit(const session *s) {
    const json_t *call = s->arguments.values[CALL];
    const char *given = json_text_of(call, "transform");
    if (given && strcasecmp(given, "auto") != 0)
        return strcasecmp(given, "exp") ? given : "none";
    return json_object_get(call, "mean") || json_object_get(call, "block") ? "none" : "auto";
}

json_t *fit_observations(session *s, observed *o) {
    json_t *const *given = s->arguments.values, *mean = json_object_get(given[CALL], "mean");
    json_t *values = json_is_string(mean) ? values_less_mean(s, o, json_string_value(mean))
                                          : json_numbers(o->values.data, o->values.shape[0]);
    if (!values || !session_default(s, LOCAL, "trend", json_string("constant")))
        return NULL;
    json_t *request = json_pack(
        "{sososO*sOsO*sO*sO*so*soss}", "positions",
        json_rows(o->points.data, o->points.shape[0], o->points.shape[1]), "values", values,
        "coordinates", json_object_get(given[GEOMETRY], "coordinates"), "trend",
        json_object_get(given[LOCAL], "trend"), "mean", json_is_number(mean) ? mean : NULL,
        "covariance", json_object_get(given[REQUEST], "covariance"), "error_variance", o->errors,
        "covariates", covariates_of_observations(&o->covariates), "fixed", fixed_names(s),
        "transform", transform_to_fit(s));
    json_t *reply = session_post(s, "/v1/fit", request);
    o->errors = json_object_get(reply, "error_variance");
    if (reply &&
        session_set(s, REQUEST, "covariance", json_incref(json_object_get(reply, "covariance"))) &&
        session_set(s, LOCAL, "error_variance", json_incref(o->errors)) &&
        (argument_is(&s->arguments, CALL, "transform", "exp") ||
         session_set(s, CALL, "transform", json_incref(json_object_get(reply, "transform")))))
        return reply;
    json_decref(reply);
    return NULL;
}

static void print_list(const json_t *list, int digits) {
    if (!json_is_array(list))
        printf("%.*g", digits, json_number_value(list));
    for (size_t i = 0; i < json_array_size(list); i++)
        printf("%s%.*g", i ? ", " : "", digits, json_number_at(list, i));
}

void print_numbers(const char *label, const json_t *list) {
    if (json_array_size(list) == 0)
        return;
    printf("%-17s ", label);
    print_list(list, 8);
    putchar('\n');
}

void print_fit(const json_t *reply) {
    const json_t *covariance = json_object_get(reply, "covariance"),
                 *candidates = json_object_get(reply, "candidates");
    const json_t *nu = json_object_get(covariance, "nu"), *one;
    size_t i;
    json_array_foreach (candidates, i, one)
        if (json_array_size(candidates) > 1)
            printf("%-17s transform %s, nu %g, anisotropy %s: log-likelihood %.2f\n",
                   i ? "" : "compared", json_text_of(one, "transform"), json_number_of(one, "nu"),
                   json_text_of(one, "anisotropy"), json_number_of(one, "log_likelihood"));
    printf("%-17s %s\n", "transform", json_text_of(reply, "transform"));
    printf("%-17s %s", "kernel", json_text_of(covariance, "kernel"));
    printf(nu ? ", nu %g\n" : "\n", json_number_value(nu));
    for (const char *const *name = NAMES("variance", "length", "angle", "error_variance"); *name;
         name++) {
        const json_t *value =
            json_object_get(json_object_get(reply, *name) ? reply : covariance, *name);
        const json_t *deviation = json_object_get(json_object_get(reply, "standard_errors"), *name);
        if (!deviation)
            continue;
        printf("%-17s ", **name == 'e' ? "error variance" : *name);
        print_list(value, 5);
        printf(" (standard error ");
        print_list(deviation, 2);
        printf(")\n");
    }
}
