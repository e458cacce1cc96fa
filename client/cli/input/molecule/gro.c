/* GROMACS's GRO files: for each frame a title, a count, the atoms in nanometres, and the box. */
#include "client/cli/input/molecule/molecule.h"

/* The coordinates start in column 21, and are as wide as their decimal points are apart. */
static bool read_atom(source *s, const char *line, const reading_options *options,
                      atom_sieve *sieve, molecule *out) {
    const char *first = strlen(line) > 20 ? strchr(line + 20, '.') : NULL,
               *second = first ? strchr(first + 1, '.') : NULL;
    size_t width = second ? (size_t)(second - first) : 0;
    if (width < 5 || width > 24 || strlen(line) < 20 + 3 * width)
        return BAD_SOURCE(s,
                          "an atom must have three coordinates of equal width, from column 21 on");
    column residue = columns_of(line, 6, 10), name = columns_of(line, 11, 15);
    atom a = {.element = element_from_name(name.text, residue.text), .is_by_name = true};
    if (a.element < 0)
        return BAD_SOURCE(s, "the element of atom \"%s\" is not known", name.text);
    column c[3];
    for (size_t axis = 0; axis < 3; axis++)
        c[axis] = columns_of(line, 21 + axis * width, 20 + (axis + 1) * width);
    if (!source_position(s, (char *[]){c[0].text, c[1].text, c[2].text}, a.position))
        return false;
    for (size_t axis = 0; axis < 3; axis++)
        a.position[axis] *= 10;
    a.names =
        names_of(columns_of(line, 11, 15).text, residue.text, NULL, columns_of(line, 1, 5).text);
    if (sieve_keeps(sieve, options, residue.text, 0, ' '))
        molecule_add(s, out, a);
    return true;
}

/* The diagonal, and perhaps the rest of the three edges. */
static void read_box(char *line, vec3 cell[3]) {
    char *words[9];
    double n[9] = {0};
    split_words(line, words, 9);
    for (int i = 0; i < 9 && words[i] && parse_number(words[i], &n[i]); i++)
        n[i] *= 10;
    cell[0] = (vec3){n[0], n[3], n[4]};
    cell[1] = (vec3){n[5], n[1], n[6]};
    cell[2] = (vec3){n[7], n[8], n[2]};
}

static bool read_frame(source *s, const reading_options *options, atom_sieve *sieve,
                       molecule *out) {
    int64_t count;
    char *line = source_line(s) ? source_line(s) : NULL;
    if (!source_integer(s, line ? trim(line) : NULL, "the number of atoms", &count) ||
        !source_holds(s, count, 30, "atoms"))
        return false;
    molecule_next_frame(options, out);
    for (int64_t i = 0; i < count; i++)
        if (!((line = source_line(s)) || BAD_SOURCE(s, "the file ends after %lld of %lld atoms",
                                                    (long long)i, (long long)count)) ||
            (out->frame == out->frames && !read_atom(s, line, options, sieve, out)))
            return false;
    line = source_line(s);
    if (line && line[strspn(line, " \t0123456789.+-eE")])
        return BAD_SOURCE(s, "there are more atoms than the count above them says");
    if (line && out->frame == out->frames)
        read_box(line, out->cell);
    return true;
}

bool read_gro(source *s, const reading_options *options, molecule *out) {
    atom_sieve sieve = {0};
    bool ok = true;
    *out = (molecule){0};
    while (ok && s->next[strspn(s->next, " \t\n")])
        ok = read_frame(s, options, &sieve, out);
    if (ok)
        source_note(
            s, 0, "nanometres became angstrom, and the elements were taken from the atoms' names");
    return sieve_finish(&sieve, s, options, out, ok);
}
