/* Tripos MOL2, with its partial charges. Each molecule is a frame. */
#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"

enum { NAME = 1, X, TYPE = X + 3, RESIDUE = TYPE + 2, CHARGE, WORDS };

typedef struct {
    source *s;
    const reading_options *options;
    molecule *out;
    atom_sieve sieve;
    int64_t declared, found, charged; /* atoms */
    bool without_charges, by_name;
} reading;

/* A SYBYL type is the element and perhaps a suffix, as in C.ar. Those of force fields are not: ca
 * and CA are carbon. */
static int element_of_atom(reading *r, char **words, bool *is_by_name) {
    char symbol[8];
    snprintf(symbol, sizeof symbol, "%.*s", (int)MIN(strcspn(words[TYPE], "."), 7), words[TYPE]);
    int number = isalpha((unsigned char)*symbol) ? element_number(symbol) : -1;
    if (!strcasecmp(symbol, "LP") || !strcasecmp(symbol, "Du"))
        return GHOST;
    if (number > 0 && (strchr(words[TYPE], '.') || !strcmp(symbol, element_of(number)->symbol)))
        return number;
    if (!r->by_name)
        source_note(
            r->s, r->s->line,
            "\"%.10s\" is no SYBYL type; the elements of such atoms were taken from their names",
            words[TYPE]);
    *is_by_name = r->by_name = true;
    return element_from_name(words[NAME], words[RESIDUE] ? words[RESIDUE] : "");
}

static bool read_atom(reading *r, char *line) {
    char *words[WORDS];
    atom a = {0};
    if (split_words(line, words, WORDS) <= TYPE)
        return BAD_SOURCE(r->s, "an atom must have a number, a name, x, y, z and a type");
    if (!source_position(r->s, words + X, a.position))
        return false;
    if (words[CHARGE] && !r->without_charges &&
        !source_number(r->s, words[CHARGE], "the charge", &a.charge))
        return false;
    if ((a.element = element_of_atom(r, words, &a.is_by_name)) < 0)
        return BAD_SOURCE(r->s, "the element of atom \"%.20s\" is not known", words[NAME]);
    a.names = names_of(words[NAME], words[RESIDUE], NULL, words[RESIDUE - 1]);
    r->found++;
    r->charged += words[CHARGE] && !r->without_charges;
    if (r->charged && r->charged != r->found)
        return BAD_SOURCE(r->s, "only some of the atoms have a charge");
    r->out->has_charges |= a.charge != 0;
    if (sieve_keeps(&r->sieve, r->options,
                    columns_of(words[RESIDUE] ? words[RESIDUE] : "", 1, 3).text, 0, ' '))
        molecule_add(r->s, r->out, a);
    return true;
}

static bool check_count(const reading *r) {
    if (r->found != r->declared)
        r->s->line = 0;
    return r->found == r->declared || BAD_SOURCE(r->s, "has %lld atoms, but its header says %lld",
                                                 (long long)r->found, (long long)r->declared);
}

bool read_mol2(source *s, const reading_options *options, molecule *out) {
    reading r = {s, options, .out = out};
    enum { OTHER, MOLECULE, ATOMS } section = OTHER;
    bool ok = true;
    *out = (molecule){0};
    size_t within = 0; /* lines of the section */
    for (char *line; ok && (line = source_line(s));) {
        if (*(line = trim(line)) == '#')
            continue;
        if (*line == '@') {
            section = !strcasecmp(line, "@<TRIPOS>MOLECULE") ? MOLECULE
                      : !strcasecmp(line, "@<TRIPOS>ATOM")   ? ATOMS
                                                             : OTHER;
            if (section == MOLECULE && (ok = check_count(&r))) {
                molecule_next_frame(options, out);
                r = (reading){s, options, .out = out, .sieve = r.sieve};
            }
            within = 0;
        } else if (!out->frame || out->frame != out->frames) {
            continue;
        } else if (section == MOLECULE && ++within == 2) {
            ok = source_integer(s, next_word(&line), "the number of atoms", &r.declared);
        } else if (section == MOLECULE) {
            r.without_charges |= within == 4 && !strcasecmp(line, "NO_CHARGES");
        } else if (section == ATOMS && *line) {
            ok = read_atom(&r, line);
        }
    }
    return sieve_finish(&r.sieve, s, options, out, ok && check_count(&r));
}
