/* Legacy VTK: polygonal data and every kind of grid, as text or binary, with either cell layout. */
#include "client/cli/input/mesh/surface.h"

static const number_type INT = {'i', 4};

typedef struct {
    source *s;
    surface *out;
    bool has_offsets;
    bool in_extras; /* field data and metadata, which are passed over line by line */
    /* Of a structured grid. */
    double shape[3], origin[3], spacing[3];
    buffer coordinates[3]; /* double */
    buffer offsets, nodes; /* int64_t; cell i has the nodes from offsets[i] to offsets[i + 1] */
} reading;

static bool read_type(source *s, number_type *type) {
    static const struct {
        const char *name;
        number_type type;
    } types[] = {
        {"float", {'f', 4}},         {"double", {'f', 8}},         {"int", {'i', 4}},
        {"unsigned_int", {'u', 4}},  {"long", {'i', 8}},           {"unsigned_long", {'u', 8}},
        {"short", {'i', 2}},         {"unsigned_short", {'u', 2}}, {"char", {'i', 1}},
        {"unsigned_char", {'u', 1}}, {"vtkIdType", {'i', 4}},      {"vtktypeint32", {'i', 4}},
        {"vtktypeint64", {'i', 8}},  {"vtktypeuint64", {'u', 8}}};
    const char *word = source_word(s);
    for (size_t i = 0; word && i < COUNT_OF(types); i++)
        if (strcasecmp(word, types[i].name) == 0) {
            *type = types[i].type;
            return true;
        }
    return BAD_SOURCE(s, "\"%.20s\" is not a supported data type", word ? word : "");
}

static bool read_header_count(source *s, const char *what, int64_t *count) {
    return source_integer(s, source_word(s), "a count", count) && source_holds(s, *count, 1, what);
}

static bool read_indices(source *s, number_type type, int64_t count, buffer *out) {
    for (int64_t i = 0, index; i < count; i++)
        if (!source_count(s, type, "an index", &index) ||
            !(buffer_append(out, &index, sizeof index) || OUT_OF_MEMORY(s->err)))
            return false;
    return true;
}

static bool read_named_indices(source *s, const char *keyword, int64_t count, buffer *out) {
    number_type type;
    const char *word = source_word(s);
    return ((word && !strcasecmp(word, keyword)) || BAD_SOURCE(s, "%s is missing", keyword)) &&
           read_type(s, &type) && read_indices(s, type, count, out);
}

static bool read_cells(reading *r) {
    source *s = r->s;
    int64_t count, size, length, end = 0;
    r->offsets.size = r->nodes.size = 0;
    if (!read_header_count(s, "cells", &count) || !read_header_count(s, "indices", &size))
        return false;
    if (r->has_offsets)
        return read_named_indices(s, "OFFSETS", count, &r->offsets) &&
               read_named_indices(s, "CONNECTIVITY", size, &r->nodes);
    buffer_append(&r->offsets, &end, sizeof end);
    for (int64_t i = 0; i < count; i++) {
        if (!source_count(s, INT, "a cell's size", &length) ||
            !read_indices(s, INT, length, &r->nodes))
            return false;
        end += length;
        buffer_append(&r->offsets, &end, sizeof end);
    }
    return (!r->offsets.failed || OUT_OF_MEMORY(s->err)) &&
           (end + count == size ||
            BAD_SOURCE(s, "the cells do not add up to the size in their header"));
}

static bool add_cell(reading *r, size_t cell, int64_t type) {
    const int64_t *offset = BUFFER_ITEMS(&r->offsets, int64_t) + cell;
    if (offset[0] > offset[1] || offset[1] > (int64_t)BUFFER_COUNT(&r->nodes, int64_t))
        return BAD_SOURCE(r->s, "cell %zu has offsets beyond the points that are listed", cell);
    const int64_t count = offset[1] - offset[0];
    int64_t *nodes = count ? BUFFER_ITEMS(&r->nodes, int64_t) + offset[0] : NULL;
    return surface_add_vtk_cell(r->s, r->out, type, nodes, count);
}

/* A `type` of -1 reads each cell's own. */
static bool add_cells(reading *r, int64_t type) {
    size_t cells = MAX(BUFFER_COUNT(&r->offsets, int64_t), 1) - 1;
    int64_t own = type, count;
    if (type < 0 &&
        !(read_header_count(r->s, "cell types", &count) &&
          (count == (int64_t)cells || BAD_SOURCE(r->s, "CELL_TYPES and CELLS differ in number"))))
        return false;
    for (size_t cell = 0; cell < cells; cell++)
        if ((type < 0 && !source_count(r->s, INT, "a cell's type", &own)) ||
            !add_cell(r, cell, own))
            return false;
    r->offsets.size = 0;
    return true;
}

static bool read_points(reading *r) {
    int64_t count;
    number_type type;
    bool ok = read_header_count(r->s, "points", &count) && read_type(r->s, &type) &&
              source_holds(r->s, count, r->s->binary ? 3 * type.size : 6, "points");
    for (int64_t i = 0; ok && i < count; i++)
        ok = surface_read_vertex(r->s, r->out, type);
    return ok;
}

static bool read_three(source *s, const char *what, double values[3]) {
    for (int axis = 0; axis < 3; axis++)
        if (!source_number(s, source_word(s), what, &values[axis]))
            return false;
    return true;
}

static bool read_coordinates(source *s, buffer *out) {
    int64_t count;
    number_type type;
    bool ok = read_header_count(s, "coordinates", &count) && read_type(s, &type);
    for (double x; ok && count-- > 0;)
        ok = source_value(s, type, "a coordinate", &x) &&
             (buffer_append(out, &x, sizeof x) || OUT_OF_MEMORY(s->err));
    return ok;
}

/* Adds a structured grid's cells, and its vertices unless they were listed. */
static bool add_grid(reading *r) {
    const double most = 1 << 22, nodes = r->shape[0] * r->shape[1] * r->shape[2];
    int64_t shape[3], steps[3], corners[8] = {0};
    int axes = 0;
    for (int axis = 0; axis < 3; axis++) {
        size_t listed = BUFFER_COUNT(&r->coordinates[axis], double);
        if (r->shape[axis] < 1 || r->shape[axis] > most || nodes > most ||
            r->shape[axis] != floor(r->shape[axis]) || (listed && (double)listed != r->shape[axis]))
            return BAD_SOURCE(r->s,
                              "DIMENSIONS must be whole numbers that match the coordinates, for at "
                              "most %.0f points",
                              most);
        shape[axis] = (int64_t)r->shape[axis];
        steps[axis] = axis ? steps[axis - 1] * shape[axis - 1] : 1;
        for (int k = 0; shape[axis] > 1 && k < 1 << axes; k++)
            corners[(1 << axes) + k] = corners[k] + steps[axis];
        axes += shape[axis] > 1;
    }
    bool ok = true, has_points = r->out->vertices.size;
    for (int64_t i = 0; ok && !has_points && i < (int64_t)nodes; i++) {
        double at[3];
        for (int axis = 0; axis < 3; axis++) {
            int64_t index = i / steps[axis] % shape[axis];
            at[axis] = r->coordinates[axis].size
                           ? BUFFER_ITEMS(&r->coordinates[axis], double)[index]
                           : r->origin[axis] + (double)index * r->spacing[axis];
        }
        ok = surface_add_vertex(r->s, r->out, at);
    }
    for (int64_t i = 0; ok && axes > 1 && i < (int64_t)nodes; i++) {
        int64_t cell[8];
        bool starts_cell = true;
        for (int axis = 0; axis < 3; axis++)
            starts_cell &= shape[axis] == 1 || i / steps[axis] % shape[axis] + 1 < shape[axis];
        for (int k = 0; k < 8; k++)
            cell[k] = i + corners[k];
        ok = !starts_cell ||
             surface_add_vtk_cell(r->s, r->out, axes == 2 ? PIXEL : VOXEL, cell, 1 << axes);
    }
    return ok;
}

static bool read_keyword(reading *r, const char *word) {
    if (!strcasecmp(word, "DIMENSIONS"))
        return read_three(r->s, "a dimension", r->shape);
    if (!strcasecmp(word, "ORIGIN"))
        return read_three(r->s, "the origin", r->origin);
    if (!strcasecmp(word, "SPACING") || !strcasecmp(word, "ASPECT_RATIO"))
        return read_three(r->s, "the spacing", r->spacing);
    if (!strcasecmp(word + 1, "_COORDINATES") && strchr("XYZxyz", *word))
        return read_coordinates(r->s, &r->coordinates[(*word | ' ') - 'x']);
    if (!strcasecmp(word, "POINTS")) {
        r->in_extras = false;
        return read_points(r);
    }
    if (!strcasecmp(word, "CELLS") || !strcasecmp(word, "CELL_TYPES"))
        return word[4] == '_' ? add_cells(r, -1) : read_cells(r);
    int type = !strcasecmp(word, "POLYGONS") ? POLYGON
               : !strcasecmp(word, "TRIANGLE_STRIPS")
                   ? STRIP
                   : !strcasecmp(word, "VERTICES") || !strcasecmp(word, "LINES");
    r->in_extras =
        !type && (r->in_extras || !strcasecmp(word, "FIELD") || !strcasecmp(word, "METADATA"));
    if (!type && !r->in_extras && !r->s->binary)
        source_pass_over(r->s, r->s->rest);
    r->s->rest = type ? r->s->rest : NULL;
    return !type || (read_cells(r) && add_cells(r, type));
}

bool read_vtk(source *s, surface *out) {
    bool binary = memmem(s->next, MIN(s->bytes.size, 400), "\nBINARY", 7);
    if (!binary && !source_decode(s))
        return false;
    const char *first = source_line(s), *version = first ? strcasestr(first, "Version") : NULL;
    if (!version || !source_line(s))
        return BAD_SOURCE(s, "a legacy VTK file begins with \"# vtk DataFile Version\"");
    reading r = {s, out, .has_offsets = strtod(version + 7, NULL) >= 5, .spacing = {1, 1, 1}};
    s->binary = binary;
    s->big_endian = true;
    bool ok = true;
    for (const char *word; ok && (word = source_word(s)) && strcasecmp(word, "POINT_DATA") != 0 &&
                           strcasecmp(word, "CELL_DATA") != 0;)
        ok = read_keyword(&r, word);
    ok = ok && (!r.offsets.size || BAD_SOURCE(s, "CELL_TYPES is missing")) &&
         (r.shape[0] == 0 || add_grid(&r));
    for (int axis = 0; axis < 3; axis++)
        buffer_release(&r.coordinates[axis]);
    buffer_release(&r.offsets);
    buffer_release(&r.nodes);
    return ok;
}
