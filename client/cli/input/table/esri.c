/* ESRI's ASCII rasters: a header of names and numbers, and then the rows from the north. */
#include "client/cli/input/table/table.h"

enum { COLUMNS, ROWS, X_CORNER, Y_CORNER, X_CENTRE, Y_CENTRE, CELL, DX, DY, NO_DATA, KEYS };
static const char *const KEY_NAMES[KEYS] = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                            "xllcenter", "yllcenter",   "cellsize",  "dx",
                                            "dy",        "nodata_value"};

bool is_esri(const char *text) {
    int counts = 0;
    text += strspn(text, " \t\n");
    for (int line = 0; line < 2; line++, text = line_after(text) + strspn(line_after(text), " \t"))
        counts += (!strncasecmp(text, "ncols", 5) || !strncasecmp(text, "nrows", 5)) &&
                  isblank((unsigned char)text[5]);
    return counts == 2;
}

/* Leaves `*word` at the first value. What is not given stays NaN. */
static bool read_header(source *s, double header[KEYS], char **word) {
    for (int key = 0; key < KEYS; key++)
        header[key] = NAN;
    while ((*word = source_word(s)) && isalpha((unsigned char)**word) &&
           strcasecmp(*word, "nan") != 0) {
        int key = 0;
        while (key < KEYS && strcasecmp(*word, KEY_NAMES[key]) != 0)
            key++;
        if (key == KEYS)
            return BAD_SOURCE(s, "\"%.30s\" is not part of an ESRI raster's header", *word);
        const char *value = source_word(s);
        if (!(key == NO_DATA && value && !strcasecmp(value, "nan")) &&
            !source_number(s, value, KEY_NAMES[key], &header[key]))
            return false;
    }
    return true;
}

bool table_of_raster(table *t, const double *cells, pool *memory) {
    static char x[] = "x", y[] = "y", value[] = "value", *names[] = {x, y, value};
    const size_t *shape = t->raster.shape;
    t->columns = 3;
    t->names = names;
    t->numbers = TAKE_ROWS(memory, double, shape[0] * shape[1], 3);
    for (size_t i = 0; t->numbers && i < shape[0] * shape[1]; i++) {
        const size_t from_south = shape[1] - 1 - i / shape[0];
        double *row = t->numbers + 3 * t->rows;
        row[0] = t->raster.origin[0] + (double)(i % shape[0]) * t->raster.spacing[0];
        row[1] = t->raster.origin[1] + (double)from_south * t->raster.spacing[1];
        t->rows += isfinite(row[2] = cells[i]) != 0;
    }
    return (t->numbers || OUT_OF_MEMORY(t->origin->err)) &&
           (t->rows || BAD_SOURCE(t->origin, "has no cell with data"));
}

/* As in GDAL, a comma is a decimal mark, and words may follow the cells. */
bool read_esri(source *s, const reading_options *options, table *out, pool *memory) {
    (void)options;
    for (char *comma = s->next; (comma = strchr(comma, ','));)
        *comma = '.';
    double header[KEYS];
    char *word;
    *out = (table){.origin = s};
    if (!read_header(s, header, &word))
        return false;
    for (int axis = 0; axis < 2; axis++) {
        const double count = header[COLUMNS + axis];
        const double spacing = isnan(header[DX + axis]) ? header[CELL] : header[DX + axis];
        const double centre = header[X_CENTRE + axis],
                     origin = isnan(centre) ? header[X_CORNER + axis] + spacing / 2 : centre;
        if (!(count >= 1 && count < 1e9 && count == floor(count) && spacing > 0 &&
              isfinite(origin)))
            return BAD_SOURCE(
                s,
                "an ESRI raster needs ncols, nrows, xllcorner, yllcorner and a positive cellsize");
        out->raster.shape[axis] = (size_t)count;
        out->raster.origin[axis] = origin;
        out->raster.spacing[axis] = spacing;
    }
    const size_t *shape = out->raster.shape, cells = shape[0] * shape[1];
    if (cells > s->bytes.size)
        return BAD_SOURCE(s, "is too short for %zu cells", cells);
    double *values = TAKE(memory, double, cells);
    const double no_data = isnan(header[NO_DATA]) ? -9999 : header[NO_DATA];
    for (size_t i = 0; values && i < cells; i++, word = source_word(s)) {
        values[i] = NAN;
        if (!(word && !strcasecmp(word + (*word == '-'), "nan")) &&
            !source_number(s, word, "a cell's value", &values[i]))
            return false;
        /* The mark is often a float, and the largest one is printed with few digits. */
        if (fabs(values[i] - no_data) <=
            fabs(no_data) * (fabs(no_data) > 1e30 ? 1e-3 : FLT_EPSILON))
            values[i] = NAN;
    }
    return (values || OUT_OF_MEMORY(s->err)) &&
           (!word || isalpha((unsigned char)*word) ||
            BAD_SOURCE(s, "has more values than its %zu cells", cells)) &&
           table_of_raster(out, values, memory);
}
