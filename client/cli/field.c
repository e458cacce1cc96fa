/* `wavecut field`: samples of a random field. */
#include <string.h>

#include "client/cli/commands.h"
#include "client/cli/files.h"
#include "common/json_arrays.h"

static const option OPTIONS[] = {
    {"--kernel", TEXT, COVARIANCE, "NAME", "exponential, matern or gaussian (exponential)"},
    {"--nu", NUMBER, COVARIANCE, "NU", "the smoothness of matern"},
    {"--length", NUMBER_OR_LIST, COVARIANCE, "L[,L]", "correlation length, or one per axis (1)"},
    {"--angle", NUMBER, COVARIANCE, "DEG", "of the first axis, anticlockwise from x (0)"},
    {"--variance", NUMBER, COVARIANCE, "X", "(1)"},
    {"--nugget", NUMBER, COVARIANCE, "X", "variance of added white noise (0)"},
    {"--basis", TEXT, REQUEST, "NAME", "on a mesh: linear or constant (linear)"},
    {"--seed", NUMBER, CALL, "N", "(0)"},
    {"--count", NUMBER, CALL, "N", "how many samples (1)"},
    {"--first", NUMBER, CALL, "N", "the number of the first (0)"},
    {"--mean", NUMBER_OR_TEXT, CALL, "M", "a number, an expression in x, y and z, or a file (0)"},
    {"--noise", TEXT, CALL, "FILE", "standard normal numbers to use instead of a seed"},
    {"--condition", TEXT, LOCAL, "FILE", "observations: rows of coordinates and a value"},
    {"--condition-columns", TEXT, LOCAL, "LIST", "those columns, by name or from 1: x,y,grade"},
    {"--error-variance", NUMBER, LOCAL, "X", "of the observations' measurement (0)"},
    {"--rhs", TEXT, CALL, "FILE", "apply the inverse covariance instead of sampling"},
    {0}};

typedef struct {
    array points, values;
} observed;

static size_t nearest_point(const array *points, vec3 to, double *distance) {
    size_t best = 0;
    double least = INFINITY;
    for (size_t i = 0; i < points->shape[0] && least > 0; i++) {
        double distance2 = vec3_distance2(array_point(points, i), to);
        best = distance2 < least ? i : best;
        least = MIN(least, distance2);
    }
    *distance = sqrt(least);
    return best;
}

static bool read_observations(session *s, int dimension, observed *o) {
    dataset d;
    bool ok =
        load_table(s, argument_text(&s->arguments, "condition"), &d) &&
        load_valued_points(s, &d.table, dimension, "condition_columns", &o->points, &o->values) &&
        (o->points.shape[1] == (size_t)dimension ||
         BAD_SOURCE(&d.source,
                    "has %zu coordinates, but the geometry has %d; choose with --columns or "
                    "--condition-columns",
                    o->points.shape[1], dimension));
    dataset_release(&d);
    return ok;
}

/* In a cloud, an observation anywhere else becomes one more point. */
static bool extend_cloud(session *s, const array *cloud, const observed *o) {
    json_t *list = json_object_get(s->arguments.values[GEOMETRY], "points");
    for (size_t i = 0; i < o->points.shape[0]; i++) {
        double distance;
        nearest_point(cloud, array_point(&o->points, i), &distance);
        if (distance > 0 &&
            json_array_append_new(
                list, json_numbers(o->points.data + i * cloud->shape[1], cloud->shape[1])))
            return OUT_OF_MEMORY(&s->err);
    }
    if (json_array_size(list) > cloud->shape[0])
        job_warn(&s->notes, "%zu observations are at none of the points, and were added after them",
                 json_array_size(list) - cloud->shape[0]);
    return true;
}

/* On a mesh, an observation goes to the nearest point. */
static bool send_observations(session *s, const observed *o) {
    array points, weights;
    size_t count = o->points.shape[0];
    double *indices = TAKE(&s->memory, double, count), furthest = 0;
    if (!(indices || OUT_OF_MEMORY(&s->err)) || !session_fetch(s, "points", false, &points) ||
        !session_fetch(s, "points?array=weights", false, &weights))
        return false;
    for (size_t i = 0; i < count; i++) {
        double distance;
        vec3 at = array_point(&o->points, i);
        size_t nearest = nearest_point(&points, at, &distance);
        if (square(distance) > 9 * weights.data[nearest])
            return INVALID(
                &s->err, NULL,
                "observation %zu, at (%g, %g, %g), is outside the mesh: %g from its nearest point",
                i + 1, at.x, at.y, at.z, distance);
        indices[i] = (double)nearest;
        furthest = fmax(furthest, distance);
    }
    if (furthest > 0)
        job_warn(&s->notes, "observations were moved to the nearest points, by up to %.3g",
                 furthest);
    return session_set(s, CALL, "condition",
                       json_pack("{sososO*}", "indices", json_numbers(indices, count), "values",
                                 json_numbers(o->values.data, count), "error_variance",
                                 json_object_get(s->arguments.values[LOCAL], "error_variance")));
}

static bool prepare(session *s) {
    json_t *covariance = s->arguments.values[COVARIANCE];
    bool conditioned = argument_given(&s->arguments, "condition");
    array cloud = {0};
    observed o = {0};
    if (!conditioned && argument_given(&s->arguments, "error_variance"))
        return INVALID(&s->err, NULL,
                       "--error-variance is that of observations; give --condition too");
    if (!check_output(s, RESULT_EXTENSIONS) || !choose_geometry(s, "l-shape", 25000, &cloud) ||
        (conditioned && cloud.data &&
         !(read_observations(s, (int)cloud.shape[1], &o) && extend_cloud(s, &cloud, &o))) ||
        (json_object_get(covariance, "nu") &&
         !session_default(s, COVARIANCE, "kernel", json_string("matern"))) ||
        !session_set(s, REQUEST, "covariance", json_incref(covariance)) ||
        !session_create(s, "field"))
        return false;
    size_t n = wavecut_point_count(s->op);
    return resolve_vector(s, "mean", n, false) && resolve_vector(s, "rhs", n, true) &&
           resolve_vector(
               s, "noise",
               (size_t)json_integer_value(descriptor_get(s->descriptor, "noise_size", NULL)),
               true) &&
           (!conditioned ||
            ((cloud.data || read_observations(s, (int)wavecut_dimension(s->op), &o)) &&
             send_observations(s, &o)));
}

static void summarise(const session *s, const array *values) {
    session_print_operator(s);
    printf("%-17s %.2g of the variance\n", "covariance error",
           json_number_value(descriptor_get(s->descriptor, "covariance_error", NULL)));
    size_t count = values->data ? array_count(values) : 0;
    double mean = 0, spread = 0;
    for (size_t i = 0; i < count; i++)
        mean += values->data[i] / (double)count;
    for (size_t i = 0; i < count; i++)
        spread += square(values->data[i] - mean) / (double)count;
    if (count)
        printf("%-17s %zu x %zu, with mean %.4g and standard deviation %.4g\n", "values",
               count / wavecut_point_count(s->op), wavecut_point_count(s->op), mean, sqrt(spread));
}

static bool run(session *s) {
    if (!prepare(s))
        return false;
    const char *route = json_object_get(s->arguments.values[CALL], "rhs") ? "solve" : "sample";
    bool as_json = argument_given(&s->arguments, "json"),
         to_file = argument_given(&s->arguments, "output");
    bool streamed = output_is(s, ".npy") || output_is(s, ".json") || (as_json && !to_file);
    array values = {0};
    if (!deliver_json(s, route) ||
        (output_is(s, ".npy") && !save_reply(s, route, true, "application/x-npy")) ||
        (!streamed && !session_fetch(s, route, true, &values)))
        return false;
    if (!as_json)
        summarise(s, &values);
    size_t n = wavecut_point_count(s->op);
    const char *basis =
        json_string_value(descriptor_get(s->descriptor, "parameters", "basis", NULL));
    return streamed || save_result(s, &(result){.name = "value",
                                                "field value",
                                                values.data,
                                                array_count(&values) / n,
                                                n,
                                                basis && strcmp(basis, "constant") == 0});
}

const command FIELD_COMMAND = {
    "field",
    "[FILE]",
    "Samples of a Gaussian random field.\nFILE is a mesh or a table of points; without one, the "
    "L-shape.",
    "wavecut field grid.csv --nu 1.5 --length 200 --condition wells.csv --count 100 -o out.npy",
    1,
    {OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
