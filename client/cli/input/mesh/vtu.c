/* VTK's XML files of unstructured grids and polygons. */
#include <expat.h>

#include "client/cli/input/mesh/surface.h"

/* A polyhedron's faces stand in one list, or since version 2.3 in the last four arrays. */
enum {
    POINTS,
    CONNECTIVITY,
    OFFSETS,
    TYPES,
    FACES,
    FACE_CORNERS,
    FACE_ENDS,
    CELL_FACES,
    CELL_FACES_ENDS,
    ARRAYS
};
static const char *const ARRAY_NAMES[ARRAYS] = {"",
                                                "connectivity",
                                                "offsets",
                                                "types",
                                                "faces",
                                                "face_connectivity",
                                                "face_offsets",
                                                "polyhedron_to_faces",
                                                "polyhedron_offsets"};

typedef struct {
    source *s;
    surface *out;
    XML_Parser parser;
    bool failed;
    array_encoding encoding;
    const char *appended; /* where that data starts, or NULL */
    bool appended_base64;
    /* Of the present piece. */
    double point_count, first_vertex;
    enum { ELSEWHERE, IN_POINTS, IN_CELLS } place;
    buffer arrays[ARRAYS]; /* double */
    /* Of the DataArray that is open, if it is needed and its numbers are in the XML. */
    buffer *array, text;
    number_type type;
    bool is_text;
    int depth; /* of the elements within it */
} reading;

static const char *attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (!strcmp(*attributes, name))
            return attributes[1];
    return "";
}

static bool begin_file(reading *r, const char **attributes) {
    const char *kind = attribute(attributes, "type"),
               *compressor = attribute(attributes, "compressor");
    r->encoding =
        (array_encoding){{'u', strcmp(attribute(attributes, "header_type"), "UInt64") ? 4 : 8},
                         !strcmp(attribute(attributes, "byte_order"), "BigEndian"),
                         *compressor != 0};
    if (strcmp(kind, "UnstructuredGrid") != 0 && strcmp(kind, "PolyData") != 0)
        return BAD_SOURCE(r->s, "holds \"%.30s\"; only UnstructuredGrid and PolyData are read",
                          kind);
    return !*compressor || !strcmp(compressor, "vtkZLibDataCompressor") ||
           BAD_SOURCE(r->s, "is packed by %.30s; save it with ZLib or without compression",
                      compressor);
}

static bool begin_array(reading *r, const char **attributes) {
    const char *name = attribute(attributes, "Name"), *type = attribute(attributes, "type"),
               *format = attribute(attributes, "format");
    int which = r->place == IN_POINTS ? POINTS : CONNECTIVITY;
    while (which != POINTS && which < ARRAYS && strcmp(name, ARRAY_NAMES[which]) != 0)
        which++;
    if (which == ARRAYS)
        return true;
    size_t bits = strtoul(type + strcspn(type, "0123456789"), NULL, 10);
    r->type = (number_type){(char)(*type | ' '), bits / 8};
    bool is_whole = (*type == 'I' || *type == 'U') && (bits == 8 || bits == 16);
    if (!is_whole && !(*type && strchr("FIU", *type) && (bits == 32 || bits == 64)))
        return BAD_SOURCE(r->s, "\"%.20s\" is not a supported data type", type);
    if (strcmp(format, "appended") != 0) {
        r->array = &r->arrays[which];
        r->is_text = strcmp(format, "binary") != 0;
        r->text.size = 0;
        return true;
    }
    const char *end = r->s->bytes.data + r->s->bytes.size;
    size_t offset = strtoull(attribute(attributes, "offset"), NULL, 10);
    if (!r->appended || offset > (size_t)(end - r->appended))
        return BAD_SOURCE(r->s, "the appended data of a DataArray is missing");
    return vtu_read_bytes(r->s, &r->encoding, r->type, r->appended_base64, r->appended + offset,
                          end, &r->arrays[which]);
}

static bool add_points(reading *r) {
    size_t count = BUFFER_COUNT(&r->arrays[POINTS], double);
    bool ok = (double)count == 3 * r->point_count ||
              BAD_SOURCE(r->s, "Points has %zu numbers, which are not three for each of %.0f",
                         count, r->point_count);
    for (size_t i = 0; ok && i + 2 < count; i += 3)
        ok = surface_add_vertex(r->s, r->out, BUFFER_ITEMS(&r->arrays[POINTS], double) + i);
    r->arrays[POINTS].size = 0;
    return ok;
}

/* Of an array of counts or indices; -1 if there is no such item, or it is neither. */
static int64_t item(const reading *r, int which, int64_t index) {
    const buffer *numbers = &r->arrays[which];
    const double value = index >= 0 && index < (int64_t)BUFFER_COUNT(numbers, double)
                             ? BUFFER_ITEMS(numbers, double)[index]
                             : -1;
    return value >= 0 && value < 0x1p40 ? (int64_t)value : -1;
}

/* Appends a face's count and corners. */
static bool append_face(const reading *r, int which, int64_t first, int64_t count, buffer *stream) {
    bool sound = count >= 0 && count <= MOST_FACE_CORNERS;
    buffer_append(stream, &count, sizeof count);
    for (int64_t k = 0; sound && k < count; k++) {
        const int64_t point = item(r, which, first + k);
        sound = point >= 0 && (double)point < r->point_count;
        buffer_append(stream, &(int64_t){point + (int64_t)r->first_vertex}, sizeof point);
    }
    return sound;
}

/* `next` is where its faces begin, in FACES or in CELL_FACES, and moves past them. */
static bool add_polyhedron(reading *r, int64_t cell, int64_t *next) {
    const bool is_listed = r->arrays[FACES].size > 0;
    const int64_t faces =
        is_listed ? item(r, FACES, (*next)++) : item(r, CELL_FACES_ENDS, cell) - *next;
    auto_buffer stream = {0};
    bool sound = faces > 0;
    buffer_append(&stream, &faces, sizeof faces);
    for (int64_t k = 0; sound && k < faces; k++) {
        const int64_t entry = item(r, is_listed ? FACES : CELL_FACES, (*next)++),
                      first = is_listed ? *next
                              : entry   ? item(r, FACE_ENDS, entry - 1)
                                        : 0,
                      count = is_listed ? entry : item(r, FACE_ENDS, entry) - first;
        sound =
            entry >= 0 && append_face(r, is_listed ? FACES : FACE_CORNERS, first, count, &stream);
        *next += is_listed ? count : 0;
    }
    return (!stream.failed || OUT_OF_MEMORY(r->s->err)) &&
           (sound ||
            BAD_SOURCE(r->s, "the faces of cell %lld are missing or damaged", (long long)cell)) &&
           surface_add_vtk_cell(r->s, r->out, POLYHEDRON, BUFFER_ITEMS(&stream, int64_t),
                                (int64_t)BUFFER_COUNT(&stream, int64_t));
}

/* A `type` of 0 takes each cell's own. */
static bool add_cells(reading *r, int type) {
    const double *indices = BUFFER_ITEMS(&r->arrays[CONNECTIVITY], double),
                 *offsets = BUFFER_ITEMS(&r->arrays[OFFSETS], double);
    const size_t cells = BUFFER_COUNT(&r->arrays[OFFSETS], double),
                 count = BUFFER_COUNT(&r->arrays[CONNECTIVITY], double);
    int64_t *nodes = calloc(count + 1, sizeof *nodes);
    bool ok = (nodes || OUT_OF_MEMORY(r->s->err)) &&
              (type || r->arrays[TYPES].size == r->arrays[OFFSETS].size ||
               BAD_SOURCE(r->s, "types and offsets differ in number"));
    for (size_t i = 0; ok && i < count; i++)
        if ((ok = (indices[i] >= 0 && indices[i] < r->point_count) ||
                  BAD_SOURCE(r->s, "point %g is out of range", indices[i])))
            nodes[i] = (int64_t)(indices[i] + r->first_vertex);
    int64_t next_face = 0;
    for (size_t i = 0; ok && i < cells; i++) {
        double start = i ? offsets[i - 1] : 0,
               own = type ? type : BUFFER_ITEMS(&r->arrays[TYPES], double)[i];
        ok = ((offsets[i] >= start && offsets[i] <= (double)count && own >= 0 && own < 256) ||
              BAD_SOURCE(r->s, "cell %zu has a bad offset or type", i)) &&
             (own == POLYHEDRON
                  ? add_polyhedron(r, (int64_t)i, &next_face)
                  : surface_add_vtk_cell(r->s, r->out, (int64_t)own, nodes + (size_t)start,
                                         (int64_t)offsets[i] - (int64_t)start));
    }
    free(nodes);
    for (int which = CONNECTIVITY; which < ARRAYS; which++)
        r->arrays[which].size = 0;
    return ok;
}

static void settle(reading *r, bool ok) {
    r->failed = !ok;
    if (!ok)
        XML_StopParser(r->parser, XML_FALSE);
}

static bool holds_cells(const char *name) {
    return !strcmp(name, "Cells") || !strcmp(name, "Polys") || !strcmp(name, "Strips");
}

static void on_start(void *context, const char *name, const char **attributes) {
    reading *r = context;
    r->s->line = XML_GetCurrentLineNumber(r->parser);
    if (r->array || r->failed) {
        r->depth++;
    } else if (!strcmp(name, "VTKFile")) {
        settle(r, begin_file(r, attributes));
    } else if (!strcmp(name, "Piece")) {
        r->point_count = (double)strtoul(attribute(attributes, "NumberOfPoints"), NULL, 10);
        r->first_vertex = (double)surface_vertex_count(r->out);
        r->out->needs_welding |= r->first_vertex > 0;
        settle(r, r->point_count < INT32_MAX || BAD_SOURCE(r->s, "NumberOfPoints is too large"));
    } else if (!strcmp(name, "Points") || holds_cells(name)) {
        r->place = holds_cells(name) ? IN_CELLS : IN_POINTS;
    } else if (!strcmp(name, "DataArray") && r->place != ELSEWHERE) {
        settle(r, begin_array(r, attributes));
    }
}

static void on_text(void *context, const char *text, int length) {
    reading *r = context;
    if (r->array && !r->depth && !r->failed)
        settle(r, buffer_append(&r->text, text, (size_t)length) || OUT_OF_MEMORY(r->s->err));
}

static void on_end(void *context, const char *name) {
    reading *r = context;
    if (r->depth || r->failed) {
        r->depth--;
    } else if (r->array) {
        settle(r, !r->text.size ||
                      (r->is_text ? vtu_read_text(r->s, r->text.data, r->array)
                                  : vtu_read_bytes(r->s, &r->encoding, r->type, true, r->text.data,
                                                   r->text.data + r->text.size, r->array)));
        r->array = NULL;
    } else if (!strcmp(name, "Points") || holds_cells(name)) {
        r->place = ELSEWHERE;
        settle(r, holds_cells(name) ? add_cells(r, *name == 'P'   ? POLYGON
                                                   : *name == 'S' ? STRIP
                                                                  : 0)
                                    : add_points(r));
    }
}

/* Appended data is not XML, so the parser gets only what comes before it. */
bool read_vtu(source *s, surface *out) {
    enum { PIECE = 1 << 20 };
    const char *tag = memmem(s->bytes.data, s->bytes.size, "<AppendedData", 13);
    if (!tag && !source_decode(s))
        return false;
    reading r = {s, out, .parser = XML_ParserCreate("UTF-8")};
    if (!r.parser)
        return OUT_OF_MEMORY(s->err);
    const char *mark = tag ? strchr(tag, '_') : NULL;
    r.appended = mark ? mark + 1 : NULL;
    r.appended_base64 = mark && memmem(tag, (size_t)(mark - tag), "base64", 6);
    XML_SetUserData(r.parser, &r);
    XML_SetElementHandler(r.parser, on_start, on_end);
    XML_SetCharacterDataHandler(r.parser, on_text);
    const size_t size = tag ? (size_t)(tag - s->bytes.data) : s->bytes.size;
    bool ok = true;
    for (size_t at = 0; ok && at <= size; at += PIECE) /* expat copies what it gets, up to 1 GiB */
        ok = XML_Parse(r.parser, s->bytes.data + at, (int)MIN(size - at, PIECE),
                       !tag && at + PIECE > size) == XML_STATUS_OK;
    if (!ok && !r.failed) {
        s->line = XML_GetCurrentLineNumber(r.parser);
        source_error(s, "is not well-formed XML: %s", XML_ErrorString(XML_GetErrorCode(r.parser)));
    }
    XML_ParserFree(r.parser);
    for (int i = 0; i < ARRAYS; i++)
        buffer_release(&r.arrays[i]);
    buffer_release(&r.text);
    return ok;
}
