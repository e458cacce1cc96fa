/* MDL's MOL files, V2000 and V3000, and SDF, in which each is a frame. */
#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"

static bool add_atom(source *s, char *const fields[4], molecule *out) {
    atom a = {.element = fields[0] ? element_number(fields[0]) : -1};
    if (!source_position(s, fields + 1, a.position))
        return false;
    molecule_add(s, out, a);
    return a.element > 0 ||
           BAD_SOURCE(s, "\"%.20s\" is an unknown element", fields[0] ? fields[0] : "");
}

static bool read_old_atoms(source *s, const char *counts, molecule *out) {
    int64_t count, code;
    if (!source_integer(s, columns_of(counts, 1, 3).text, "the number of atoms", &count))
        return false;
    for (int64_t i = 0; i < count; i++) {
        const char *line = source_line(s);
        if (!line)
            return BAD_SOURCE(s, "the file ends after %lld of %lld atoms", (long long)i,
                              (long long)count);
        column c[4] = {columns_of(line, 32, 34), columns_of(line, 1, 10), columns_of(line, 11, 20),
                       columns_of(line, 21, 30)};
        if (!add_atom(s, (char *[]){c[0].text, c[1].text, c[2].text, c[3].text}, out))
            return false;
        code = strtol(columns_of(line, 37, 39).text, NULL, 10); /* 1 is +3, and 7 is -3 */
        out->net_charge += code > 0 && code < 8 ? (double)(4 - code) : 0;
    }
    return true;
}

/* The rest of a line after "M  V30". A hyphen at its end continues it. */
static bool read_new_atom(source *s, char *line, molecule *out) {
    char *words[5];
    const char *charge = strstr(line, "CHG=");
    out->net_charge += charge ? (double)strtol(charge + 4, NULL, 10) : 0;
    split_words(line, words, 5);
    return add_atom(s, words + 1, out);
}

static bool is_old_atom(const char *line) {
    return strlen(line) > 31 && line[5] == '.' && line[15] == '.' && line[25] == '.';
}

/* Lines "M  CHG" replace the charges of the atoms' own lines. */
static bool read_properties(source *s, molecule *out) {
    bool in_atoms = false, replaced = false;
    for (char *line; (line = source_line(s));) {
        bool is_new = !strncmp(line, "M  V30", 6);
        if (!strncmp(line, "M  END", 6) || !strncmp(line, "$$$$", 4))
            return *line == 'M' || BAD_SOURCE(s, "\"M  END\" is missing");
        if (!strncmp(line, "M  CHG", 6)) {
            out->net_charge *= replaced;
            replaced = true;
            for (size_t at = 14; at < strlen(line); at += 8)
                out->net_charge += (double)strtol(columns_of(line, at, at + 3).text, NULL, 10);
        }
        if (in_atoms && !is_new)
            source_pass_over(s, line);
        if (!is_new && !in_atoms && is_old_atom(line))
            return BAD_SOURCE(s, "there are more atoms than the count above them says");
        for (const char *more;
             is_new && text_ends_with(trim(line), "-") && (more = source_line(s));) {
            more += strncmp(more, "M  V30 ", 7) ? 0 : 7;
            memmove(strrchr(line, '-'), more, strlen(more) + 1);
        }
        if (is_new && (strstr(line, "BEGIN ATOM") || strstr(line, "END ATOM")))
            in_atoms = strstr(line, "BEGIN");
        else if (is_new && in_atoms && !read_new_atom(s, line + 6, out))
            return false;
    }
    return true;
}

bool read_sdf(source *s, const reading_options *options, molecule *out) {
    *out = (molecule){0};
    while (s->next[strspn(s->next, " \t\n")]) {
        molecule_next_frame(options, out);
        if (out->frame == out->frames) {
            out->has_net_charge = true;
            const char *program = source_line(s) ? source_line(s) : NULL,
                       *counts = source_line(s) ? source_line(s) : NULL;
            if (!program || !counts)
                return BAD_SOURCE(s, "the file ends within the four lines of a header");
            if (!(strstr(counts, "V3000") || read_old_atoms(s, counts, out)) ||
                !read_properties(s, out))
                return false;
            out->is_drawing = strcmp(columns_of(program, 21, 22).text, "2D") == 0;
        }
        for (const char *line; (line = source_line(s)) && strncmp(line, "$$$$", 4) != 0;)
            ;
    }
    return molecule_finish(s, options, out);
}
