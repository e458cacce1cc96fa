/* `wavecut field`: samples of a random field, or kriging. */
#include "client/cli/commands/commands.h"
#include "client/cli/commands/surveys.h"
#include "client/cli/gdal.h"
#include "client/cli/output/file.h"

static const option OPTIONS[] = {
    {"--basis", TEXT, REQUEST, "vertex|linear|constant",
     "on a mesh; linear is the paper's projection (vertex)"},
    {"--coordinates", TEXT, GEOMETRY, "cartesian|lonlat",
     "of points or a grid; lonlat has lengths in km (by the headers)"},
    {"--grid", TEXT, LOCAL, "NXxNY", "instead of a file: a grid of one to three axes, as 512x512"},
    {"--origin", NUMBER_OR_LIST, GEOMETRY, "X[,Y]", "of the grid's first node (0)"},
    {"--spacing", NUMBER_OR_LIST, GEOMETRY, "D[,D]", "between its nodes (1)"},
    {"--volume", SWITCH, LOCAL, "", "fill the solids of an MSH or VTK file, not their boundary"},
    {"--seed", NUMBER, CALL, "N", "(0)"},
    {"--count", NUMBER, CALL, "N", "how many samples (1)"},
    {"--first", NUMBER, CALL, "N", "the number of the first (0)"},
    {"--mean", NUMBER_OR_TEXT, CALL, "M", "a number, an expression in x, y and z, or a file (0)"},
    {"--noise", TEXT, CALL, "FILE", "standard normal numbers to use instead of a seed"},
    {"--condition", TEXT, LOCAL, "FILE", "observations: rows of coordinates and a value"},
    {"--condition-columns", TEXT, LOCAL, "LIST", "those columns, by name or from 1: x,y,grade"},
    {"--error-variance", NUMBER_OR_TEXT, LOCAL, "X",
     "of the measurements: a number, or a column of that file (0)"},
    {"--trend", TEXT, LOCAL, "known|constant|linear",
     "take the mean as given, or estimate it as a constant or a plane (constant; known with "
     "--mean)"},
    {"--covariates", TEXT, LOCAL, "NAMES",
     "further terms of the trend: columns, rasters, or NAME=FILE"},
    {"--fit", SWITCH, LOCAL, "",
     "first estimate the covariance and the error variance, as wavecut fit does"},
    {"--cross-validate", SWITCH, LOCAL, "", "krige, and predict each observation from the others"},
    {"--no-variance", SWITCH, LOCAL, "", "krige the mean alone"},
    {"--krige", SWITCH, LOCAL, "", "the conditional mean and variance instead of samples"},
    {"--block", SWITCH, CALL, "", "krige the mean over each cell of a grid"},
    {"--groups", TEXT, LOCAL, "COLUMN", "cross-validate by these labels (rows that share x and y)"},
    {"--transform", TEXT, CALL, "none|exp|log|auto",
     "log for positive observations, exp for their logarithms (auto with --fit)"},
    {"--rhs", TEXT, CALL, "FILE", "apply the inverse covariance instead of sampling"},
    {"--modes", NUMBER, LOCAL, "N", "instead of samples, the N largest Karhunen-Loeve modes"},
    {0}};

static bool check_options(session *s) {
    const arguments *a = &s->arguments;
    static const char *const conditional[][2] = {{"error_variance", "--error-variance"},
                                                 {"trend", "--trend"},
                                                 {"krige", "--krige"},
                                                 {"fit", "--fit"},
                                                 {"covariates", "--covariates"}};
    if ((argument_given(a, "cross_validate") || argument_given(a, "groups")) &&
        !(session_set(s, LOCAL, "krige", json_true()) &&
          session_set(s, CALL, "cross_validation", json_true())))
        return false;
    if ((argument_given(a, "no_variance") || json_object_get(a->values[CALL], "block")) &&
        !argument_given(a, "krige"))
        return INVALID(&s->err, NULL, "--no-variance and --block are for --krige");
    if (argument_given(a, "no_variance") && !session_set(s, CALL, "variance", json_false()))
        return false;
    if (argument_given(a, "fixed") && !argument_given(a, "fit"))
        return INVALID(&s->err, NULL, "--fixed is for --fit");
    for (size_t i = 0; i < COUNT_OF(conditional); i++)
        if (argument_given(a, conditional[i][0]) && !argument_given(a, "condition"))
            return INVALID(&s->err, NULL, "%s is for observations; give --condition too",
                           conditional[i][1]);
    for (const char *const *name = NAMES("seed", "count", "first", "noise", "rhs"); *name; name++)
        if (argument_given(a, "krige") && json_object_get(a->values[CALL], *name))
            return INVALID(&s->err, NULL, "--%s cannot be given together with --krige", *name);
    bool on_grid = argument_given(a, "grid");
    for (const char *const *name = NAMES("origin", "spacing"); *name; name++)
        if (!on_grid && json_object_get(a->values[GEOMETRY], *name))
            return INVALID(&s->err, NULL, "--%s is for a grid; give --grid too", *name);
    if (on_grid && (a->operand_count || argument_given(a, "shape")))
        return INVALID(&s->err, NULL, "--grid takes the place of a file or --shape");
    if (argument_given(a, "volume") && !a->operand_count)
        return INVALID(&s->err, NULL, "--volume is for a mesh file");
    if (!wants_grid(s) && (has_output(s, ".vti") || has_output(s, ".asc") || has_output(s, ".tif")))
        return INVALID(&s->err, NULL,
                       ".vti, .tif and .asc are for a grid; give --grid, or write .vtu");
    return modes_check_options(s, NAMES("condition")) &&
           check_output(s, RESULT_EXTENSIONS " .vti .asc .tif") &&
           (!has_output(s, ".tif") || gdal_load(&s->err));
}

/* 0 if the observations are to tell. */
static int dimension_of(const session *s) {
    const json_t *g = s->arguments.values[GEOMETRY];
    const char *shape = json_text_of(g, "name");
    const json_t *rows = json_object_get(g, json_object_get(g, "points") ? "points" : "vertices");
    return shape
               ? 2 + !strcasecmp(shape, "sphere")
               : (int)json_array_size(rows ? json_array_get(rows, 0) : json_object_get(g, "shape"));
}

static bool fit(session *s, observed *o) {
    size_t same = 0;
    while (same < o->values.shape[0] && o->values.data[same] == o->values.data[0])
        same++;
    if (same == o->values.shape[0] && !session_get(s, CALL, "mean")) {
        job_warn(
            &s->notes,
            "all observations are %.10g, so there is no covariance to fit and the map is constant",
            o->values.data[0]);
        json_object_del(s->arguments.values[CALL], "transform");
        return session_set(s, CALL, "mean", json_real(o->values.data[0])) &&
               session_set(s, REQUEST, "covariance", json_pack("{sf}", "variance", 1e-30));
    }
    json_auto_t *reply = fit_observations(s, o);
    if (reply && !argument_given(&s->arguments, "json"))
        print_fit(reply);
    return reply != NULL;
}

static bool prepare(session *s, observed *o) {
    const char *table_path = argument_text(&s->arguments, "condition");
    const bool on_grid = wants_grid(s);
    array cloud = {0};
    if (!check_options(s) ||
        !(on_grid ? grid_parse(s) && adopt_system_of_rasters(s)
                  : choose_geometry(s, "l-shape", 25000, &cloud)) ||
        (table_path && !observed_read(s, table_path, "condition_columns", dimension_of(s), o)) ||
        (on_grid && !grid_complete(s, o)) || !set_covariance(s) ||
        (o->values.data && argument_given(&s->arguments, "fit") && !fit(s, o)) ||
        !session_create(s, "field") ||
        (table_path && !cloud.data && !on_grid && !observed_join_mesh(s, o)))
        return false;
    s->crs = s->crs ? s->crs : on_globe(s) ? "EPSG:4326" : argument_text(&s->arguments, "crs");
    size_t n = wavecut_point_count(s->op);
    size_t noise_size =
        (size_t)json_integer_value(descriptor_get(s->descriptor, "noise_size", NULL));
    return resolve_vector(s, "mean", n, false) &&
           (!table_path || observed_send(s, o, cloud.data)) && resolve_vector(s, "rhs", n, true) &&
           resolve_vector(s, "noise", noise_size, true);
}

static void summarise(const session *s, const array *values) {
    session_print_operator(s);
    printf("%-17s %.2g of the variance\n", "covariance error",
           json_number_value(descriptor_get(s->descriptor, "covariance_error", NULL)));
    size_t count = values->data ? array_count(values) : 0;
    double mean = 0, spread = 0, known = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(values->data[i])) {
            const double step = values->data[i] - mean;
            mean += step / ++known;
            spread += step * (values->data[i] - mean);
        }
    if (count)
        printf("%-17s %zu x %zu, with mean %.4g and standard deviation %.4g\n", "values",
               count / wavecut_point_count(s->op), wavecut_point_count(s->op), mean,
               sqrt(spread / known));
}

static result result_for(const session *s, const double *values, size_t rows) {
    return (result){.name = "value",
                    "field value",
                    values,
                    rows,
                    wavecut_point_count(s->op),
                    values_are_on_cells(s)};
}

static const char *route_of(const session *s) {
    return session_get(s, CALL, "rhs") ? "solve" : "sample";
}

static bool save_samples(session *s, void *r) {
    return output_is(s, ".npy") ? save_reply(s, route_of(s), true, "application/x-npy")
                                : save_result(s, r);
}

static bool sample(session *s) {
    bool as_json = argument_given(&s->arguments, "json");
    bool streamed = !s->keeps_reply && (as_json || has_output(s, ".npy") || has_output(s, ".json"));
    array values = {0};
    if (!deliver_json(s, route_of(s)) ||
        (!streamed && !session_fetch(s, route_of(s), true, &values)))
        return false;
    result r = result_for(s, values.data, array_count(&values) / wavecut_point_count(s->op));
    if (!for_each_output(s, save_samples, &r))
        return false;
    if (!as_json)
        summarise(s, &values);
    return true;
}

/* Lognormal intervals are those of the logarithm. */
static void summarise_residuals(const session *s, const observed *o, const json_t *reply) {
    const json_t *residuals = json_object_get(reply, "residuals");
    const double count = (double)json_array_size(residuals);
    double squares = 0, covered = 0;
    for (size_t i = 0; i < json_array_size(residuals); i++) {
        double residual = json_number_at(residuals, i);
        double variance = json_number_at(json_object_get(reply, "residual_variance"), i);
        squares += square(residual);
        if (o->values.data && argument_is(&s->arguments, CALL, "transform", "log")) {
            const double predicted = o->values.data[i] - residual;
            variance = log1p(variance / square(predicted));
            residual = log(o->values.data[i] / predicted) + variance / 2;
        }
        covered += square(residual) <= square(1.96) * variance;
    }
    if (o->groups)
        printf("%-17s %zu, each left out whole\n", "groups", o->groups);
    if (residuals)
        printf("%-17s root mean square %.4g; %.1f%% within their 95%% intervals\n",
               "cross-validation", sqrt(squares / count), 100 * covered / count);
}

static void summarise_kriging(const session *s, const result *r, const observed *o,
                              const json_t *reply) {
    const size_t n = r->length;
    const json_t *likelihood = json_object_get(reply, "log_likelihood");
    double least = INFINITY, most = 0;
    summarise(s, &(array){1, {n}, (double *)r->values});
    for (size_t i = n; i < r->rows * n; i++) {
        least = fmin(least, r->values[i]);
        most = fmax(most, r->values[i]);
    }
    if (r->with_variance)
        printf("%-17s from %.4g to %.4g\n", "kriging variance", least, most);
    if (likelihood)
        printf("%-17s %.10g\n", "log-likelihood", json_number_value(likelihood));
    print_numbers("coefficients", json_object_get(reply, "coefficients"));
    summarise_residuals(s, o, reply);
}

/* An NPY file holds the mean, and STEM_variance.npy the variance. */
static bool save_kriging(session *s, void *both) {
    result r = *(const result *)both;
    const char *path = s->output;
    const file_name beside = variance_name(path);
    if (!r.with_variance && output_is(s, ".npy"))
        output_move_aside(beside.text);
    if (!r.with_variance || !output_is(s, ".npy"))
        return save_result(s, &r);
    r.with_variance = false;
    r.rows = 1;
    bool ok = save_result(s, &r);
    r.values += r.length;
    s->output = beside.text;
    ok = ok && save_result(s, &r);
    s->output = path;
    return ok;
}

static bool krige(session *s, const observed *o) {
    s->keeps_reply = true;
    const size_t n = wavecut_point_count(s->op),
                 rows = 2 - argument_given(&s->arguments, "no_variance");
    double *both = TAKE(&s->memory, double, rows *n);
    json_auto_t *reply = both ? session_call(s, "krige") : NULL;
    if (!reply)
        return !both && OUT_OF_MEMORY(&s->err);
    for (size_t i = 0; i < rows * n; i++) {
        const json_t *item =
            json_array_get(json_object_get(reply, i < n ? "values" : "variance"), i % n);
        both[i] = json_is_number(item) ? json_number_value(item) : NAN;
    }
    result r = result_for(s, both, rows);
    r.label = "kriged mean";
    r.is_kriged = true;
    r.with_variance = rows == 2;
    r.marks = o->points;
    r.mark_values = o->values.data;
    if (!argument_given(&s->arguments, "json"))
        summarise_kriging(s, &r, o, reply);
    return deliver_json(s, "krige") && for_each_output(s, save_kriging, &r);
}

static bool run(session *s) {
    observed o = {0};
    if (!prepare(s, &o))
        return false;
    if (argument_given(&s->arguments, "modes"))
        return modes_deliver(s);
    return argument_given(&s->arguments, "krige") ? krige(s, &o) : sample(s);
}

const command FIELD_COMMAND = {
    "field",
    "[FILE]",
    "Samples of a Gaussian random field, or kriging.\nFILE is a mesh or a table of points; without "
    "one, a grid over the observations,\nor else the "
    "L-shape. A grid can also be written as .tif, .vti or .asc.",
    "wavecut field --grid 512x512 --nu 1.5 --length 40 --condition wells.csv --count 100 -o "
    "out.npy",
    1,
    {COVARIANCE_OPTIONS, OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS,
     CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
