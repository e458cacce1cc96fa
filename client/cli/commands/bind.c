/* `wavecut bind`: the energy of two rigid molecules together, less that of each alone. */
#include "client/cli/commands/charges.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/solute.h"

static const option OPTIONS[] = {{"--surface-tension", NUMBER, REQUEST, "X",
                                  "for the nonpolar part, in kcal/mol per square angstrom (0)"},
                                 {"--accuracy", TEXT, REQUEST, "fast|normal|high", "(high)"},
                                 {"--no-waters", SWITCH, LOCAL, "", "leave the waters out"},
                                 {"--output", TEXT, LOCAL, "FILE", "write .json"},
                                 {0}};

static bool load_partner(session *s, const char *path, dataset *d) {
    s->arguments.operands[0] = path;
    return load_operand(s, d) &&
           ((d->kind == MOLECULE && d->molecule.has_charges) ||
            INVALID(&s->err, NULL,
                    "%s has no charges; give PQR or MOL2 files (pdb2pqr makes a PQR of a protein)",
                    d->source.name));
}

static bool add_partner(session *s, const dataset *d, json_t *partners) {
    json_t **values = s->arguments.values;
    s->origins[FIRST_PARTNER_ITEMS] = s->origins[GEOMETRY_ITEMS];
    return send_geometry(s, d, NULL) && send_atom_charges(s, &d->molecule, NULL) &&
           (!json_array_append_new(partners,
                                   json_pack("{sosO}", "geometry", json_copy(values[GEOMETRY]),
                                             "point_charges",
                                             json_object_get(values[CALL], "point_charges"))) ||
            OUT_OF_MEMORY(&s->err));
}

static bool send_partners(session *s, dataset *first, dataset *second) {
    const arguments given = s->arguments;
    if (given.operand_count != 2)
        return INVALID(&s->err, NULL, "name two molecules, in their bound positions");
    if (!load_partner(s, given.operands[0], first) || !load_partner(s, given.operands[1], second))
        return false;
    if (first->molecule.has_radii != second->molecule.has_radii)
        return INVALID(&s->err, NULL,
                       "only one of the files has radii; give both as PQR, or both as MOL2");
    json_t *partners = json_array(), *tolerance = json_object_get(given.values[LOCAL], "tolerance");
    return session_set(s, REQUEST, "partners", partners) && default_radii(s, &first->molecule) &&
           default_radii(s, &second->molecule) && add_partner(s, first, partners) &&
           add_partner(s, second, partners) &&
           (!tolerance || session_set(s, REQUEST, "tolerance", json_incref(tolerance)));
}

static void print_energies(const session *s) {
    static const char *const lines[][2] = {{"solvation", "solvation"},
                                           {"coulomb", "Coulomb"},
                                           {"nonpolar", "nonpolar"},
                                           {"binding_energy", "binding energy"},
                                           {"energy_error", "estimated error"}};
    print_radii(s);
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        const json_t *value = json_object_get(s->descriptor, lines[i][0]);
        if (value)
            print_energy(lines[i][1], json_number_value(value));
    }
}

static bool run(session *s) {
    dataset first = {0}, second = {0};
    bool ok =
        check_output(s, ".json") && send_partners(s, &first, &second) &&
        (s->descriptor = session_post(s, "/v1/bind", json_incref(s->arguments.values[REQUEST])));
    dataset_release(&first);
    dataset_release(&second);
    if (ok && !argument_given(&s->arguments, "json"))
        print_energies(s);
    return ok && deliver_report(s, json_incref(s->descriptor));
}

const command BIND_COMMAND = {
    "bind",
    "A B",
    "Binding energy of two molecules in their bound positions.\nA and B are PQR or MOL2 files. It "
    "is the sum of "
    "the change in solvation, their Coulomb energy, and a nonpolar part.",
    "wavecut bind protein.pqr ligand.pqr --solute-epsilon 2 --ionic-strength 0.15 --voids solute",
    2,
    {SOLVATION_OPTIONS, OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
