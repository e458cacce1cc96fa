/* PDB files, and PQR files, which put a charge and a radius after the coordinates. */
#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"

typedef struct {
    source *s;
    const reading_options *options;
    atom_sieve sieve;
    bool has_overflowed, has_left_columns;
} reading;

enum { MOST_WORDS = 16, LONGEST_RECORD = 400 };

/* A minus sign after a digit starts a number: wide coordinates fill their columns. */
static int split_record(const char *line, char spaced[2 * LONGEST_RECORD], char **words) {
    char *to = spaced;
    for (const char *c = line; *c; *to++ = *c++)
        if (*c == '-' && c > line && isdigit((unsigned char)c[-1]))
            *to++ = ' ';
    *to = 0;
    return split_words(spaced, words, MOST_WORDS);
}

/* Five numbers end the record, but for an element symbol, and the residue number precedes them. */
static bool read_free_numbers(char **words, int count, double numbers[5]) {
    if (count < 8 || count > MOST_WORDS)
        return false;
    count -= element_number(words[count - 1]) >= 0 && isalpha((unsigned char)words[count - 1][0]);
    char **first = words + count - 5;
    for (int i = 0; i < 5; i++)
        if (!parse_number(first[i], &numbers[i]))
            return false;
    bool shifted =
        !strchr(first[0], '.') && strchr(first[1], '.') && isalpha((unsigned char)*first[-1]);
    return strpbrk(first[-1], "0123456789") && !strchr(first[-1], '.') && !shifted;
}

static bool read_fixed_numbers(const char *line, double numbers[5]) {
    char spaced[2 * LONGEST_RECORD], *words[MOST_WORDS];
    if (strlen(line) < 56 || line[34] != '.' || line[42] != '.' || line[50] != '.')
        return false;
    for (size_t i = 0; i < 3; i++)
        if (!parse_number(columns_of(line, 31 + 8 * i, 38 + 8 * i).text, &numbers[i]))
            return false;
    double extra;
    int count = split_record(line + 54, spaced, words);
    return count >= 2 && parse_number(words[0], &numbers[3]) &&
           parse_number(words[1], &numbers[4]) && (count == 2 || !parse_number(words[2], &extra));
}

/* After the residue's name come its number, or a chain and that, perhaps run together. */
static atom_names pqr_names(char *const *words, int count) {
    const char *next = count > 2 ? words[2] : "";
    const int letters = (int)strcspn(next, "-0123456789");
    char chain[5];
    snprintf(chain, sizeof chain, "%.*s", MIN(letters, 4), next);
    return names_of(words[0], words[1], chain,
                    next[letters] || count < 4 ? next + letters : words[3]);
}

static bool read_pqr_atom(reading *r, char *line, molecule *out) {
    char spaced[2 * LONGEST_RECORD], *words[MOST_WORDS];
    double n[5];
    int count = split_record(line, spaced, words);
    if (!read_free_numbers(words, count, n) && !read_fixed_numbers(line, n)) {
        for (int i = MAX(5, count - 5); count >= 10 && i < MIN(count, MOST_WORDS); i++)
            if (!parse_number(words[i], n) && (i > 5 || strlen(words[i]) > 5))
                return source_number(r->s, words[i], "a coordinate, charge or radius", n);
        return BAD_SOURCE(r->s,
                          "an atom must end with its residue number and five numbers: x, y, z, "
                          "charge and radius");
    }
    if (n[4] < 0)
        return BAD_SOURCE(r->s, "the radius is negative: %g", n[4]);
    int name =
        count > 3 && strlen(words[0]) <= strlen("HETATM") ? 2 : 1; /* the serial may be glued on */
    if (sieve_keeps(&r->sieve, r->options, words[name + 1], 0, ' '))
        molecule_add(r->s, out,
                     (atom){{n[0], n[1], n[2]},
                            n[3],
                            n[4],
                            .element = MAX(0, element_from_name(words[name], words[name + 1])),
                            .is_by_name = true,
                            .names = pqr_names(words + name, count - name)});
    return true;
}

/* Without columns 77 and 78, the symbol is right-aligned in the name's first two: " CA " is carbon
 * and "CA  " calcium. Names of four letters, and programs that align left, break that rule. */
static int pdb_element(const char *line, bool *is_by_name) {
    column symbol = columns_of(line, 77, 78), name = columns_of(line, 13, 16);
    if (isalpha((unsigned char)symbol.text[0]) && !isdigit((unsigned char)symbol.text[1]))
        return element_number(symbol.text);
    *is_by_name = true;
    char two[3] = {line[12], line[13]};
    bool in_polymer = toupper((unsigned char)line[0]) == 'A';
    bool long_hydrogen = toupper((unsigned char)line[12]) == 'H' && strlen(name.text) > 2;
    if (isalpha((unsigned char)two[0]) && isalpha((unsigned char)two[1]) && !long_hydrogen &&
        !(in_polymer && strchr("CNOSH", two[0])) && element_number(two) > 0 &&
        !strpbrk(name.text, "+-") && strcmp(name.text, columns_of(line, 18, 21).text) != 0)
        return element_number(two);
    return element_from_name(name.text, columns_of(line, 18, 21).text);
}

/* A serial or residue number that is too long for its columns pushes the rest of the line right.
 * Its leading digits go, until the coordinates' decimal points are in their place. */
static bool undo_overflow(char *line) {
    const size_t length = strlen(line);
    static const size_t fields[][2] = {{6, 11}, {22, 26}}; /* where each starts and ends, from 0 */
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        char *start = line + fields[i][0];
        while (strlen(line) > 54 && !(line[34] == '.' && line[42] == '.' && line[50] == '.') &&
               isdigit((unsigned char)line[fields[i][1]])) {
            memmove(start, start + 1, strlen(start));
        }
    }
    return strlen(line) < length;
}

static bool read_columns(source *s, const char *line, double position[3]) {
    static const char *const axes[] = {"x (columns 31 to 38)", "y (columns 39 to 46)",
                                       "z (columns 47 to 54)"};
    if (strlen(line) < 54 || strchr(line, '\t'))
        return BAD_SOURCE(s, "an atom must have its coordinates in columns 31 to 54");
    for (size_t i = 0; i < 3; i++)
        if (!source_number(s, columns_of(line, 31 + 8 * i, 38 + 8 * i).text, axes[i], &position[i]))
            return false;
    return !(line[29] == '-' || isdigit((unsigned char)line[29]) || line[37] == ' ' ||
             line[45] == ' ') ||
           BAD_SOURCE(s, "the coordinates are not aligned to columns 31 to 54");
}

/* Three decimals tell a coordinate from an occupancy, so that a missing one is noticed. */
static bool is_coordinate(const char *word, double *value) {
    return word && strchr(word, '.') && strlen(strchr(word, '.')) > 3 && parse_number(word, value);
}

/* For a line that is out of its columns: the names, and then the first numbers with a point. */
static bool read_by_words(reading *r, const char *line, molecule *out) {
    char spaced[2 * LONGEST_RECORD], *words[MOST_WORDS];
    const int count = split_record(line, spaced, words),
              name = strlen(words[0]) <= strlen("HETATM") ? 2 : 1;
    int x = name + 2;
    while (x < MIN(count, MOST_WORDS) && !strchr(words[x], '.'))
        x++;
    atom a = {0};
    if (count > MOST_WORDS || x + 3 > count || !strpbrk(words[x - 1], "0123456789"))
        return false;
    for (int axis = 0; axis < 3; axis++)
        if (!is_coordinate(words[x + axis], &a.position[axis]))
            return false;
    char location = ' ';
    if (strlen(words[name + 1]) == 4 && strchr("AB", *words[name + 1]) &&
        is_amino_acid(words[name + 1] + 1))
        location = *words[name + 1]++;
    a.names = pqr_names(words + name, x - name);
    a.element = isalpha((unsigned char)*words[count - 1]) ? element_number(words[count - 1]) : -1;
    if ((a.is_by_name = a.element < 0) &&
        (a.element = element_from_name(a.names.atom, a.names.residue)) < 0)
        return false;
    if (!r->has_left_columns)
        source_note(r->s, r->s->line,
                    "the coordinates are not in columns 31 to 54, so this line and others like it "
                    "were read word by word");
    r->has_left_columns = true;
    const uint64_t residue =
        (uint64_t)strtol(a.names.number, NULL, 10) << 8 | (unsigned char)*a.names.chain;
    if (sieve_keeps(&r->sieve, r->options, a.names.residue, residue, location))
        molecule_add(r->s, out, a);
    return true;
}

static bool read_pdb_atom(reading *r, char *given, molecule *out) {
    char line[LONGEST_RECORD];
    atom a = {0};
    snprintf(line, sizeof line, "%s", given);
    const bool has_overflowed = undo_overflow(line);
    if (!read_columns(r->s, line, a.position))
        return read_by_words(r, given, out);
    if (has_overflowed && !r->has_overflowed)
        source_note(r->s, r->s->line,
                    "a number overflows its columns, so the rest of this line and of others like "
                    "it was read further right");
    r->has_overflowed |= has_overflowed;
    a.element = pdb_element(line, &a.is_by_name);
    if (a.element < 0)
        return BAD_SOURCE(r->s,
                          "the element of atom \"%s\" is not known; put it in columns 77 and 78",
                          columns_of(line, 13, 16).text);
    a.names = names_of(columns_of(line, 13, 16).text, columns_of(line, 18, 21).text,
                       columns_of(line, 22, 22).text, columns_of(line, 23, 27).text);
    uint64_t residue = 0;
    memcpy(&residue, line + 20, 7); /* chain, number and insertion code */
    if (sieve_keeps(&r->sieve, r->options, columns_of(line, 18, 21).text, residue, line[16]))
        molecule_add(r->s, out, a);
    return true;
}

static bool is_atom_record(const char *line) {
    return !strncasecmp(line, "HETATM", 6) ||
           (!strncasecmp(line, "ATOM", 4) && !isalpha((unsigned char)line[4]));
}

/* Programs for molecular dynamics give their box the space group P 1, or none. */
static void read_cell(const char *line, vec3 cell[3]) {
    static const size_t ends[] = {6, 15, 24, 33, 40, 47, 54};
    double n[6];
    for (int i = 0; i < 6; i++)
        if (!parse_number(columns_of(line, ends[i] + 1, ends[i + 1]).text, &n[i]))
            return;
    const column group = columns_of(line, 56, 66);
    if (*group.text && strcmp(group.text, "P 1") != 0 && strcmp(group.text, "P1") != 0)
        return;
    const double cos_alpha = sin((90 - n[3]) * M_PI / 180),
                 cos_beta = sin((90 - n[4]) * M_PI / 180),
                 cos_gamma = sin((90 - n[5]) * M_PI / 180), sin_gamma = sin(n[5] * M_PI / 180),
                 y = (cos_alpha - cos_beta * cos_gamma) / sin_gamma;
    cell[0] = (vec3){n[0], 0, 0};
    cell[1] = vec3_scale((vec3){cos_gamma, sin_gamma, 0}, n[1]);
    cell[2] = vec3_scale((vec3){cos_beta, y, sqrt(1 - square(cos_beta) - square(y))}, n[2]);
}

/* It has three numbers with a point, and is none of the other records that may. */
static bool could_be_atom(const char *line) {
    int points = 0;
    for (const char *c = line; (c = strchr(c, '.')); c++)
        points += isdigit((unsigned char)c[1]) != 0;
    for (const char *const *record = NAMES("REMARK", "CRYST", "SCALE", "ORIGX", "MTRIX", "TVECT",
                                           "SIGATM", "TITLE", "COMPND", "HEADER", "JRNL", "USER");
         *record; record++)
        if (!strncasecmp(line, *record, strlen(*record)))
            return false;
    return points >= 3;
}

static bool read_records(source *s, const reading_options *options, molecule *out,
                         bool (*read_atom)(reading *, char *, molecule *)) {
    reading r = {.s = s, .options = options};
    bool ok = true, in_frame = false;
    vec3 cell[3] = {0}; /* it holds until the next */
    for (char *line; ok && (line = source_line(s));) {
        line = trim(line);
        line += *line == '"';
        bool ends_frame = !strncasecmp(line, "END", 3) &&
                          (!isalpha((unsigned char)line[3]) || !strncasecmp(line, "ENDMDL", 6));
        if (ends_frame || !strncasecmp(line, "MODEL", 5))
            in_frame = false;
        if (!strncmp(line, "CRYST1", 6))
            read_cell(line, cell);
        if (in_frame && out->frame == out->frames)
            memcpy(out->cell, cell, sizeof cell);
        if (!is_atom_record(line)) {
            if (could_be_atom(line))
                source_pass_over(s, line);
            continue;
        }
        if (!in_frame)
            molecule_next_frame(options, out);
        in_frame = true;
        if (out->frame == out->frames)
            ok = (strlen(line) < LONGEST_RECORD ||
                  BAD_SOURCE(s, "the line is too long for an atom")) &&
                 read_atom(&r, line, out);
    }
    return sieve_finish(&r.sieve, s, options, out, ok);
}

/* Some programs put a charge and a radius where PDB has the occupancy and the temperature factor.
 * But occupancies are from 0 to 1, and mostly 1, and the factors are all 0 or too large for radii.
 */
static bool has_occupancies(const char *text) {
    const double largest_radius = 5;
    size_t atoms = 0, whole = 0;
    double largest = 0;
    for (const char *line = text; *line; line = line_after(line)) {
        char copy[80];
        double occupancy, factor;
        snprintf(copy, sizeof copy, "%.*s", (int)MIN(strcspn(line, "\n"), 79), line);
        if (!is_atom_record(copy))
            continue;
        if (strlen(copy) < 66 || copy[57] != '.' || copy[63] != '.' ||
            isdigit((unsigned char)copy[66]) ||
            !parse_number(columns_of(copy, 55, 60).text, &occupancy) ||
            !parse_number(columns_of(copy, 61, 66).text, &factor) || occupancy < 0 || occupancy > 1)
            return false;
        atoms++;
        whole += occupancy == 1;
        largest = fmax(largest, factor);
    }
    return atoms && (largest == 0 || largest > largest_radius || (atoms > 2 && 2 * whole > atoms));
}

bool read_pqr(source *s, const reading_options *options, molecule *out) {
    if (has_occupancies(s->next)) {
        source_note(s, 0,
                    "its atoms end in occupancies and temperature factors, not charges and radii, "
                    "so it was read as PDB");
        return read_pdb(s, options, out);
    }
    *out = (molecule){.has_radii = true, .has_charges = true};
    return read_records(s, options, out, read_pqr_atom);
}

bool read_pdb(source *s, const reading_options *options, molecule *out) {
    *out = (molecule){0};
    return read_records(s, options, out, read_pdb_atom);
}
