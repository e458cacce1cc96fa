/* `wavecut bind`: the energy of two rigid molecules together, less that of each alone. */
#include "client/cli/commands/molecules.h"

static const option OPTIONS[] = {
    {"--surface-tension", NUMBER, REQUEST, "X",
     "for the nonpolar part, in kcal/mol per square angstrom (0)"},
    {"--accuracy", TEXT, REQUEST, "fast|normal|high", "(normal; high with --tolerance)"},
    {"--residues", TEXT, LOCAL, "FILE", "write each residue's share of the binding energy: .csv"},
    {"--frames", TEXT, LOCAL, "all|N-M[:STEP]",
     "of two trajectories: each frame's energy, and their mean"},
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

static bool load_partners(session *s, dataset both[2]) {
    const arguments given = s->arguments;
    if (given.operand_count != 2)
        return INVALID(&s->err, NULL, "name two molecules, in their bound positions");
    if (!load_partner(s, given.operands[0], &both[0]) ||
        !load_partner(s, given.operands[1], &both[1]))
        return false;
    const molecule *first = &both[0].molecule, *second = &both[1].molecule;
    if (first->has_radii != second->has_radii)
        return INVALID(&s->err, NULL,
                       "only one of the files has radii; give both as PQR, or both as MOL2");
    return molecule_frame_count(first) == molecule_frame_count(second) ||
           INVALID(&s->err, NULL, "--frames needs as many in both files, but they have %zu and %zu",
                   molecule_frame_count(first), molecule_frame_count(second));
}

static bool add_partner(session *s, dataset *d, size_t frame, json_t *partners) {
    json_t **values = s->arguments.values;
    dataset one = *d;
    one.molecule = *molecule_frame(&d->molecule, frame);
    s->origins[FIRST_PARTNER_ITEMS] = s->origins[GEOMETRY_ITEMS];
    return send_geometry(s, &one, NULL) && send_atom_charges(s, &one.molecule, NULL) &&
           (!json_array_append_new(partners,
                                   json_pack("{sosO}", "geometry", json_copy(values[GEOMETRY]),
                                             "point_charges",
                                             json_object_get(values[CALL], "point_charges"))) ||
            OUT_OF_MEMORY(&s->err));
}

/* The reply becomes the session's descriptor. */
static bool bind_frame(session *s, void *context, size_t frame, double *energy) {
    dataset *both = context;
    json_t *partners = json_array();
    json_decref(s->descriptor);
    s->descriptor = NULL;
    const bool ok =
        session_set(s, REQUEST, "partners", partners) && default_radii(s, &both[0].molecule) &&
        default_radii(s, &both[1].molecule) && add_partner(s, &both[0], frame, partners) &&
        add_partner(s, &both[1], frame, partners) &&
        (s->descriptor = session_post(s, "/v1/bind", json_incref(s->arguments.values[REQUEST])));
    *energy = json_number_of(s->descriptor, "binding_energy");
    return ok;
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
        if (i == 0)
            print_part("salt", json_object_get(s->descriptor, "salt_energy"));
    }
}

static bool bind_once(session *s, dataset both[2]) {
    const char *residues = argument_text(&s->arguments, "residues");
    json_t *tolerance = session_get(s, LOCAL, "tolerance");
    if ((tolerance && !session_set(s, REQUEST, "tolerance", json_incref(tolerance))) ||
        (residues && !(check_writable(s, residues, ".csv") &&
                       session_set(s, REQUEST, "details", json_true()))) ||
        !bind_frame(s, both, 0, &(double){0}))
        return false;
    if (!argument_given(&s->arguments, "json"))
        print_energies(s);
    return deliver_report(s, json_incref(s->descriptor)) &&
           (!residues || save_binding_shares(s, &both[0].molecule, &both[1].molecule));
}

static bool run(session *s) {
    dataset both[2] = {0};
    const bool ok = check_output(s, ".json") && choose_equation(s, REQUEST, true) &&
                    load_partners(s, both) &&
                    (argument_given(&s->arguments, "frames")
                         ? session_set(s, REQUEST, "keep", json_false()) &&
                               solve_frames(s, &both->molecule, bind_frame, both)
                         : bind_once(s, both));
    dataset_release(&both[0]);
    dataset_release(&both[1]);
    return ok;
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
