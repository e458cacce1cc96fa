/* From replies to the file that -o names. */
#include "client/cli/files.h"
#include "client/cli/output/file.h"
#include "common/formats/npy.h"

const option OUTPUT_OPTIONS[] = {
    {"--value-column", TEXT, LOCAL, "NAME", "the column to read from a file of values"},
    {"--output", TEXT, LOCAL, "FILE",
     "write .vtu, .pvd, .csv, .npy, .json or .png; may be given several times"},
    {0}};

static const char *output_at(const session *s, size_t index) {
    return json_string_value(json_array_get(session_get(s, LOCAL, "output"), index));
}

bool has_output(const session *s, const char *extension) {
    for (size_t i = 0; output_at(s, i); i++)
        if (text_ends_with(output_at(s, i), extension))
            return true;
    return false;
}

bool output_is(const session *s, const char *extension) {
    return s->output && text_ends_with(s->output, extension);
}

bool for_each_output(session *s, output_saver *save, void *context) {
    for (size_t i = 0; (s->output = output_at(s, i)); i++)
        if (!output_is(s, ".json") && !save(s, context))
            return false;
    return true;
}

bool check_writable(session *s, const char *path, const char *extensions) {
    const char *dot = strrchr(path, '.'), *listed = dot ? strcasestr(extensions, dot) : NULL;
    if (!listed || !strchr(" ", listed[strlen(dot)]))
        return INVALID(&s->err, NULL, "the format of %s is not known; end it in one of %s", path,
                       extensions);
    return output_check(path, &s->err);
}

/* Whether writing `path` may also write `other`: the same name with _variance or a number. */
static bool leads_to(const char *path, const char *other) {
    const int stem = (int)strlen(path) - 4;
    const bool is_series = text_ends_with(path, ".pvd") || text_ends_with(path, ".vtu");
    if (stem < 0 || strncmp(path, other, (size_t)stem) != 0 || other[stem] != '_')
        return false;
    const char *tag = other + stem + 1;
    const size_t digits = strspn(tag, "0123456789");
    if (digits >= 4)
        return (is_series || text_ends_with(path, ".asc")) &&
               !strcmp(tag + digits, is_series ? ".vtu" : path + stem);
    return (text_ends_with(path, ".asc") || text_ends_with(path, ".npy")) &&
           !strncmp(tag, "variance", 8) && !strcasecmp(tag + 8, path + stem);
}

/* The -o files, and then those of --atoms and --residues. */
static const char *result_at(const session *s, size_t outputs, size_t index) {
    return index < outputs ? output_at(s, index)
                           : argument_text(&s->arguments, index == outputs ? "atoms" : "residues");
}

/* One name may stand twice after -o, since it gets the same content. */
static bool check_distinct(session *s, size_t outputs) {
    for (size_t i = 0; i < outputs + 2; i++)
        for (size_t k = 0; k < outputs + 2; k++) {
            const char *one = result_at(s, outputs, i), *other = result_at(s, outputs, k);
            char targets[2][PATH_MAX];
            if (i == k || !one || !other || (MAX(i, k) < outputs && !strcmp(one, other)) ||
                !output_target(one, targets[0]) || !output_target(other, targets[1]))
                continue;
            if (!strcmp(targets[0], targets[1]) || leads_to(targets[0], targets[1]))
                return INVALID(
                    &s->err, NULL,
                    "two results would go to the same file, by %s and by %s; give them other names",
                    one, other);
        }
    return true;
}

bool check_output(session *s, const char *extensions) {
    size_t count = 0;
    output_report_to(&s->notes);
    if (argument_given(&s->arguments, "token_file"))
        output_spare(argument_text(&s->arguments, "token_file"));
    for (; output_at(s, count); count++)
        if (!check_writable(s, output_at(s, count), extensions))
            return false;
    s->keeps_reply = count + argument_given(&s->arguments, "json") > 1;
    return check_distinct(s, count);
}

static void describe_geometry(const session *s, result *r) {
    const json_t *geometry = descriptor_get(s->descriptor, "parameters", "geometry", NULL);
    r->crs = s->crs;
    r->solids = s->solids;
    r->solid_count = s->solid_count;
    r->grid.axes = (int)MIN(json_array_size(json_object_get(geometry, "shape")), 3);
    for (size_t axis = 0; axis < 3; axis++) {
        bool given = axis < (size_t)r->grid.axes;
        r->grid.shape[axis] = given ? (size_t)json_integer_value(
                                          json_array_get(json_object_get(geometry, "shape"), axis))
                                    : 1;
        r->grid.origin[axis] = json_number_at(json_object_get(geometry, "origin"), axis);
        r->grid.spacing[axis] =
            given ? json_number_at(json_object_get(geometry, "spacing"), axis) : 1;
    }
}

/* On a grid, an NPY reply gets the grid's shape. */
static bool reshape(session *s, FILE *file) {
    result r = {.length = wavecut_point_count(s->op)};
    describe_geometry(s, &r);
    if (!r.grid.axes)
        return true;
    r.rows = ((size_t)ftell(file) - NPY_HEADER_SIZE) / (r.length * sizeof(double));
    rewind(file);
    return write_npy_header(&r, file, &s->err);
}

bool save_reply(session *s, const char *route, bool post, const char *accept) {
    output_file f;
    return output_open(&f, s->output, &s->err) &&
           output_close(&f,
                        session_copy_reply(s, route, post, accept, f.stream) &&
                            (!post || !accept || reshape(s, f.stream)),
                        &s->err);
}

bool save_json_replies(session *s, const char *route, bool post) {
    for (size_t i = 0; (s->output = output_at(s, i)); i++)
        if (output_is(s, ".json") && !save_reply(s, route, post, NULL))
            return false;
    return true;
}

bool deliver_json(session *s, const char *route) {
    return save_json_replies(s, route, true) && (!argument_given(&s->arguments, "json") ||
                                                 session_copy_reply(s, route, true, NULL, stdout));
}

/* An ESRI raster holds one row. A variance goes to STEM_variance.asc, and samples to STEM_0000.asc
 * and so on. */
static bool save_rasters(const result *r, const char *path, error *err) {
    const bool is_series = r->rows > 1 && !r->with_variance;
    const char *extension = path + strlen(path) - 4;
    for (size_t row = 0; row < r->rows; row++) {
        result one = *r;
        one.values += row * r->length;
        const file_name name =
            is_series ? numbered_name(path, row, extension) : variance_name(path);
        if (!result_save(&one, write_asc, is_series || row ? name.text : path, err))
            return false;
    }
    if (!r->is_kriged)
        move_series_aside(path, is_series ? r->rows : 0, extension);
    if (!is_series && !r->with_variance)
        output_move_aside(variance_name(path).text);
    return true;
}

bool values_are_on_cells(const session *s) {
    const char *basis =
        json_string_value(descriptor_get(s->descriptor, "parameters", "basis", NULL));
    const bool is_field = descriptor_get(s->descriptor, "noise_size", NULL) != NULL;
    return basis ? strcmp(basis, "constant") == 0 : !is_field;
}

bool save_result(session *s, void *given) {
    result copy = *(const result *)given, *r = &copy;
    describe_geometry(s, r);
    const char *path = s->output;
    if (output_is(s, ".npy"))
        return r->rows ? result_save(r, write_npy, path, &s->err)
                       : save_reply(s, "points", false, "application/x-npy");
    if (output_is(s, ".csv"))
        return session_fetch(s, "points", false, &r->points) &&
               session_fetch(s, "points?array=weights", false, &r->weights) &&
               result_save(r, write_csv, path, &s->err);
    if (output_is(s, ".vti") || output_is(s, ".tif"))
        return result_save(r, output_is(s, ".tif") ? write_tif : write_vti, path, &s->err);
    if (output_is(s, ".asc"))
        return save_rasters(r, path, &s->err);
    if (output_is(s, ".png") && r->grid.axes > 1 && r->rows)
        return result_save(r, write_picture, path, &s->err);
    bool has_triangles = json_number_value(descriptor_get(s->descriptor, "area", NULL)) > 0;
    if (!session_fetch(s, "mesh", false, &r->vertices) ||
        (has_triangles && !session_fetch(s, "mesh?array=cells", false, &r->cells)))
        return false;
    result last = *r;
    if (r->times) { /* the final state stands for a run */
        last.values += (r->rows - 1) * r->length;
        last.rows = 1;
        last.times = NULL;
    }
    if (output_is(s, ".png"))
        return result_save(&last, write_picture, path, &s->err);
    if (output_is(s, ".pvd"))
        return (r->rows ||
                INVALID(&s->err, NULL, "there are no values for a series; write .vtu")) &&
               result_save_series(r, path, &s->err);
    return (!r->times || result_save_series(r, path, &s->err)) &&
           result_save(&last, write_vtu, path, &s->err);
}

bool deliver_report(session *s, json_t *report) {
    const json_t *paths = session_get(s, LOCAL, "output");
    char *text = json_dumps(report, JSON_COMPACT);
    json_decref(report);
    bool ok = (text && pool_adopt(&s->memory, text)) || OUT_OF_MEMORY(&s->err);
    for (size_t i = 0; ok && i < json_array_size(paths); i++) {
        output_file f;
        ok = output_open(&f, json_string_value(json_array_get(paths, i)), &s->err) &&
             output_close(&f, fprintf(f.stream, "%s\n", text) > 0, &s->err);
    }
    if (ok && argument_given(&s->arguments, "json"))
        puts(text);
    return ok;
}
