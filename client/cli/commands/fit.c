/* `wavecut fit`: the covariance of a table of measurements. */
#include "client/cli/commands/surveys.h"
#include "client/cli/output/drawing.h"
#include "client/cli/output/file.h"

static const option OPTIONS[] = {
    {"--columns", TEXT, LOCAL, "LIST",
     "the coordinates and the value, by name or from 1: x,y,grade"},
    {"--coordinates", TEXT, GEOMETRY, "cartesian|lonlat",
     "lonlat has lengths in km (by the headers)"},
    {"--delimiter", TEXT, LOCAL, "comma|semicolon|tab|space|bar", "of the table"},
    {"--decimal", TEXT, LOCAL, "point|comma", "its decimal mark"},
    {"--error-variance", NUMBER_OR_TEXT, LOCAL, "X", "a starting value, or the column that has it"},
    {"--trend", TEXT, LOCAL, "known|constant|linear", "(constant)"},
    {"--mean", NUMBER_OR_TEXT, CALL, "M", "a number or a raster, taken off first (0)"},
    {"--covariates", TEXT, LOCAL, "NAMES", "further terms of the trend: columns, or rasters"},
    {"--transform", TEXT, CALL, "none|log|auto",
     "fit the values or their logarithms; auto by default"},
    {"--output", TEXT, LOCAL, "FILE", "write the variogram as .png, or all as .json"},
    {0}};

static void print_json(const json_t *reply, FILE *to) {
    json_dumpf(reply, to, JSON_COMPACT);
    fputc('\n', to);
}

static bool save(session *s, const json_t *reply) {
    const json_t *paths = session_get(s, LOCAL, "output");
    for (size_t i = 0; (s->output = json_string_value(json_array_get(paths, i))); i++) {
        output_file f;
        if (!output_open(&f, s->output, &s->err))
            return false;
        bool is_picture = output_is(s, ".png");
        if (!is_picture)
            print_json(reply, f.stream);
        if (!output_close(&f,
                          !is_picture || write_variogram(json_object_get(reply, "variogram"),
                                                         f.stream, &s->err),
                          &s->err))
            return false;
    }
    return true;
}

static bool run(session *s) {
    observed o = {0};
    if (s->arguments.operand_count == 0)
        return INVALID(&s->err, NULL, "name a table of measurements, or - for standard input");
    bool ok = check_output(s, ".png .json") && session_set(s, LOCAL, "fit", json_true()) &&
              adopt_system_of_rasters(s) &&
              observed_read(s, s->arguments.operands[0], "columns", 0, &o) && set_covariance(s);
    json_auto_t *reply = ok ? fit_observations(s, &o) : NULL;
    ok = reply && save(s, reply);
    if (ok && argument_given(&s->arguments, "json")) {
        print_json(reply, stdout);
    } else if (ok) {
        printf("%-17s %zu\n", "observations", o.values.shape[0]);
        print_fit(reply);
        print_numbers("coefficients", json_object_get(reply, "coefficients"));
        printf("%-17s %.10g\n", "log-likelihood", json_number_of(reply, "log_likelihood"));
    }
    return ok;
}

const command FIT_COMMAND = {
    "fit",
    "TABLE",
    "Estimates a covariance from measurements.\nIt maximises the restricted likelihood. Without "
    "--length it also chooses the smoothness and any anisotropy.",
    "wavecut fit wells.csv -o variogram.png",
    1,
    {OPTIONS, COVARIANCE_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
