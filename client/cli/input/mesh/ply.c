/* PLY, as text and in both byte orders. */
#include "client/cli/input/mesh/surface.h"

typedef struct {
    const char *element; /* set on the entry that begins one, which is no property */
    int64_t count;
    number_type type, length; /* `length.size` is 0 unless it is a list */
    int axis;                 /* 0 to 2 for a coordinate, CORNERS, or -1 */
} declaration;

enum { CORNERS = 3 };

static bool read_type(source *s, const char *word, number_type *type) {
    static const char *const names[] = {"char",  "uchar",  "short",   "ushort",  "int",   "uint",
                                        "float", "double", "int8",    "uint8",   "int16", "uint16",
                                        "int32", "uint32", "float32", "float64", "int64", "uint64"};
    static const number_type types[] = {{'i', 1}, {'u', 1}, {'i', 2}, {'u', 2},
                                        {'i', 4}, {'u', 4}, {'f', 4}, {'f', 8}};
    for (size_t i = 0; word && i < COUNT_OF(names); i++)
        if (strcasecmp(word, names[i]) == 0) {
            *type = i < 16 ? types[i % 8] : (number_type){i == 16 ? 'i' : 'u', 8};
            return true;
        }
    return BAD_SOURCE(s, "\"%.20s\" is not a PLY type", word ? word : "");
}

static bool read_property(source *s, char **words, declaration *d) {
    bool list = words[1] && strcasecmp(words[1], "list") == 0;
    const char *name = words[list ? 4 : 2] ? words[list ? 4 : 2] : "";
    static const char *const axes[] = {"x", "y", "z"};
    d->axis = list && !strncasecmp(name, "vertex_ind", 10) ? CORNERS : -1;
    for (int axis = 0; !list && axis < 3; axis++)
        d->axis = strcasecmp(name, axes[axis]) == 0 ? axis : d->axis;
    return (!list || read_type(s, words[2], &d->length)) &&
           read_type(s, words[list ? 3 : 1], &d->type);
}

static bool read_header(source *s, buffer *declarations) {
    bool binary = false;
    char *line, *words[5];
    while ((line = source_line(s))) {
        declaration d = {0};
        if (split_words(line, words, 5) == 0)
            continue;
        if (!strcasecmp(words[0], "end_header"))
            break;
        if (!strcasecmp(words[0], "format") && words[1]) {
            binary = !strncasecmp(words[1], "binary", 6);
            s->big_endian = !strcasecmp(words[1], "binary_big_endian");
        } else if (!strcasecmp(words[0], "element")) {
            d.element = words[1];
            if (!source_integer(s, words[2], "the number of elements", &d.count))
                return false;
        } else if (!strcasecmp(words[0], "property") &&
                   !((declarations->size || BAD_SOURCE(s, "a property comes before any element")) &&
                     read_property(s, words, &d))) {
            return false;
        }
        if ((d.element || d.type.size) && !buffer_append(declarations, &d, sizeof d))
            return OUT_OF_MEMORY(s->err);
    }
    s->binary = binary;
    return line || BAD_SOURCE(s, "there is no end_header");
}

/* Properties that are not needed may hold anything, NaN too. */
static bool skip_value(source *s, number_type type) {
    double ignored;
    return s->binary ? source_value(s, type, "a value", &ignored)
                     : source_word(s) || BAD_SOURCE(s, "the file ends where a value should be");
}

static bool read_list(source *s, const declaration *d, bool is_face, surface *out) {
    int64_t length, face[MOST_FACE_CORNERS];
    if (!source_count(s, d->length, "the length of a list", &length))
        return false;
    if (is_face && length > MOST_FACE_CORNERS)
        return surface_add_face(s, out, face, length);
    for (int64_t k = 0; k < length; k++)
        if (!(is_face ? source_count(s, d->type, "a corner", &face[k]) : skip_value(s, d->type)))
            return false;
    return !is_face || surface_add_face(s, out, face, length);
}

static bool read_element(source *s, const declaration *first, const declaration *end,
                         surface *out) {
    bool vertices = !strcasecmp(first->element, "vertex"),
         faces = !strcasecmp(first->element, "face");
    size_t bytes = 0;
    int found = 0;
    for (const declaration *d = first + 1; d < end; d++) {
        bytes += !s->binary ? 2 : d->length.size ? d->length.size : d->type.size;
        found |= d->axis >= 0 ? 1 << d->axis : 0;
    }
    if (!source_holds(s, first->count, bytes, first->element))
        return false;
    if (first->count && (vertices ? (found & 3) != 3 : faces && !(found >> CORNERS)))
        return BAD_SOURCE(s, "the element %s has no %s", first->element,
                          vertices ? "x and y" : "vertex_indices");
    if (!strcasecmp(first->element, "tristrips"))
        return BAD_SOURCE(s, "triangle strips are not supported; save the mesh with faces");
    for (int64_t i = 0; i < first->count; i++) {
        double xyz[3] = {0};
        for (const declaration *d = first + 1; d < end; d++)
            if (!(d->length.size ? read_list(s, d, faces && d->axis == CORNERS, out)
                  : vertices && d->axis >= 0
                      ? source_value(s, d->type, "a coordinate", &xyz[d->axis])
                      : skip_value(s, d->type)))
                return false;
        if (vertices && !surface_add_vertex(s, out, xyz))
            return false;
    }
    return true;
}

bool read_ply(source *s, surface *out) {
    auto_buffer list = {0};
    bool ok =
        (memmem(s->next, MIN(s->bytes.size, 4096), "format binary", 13) || source_decode(s)) &&
        read_header(s, &list);
    size_t count = BUFFER_COUNT(&list, declaration);
    const declaration *all = BUFFER_ITEMS(&list, declaration);
    for (size_t first = 0, end = 1; ok && first < count; first = end++) {
        while (end < count && !all[end].element)
            end++;
        ok = read_element(s, all + first, all + end, out);
    }
    return ok && (s->binary || !source_word(s) ||
                  BAD_SOURCE(s, "there is more data than the header declares"));
}
