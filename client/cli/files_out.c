/* From replies to the file that -o names. */
#include <string.h>

#include "client/cli/files.h"
#include "client/cli/output/file.h"
#include "common/npy.h"
#include "common/numbers.h"
#include "common/text.h"

const option OUTPUT_OPTIONS[] = {
    {"--value-column", TEXT, LOCAL, "NAME", "the column to read from a file of values"},
    {"--output", TEXT, LOCAL, "FILE",
     "write .vtu, .pvd, .csv, .npy, .json or .png; a grid also .vti or .asc"},
    {0}};

static const char *output_path(const session *s) {
    return argument_text(&s->arguments, "output");
}

bool output_is(const session *s, const char *extension) {
    return output_path(s) && text_ends_with(output_path(s), extension);
}

bool check_output(session *s, const char *extensions) {
    const char *path = output_path(s), *dot = path ? strrchr(path, '.') : NULL;
    const char *listed = dot ? strcasestr(extensions, dot) : NULL;
    if (!path)
        return true;
    if (!listed || !strchr(" ", listed[strlen(dot)]))
        return INVALID(&s->err, NULL, "the format of %s is not known; end it in one of %s", path,
                       extensions);
    output_file trial;
    return output_open(&trial, path, &s->err) && !output_close(&trial, false, &s->err);
}

static void describe_geometry(const session *s, result *r) {
    const json_t *geometry = descriptor_get(s->descriptor, "parameters", "geometry", NULL);
    r->solids = s->solids;
    r->solid_count = s->solid_count;
    r->grid.axes = (int)MIN(json_array_size(json_object_get(geometry, "shape")), 3);
    for (size_t axis = 0; axis < 3; axis++) {
        bool given = axis < (size_t)r->grid.axes;
        r->grid.shape[axis] = given ? (size_t)json_integer_value(
                                          json_array_get(json_object_get(geometry, "shape"), axis))
                                    : 1;
        r->grid.origin[axis] =
            json_number_value(json_array_get(json_object_get(geometry, "origin"), axis));
        r->grid.spacing[axis] =
            given ? json_number_value(json_array_get(json_object_get(geometry, "spacing"), axis))
                  : 1;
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
    return output_open(&f, output_path(s), &s->err) &&
           output_close(&f,
                        session_copy_reply(s, route, post, accept, f.stream) &&
                            (!post || !accept || reshape(s, f.stream)),
                        &s->err);
}

bool deliver_json(session *s, const char *route) {
    return (!argument_given(&s->arguments, "json") ||
            session_copy_reply(s, route, true, NULL, stdout)) &&
           (!output_is(s, ".json") || save_reply(s, route, true, NULL));
}

static bool print_json(const json_t *reply, FILE *to) {
    json_dumpf(reply, to, JSON_COMPACT); /* a failure shows when the stream is closed */
    fputc('\n', to);
    return true;
}

bool deliver_reply(session *s, const json_t *reply) {
    output_file f;
    return (!argument_given(&s->arguments, "json") || print_json(reply, stdout)) &&
           (!output_is(s, ".json") || (output_open(&f, output_path(s), &s->err) &&
                                       output_close(&f, print_json(reply, f.stream), &s->err)));
}

/* An ESRI raster holds one row. A variance goes to STEM_variance.asc, and samples to STEM_0000.asc
 * and so on. */
static bool save_rasters(const result *r, const char *path, error *err) {
    for (size_t row = 0; row < r->rows; row++) {
        char name[PATH_MAX], tag[32] = "";
        int stem = (int)strlen(path) - 4;
        if (r->rows > 1 && !r->with_variance)
            snprintf(tag, sizeof tag, "_%04zu", row);
        snprintf(name, sizeof name, "%.*s%s%s", stem, path,
                 r->with_variance && row ? "_variance" : tag, path + stem);
        result one = *r;
        one.values += row * r->length;
        if (!result_save(&one, write_asc, name, err))
            return false;
    }
    return true;
}

bool save_result(session *s, result *r) {
    describe_geometry(s, r);
    const char *path = output_path(s);
    if (!path || output_is(s, ".json"))
        return r->rows || !path || save_reply(s, "points", false, NULL);
    if (output_is(s, ".npy"))
        return r->rows ? result_save(r, write_npy, path, &s->err)
                       : save_reply(s, "points", false, "application/x-npy");
    if (output_is(s, ".csv"))
        return session_fetch(s, "points", false, &r->points) &&
               session_fetch(s, "points?array=weights", false, &r->weights) &&
               result_save(r, write_csv, path, &s->err);
    if (output_is(s, ".vti"))
        return result_save(r, write_vti, path, &s->err);
    if (output_is(s, ".asc"))
        return save_rasters(r, path, &s->err);
    if (output_is(s, ".png") && r->grid.axes > 1)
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
