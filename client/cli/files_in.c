/* From input files to the fields of a request. */
#include "client/cli/files.h"
#include "client/cli/gdal.h"
#include "client/cli/output/file.h"
#include "common/elements.h"

const option INPUT_OPTIONS[] = {
    {"--format", TEXT, LOCAL, "EXT", "of the file, if neither its name nor its content tells"},
    {"--columns", TEXT, LOCAL, "LIST", "the coordinates in a table, by name or from 1: x,y"},
    {"--delimiter", TEXT, LOCAL, "comma|semicolon|tab|space|bar", "of tables"},
    {"--decimal", TEXT, LOCAL, "point|comma", "their decimal mark"},
    {"--frame", NUMBER, LOCAL, "N", "frame or model of a molecule, from 1 (1)"},
    {"--no-waters", SWITCH, LOCAL, "", "leave the waters out of a molecule"},
    {0}};

/* By one of the `names`, or as the character itself. */
static bool read_mark(session *s, const char *field, const char *const *names, const char *marks,
                      char *mark) {
    const char *text = argument_text(&s->arguments, field);
    for (size_t i = 0; text && names[i]; i++)
        if (!strcasecmp(text, names[i]) || (*text == marks[i] && !text[1]))
            *mark = marks[i];
    return !text || *mark ||
           INVALID(&s->err, NULL, "--%s takes a name such as %s or %s, not \"%s\"", field, names[0],
                   names[1], text);
}

bool load_file(session *s, const char *path, const char *format, reading_options *options,
               dataset *d) {
    output_spare(strcmp(path, "-") ? path : "/dev/stdin");
    return read_mark(s, "delimiter", DELIMITER_NAMES, DELIMITERS, &options->delimiter) &&
           read_mark(s, "decimal", NAMES("point", "comma"), ".,", &options->decimal) &&
           source_load(&d->source, path, &s->notes, &s->err) && dataset_read(d, format, options);
}

static bool parse_frames(session *s, reading_options *options) {
    const char *text = argument_text(&s->arguments, "frames");
    if (!text)
        return argument_count(&s->arguments, "frame", 1, &options->frame, &s->err);
    char *end;
    long first = strtol(text, &end, 10), last = first, step = 1;
    if (*end == '-' || *end == ':')
        last = strtol(end + 1, &end, 10);
    if (*end == ':')
        step = strtol(end + 1, &end, 10);
    const bool all = strcmp(text, "all") == 0;
    options->frame_chosen = true;
    options->frame = all ? 1 : (size_t)first;
    options->last_frame = all ? SIZE_MAX : (size_t)last;
    options->frame_step = (size_t)step;
    return all ||
           (!*end && first >= 1 && last >= first && step >= 1 && MAX(last, step) < 1000000000) ||
           INVALID(&s->err, NULL,
                   "--frames takes all, or a range from 1 such as 10-50 or 10-50:5, not \"%s\"",
                   text);
}

bool load_operand(session *s, dataset *d) {
    const arguments *a = &s->arguments;
    reading_options options = {
        .frame_chosen = argument_given(a, "frame"),
        argument_given(a, "no_waters"),
        .charge_column = argument_given(a, "charges") ? NULL : argument_text(a, "charge_columns"),
        .in_bohr = lengths_are_in_bohr(s),
        .has_other_charges =
            argument_given(a, "charges") || json_object_get(a->values[CALL], "potential")};
    *d = (dataset){.surface.keeps_solids = argument_given(a, "volume")};
    if (a->operand_count == 0)
        return INVALID(&s->err, NULL, "name an input file, or - for standard input");
    return parse_frames(s, &options) &&
           load_file(s, a->operands[0], argument_text(a, "format"), &options, d);
}

bool load_table(session *s, const char *path, bool lists_values, dataset *d) {
    *d = (dataset){0};
    return load_file(s, path, NULL,
                     &(reading_options){.frame = 1, .crs = s->crs, .lists_values = lists_values},
                     d) &&
           (d->kind == TABLE || BAD_SOURCE(&d->source, "is not a table of numbers"));
}

bool names_a_raster(const char *path) {
    return path && (text_ends_with(path, ".asc") || text_ends_with(path, ".tif") ||
                    text_ends_with(path, ".tiff"));
}

bool load_raster(session *s, const char *path, dataset *d) {
    return load_table(s, path, false, d) &&
           (d->table.raster.shape[0] || BAD_SOURCE(&d->source, "is not a raster"));
}

bool on_globe(const session *s) {
    return argument_is(&s->arguments, GEOMETRY, "coordinates", "lonlat");
}

/* Columns headed as longitude and latitude are on the globe, unless the user says otherwise. */
static bool choose_globe(session *s, const table *t) {
    const json_t *geometry = s->arguments.values[GEOMETRY],
                 *points = json_object_get(geometry, "points");
    if (json_object_get(geometry, "coordinates"))
        return true;
    if (json_object_get(geometry, "type") && json_array_size(json_array_get(points, 0)) != 2) {
        source_note(t->origin, 0,
                    "longitudes and latitudes were taken as the geometry's planar coordinates");
        return true;
    }
    source_note(t->origin, 0,
                "longitudes and latitudes were taken on the globe, so lengths are in km (choose "
                "with --coordinates)");
    return session_set(s, GEOMETRY, "coordinates", json_string("lonlat"));
}

/* The first system that an input names becomes the map's. */
bool adopt_system(session *s, table *t, bool in_degrees) {
    t->crs = t->crs ? t->crs : t->raster.shape[0] ? NULL : argument_text(&s->arguments, "crs");
    if (t->crs && !s->crs) {
        void *system = gdal_system(t->crs, &s->err);
        if (!system)
            return false;
        in_degrees = gdal.OSRIsGeographic(system);
        gdal.OSRRelease(system);
    }
    t->crs = t->crs || !in_degrees ? t->crs : "EPSG:4326";
    if (s->crs || !t->crs)
        return true;
    s->crs = pool_copy(&s->memory, t->crs, strlen(t->crs) + 1);
    return (s->crs || OUT_OF_MEMORY(&s->err)) && (!in_degrees || choose_globe(s, t));
}

static bool read_points(session *s, const table *t, const size_t *columns, size_t count,
                        array *points) {
    return table_numbers(t, columns, count, points, &s->memory) &&
           (!t->crs || !strcmp(t->crs, s->crs) ||
            gdal_move_points(t->crs, s->crs, points, &s->err));
}

/* By the `list` that the option `flag` gave, or else by the header. With `valued`, a value follows
 * up to `most` coordinates. */
static bool choose_columns(session *s, table *t, const char *list, const char *flag, int most,
                           bool valued, column_choice *chosen) {
    const size_t east = table_find_degrees(t, 0), north = table_find_degrees(t, 1);
    if (!list) {
        const bool in_degrees = most > 1 && MAX(east, north) < t->columns &&
                                table_find_axis(t, 0) == east && table_find_axis(t, 1) == north;
        return adopt_system(s, t, in_degrees) &&
               table_guess_points(t, on_globe(s) ? 2 : most, valued, flag, chosen);
    }
    if (!table_parse_choice(t, list, chosen))
        return false;
    size_t *index = chosen->index;
    const bool in_degrees = chosen->count == 2 + valued &&
                            MIN(index[0], index[1]) == MIN(east, north) &&
                            MAX(index[0], index[1]) == MAX(east, north);
    t->crs = in_degrees ? NULL : t->crs; /* they are attributes beside the geometry */
    if (in_degrees && !argument_is(&s->arguments, GEOMETRY, "coordinates", "cartesian")) {
        index[0] = east;
        index[1] = north;
    }
    return adopt_system(s, t, in_degrees);
}

bool choose_coordinates(session *s, table *t, column_choice *chosen) {
    return choose_columns(s, t, argument_text(&s->arguments, "columns"), "--columns", 3, false,
                          chosen) &&
           (chosen->count <= 3 || INVALID(&s->err, NULL, "--columns takes 1, 2 or 3 coordinates"));
}

static bool points_of_table(session *s, table *t, array *points) {
    column_choice chosen;
    return choose_coordinates(s, t, &chosen) &&
           read_points(s, t, chosen.index, (size_t)chosen.count, points);
}

bool load_valued_points(session *s, table *t, int dimension, const char *name, array *points,
                        array *values) {
    const char *list = argument_text(&s->arguments, name);
    char flag[64];
    snprintf(flag, sizeof flag, "--%s", name);
    for (char *dash; (dash = strchr(flag, '_'));)
        *dash = '-';
    column_choice chosen;
    if (!choose_columns(s, t, list, flag, dimension, true, &chosen))
        return false;
    if (chosen.count < 2)
        return INVALID(&s->err, NULL, "%s takes the coordinates and then the value", flag);
    if (strcmp(name, "charge_columns") != 0) /* a solute needs all its charges */
        table_drop_missing(t, chosen.index[chosen.count - 1]);
    return (t->rows || BAD_SOURCE(t->origin, "has no row with a value")) &&
           origin_of_rows(s, CALL_ITEMS, t) &&
           read_points(s, t, chosen.index, (size_t)chosen.count - 1, points) &&
           table_numbers(t, chosen.index + chosen.count - 1, 1, values, &s->memory);
}

static bool send_molecule(session *s, const molecule *m) {
    json_t *positions = json_array(), *sizes = json_array();
    bool ok = true;
    for (size_t i = 0; i < BUFFER_COUNT(&m->atoms, atom); i++) {
        const atom *a = &BUFFER_ITEMS(&m->atoms, atom)[i];
        ok &= !json_array_append_new(positions, json_numbers(a->position, 3));
        ok &= !json_array_append_new(sizes, m->has_radii
                                                ? json_real(a->radius)
                                                : json_string(element_of(a->element)->symbol));
    }
    ok &= session_set(s, GEOMETRY, "positions", positions);
    ok &= session_set(s, GEOMETRY, m->has_radii ? "radii" : "elements", sizes);
    return (ok || OUT_OF_MEMORY(&s->err)) &&
           session_set(s, GEOMETRY, "type", json_string("molecule")) &&
           session_default(s, GEOMETRY, "units", json_string("angstrom"));
}

/* The daemon gets tetrahedra, and the session keeps the solids for the output. */
static bool send_solids(session *s, const surface *m) {
    json_t *list = json_array();
    s->solid_count = BUFFER_COUNT(&m->solids, solid);
    s->solids = pool_copy(&s->memory, m->solids.data, m->solids.size);
    bool ok = s->solids != NULL;
    for (size_t i = 0; ok && i < s->solid_count; i++) {
        int32_t pieces[6][4];
        for (int k = solid_tetrahedra(&s->solids[i], pieces); k-- > 0;)
            ok &= !json_array_append_new(
                list, json_pack("[iiii]", pieces[k][0], pieces[k][1], pieces[k][2], pieces[k][3]));
    }
    return session_set(s, GEOMETRY, "tetrahedra", list) && (ok || OUT_OF_MEMORY(&s->err));
}

static bool send_surface(session *s, const surface *m) {
    const vec3 *at = BUFFER_ITEMS(&m->vertices, vec3);
    const int32_t *corner = BUFFER_ITEMS(&m->corners, int32_t);
    json_t *vertices = json_array(), *cells = json_array();
    bool ok = true, planar = true;
    for (size_t v = 0; v < surface_vertex_count(m); v++)
        planar &= at[v].z == 0;
    for (size_t v = 0; v < surface_vertex_count(m); v++)
        ok &= !json_array_append_new(
            vertices, json_numbers((double[]){at[v].x, at[v].y, at[v].z}, 3 - planar));
    for (size_t i = 0; i < BUFFER_COUNT(&m->corners, int32_t); i += 3)
        ok &= !json_array_append_new(cells,
                                     json_pack("[iii]", corner[i], corner[i + 1], corner[i + 2]));
    ok &= session_set(s, GEOMETRY, "vertices", vertices);
    ok &= session_set(s, GEOMETRY, "cells", cells);
    if (m->solids.size)
        ok &= !json_object_del(s->arguments.values[GEOMETRY], "cells") && send_solids(s, m);
    return (ok || OUT_OF_MEMORY(&s->err)) && session_set(s, GEOMETRY, "type", json_string("mesh"));
}

bool send_geometry(session *s, dataset *d, array *points) {
    if (argument_given(&s->arguments, "shape") || session_get(s, GEOMETRY, "elements") ||
        session_get(s, GEOMETRY, "grading"))
        return INVALID(
            &s->err, NULL,
            "--shape, --elements and --grading are for a built-in shape, not for a file");
    if (!origin_of_geometry(s, d))
        return false;
    if (d->kind != TABLE)
        return d->kind == MOLECULE ? send_molecule(s, &d->molecule) : send_surface(s, &d->surface);
    if (!points)
        return INVALID(&s->err, NULL, "%s holds points, and this model needs a surface",
                       d->source.name);
    return points_of_table(s, &d->table, points) &&
           session_set(s, GEOMETRY, "type", json_string("points")) &&
           session_set(s, GEOMETRY, "points",
                       json_rows(points->data, points->shape[0], points->shape[1]));
}

bool choose_geometry(session *s, const char *shape, int elements, array *points) {
    const char *chosen = argument_text(&s->arguments, "shape");
    if (s->arguments.operand_count == 0)
        return session_set(s, GEOMETRY, "type", json_string("shape")) &&
               session_set(s, GEOMETRY, "name", json_string_nocheck(chosen ? chosen : shape)) &&
               session_default(s, GEOMETRY, "elements", json_integer(elements));
    auto_dataset d = {0};
    return load_operand(s, &d) && send_geometry(s, &d, points);
}

/* Only a map can leave out the points at which a raster has no data. */
static bool raster_at_points(session *s, const table *t, const char *name, double *values) {
    const size_t n = wavecut_point_count(s->op);
    const bool is_of_map = !strcmp(name, "mean") || !strcmp(name, "covariates");
    bool *missing = is_of_map && s->missing ? s->missing : TAKE(&s->memory, bool, n);
    array points;
    if (!strcmp(name, "noise"))
        return BAD_SOURCE(t->origin, "is a raster, but noise has no places; give a list");
    if (!(missing || OUT_OF_MEMORY(&s->err)) || !session_fetch(s, "points", false, &points) ||
        !place_raster(s, t, &points, values, missing))
        return false;
    if (!memchr(missing, true, n))
        return true;
    s->missing = missing;
    s->keeps_reply = true;
    return is_of_map || BAD_SOURCE(t->origin, "has no data at some of the points");
}

static json_t *read_raster(session *s, const table *t, const char *name, size_t length) {
    double *values = TAKE(&s->memory, double, length);
    return (values || OUT_OF_MEMORY(&s->err)) && raster_at_points(s, t, name, values)
               ? json_numbers(values, length)
               : NULL;
}

static json_t *read_column(session *s, const table *t, const char *name, size_t index) {
    array a;
    return table_numbers(t, &index, 1, &a, &s->memory) &&
                   (!strcmp(name, "noise") || place_rows(s, t, a.data))
               ? json_numbers(a.data, t->rows)
               : NULL;
}

static json_t *read_rows(session *s, const table *t) {
    array a;
    if (!table_numbers(t, NULL, t->columns, &a, &s->memory))
        return NULL;
    return t->rows > 1 ? json_rows(a.data, t->rows, t->columns) : json_numbers(a.data, t->columns);
}

/* One list that was broken into lines. */
static bool is_wrapped(const table *t, size_t length) {
    return !t->names && t->rows != length && t->columns > 1 && t->columns != length &&
           t->rows * t->columns == length;
}

/* One column, one named for the quantity, or a row for each member of a batch. NULL on failure. */
static json_t *read_vector(session *s, table *t, const char *name, size_t length) {
    if (t->raster.shape[0])
        return read_raster(s, t, name, length);
    if (is_wrapped(t, length) && !table_flatten(t, &s->memory))
        return NULL;
    const char *list = argument_text(&s->arguments, "value_column");
    column_choice chosen = {
        {t->columns == 1 ? 0 : table_find(t, NAMES(name, "value", "temperature"))}, 1};
    if (list && !table_parse_choice(t, list, &chosen))
        return NULL;
    const bool by_rows = chosen.index[0] == t->columns;
    if ((by_rows ? t->columns : t->rows) == length)
        return by_rows ? read_rows(s, t) : read_column(s, t, name, chosen.index[0]);
    source_error(t->origin, "has %zu rows of %zu columns, but %zu values are needed%s", t->rows,
                 t->columns, length,
                 by_rows && t->rows == length ? "; choose with --value-column" : "");
    return NULL;
}

bool resolve_vector(session *s, const char *name, size_t length, bool always) {
    const char *text = json_text_of(s->arguments.values[CALL], name);
    if (!text ||
        !(always || !strcmp(text, "-") || text_ends_with(text, ".csv") ||
          text_ends_with(text, ".npy") || names_a_raster(text) || text_ends_with(text, ".txt") ||
          (strpbrk(text, "./") && access(text, F_OK) == 0)))
        return true;
    auto_dataset d = {0};
    json_t *vector = load_table(s, text, true, &d) ? read_vector(s, &d.table, name, length) : NULL;
    return vector ? session_set(s, CALL, name, vector) : !s->err.kind && OUT_OF_MEMORY(&s->err);
}
