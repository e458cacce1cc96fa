/* OBJ, OFF and STL. */
#include "client/cli/input/mesh/surface.h"

static const number_type FLOAT = {'f', 4}, UNSIGNED = {'u', 4};

static bool vertex_from_words(source *s, char **cursor, surface *out) {
    char *words[3];
    double xyz[3];
    for (int axis = 0; axis < 3; axis++)
        words[axis] = next_word(cursor);
    return source_position(s, words, xyz) && surface_add_vertex(s, out, xyz);
}

/* The next line that is more than a comment, without the comment. */
static char *content_line(source *s) {
    for (char *line; (line = source_line(s));) {
        line[strcspn(line, "#")] = 0;
        if (*(line = trim(line)))
            return line;
    }
    return NULL;
}

/* Corners are v, v/vt or v/vt/vn, from 1; negative ones count back from the last vertex. */
static bool read_obj_face(source *s, char *cursor, surface *out) {
    int64_t face[MOST_FACE_CORNERS + 1], count = 0, known = (int64_t)surface_vertex_count(out);
    for (char *word; count <= MOST_FACE_CORNERS && (word = next_word(&cursor)); count++) {
        word[strcspn(word, "/")] = 0;
        if (!source_integer(s, word, "a corner", &face[count]))
            return false;
        if (face[count] == 0 || face[count] > known || face[count] < -known)
            return BAD_SOURCE(s, "vertex %s is out of range: they run from 1 to %lld", word,
                              (long long)known);
        face[count] += face[count] < 0 ? known : -1;
    }
    return surface_add_face(s, out, face, count);
}

/* Those that are read, and those that add nothing to a surface. */
static const char OBJ_KEYWORDS[] = " v f vt vn vp l p g o s usemtl mtllib ";

bool read_obj(source *s, surface *out) {
    if (!source_decode(s))
        return false;
    for (char *at = s->next; (at = strstr(at, "\\\n"));) { /* a continued line */
        char *start = memrchr(s->next, '\n', (size_t)(at - s->next));
        start = start ? start + 1 : s->next;
        if (strchr("vf", start[strspn(start, " \t")]))
            at[1] = ' ';
        at[0] = ' ';
    }
    for (char *line; (line = source_line(s));) {
        char keyword[12];
        const char *start = line + strspn(line, " \t#");
        snprintf(keyword, sizeof keyword, " %.*s ", (int)MIN(strcspn(start, " \t"), 9), start);
        const bool is_vertex = !strcasecmp(keyword, " v "), is_face = !strcasecmp(keyword, " f ");
        if (memchr(line, '#', (size_t)(start - line)) ? is_vertex || is_face
                                                      : !strcasestr(OBJ_KEYWORDS, keyword))
            source_pass_over(s, line);
        line[strcspn(line, "#")] = 0;
        if (next_word(&line) && (is_vertex ? !vertex_from_words(s, &line, out)
                                           : is_face && !read_obj_face(s, line, out)))
            return false;
    }
    return true;
}

static bool read_off_face(source *s, char *line, surface *out) {
    int64_t face[MOST_FACE_CORNERS], count;
    if (!source_integer(s, next_word(&line), "the number of corners", &count))
        return false;
    for (int64_t k = 0; k < MIN(count, MOST_FACE_CORNERS); k++)
        if (!source_integer(s, next_word(&line), "a corner", &face[k]))
            return false;
    return count == 1 || count == 2 || surface_add_face(s, out, face, count);
}

bool read_off(source *s, surface *out) {
    if (!source_decode(s))
        return false;
    char *line = content_line(s), *keyword = line ? strcasestr(line, "OFF") : NULL;
    if (keyword && (memchr(line, '4', (size_t)(keyword - line)) ||
                    memchr(line, 'n', (size_t)(keyword - line))))
        return BAD_SOURCE(s, "only three-dimensional OFF is supported");
    if (keyword) /* the counts may follow on the same line, even without a space */
        line = *trim(keyword + 3) ? keyword + 3 : content_line(s);
    int64_t vertices, faces;
    if (!line)
        return BAD_SOURCE(s, "the numbers of vertices and faces are missing");
    if (!source_integer(s, next_word(&line), "the number of vertices", &vertices) ||
        !source_integer(s, next_word(&line), "the number of faces", &faces) ||
        !source_holds(s, vertices, 6, "vertices") || !source_holds(s, faces, 4, "faces"))
        return false;
    for (int64_t i = 0; i < vertices + faces; i++) {
        if (!(line = content_line(s)))
            return BAD_SOURCE(s, "the file ends after %lld of its %lld vertices and faces",
                              (long long)i, (long long)(vertices + faces));
        if (!(i < vertices ? vertex_from_words(s, &line, out) : read_off_face(s, line, out)))
            return false;
    }
    return !content_line(s) || BAD_SOURCE(s, "there are more lines than the header's counts");
}

enum { STL_HEADER = 80, STL_TRIANGLE = 50 };

/* The word "solid" proves nothing: many binary files begin with it. */
bool is_binary_stl(const buffer *bytes) {
    return bytes->size >= STL_HEADER + 4 &&
           (double)(bytes->size - STL_HEADER - 4) ==
               STL_TRIANGLE * binary_number(bytes->data + STL_HEADER, UNSIGNED, false);
}

static bool close_facet(source *s, surface *out, int64_t corners) {
    int64_t face[MOST_FACE_CORNERS];
    for (int64_t k = 0; k < MIN(corners, MOST_FACE_CORNERS); k++)
        face[k] = (int64_t)surface_vertex_count(out) - corners + k;
    return surface_add_face(s, out, face, corners);
}

static bool read_binary_stl(source *s, surface *out) {
    int64_t count;
    s->binary = true;
    s->next += STL_HEADER;
    if (!source_count(s, UNSIGNED, "the number of triangles", &count) ||
        !source_holds(s, count, STL_TRIANGLE, "triangles"))
        return false;
    if (source_remaining(s) / STL_TRIANGLE != (size_t)count)
        return BAD_SOURCE(s, "the header claims %lld triangles, but %zu follow", (long long)count,
                          source_remaining(s) / STL_TRIANGLE);
    for (int64_t t = 0; t < count; t++, s->next += 2) {
        s->next += 3 * FLOAT.size; /* the normal */
        for (int k = 0; k < 3; k++)
            if (!surface_read_vertex(s, out, FLOAT))
                return false;
        if (!close_facet(s, out, 3))
            return false;
    }
    return true;
}

bool read_stl(source *s, surface *out) {
    out->needs_welding = true;
    /* Text, even in UTF-16, never has three zero bytes in a row. */
    if (is_binary_stl(&s->bytes) || (s->bytes.size >= STL_HEADER + 4 &&
                                     memmem(s->bytes.data, MIN(s->bytes.size, 1000), "\0\0\0", 3)))
        return read_binary_stl(s, out);
    if (!source_decode(s))
        return false;
    int64_t corners = 0;
    bool open = false;
    int spare = 0; /* numbers that are to come and are not needed */
    for (const char *word; (word = source_word(s));)
        if (!strcasecmp(word, "solid") || !strcasecmp(word, "endsolid")) {
            open = !strcasecmp(word, "solid");
            s->rest = NULL; /* its name */
        } else if (!strcasecmp(word, "vertex")) {
            corners++;
            if (!surface_read_vertex(s, out, FLOAT))
                return false;
        } else if (!strcasecmp(word, "endloop")) {
            if (!close_facet(s, out, corners))
                return false;
            corners = 0;
        } else if (!strcasecmp(word, "facet") && corners) {
            return BAD_SOURCE(s, "the facet before this one has no endloop");
        } else if (!strcasecmp(word, "normal") || !strcasecmp(word, "color")) {
            spare = 3;
        } else if (count_numbers_in(word) && spare-- <= 0) {
            source_note(s, s->line,
                        "this number belongs to no vertex, and the rest of its line was skipped");
            s->rest = NULL;
        }
    return (!corners && !open) || BAD_SOURCE(s, "the file is cut short: it has no endsolid");
}
