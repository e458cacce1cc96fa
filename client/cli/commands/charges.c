/* The solute's point charges, from its own file or from --charges. */
#include "client/cli/commands/molecules.h"
#include "common/elements.h"

static bool send_charges(session *s, const double *positions, const double *values, size_t count) {
    return session_set(s, CALL, "point_charges",
                       json_pack("{soso}", "positions", json_rows(positions, count, 3), "values",
                                 json_numbers(values, count)));
}

bool send_atom_charges(session *s, const molecule *m, const double *values) {
    size_t count = BUFFER_COUNT(&m->atoms, atom);
    double *positions = TAKE(&s->memory, double, 4 * count);
    if (!positions)
        return OUT_OF_MEMORY(&s->err);
    for (size_t i = 0; i < count; i++) {
        const atom *a = &BUFFER_ITEMS(&m->atoms, atom)[i];
        for (size_t axis = 0; axis < 3; axis++)
            positions[3 * i + axis] = a->position[axis];
        positions[3 * count + i] = values ? values[i] : a->charge;
    }
    return send_charges(s, positions, positions + 3 * count, count);
}

/* The one that --charge-columns or the header names, or else the last. */
static bool choose_charge_column(session *s, const table *t, column_choice *chosen) {
    const char *list = argument_text(&s->arguments, "charge_columns");
    *chosen = (column_choice){{table_find(t, NAMES("charge", "charges", "q"))}, 1};
    if (list)
        return table_parse_choice(t, list, chosen);
    if (*chosen->index == t->columns && --*chosen->index > 0)
        source_note(
            t->origin, 0,
            "the last of its %zu columns was taken as the charges (choose with --charge-columns)",
            t->columns);
    return true;
}

/* The first letter of a cell that names an element, by its symbol or its number, or an atom. */
static int initial_of(const char *cell) {
    const int number = cell && isdigit((unsigned char)*cell) ? element_number(cell) : -1;
    cell = number > 0 ? element_of(number)->symbol : cell ? cell + strspn(cell, "0123456789 ") : "";
    return toupper((unsigned char)*cell);
}

/* Such as C, Cl or C12; -1 for anything else. */
static int symbol_in(const char *cell) {
    char letters[4];
    snprintf(letters, sizeof letters, "%.*s",
             cell ? (int)MIN(strcspn(cell, "0123456789:( "), 3) : 0, cell ? cell : "");
    const int number = element_number(letters);
    return number > 0 && !strcmp(letters, element_of(number)->symbol) ? number : -1;
}

/* A column lists the atoms if it has their initials in some order, or the symbols of several
 * elements and a hydrogen. Then each row must name its own atom. */
static bool check_order(table *t, size_t labels, const molecule *m) {
    const atom *atoms = BUFFER_ITEMS(&m->atoms, atom);
    int surplus[UCHAR_MAX + 1] = {0};
    bool all_symbols = true, has_hydrogen = false, varies = false, is_permutation = true;
    size_t wrong = t->rows;
    for (size_t row = t->rows; row-- > 0;) {
        const char *cell = t->cells[row * t->columns + labels];
        const int symbol = symbol_in(cell), initial = initial_of(cell),
                  own = atoms[row].element ? *element_of(atoms[row].element)->symbol : initial;
        surplus[initial]++, surplus[own]--;
        all_symbols &= symbol > 0;
        has_hydrogen |= symbol == 1;
        varies |= symbol != symbol_in(t->cells[labels]);
        const bool is_other_element = symbol > 0 && symbol != atoms[row].element &&
                                      element_of(symbol)->symbol[1] && !m->has_radii;
        wrong = initial != own || is_other_element ? row : wrong;
    }
    for (size_t i = 0; i < COUNT_OF(surplus); i++)
        is_permutation &= surplus[i] == 0;
    if (wrong == t->rows || !(is_permutation || (all_symbols && has_hydrogen && varies)))
        return true;
    t->origin->line = t->lines[wrong];
    return BAD_SOURCE(t->origin,
                      "this charge is for \"%.10s\", but the molecule's %s is %s: the elements "
                      "contradict the molecule's, so list the charges in the order of its atoms",
                      t->cells[wrong * t->columns + labels], atom_label(m, &atoms[wrong]).text,
                      element_of(atoms[wrong].element)->symbol);
}

static bool has_positions(const table *t) {
    size_t data = 0;
    for (size_t k = 0; k < t->columns; k++)
        data += table_column_is_data(t, k);
    const bool names_charges = table_find(t, NAMES("charge", "charges", "q")) < t->columns;
    return data >= 4 &&
           (table_find_axis(t, 0) < t->columns || !names_charges || data == t->columns);
}

bool read_charges(session *s, dataset *d, molecule *m) {
    table *t = &d->table;
    array positions, values;
    column_choice chosen;
    const char *list = argument_text(&s->arguments, "charge_columns");
    size_t atoms = BUFFER_COUNT(&m->atoms, atom);
    bool is_one_list = !list && !t->names && t->columns > 1 && t->rows * t->columns == atoms;
    if (is_one_list && t->columns == 4 && t->rows > 1)
        return BAD_SOURCE(
            t->origin,
            "may be a charge for each atom, or rows of x, y, z and charge; for the latter give "
            "--charge-columns 1,2,3,4, and for the former one charge on each line");
    if (is_one_list && !table_flatten(t, &d->memory))
        return false;
    if (list ? strchr(list, ',') != NULL : has_positions(t)) {
        if (!load_valued_points(s, t, 3, "charge_columns", &positions, &values) ||
            !(positions.shape[1] == 3 || BAD_SOURCE(t->origin, "needs x, y, z and a charge")))
            return false;
        if (t->rows == atoms)
            molecule_check_charges(t->origin, m, values.data);
        return send_charges(s, positions.data, values.data, t->rows);
    }
    if (t->rows != atoms)
        return BAD_SOURCE(
            t->origin,
            "has %zu rows and there are %zu atoms; give a charge for each, or x, y, z and charge",
            t->rows, atoms);
    if (!choose_charge_column(s, t, &chosen) ||
        !table_numbers(t, chosen.index, 1, &values, &s->memory))
        return false;
    for (size_t k = 0; t->cells && k < t->columns; k++)
        if (k != *chosen.index && !check_order(t, k, m))
            return false;
    molecule_check_charges(t->origin, m, values.data);
    return send_atom_charges(s, m, values.data);
}

/* Programs name atoms differently. So the names need not agree, unless another atom of the residue,
 * with another charge, has this one's name. */
static bool is_same_atom(const atom *own, const molecule *other, size_t index) {
    enum { LARGEST_RESIDUE = 64 };
    const atom *theirs = BUFFER_ITEMS(&other->atoms, atom), *same = theirs + index;
    if (own->element && same->element &&
        *element_of(own->element)->symbol != *element_of(same->element)->symbol)
        return false;
    if (is_amino_acid(own->names.residue) && is_amino_acid(same->names.residue) &&
        strcasecmp(own->names.residue, same->names.residue) != 0)
        return false;
    if (!*own->names.atom || !strcmp(own->names.atom, same->names.atom))
        return true;
    const size_t end = MIN(index + LARGEST_RESIDUE, BUFFER_COUNT(&other->atoms, atom));
    for (const atom *a = theirs + index - MIN(index, LARGEST_RESIDUE); a < theirs + end; a++)
        if (!strcmp(a->names.number, same->names.number) &&
            !strcmp(a->names.chain, same->names.chain) && !strcmp(a->names.atom, own->names.atom) &&
            a->charge != same->charge)
            return false;
    return true;
}

bool take_topology(dataset *d, bool with_radii, molecule *m) {
    const molecule *other = &d->molecule;
    const size_t count = BUFFER_COUNT(&m->atoms, atom);
    if (!other->has_charges)
        return BAD_SOURCE(&d->source, "has no charges; give a PQR or MOL2 file, or a table");
    if (other->atoms.size != m->atoms.size)
        return BAD_SOURCE(
            &d->source,
            "has %zu atoms and the molecule has %zu; they must be the same, hydrogens included",
            BUFFER_COUNT(&other->atoms, atom), count);
    with_radii &= other->has_radii;
    for (size_t i = 0; i < count; i++) {
        atom *own = BUFFER_ITEMS(&m->atoms, atom) + i;
        const atom *same = BUFFER_ITEMS(&other->atoms, atom) + i;
        if (!is_same_atom(own, other, i)) {
            d->source.line = same->line;
            return BAD_SOURCE(&d->source,
                              "this is %s of %s, but the molecule has %s of %s; the atoms must be "
                              "in the same order",
                              atom_label(other, same).text, same->names.residue,
                              atom_label(m, own).text,
                              *own->names.residue ? own->names.residue : "its file");
        }
        own->charge = same->charge;
        own->radius = with_radii ? same->radius : own->radius;
    }
    m->has_charges = true;
    m->has_radii |= with_radii;
    molecule_check_charges(&d->source, m, NULL);
    return true;
}
