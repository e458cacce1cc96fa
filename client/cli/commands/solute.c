/* The files of `wavecut pcm`, as the fields of its requests. */
#include "client/cli/commands/molecules.h"
#include "common/elements.h"

const option SOLVATION_OPTIONS[] = {
    {"--epsilon", NUMBER_OR_TEXT, REQUEST, "X", "the solvent's permittivity, or inf (78.39)"},
    {"--solvent", TEXT, REQUEST, "NAME", "instead of --epsilon: water, methanol, toluene, ..."},
    {"--permittivity", TEXT, REQUEST, "static|optical", "which constant of that solvent (static)"},
    {"--method", TEXT, REQUEST, "iefpcm|cpcm|cosmo|smd|smd18|ssvpe",
     "smd adds the terms that are not electrostatic (iefpcm)"},
    {"--smd-descriptors", NAMED_NUMBERS, REQUEST, "LIST",
     "of your solvent: n=,alpha=,beta=,gamma=,phi=,psi="},
    {"--ionic-strength", NUMBER, REQUEST, "I", "of the salt, in mol/L (0)"},
    {"--ion-radius", NUMBER, REQUEST, "R", "ions keep this far from the atoms (2 angstrom)"},
    {"--linear", SWITCH, LOCAL, "", "the linearised Poisson-Boltzmann equation"},
    {"--nonlinear", SWITCH, LOCAL, "", "the full one, which point charges get by default"},
    {"--temperature", NUMBER, REQUEST, "T", "in kelvin, for the salt and for water (298.15)"},
    {"--solute-epsilon", NUMBER, REQUEST, "X", "the permittivity inside the cavity (1)"},
    {"--tolerance", NUMBER, LOCAL, "X", "refine until the energy's relative error is below this"},
    {"--units", TEXT, GEOMETRY, "angstrom|bohr", "of all lengths (angstrom)"},
    {"--preset", TEXT, GEOMETRY, "pyscf|pcmsolver|gaussian|cosmo", "another program's cavity"},
    {"--probe", NUMBER, GEOMETRY, "R", "solvent radius; 0 is the union of spheres (1.4 angstrom)"},
    {"--element-area", NUMBER, GEOMETRY, "A", "mean triangle area (by the molecule's size)"},
    {"--radii-set", TEXT, GEOMETRY, "bondi|uff|rowland|klamt|smd|smd18",
     "for files without radii (bondi)"},
    {"--radii-scale", NUMBER, GEOMETRY, "X",
     "multiplies the radii of that set (1.2; 1 for proteins)"},
    {"--radii-offset", NUMBER, GEOMETRY, "D", "is added to every radius (0)"},
    {"--radii-by-element", NAMED_NUMBERS, GEOMETRY, "LIST",
     "radii that are not scaled, such as Fe=2.0,Zn=1.8"},
    {"--voids", TEXT, GEOMETRY, "solvent|solute", "what fills closed voids (solvent)"},
    {0}};

static bool uses_smd(const session *s) {
    return argument_is(&s->arguments, REQUEST, "method", "smd") ||
           argument_is(&s->arguments, REQUEST, "method", "smd18");
}

/* Other than Bondi's, with whatever scale. */
static bool names_a_cavity(const session *s) {
    const json_t *geometry = s->arguments.values[GEOMETRY];
    return json_object_get(geometry, "preset") || uses_smd(s) || has_output(s, ".cosmo") ||
           (json_object_get(geometry, "radii_set") &&
            !argument_is(&s->arguments, GEOMETRY, "radii_set", "bondi"));
}

static bool chooses_radii(const session *s) {
    bool chosen = names_a_cavity(s);
    for (const char *const *name = NAMES("radii_set", "radii_scale", "radii_by_element"); *name;
         name++)
        chosen |= session_get(s, GEOMETRY, *name) != NULL;
    return chosen;
}

bool default_radii(session *s, const molecule *m) {
    return m->has_radii || names_a_cavity(s) || !is_biomolecule(m) ||
           session_default(s, GEOMETRY, "radii_scale", json_integer(1));
}

void print_radii(const session *s) {
    const json_t *geometry = descriptor_get(s->descriptor, "parameters", "geometry", NULL);
    const char *set = json_text_of(geometry, "radii_set");
    if (set)
        printf("%-17s %s times %g\n", "radii", strcmp(set, "bondi") ? set : "Bondi's",
               json_number_of(geometry, "radii_scale"));
    else if (json_object_get(geometry, "atom_count"))
        printf("%-17s the file's\n", "radii");
}

void print_energy(const char *label, double hartree) {
    printf("%-17s %.8f hartree = %.4f kcal/mol\n", label, hartree,
           hartree * HARTREE_IN_KCAL_PER_MOL);
}

void print_part(const char *label, const json_t *hartree) {
    if (json_is_number(hartree))
        printf("%-17s %.4f kcal/mol of that\n", label,
               json_number_value(hartree) * HARTREE_IN_KCAL_PER_MOL);
}

bool choose_equation(session *s, target where, bool has_point_charges) {
    const bool linear = argument_given(&s->arguments, "linear"),
               nonlinear = argument_given(&s->arguments, "nonlinear");
    const bool has_salt = json_number_of(s->arguments.values[REQUEST], "ionic_strength") > 0;
    if (has_point_charges && uses_smd(s))
        job_warn(&s->notes, "SMD was fitted to electron densities; with point charges this is no "
                            "free energy of solvation, and is often 5 kcal/mol from one");
    if (linear && nonlinear)
        return INVALID(&s->err, NULL, "give --linear or --nonlinear, not both");
    return !(has_salt || nonlinear) ||
           session_set(s, where, "nonlinear",
                       json_boolean(nonlinear || (has_point_charges && !linear)));
}

static bool load_input(session *s, dataset *d) {
    if (s->arguments.operand_count == 0 && argument_given(&s->arguments, "shape"))
        return true;
    if (!load_operand(s, d))
        return false;
    return strcmp(d->format, "gro") != 0 || !session_get(s, GEOMETRY, "units") ||
           argument_is(&s->arguments, GEOMETRY, "units", "angstrom") ||
           INVALID(&s->err, NULL,
                   "a GRO file's nanometres are read as angstrom; leave --units out");
}

static bool load_beside(session *s, const char *name, dataset *d) {
    const char *path = argument_text(&s->arguments, name);
    reading_options options = {.frame = 1,
                               .no_waters = argument_given(&s->arguments, "no_waters"),
                               .in_bohr = lengths_are_in_bohr(s),
                               .has_other_charges = true,
                               .lists_values = !strcmp(name, "charges")};
    return !path || load_file(s, path, NULL, &options, d);
}

bool solute_load(session *s, solute *files) {
    *files = (solute){0};
    if (argument_given(&s->arguments, "charges") && session_get(s, CALL, "potential"))
        return INVALID(&s->err, NULL, "give --charges or --potential, not both");
    if (!load_input(s, &files->input) || !load_beside(s, "charges", &files->charges) ||
        !load_beside(s, "reference", &files->reference))
        return false;
    if (!files->input.molecule.atoms.size && !session_get(s, GEOMETRY, "units"))
        job_warn(&s->notes, "lengths were taken as angstrom (choose with --units)");
    return true;
}

void solute_release(solute *files) {
    dataset_release(&files->input);
    dataset_release(&files->charges);
    dataset_release(&files->reference);
}

static bool send_reference(session *s, const molecule *own, const dataset *d) {
    if (d->kind != MOLECULE || !own->atoms.size)
        return INVALID(&s->err, NULL, "--reference and the input must both be molecules");
    const atom *theirs = BUFFER_ITEMS(&d->molecule.atoms, atom),
               *ours = BUFFER_ITEMS(&own->atoms, atom);
    size_t count = BUFFER_COUNT(&d->molecule.atoms, atom);
    bool comparable =
        d->molecule.has_radii == own->has_radii && d->molecule.atoms.size == own->atoms.size;
    for (size_t i = 0; comparable && i < count; i++)
        if (theirs[i].element != ours[i].element)
            return INVALID(&s->err, NULL,
                           "--reference must hold the same atoms in the same order, but its atom "
                           "%zu is %s, not %s",
                           i + 1, element_of(theirs[i].element)->symbol,
                           element_of(ours[i].element)->symbol);
    json_t *positions = json_array();
    bool ok = true;
    for (size_t i = 0; i < count; i++)
        ok &= !json_array_append_new(positions, json_numbers(theirs[i].position, 3));
    return session_set(s, GEOMETRY, "reference", positions) && (ok || OUT_OF_MEMORY(&s->err));
}

static bool send_charges(session *s, dataset *charges, molecule *m) {
    if (charges->format && charges->kind != MOLECULE)
        return (charges->kind == TABLE ||
                BAD_SOURCE(&charges->source, "is a mesh, and has no charges")) &&
               read_charges(s, charges, m);
    return session_get(s, CALL, "potential") || !m->has_charges || send_atom_charges(s, m, NULL);
}

bool solute_send(session *s, solute *files, size_t frame) {
    molecule *m = molecule_frame(&files->input.molecule, frame);
    if (files->charges.format && files->charges.kind == MOLECULE &&
        !take_topology(&files->charges, !chooses_radii(s), m))
        return false;
    dataset one = files->input;
    one.molecule = *m;
    return (one.format ? default_radii(s, m) && send_geometry(s, &one, NULL)
                       : choose_geometry(s, NULL, 5000, NULL)) &&
           send_charges(s, &files->charges, m) &&
           (!json_object_size(s->arguments.values[CALL]) ||
            choose_equation(s, CALL, session_get(s, CALL, "point_charges"))) &&
           (!files->reference.format || send_reference(s, m, &files->reference));
}

bool load_field(session *s) {
    const char *path = argument_text(&s->arguments, "field");
    if (!path)
        return true;
    auto_dataset d = {0};
    array field;
    bool ok =
        load_table(s, path, false, &d) &&
        (d.table.columns == 3 ||
         BAD_SOURCE(&d.source, "has %zu columns; give the field's three components at each point",
                    d.table.columns)) &&
        table_numbers(&d.table, NULL, 3, &field, &s->memory) &&
        session_set(s, CALL, "field", json_rows(field.data, d.table.rows, 3));
    return ok;
}
