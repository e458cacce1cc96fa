/* PDB files, and PQR files, which put a charge and a radius after the coordinates. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "client/cli/input/molecule.h"
#include "common/elements.h"
#include "common/key_map.h"
#include "common/numbers.h"

bool molecule_finish(source *s, const molecule_options *options, const molecule *m) {
    s->line = 0;
    if (m->atoms.failed)
        return OUT_OF_MEMORY(s->err);
    if (m->frames > 0 && options->frame > m->frames)
        return BAD_SOURCE(s, "has %zu frames, so there is no frame %zu", m->frames, options->frame);
    if (m->frames > 1 && !options->frame_chosen)
        job_warn(s->notes, "%s has %zu frames; the first was read (choose with --frame)", s->name,
                 m->frames);
    return m->atoms.size > 0 || BAD_SOURCE(s, "has no atoms");
}

typedef struct {
    char text[16];
} column;

/* Columns `first` to `last`, counted from 1 as in the PDB specification, without blanks. */
static column columns_of(const char *line, size_t first, size_t last) {
    char raw[16];
    snprintf(raw, sizeof raw, "%.*s", (int)(last - first + 1), line + MIN(strlen(line), first - 1));
    column c;
    snprintf(c.text, sizeof c.text, "%s", trim(raw));
    return c;
}

static bool is_water(const char *residue) {
    static const char *const names[] = {"HOH", "WAT", "H2O", "DOD", "SOL", "TIP", "TIP3"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcasecmp(residue, names[i]) == 0)
            return true;
    return false;
}

typedef struct {
    source *s;
    const molecule_options *options;
    size_t waters, alternates;
    key_map residues;
    buffer locations; /* the first alternate location of each of `residues` */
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

/* PQR has no column for it, so it is the first letter of the atom's name, but for ions and
 * halogens. 0 if that is no element. */
static int pqr_element(const char *name, const char *residue) {
    const char *letters = name + strspn(name, "0123456789");
    char one[2] = {letters[0]}, two[3] = {letters[0], letters[0] ? letters[1] : 0};
    bool whole = strcasecmp(name, residue) == 0 || !strcasecmp(two, "Cl") ||
                 !strcasecmp(two, "Br") || islower((unsigned char)two[1]);
    return MAX(0, element_number(whole && element_number(two) > 0 ? two : one));
}

static bool read_pqr_atom(reading *r, const char *line, molecule *out) {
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
    if (!(r->options->no_waters && (is_water(words[3]) || is_water(words[2]))))
        buffer_append(
            &out->atoms,
            &(atom){{n[0], n[1], n[2]}, n[3], n[4], pqr_element(words[name], words[name + 1])},
            sizeof(atom));
    return true;
}

/* Without columns 77 and 78, the symbol is right-aligned in the name's first two: " CA " is carbon
 * and "CA  " calcium. Names of four letters, and programs that align left, break that rule. */
static int pdb_element(const char *line) {
    column symbol = columns_of(line, 77, 78), name = columns_of(line, 13, 16);
    if (isalpha((unsigned char)symbol.text[0]) && !isdigit((unsigned char)symbol.text[1]))
        return element_number(symbol.text);
    const char *letters = name.text + strspn(name.text, "0123456789");
    char one[2] = {letters[0]}, two[3] = {line[12], line[13]};
    bool ion = strcasecmp(name.text, columns_of(line, 18, 21).text) == 0 && strlen(name.text) == 2;
    bool in_polymer = toupper((unsigned char)line[0]) == 'A';
    bool long_hydrogen = toupper((unsigned char)line[12]) == 'H' && strlen(name.text) > 2;
    if (ion && element_number(name.text) > 0)
        return element_number(name.text);
    if (isalpha((unsigned char)two[0]) && isalpha((unsigned char)two[1]) && !long_hydrogen &&
        !(in_polymer && strchr("CNOSH", two[0]) && strcasecmp(two, "CL") != 0) &&
        element_number(two) > 0)
        return element_number(two);
    return element_number(one);
}

/* Each residue keeps the first alternate location that it names. */
static bool is_later_location(reading *r, const char *line) {
    if (line[16] == ' ')
        return false;
    uint64_t residue = 0;
    memcpy(&residue, line + 20, 7); /* chain, number and insertion code */
    int32_t known = r->residues.count, number = key_map_number(&r->residues, residue);
    if (number == known)
        buffer_append(&r->locations, line + 16, 1);
    r->locations.failed |= number < 0;
    return !r->locations.failed && r->locations.data[number] != line[16];
}

static bool read_pdb_atom(reading *r, const char *line, molecule *out) {
    static const char *const axes[] = {"x (columns 31 to 38)", "y (columns 39 to 46)",
                                       "z (columns 47 to 54)"};
    atom a = {0};
    if (strlen(line) < 54 || strchr(line, '\t'))
        return BAD_SOURCE(r->s, "an atom must have its coordinates in columns 31 to 54");
    for (size_t i = 0; i < 3; i++)
        if (!source_number(r->s, columns_of(line, 31 + 8 * i, 38 + 8 * i).text, axes[i],
                           &a.position[i]))
            return false;
    if (line[29] == '-' || isdigit((unsigned char)line[29]) || line[37] == ' ' || line[45] == ' ')
        return BAD_SOURCE(r->s, "the coordinates are not aligned to columns 31 to 54");
    a.element = pdb_element(line);
    if (a.element < 0)
        return BAD_SOURCE(r->s,
                          "the element of atom \"%s\" is not known; put it in columns 77 and 78",
                          columns_of(line, 13, 16).text);
    bool water = is_water(columns_of(line, 18, 21).text);
    if (is_later_location(r, line)) {
        r->alternates++;
    } else if (!water || !r->options->no_waters) {
        r->waters += water;
        buffer_append(&out->atoms, &a, sizeof a);
    }
    return true;
}

static bool read_records(source *s, const molecule_options *options, molecule *out,
                         bool (*read_atom)(reading *, const char *, molecule *)) {
    reading r = {.s = s, .options = options};
    bool ok = true, in_frame = false;
    for (char *line; ok && (line = source_line(s));) {
        line = trim(line);
        line += *line == '"';
        bool is_atom = !strncasecmp(line, "HETATM", 6) ||
                       (!strncasecmp(line, "ATOM", 4) && !isalpha((unsigned char)line[4]));
        if (!strncasecmp(line, "ENDMDL", 6) || !strncasecmp(line, "MODEL", 5))
            in_frame = false;
        if (!is_atom)
            continue;
        out->frames += !in_frame;
        in_frame = true;
        if (out->frames == options->frame)
            ok = (strlen(line) < LONGEST_RECORD ||
                  BAD_SOURCE(s, "the line is too long for an atom")) &&
                 read_atom(&r, line, out);
    }
    if (ok && r.alternates)
        job_warn(s->notes, "%s: %zu atoms in second or later alternate locations were left out",
                 s->name, r.alternates);
    if (ok && r.waters)
        job_warn(s->notes, "%s: %zu water atoms count as solute (leave them out with --no-waters)",
                 s->name, r.waters);
    out->atoms.failed |= r.locations.failed;
    key_map_release(&r.residues);
    buffer_release(&r.locations);
    return ok && molecule_finish(s, options, out);
}

bool read_pqr(source *s, const molecule_options *options, molecule *out) {
    *out = (molecule){.has_radii = true, .has_charges = true};
    return read_records(s, options, out, read_pqr_atom);
}

bool read_pdb(source *s, const molecule_options *options, molecule *out) {
    *out = (molecule){0};
    return read_records(s, options, out, read_pdb_atom);
}
