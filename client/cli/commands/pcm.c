/* `wavecut pcm`: the solvation energy and surface charges of a molecule. */
#include "client/cli/commands/molecules.h"

static const option OPTIONS[] = {
    {"--points-per-triangle", NUMBER, REQUEST, "1|3",
     "where the potential is taken; with 1 the energy is 2 to 4% off (3)"},
    {"--point-area", NUMBER, REQUEST, "A",
     "take it at fewer points, one for this area; 0.25 suits SCF"},
    {"--reference", TEXT, LOCAL, "FILE",
     "mesh this geometry and move the mesh, so that a scan is smooth"},
    {"--charges", TEXT, LOCAL, "FILE",
     "a PQR or MOL2 file of the same atoms, a charge for each, or rows of x, y, z and charge"},
    {"--charge-columns", TEXT, LOCAL, "LIST",
     "the columns of that file, or of an extended XYZ, by name or number"},
    {"--potential", TEXT, CALL, "FILE", "in atomic units, at the points that -o FILE.csv lists"},
    {"--gradient", SWITCH, LOCAL, "", "also the energy's gradient, in hartree/bohr"},
    {"--field", TEXT, LOCAL, "FILE",
     "the electric field at those points, for --gradient with --potential"},
    {"--atoms", TEXT, LOCAL, "FILE", "write each charge's share of the energy: .csv or .vtu"},
    {"--residues", TEXT, LOCAL, "FILE", "write those shares by chain and residue: .csv"},
    {"--frames", TEXT, LOCAL, "all|N-M[:STEP]",
     "the energy of each frame of a trajectory, and their mean"},
    {"--map", TEXT, LOCAL, "total|reaction", "the potential in -o FILE.dx (total)"},
    {"--colour", TEXT, LOCAL, "density|potential", "of the surface in -o FILE.png (density)"},
    {"--colour-range", NUMBER, LOCAL, "X", "of the potential on a surface: from -X to X, in kT/e"},
    {"--dx-spacing", NUMBER, LOCAL, "D", "of the grid of -o FILE.dx (0.5 angstrom)"},
    {"--total-energy", NUMBER, LOCAL, "E", "the solute's, in hartree, for -o FILE.cosmo"},
    {0}};

static void print_operator_and_charge(const session *s) {
    const json_t *values =
        descriptor_get(s->arguments.values[CALL], "point_charges", "values", NULL);
    double total = 0;
    for (size_t i = 0; i < json_array_size(values); i++)
        total += json_number_at(values, i);
    session_print_operator(s);
    print_radii(s);
    if (values)
        printf("%-17s %.4f\n", "total charge", round(total * 1e4) / 1e4 + 0.0);
}

static bool report_energy(session *s) {
    array energy;
    if (!session_fetch(s, "solve?array=energy", true, &energy))
        return false;
    print_operator_and_charge(s);
    for (size_t i = 0; i < array_count(&energy); i++)
        print_energy("solvation energy", energy.data[i]);
    print_part("nonelectrostatic", json_object_get(s->descriptor, "nonelectrostatic_energy"));
    print_part("salt", json_object_get(s->kept_reply, "salt_energy"));
    const json_t *estimate = json_object_get(s->kept_reply, "energy_error");
    if (estimate)
        printf("%-17s %.2g hartree = %.2g kcal/mol, or %.2g of the energy\n", "estimated error",
               json_number_value(estimate), json_number_value(estimate) * HARTREE_IN_KCAL_PER_MOL,
               json_number_value(estimate) / fmax(fabs(*energy.data), 1e-300));
    return true;
}

/* `more`, which may be NULL, is added row by row. */
static void print_rows(const char *title, const json_t *rows, const json_t *more) {
    printf("%s, hartree/bohr\n", title);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        printf("%6zu", i + 1);
        for (size_t axis = 0; axis < 3; axis++)
            printf(" %13.8f", json_number_at(json_array_get(rows, i), axis) +
                                  json_number_at(json_array_get(more, i), axis));
        putchar('\n');
    }
}

static bool charges_are_on_atoms(const session *s, const molecule *m) {
    const json_t *positions =
        descriptor_get(s->arguments.values[CALL], "point_charges", "positions", NULL);
    bool same = json_array_size(positions) == BUFFER_COUNT(&m->atoms, atom);
    for (size_t i = 0; same && i < 3 * json_array_size(positions); i++)
        same = json_number_at(json_array_get(positions, i / 3), i % 3) ==
               BUFFER_ITEMS(&m->atoms, atom)[i / 3].position[i % 3];
    return same;
}

static bool report_gradient(session *s, const molecule *m) {
    json_auto_t *reply = session_call(s, "gradient");
    const json_t *cavity = json_object_get(reply, "gradient"),
                 *charges = json_object_get(reply, "charge_gradient");
    bool ok =
        reply && (json_is_number(json_object_get(reply, "energy")) ||
                  INVALID(&s->err, NULL, "the gradients of a batch are only given with --json"));
    if (ok) {
        bool together = charges_are_on_atoms(s, m);
        print_operator_and_charge(s);
        print_energy("solvation energy", json_number_of(reply, "energy"));
        print_rows(together ? "gradient, with the charges on their atoms"
                            : "gradient of the cavity alone",
                   cavity, together ? charges : NULL);
        if (charges && !together)
            print_rows("gradient of the charges", charges, NULL);
    }
    return ok;
}

static bool report_cavity(session *s) {
    if (argument_given(&s->arguments, "json")) {
        puts(wavecut_descriptor(s->op));
    } else {
        session_print_operator(s);
        print_radii(s);
        printf("There are no charges: give --charges FILE, or --potential FILE at the %zu points "
               "that\n"
               "-o FILE.csv lists.\n",
               wavecut_point_count(s->op));
    }
    return save_json_replies(s, "points", false) && for_each_output(s, save_result, &(result){0});
}

/* COSMO-RS wants a perfect conductor, and its own radii. */
static bool default_to_conductor(session *s, const molecule *m) {
    const json_t *request = s->arguments.values[REQUEST];
    return (m->has_radii || !m->atoms.size ||
            session_default(s, GEOMETRY, "preset", json_string("cosmo"))) &&
           session_default(s, REQUEST, "method", json_string("cosmo")) &&
           (json_object_get(request, "solvent") ||
            session_default(s, REQUEST, "epsilon", json_string("inf")));
}

static bool check_options(session *s) {
    const arguments *a = &s->arguments;
    bool gradient = argument_given(a, "gradient"),
         potential = json_object_get(a->values[CALL], "potential");
    const json_t *tolerance = json_object_get(a->values[LOCAL], "tolerance");
    const char *needy = gradient                      ? "--gradient"
                        : has_output(s, ".cosmo")     ? "a COSMO file"
                        : has_output(s, ".dx")        ? "a .dx file"
                        : has_output(s, ".ply")       ? "a .ply file"
                        : argument_given(a, "colour") ? "--colour"
                                                      : NULL;
    if (needy && json_object_size(a->values[CALL]) == 0)
        return INVALID(&s->err, NULL,
                       "%s needs the solute's charges: give --charges FILE or --potential FILE",
                       needy);
    if (tolerance && !json_object_get(a->values[CALL], "point_charges"))
        return INVALID(
            &s->err, NULL,
            "--tolerance needs point charges: give a file that has them, or --charges FILE");
    if (tolerance && !(json_number_value(tolerance) > 0 && json_number_value(tolerance) < 1))
        return INVALID(&s->err, NULL,
                       "--tolerance is a relative error between 0 and 1, such as 1e-3");
    if (tolerance && gradient)
        return INVALID(&s->err, NULL,
                       "--tolerance is for the energy alone; with --gradient, give --element-area");
    if (!pcm_files_check(s))
        return false;
    if (argument_given(a, "field") != (gradient && potential))
        return INVALID(&s->err, NULL,
                       "--field goes with --gradient and --potential, and they need it");
    return !argument_given(a, "total_energy") || has_output(s, ".cosmo") ||
           INVALID(&s->err, NULL, "--total-energy is only for -o FILE.cosmo");
}

static bool has_files(const session *s) {
    const arguments *a = &s->arguments;
    return argument_given(a, "output") || argument_given(a, "atoms") ||
           argument_given(a, "residues");
}

static bool advise(session *s, const molecule *m, bool has_solute) {
    if (!has_solute && m->atoms.size && *BUFFER_ITEMS(&m->atoms, atom)->names.residue)
        job_warn(&s->notes,
                 "for a protein, pdb2pqr adds hydrogens, charges and radii, and writes a PQR file");
    if (!check_options(s))
        return false;
    if (!has_solute && !has_files(s))
        job_warn(&s->notes, "there is no energy, because the input has no charges; give --charges "
                            "FILE or --potential FILE");
    if (m->has_radii && session_get(s, GEOMETRY, "preset"))
        job_warn(&s->notes, "the file has radii of its own, so --preset sets only the probe");
    return true;
}

/* What the outputs need of the operator and the call. */
static bool complete_requests(session *s, const molecule *m, bool solves) {
    s->keeps_reply |= has_files(s) || session_get(s, CALL, "nonlinear");
    return (!has_output(s, ".cosmo") || default_to_conductor(s, m)) &&
           session_default(s, GEOMETRY, "units", json_string("angstrom")) &&
           (!solves || !pcm_files_need_details(s) || session_set(s, CALL, "details", json_true()));
}

static bool create(session *s) {
    const json_t *tolerance = session_get(s, LOCAL, "tolerance");
    return (tolerance ? refine_to_tolerance(s, json_number_value(tolerance))
                      : session_create(s, "pcm")) &&
           resolve_vector(s, "potential", wavecut_point_count(s->op), true) && load_field(s);
}

static bool solve(session *s, const molecule *m) {
    const arguments *a = &s->arguments;
    const bool gradient = argument_given(a, "gradient"),
               has_solute = json_object_size(a->values[CALL]) > 0;
    if (!advise(s, m, has_solute) || !complete_requests(s, m, has_solute && !gradient) ||
        !create(s))
        return false;
    if (!has_solute)
        return report_cavity(s);
    return deliver_json(s, gradient ? "gradient" : "solve") &&
           (argument_given(a, "json") || (gradient ? report_gradient(s, m) : report_energy(s))) &&
           pcm_files_save(s, m);
}

/* Leaves no new operator in the store. */
static bool solve_frame(session *s, void *files, size_t index, double *energy) {
    array found;
    if (!solute_send(s, files, index) ||
        !(session_get(s, CALL, "point_charges") ||
          INVALID(&s->err, NULL,
                  "--frames needs point charges: give a file that has them, or --charges FILE")) ||
        !session_create(s, "pcm"))
        return false;
    bool ok = session_fetch(s, "solve?array=energy", true, &found);
    *energy = ok ? *found.data : 0;
    char path[128];
    snprintf(path, sizeof path, "/v1/operators/%s", wavecut_id(s->op));
    if (!wavecut_was_cached(s->op))
        wavecut_request(s->client, "DELETE", path, NULL, NULL);
    return ok;
}

static bool run(session *s) {
    solute files = {0};
    molecule *m = &files.input.molecule;
    bool ok = check_output(s, RESULT_EXTENSIONS " .cosmo .dx .ply") && solute_load(s, &files) &&
              (argument_given(&s->arguments, "frames") ? solve_frames(s, m, solve_frame, &files)
                                                       : solute_send(s, &files, 0) && solve(s, m));
    solute_release(&files);
    return ok;
}

const command PCM_COMMAND = {
    "pcm",
    "FILE",
    "Solvation energy and surface charges, by the polarisable continuum model.\n"
    "FILE is PQR, PDB, mmCIF, XYZ, MOL2, SDF or GRO, or a closed mesh; - is standard input.\n"
    "The cavity is the file's radii, or Bondi's, smoothed by a probe of 1.4 angstrom. Bondi's are\n"
    "scaled by 1.2, except for a protein or a nucleic acid.\n"
    "-o also writes .cosmo for COSMO-RS, a map of the potential as .dx, and a coloured .ply.",
    "wavecut pcm benzene.pqr --solvent water -o cavity.png",
    1,
    {SOLVATION_OPTIONS, OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS,
     CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
