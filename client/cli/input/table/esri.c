/* ESRI's ASCII rasters: a header of names and numbers, and then the rows from the north. */
#include "client/cli/input/table/table.h"
#include "common/numbers.h"

enum { COLUMNS, ROWS, X_CORNER, Y_CORNER, X_CENTRE, Y_CENTRE, CELL, DX, DY, NO_DATA, KEYS };
static const char *const KEY_NAMES[KEYS] = {"ncols",     "nrows",       "xllcorner", "yllcorner",
                                            "xllcenter", "yllcenter",   "cellsize",  "dx",
                                            "dy",        "nodata_value"};

bool is_esri(const char *text) {
    text += strspn(text, " \t\n");
    return strncasecmp(text, "ncols", 5) == 0 &&
           strncasecmp(line_after(text) + strspn(line_after(text), " \t"), "nrows", 5) == 0;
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

bool read_esri(source *s, const reading_options *options, table *out, pool *memory) {
    (void)options;
    static char x[] = "x", y[] = "y", value[] = "value", *names[] = {x, y, value};
    double header[KEYS];
    char *word;
    *out = (table){s, .columns = 3, .names = names};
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
    double *row = out->numbers = TAKE_ROWS(memory, double, cells, 3);
    for (size_t i = 0; row && i < cells; i++, word = source_word(s)) {
        if (word && strcasecmp(word + (*word == '-'), "nan") == 0)
            continue;
        if (!source_number(s, word, "a cell's value", &row[2]))
            return false;
        const size_t from_south = shape[1] - 1 - i / shape[0];
        row[0] = out->raster.origin[0] + (double)(i % shape[0]) * out->raster.spacing[0];
        row[1] = out->raster.origin[1] + (double)from_south * out->raster.spacing[1];
        const double no_data = isnan(header[NO_DATA]) ? -9999 : header[NO_DATA];
        if (fabs(row[2] - no_data) > (fabs(no_data) > 1e30 ? 1e-6 * fabs(no_data) : 0)) {
            row += 3;
            out->rows++;
        }
    }
    return (row || OUT_OF_MEMORY(s->err)) &&
           (!word || BAD_SOURCE(s, "has more values than its %zu cells", cells)) &&
           (out->rows || BAD_SOURCE(s, "has no cell with data"));
}
