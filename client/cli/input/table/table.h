/* Tables of numbers: CSV, TSV, white space, GSLIB and NPY. Cells become numbers only when their
 * column is asked for, so other columns may hold anything. */
#pragma once

#include "client/cli/input/source.h"
#include "client/cli/input/table/dialect.h"
#include "common/array.h"

typedef struct {
    size_t shape[2];
    double origin[2], spacing[2]; /* of the cells' centres */
} raster_layout;

typedef struct {
    source *origin; /* must outlive the table */
    size_t rows, columns;
    char **names;    /* per column; NULL without a header */
    char **cells;    /* by rows; NULL for NPY */
    size_t *lines;   /* per row */
    double *numbers; /* by rows; for NPY */
    dialect dialect;
    bool commas_may_group;  /* nothing shows that 1,234 is not a whole number */
    bool has_missing_codes; /* GSLIB's */
    size_t header_line, *skipped, skipped_count; /* lines that might have been data */
    /* Of a raster, whose rows are the cells that have data: x, y and value. */
    raster_layout raster;
    const char *crs;        /* its coordinate system, if the file names one */
    const size_t *reserved; /* columns that have another use, and are no candidates for the value */
    size_t reserved_count;
} table;

/* Each table lives in `memory`. Text must be decoded. */
typedef bool table_reader(source *s, const reading_options *options, table *out, pool *memory);
table_reader read_table, read_npy_table, read_gslib, read_esri, read_with_gdal;

bool is_gslib(const char *text);
bool is_esri(const char *text);

/* Makes the rows of a `raster` from all its cells, which run from the north-west. NaN is no data.
 */
bool table_of_raster(table *t, const double *cells, pool *memory);

/* Makes one column of all the cells, row by row, with a note. */
bool table_flatten(table *t, pool *memory);

/* Leaves out, with a note, the rows whose cell in this column is empty, NA or the like, or GSLIB's
 * code for that. In other formats, such a code must lie far from the other values, or it only gets
 * a note. */
void table_drop_missing(table *t, size_t column);

/* False for labels, marks and the names of rows. */
bool table_column_is_data(const table *t, size_t column);

enum { MOST_CHOSEN = 4 };

typedef struct {
    size_t index[MOST_CHOSEN];
    int count;
} column_choice;

/* From a list of names or numbers from 1, with commas. */
bool table_parse_choice(const table *t, const char *list, column_choice *out);

/* The columns of up to `most` coordinates, by the header or by position. With `valued`, a value
 * column follows them. `option` is what the user would give to choose otherwise. */
bool table_guess_points(const table *t, int most, bool valued, const char *option,
                        column_choice *out);

/* The column with one of these names, whatever its letter case and its unit; `columns` if none. */
size_t table_find(const table *t, const char *const *names);

/* The same for x, y or z. */
size_t table_find_axis(const table *t, int axis);

/* The same for the longitude, or the latitude, which may also end a name: GPS_Lat, decimalLatitude.
 */
size_t table_find_degrees(const table *t, int axis);

/* A row for each of the table's. Without `columns`, the first `count`. */
bool table_numbers(const table *t, const size_t *columns, size_t count, array *out, pool *memory);
