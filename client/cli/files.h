/* Between a command's files and its requests. */
#pragma once

#include "client/cli/calls.h"
#include "client/cli/input/dataset.h"
#include "client/cli/output/result.h"
#include "common/space/box_tree.h"

extern const option INPUT_OPTIONS[], OUTPUT_OPTIONS[];

static inline bool lengths_are_in_bohr(const session *s) {
    return argument_is(&s->arguments, GEOMETRY, "units", "bohr");
}

/* Every input file is read by this, so that no output replaces it. Release `d` in any case. */
bool load_file(session *s, const char *path, const char *format, reading_options *options,
               dataset *d);

/* The command's operand, with --format, --frame or --frames, and --no-waters. Release `d` in any
 * case. */
bool load_operand(session *s, dataset *d);

/* Whether --coordinates is lonlat, as it becomes by itself for longitudes and latitudes. */
bool on_globe(const session *s);

/* The coordinates in a table, by --columns or its header. */
bool choose_coordinates(session *s, table *t, column_choice *chosen);

/* Sets the GEOMETRY values from a dataset. For a table, also `points`, which may be NULL otherwise.
 */
bool send_geometry(session *s, dataset *d, array *points);

/* Sets them from the operand if there is one, and otherwise from --shape or the default shape. */
bool choose_geometry(session *s, const char *shape, int elements, array *points);

/* Coordinates and a value for each; `option` names the LOCAL value that chooses the columns. */
bool load_valued_points(session *s, table *t, int dimension, const char *option, array *points,
                        array *values);

/* A file that must be a table; see reading_options for `lists_values`. Release `d` in any case. */
bool load_table(session *s, const char *path, bool lists_values, dataset *d);

/* ESRI's or a GeoTIFF, which is brought into the map's coordinate system. */
bool names_a_raster(const char *path);
bool load_raster(session *s, const char *path, dataset *d);

/* Settles a table's coordinate system. `in_degrees` is what its header says. */
bool adopt_system(session *s, table *t, bool in_degrees);

/* If the CALL value `name` names a file, replaces it by the file's vector, or batch, of `length`.
 * With `always`, it must name one. */
bool resolve_vector(session *s, const char *name, size_t length, bool always);

/* Fails before any work is done if -o cannot be served. `extensions` is like ".csv .npy". */
bool check_output(session *s, const char *extensions);
bool check_writable(session *s, const char *path, const char *extensions);
#define RESULT_EXTENSIONS ".vtu .pvd .csv .npy .json .png"

/* Whether any -o file has this extension, and whether the one whose turn it is has. */
bool has_output(const session *s, const char *extension);
bool output_is(const session *s, const char *extension);

/* Gives each -o file its turn, but for those that end in .json: deliver_json writes them. */
typedef bool output_saver(session *s, void *context);
bool for_each_output(session *s, output_saver *save, void *context);

/* Copies a route's reply into the -o file. */
bool save_reply(session *s, const char *route, bool post, const char *accept);

/* Whether the vectors of a field or a fractional operator have a value for each triangle. */
bool values_are_on_cells(const session *s);

/* Completes a `result` with the operator's mesh or points, and writes the -o file. */
output_saver save_result;

/* Each -o FILE.json; the second function also serves --json. */
bool save_json_replies(session *s, const char *route, bool post);
bool deliver_json(session *s, const char *route);
/* The same for a report of the command's own. Takes the reference. */
bool deliver_report(session *s, json_t *report);

bool origin_of_geometry(session *s, const dataset *d);
bool origin_of_rows(session *s, int kind, const table *t);

explanation origins_explain;

/* From a raster, each of the `targets` takes the value of its cell. One that has no data there
 * takes the nearest, and is marked in `missing`. */
bool place_raster(session *s, const table *raster, const array *targets, double *values,
                  bool *missing);

/* Puts `values`, one for each row of the table, in the order of the operator's points, if the table
 * has their coordinates. */
bool place_rows(session *s, const table *t, double *values);

/* Of the first `axes` columns. */
bool plant_tree(session *s, const array *rows, size_t axes, box_tree *tree, pool *memory);
