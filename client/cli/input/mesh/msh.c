/* Gmsh's MSH 2 and 4.1, as text and in binary. */
#include "client/cli/input/mesh/surface.h"
#include "common/key_map.h"

static const number_type INT = {'i', 4}, DOUBLE = {'f', 8};

typedef struct {
    source *s;
    surface *out;
    int version;
    bool binary;
    number_type size; /* of tags and counts */
    key_map tags;     /* node tag -> vertex */
} reading;

/* Corners come first among an element's nodes. Points and lines have none here. */
typedef struct {
    int nodes, corners;
    bool is_solid;
} element_type;

static bool find_type(source *s, int64_t number, element_type *out) {
    static const element_type types[] = {
        [1] = {2, 0, 0},   [2] = {3, 3, 0},   [3] = {4, 4, 0},   [4] = {4, 4, 1},
        [5] = {8, 8, 1},   [6] = {6, 6, 1},   [7] = {5, 5, 1},   [8] = {3, 0, 0},
        [9] = {6, 3, 0},   [10] = {9, 4, 0},  [11] = {10, 4, 1}, [12] = {27, 8, 1},
        [13] = {18, 6, 1}, [14] = {14, 5, 1}, [15] = {1, 0, 0},  [16] = {8, 4, 0},
        [17] = {20, 8, 1}, [18] = {15, 6, 1}, [19] = {13, 5, 1}, [20] = {9, 3, 0},
        [21] = {10, 3, 0}, [22] = {12, 3, 0}, [23] = {15, 3, 0}, [24] = {15, 3, 0},
        [25] = {21, 3, 0}, [26] = {4, 0, 0},  [27] = {5, 0, 0},  [28] = {6, 0, 0},
        [29] = {20, 4, 1}, [30] = {35, 4, 1}, [31] = {56, 4, 1}, [36] = {16, 4, 0},
        [37] = {25, 4, 0}, [92] = {64, 8, 1}, [93] = {125, 8, 1}};
    *out = number < (int64_t)COUNT_OF(types) ? types[number] : types[0];
    return out->nodes || BAD_SOURCE(s, "the element type %lld is not supported", (long long)number);
}

/* Reads `count` whole numbers that may be negative, and keeps none. */
static bool skip(source *s, number_type type, int64_t count) {
    double ignored;
    for (int64_t i = 0; i < count; i++)
        if (!source_value(s, type, "a tag", &ignored))
            return false;
    return true;
}

static bool read_tag(reading *r) {
    int64_t tag;
    int32_t known = r->tags.count;
    if (!source_count(r->s, r->size, "a node's tag", &tag))
        return false;
    int32_t number = key_map_number(&r->tags, (uint64_t)tag);
    return number == known ||
           (number < 0 ? OUT_OF_MEMORY(r->s->err)
                       : BAD_SOURCE(r->s, "node %lld is defined twice", (long long)tag));
}

static bool read_element(reading *r, element_type type) {
    int64_t corners[8], tag;
    for (int k = 0; k < type.nodes; k++) {
        if (!source_count(r->s, r->size, "an element's node", &tag))
            return false;
        if (k >= type.corners)
            continue;
        corners[k] = key_map_number(&r->tags, (uint64_t)tag);
        if (corners[k] < 0 || corners[k] >= (int64_t)surface_vertex_count(r->out))
            return BAD_SOURCE(r->s, "an element uses node %lld, which is not defined",
                              (long long)tag);
    }
    r->out->has_extra_nodes |= type.corners && type.nodes > type.corners;
    return !type.corners || (type.is_solid ? surface_add_solid(r->s, r->out, corners, type.corners)
                                           : surface_add_face(r->s, r->out, corners, type.corners));
}

/* Version 2 gives the count as text, even in a binary file. */
static bool read_old_count(reading *r, const char *what, int64_t *count) {
    bool ok = source_integer(r->s, source_word(r->s), "the count", count);
    r->s->binary = r->binary;
    return ok && source_holds(r->s, *count, 8, what);
}

/* A parametric node is followed by its entity's dimension and tag, and its place on a curve or
 * surface. */
static bool read_old_nodes(reading *r, bool parametric) {
    int64_t count, dimension = 0;
    bool ok = read_old_count(r, "nodes", &count);
    for (int64_t i = 0; ok && i < count; i++)
        ok = read_tag(r) && surface_read_vertex(r->s, r->out, DOUBLE) &&
             (!parametric || (source_count(r->s, INT, "a node's dimension", &dimension) &&
                              skip(r->s, INT, 1) && skip(r->s, DOUBLE, dimension % 3)));
    return ok;
}

static bool read_old_elements(reading *r) {
    source *s = r->s;
    int64_t count, number, tags, run = 1;
    element_type type;
    if (!read_old_count(r, "elements", &count))
        return false;
    for (int64_t done = 0; done < count; done += run) {
        if (!(r->binary || skip(s, INT, 1)) ||
            !source_count(s, INT, "an element's type", &number) || !find_type(s, number, &type) ||
            (r->binary && !source_count(s, INT, "a run of elements", &run)) ||
            !source_count(s, INT, "the number of tags", &tags))
            return false;
        for (int64_t i = 0; i < run; i++)
            if (!skip(s, INT, tags + r->binary) || !read_element(r, type))
                return false;
    }
    return true;
}

static bool read_node_block(reading *r, int64_t dimension, int64_t parametric, int64_t count) {
    bool ok = true;
    for (int64_t i = 0; ok && i < count; i++)
        ok = read_tag(r);
    for (int64_t i = 0; ok && i < count; i++)
        ok = surface_read_vertex(r->s, r->out, DOUBLE) &&
             skip(r->s, DOUBLE, parametric ? dimension : 0);
    return ok;
}

static bool read_blocks(reading *r, bool nodes) {
    source *s = r->s;
    const char *what = nodes ? "nodes" : "elements";
    int64_t blocks, total, dimension, kind, count;
    element_type type;
    s->binary = r->binary;
    if (!source_count(s, r->size, "the number of blocks", &blocks) ||
        !source_count(s, r->size, "the count", &total) || !source_holds(s, total, 4, what) ||
        !skip(s, r->size, 2))
        return false;
    for (; blocks > 0; blocks--, total -= count) {
        if (!source_count(s, INT, "a block's dimension", &dimension) || !skip(s, INT, 1) ||
            !source_count(s, INT, "a block's type", &kind) ||
            !source_count(s, r->size, "a block's size", &count) ||
            !source_holds(s, count, 4, what) ||
            !(nodes ? read_node_block(r, dimension, kind, count) : find_type(s, kind, &type)))
            return false;
        for (int64_t i = 0; !nodes && i < count; i++)
            if (!skip(s, r->size, 1) || !read_element(r, type))
                return false;
    }
    return total == 0 ||
           BAD_SOURCE(s, "the blocks do not add up to the number of %s in the header", what);
}

static bool read_format(reading *r) {
    source *s = r->s;
    double version;
    int64_t binary, size;
    if (!source_number(s, source_word(s), "the version", &version) ||
        !source_integer(s, source_word(s), "the file type", &binary) ||
        !source_integer(s, source_word(s), "the data size", &size))
        return false;
    r->version = version >= 2 && version < 3 ? 2 : version == 4.1 ? 4 : 0;
    r->binary = binary != 0;
    r->size = r->version == 2 ? INT : (number_type){'u', size == 4 ? 4 : 8};
    s->big_endian = r->binary && !*s->next; /* the number 1 follows */
    return r->version ||
           BAD_SOURCE(s, "MSH %g is not supported; save it as version 4.1 or 2.2", version);
}

static bool read_sections(reading *r) {
    source *s = r->s;
    bool in_section = false;
    for (char *line; (line = source_line(s));) {
        bool parametric = !strcmp(line = trim(line), "$ParametricNodes");
        bool nodes = parametric || !strcmp(line, "$Nodes");
        if (!strcmp(line, "$MeshFormat") && !read_format(r))
            return false;
        if (!nodes && strcmp(line, "$Elements") != 0) {
            in_section = *line == '$' ? strncmp(line, "$End", 4) != 0 : in_section;
            if (!in_section)
                source_pass_over(s, line);
            continue;
        }
        if (!r->version)
            return BAD_SOURCE(s, "there is no $MeshFormat before %s", line);
        if (!(r->version == 4 ? read_blocks(r, nodes)
              : nodes         ? read_old_nodes(r, parametric)
                              : read_old_elements(r)))
            return false;
        const char *end = source_word(s);
        if (!end || strncmp(end, "$End", 4) != 0)
            return BAD_SOURCE(s, "%s does not end where its count says", line);
        s->binary = false;
    }
    return r->out->faces.size || r->out->solids.size ||
           BAD_SOURCE(s, "there are no triangles, quadrilaterals or solids");
}

bool read_msh(source *s, surface *out) {
    reading r = {.s = s, .out = out};
    size_t head = MIN(s->bytes.size, 40);
    bool binary = memmem(s->next, head, " 1 8", 4) || memmem(s->next, head, " 1 4", 4);
    out->may_repeat_cells = true;
    out->lacks_lines = binary;
    bool ok = (binary || source_decode(s)) && read_sections(&r);
    key_map_release(&r.tags);
    return ok;
}
