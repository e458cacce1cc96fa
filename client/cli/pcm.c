/* `wavecut pcm`: the solvation energy and surface charges of a molecule. */
#include <stdio.h>

#include "client/cli/commands.h"
#include "client/cli/solute.h"
#include "common/numbers.h"

static const option OPTIONS[] = {
    {"--epsilon", NUMBER, REQUEST, "X", "the solvent's permittivity (78.39)"},
    {"--solvent", TEXT, REQUEST, "NAME", "instead of --epsilon: water, methanol, toluene, ..."},
    {"--permittivity", TEXT, REQUEST, "WHICH", "of that solvent: static or optical (static)"},
    {"--method", TEXT, REQUEST, "NAME", "iefpcm, cpcm or cosmo (iefpcm)"},
    {"--units", TEXT, GEOMETRY, "UNIT", "of all lengths: angstrom or bohr (angstrom)"},
    {"--probe", NUMBER, GEOMETRY, "R", "solvent radius; 0 is the union of spheres (1.4 angstrom)"},
    {"--element-area", NUMBER, GEOMETRY, "A", "mean triangle area (0.15 square angstrom)"},
    {"--points-per-triangle", NUMBER, REQUEST, "N", "1 or 3 (3)"},
    {"--point-area", NUMBER, REQUEST, "A", "fewer points, with this area each; 0.25 suits SCF"},
    {"--reference", TEXT, LOCAL, "FILE", "the same atoms where the mesh is made; for smooth scans"},
    {"--radii-set", TEXT, GEOMETRY, "NAME", "for files without radii: bondi or uff (bondi)"},
    {"--radii-scale", NUMBER, GEOMETRY, "X", "multiplies those radii (1.2)"},
    {"--charges", TEXT, LOCAL, "FILE", "a charge for each atom, or rows of x, y, z and charge"},
    {"--charge-columns", TEXT, LOCAL, "LIST", "those four columns, by name or from 1"},
    {"--potential", TEXT, CALL, "FILE", "in atomic units, at the points that -o FILE.csv lists"},
    {"--gradient", SWITCH, LOCAL, "", "also the energy's gradient, in hartree/bohr"},
    {"--field", TEXT, LOCAL, "FILE", "for that with --potential: three components at each point"},
    {"--total-energy", NUMBER, LOCAL, "E", "of the solute, in hartree, for -o FILE.cosmo"},
    {0}};

/* A surface is drawn with the density on its triangles. */
static bool save_density(session *s) {
    const json_t *parameters = descriptor_get(s->descriptor, "parameters", NULL);
    const char *units = json_string_value(descriptor_get(parameters, "geometry", "units", NULL));
    array charges, vertices, cells;
    if (!session_fetch(
            s, json_object_get(parameters, "point_area") ? "solve?array=triangle_charges" : "solve",
            true, &charges) ||
        !session_fetch(s, "mesh", false, &vertices) ||
        !session_fetch(s, "mesh?array=cells", false, &cells))
        return false;
    size_t triangles = cells.shape[0], length = charges.shape[charges.rank - 1],
           rows = array_count(&charges) / length, each = length / triangles;
    for (size_t i = 0; i < rows * triangles; i++) {
        const double *cell = cells.data + 3 * (i % triangles);
        vec3 normal = area_normal(array_point(&vertices, (size_t)cell[0]),
                                  array_point(&vertices, (size_t)cell[1]),
                                  array_point(&vertices, (size_t)cell[2]));
        charges.data[i] = sum_of(charges.data + i * each, each) / (vec3_norm(normal) / 2);
    }
    char label[80];
    snprintf(label, sizeof label, "surface charge density (e / %.10s\u00b2)", units ? units : "");
    return save_result(
        s, &(result){.name = "charge_density", label, charges.data, rows, triangles, true, true});
}

static bool save_charges(session *s) {
    size_t points = wavecut_point_count(s->op);
    array charges;
    return session_fetch(s, "solve", true, &charges) &&
           save_result(s, &(result){.name = "charge",
                                    .values = charges.data,
                                    .rows = array_count(&charges) / points,
                                    .length = points});
}

static bool save_cosmo(session *s, const molecule *m) {
    json_t *total = json_object_get(s->arguments.values[LOCAL], "total_energy"),
           *elements = m->has_radii ? json_array() : NULL;
    for (size_t i = 0; elements && i < BUFFER_COUNT(&m->atoms, atom); i++)
        json_array_append_new(elements, json_integer(BUFFER_ITEMS(&m->atoms, atom)[i].element));
    if (elements)
        job_warn(&s->notes, "the COSMO file's elements were guessed from the atoms' names");
    return (!elements || session_set(s, CALL, "elements", elements)) &&
           (!total || session_set(s, CALL, "total_energy", json_incref(total))) &&
           save_reply(s, "cosmo", true, NULL);
}

static bool save_surface(session *s, const molecule *m) {
    json_object_del(s->arguments.values[CALL], "field");
    if (!argument_given(&s->arguments, "output") || output_is(s, ".json"))
        return true;
    if (output_is(s, ".cosmo"))
        return save_cosmo(s, m);
    return output_is(s, ".csv") || output_is(s, ".npy") ? save_charges(s) : save_density(s);
}

static void print_energy(double energy) {
    printf("%-17s %.8f hartree = %.4f kcal/mol\n", "solvation energy", energy,
           energy * HARTREE_IN_KCAL_PER_MOL);
}

static bool report_energy(session *s) {
    array energy;
    if (!session_fetch(s, "solve?array=energy", true, &energy))
        return false;
    session_print_operator(s);
    for (size_t i = 0; i < array_count(&energy); i++)
        print_energy(energy.data[i]);
    return true;
}

/* `more`, which may be NULL, is added row by row. */
static void print_rows(const char *title, const json_t *rows, const json_t *more) {
    printf("%s, hartree/bohr\n", title);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        printf("%6zu", i + 1);
        for (size_t axis = 0; axis < 3; axis++)
            printf(" %13.8f", json_number_value(json_array_get(json_array_get(rows, i), axis)) +
                                  json_number_value(json_array_get(json_array_get(more, i), axis)));
        putchar('\n');
    }
}

static bool charges_are_on_atoms(const session *s, const molecule *m) {
    const json_t *positions =
        descriptor_get(s->arguments.values[CALL], "point_charges", "positions", NULL);
    bool same = json_array_size(positions) == BUFFER_COUNT(&m->atoms, atom);
    for (size_t i = 0; same && i < 3 * json_array_size(positions); i++)
        same = json_number_value(json_array_get(json_array_get(positions, i / 3), i % 3)) ==
               BUFFER_ITEMS(&m->atoms, atom)[i / 3].position[i % 3];
    return same;
}

static bool report_gradient(session *s, const molecule *m) {
    json_t *reply = session_call(s, "gradient");
    const json_t *cavity = json_object_get(reply, "gradient"),
                 *charges = json_object_get(reply, "charge_gradient");
    bool ok =
        reply && (json_is_number(json_object_get(reply, "energy")) ||
                  INVALID(&s->err, NULL, "the gradients of a batch are only given with --json"));
    if (ok) {
        bool together = charges_are_on_atoms(s, m);
        session_print_operator(s);
        print_energy(json_number_value(json_object_get(reply, "energy")));
        print_rows(together ? "gradient, with the charges on their atoms"
                            : "gradient of the cavity alone",
                   cavity, together ? charges : NULL);
        if (charges && !together)
            print_rows("gradient of the charges", charges, NULL);
    }
    json_decref(reply);
    return ok;
}

static bool report_cavity(session *s) {
    if (argument_given(&s->arguments, "json")) {
        puts(wavecut_descriptor(s->op));
    } else {
        session_print_operator(s);
        printf("There are no charges: give --charges FILE, or --potential FILE at the %zu points "
               "that\n"
               "-o FILE.csv lists.\n",
               wavecut_point_count(s->op));
    }
    return save_result(s, &(result){0});
}

/* COSMO-RS wants a perfect conductor. */
static bool default_to_conductor(session *s) {
    const json_t *request = s->arguments.values[REQUEST];
    return session_default(s, REQUEST, "method", json_string("cosmo")) &&
           (json_object_get(request, "solvent") ||
            session_default(s, REQUEST, "epsilon", json_real(1e12)));
}

static bool check_options(session *s) {
    const arguments *a = &s->arguments;
    bool gradient = argument_given(a, "gradient"),
         potential = json_object_get(a->values[CALL], "potential");
    if ((gradient || output_is(s, ".cosmo")) && json_object_size(a->values[CALL]) == 0)
        return INVALID(&s->err, NULL,
                       "%s needs the solute's charges: give --charges FILE or --potential FILE",
                       gradient ? "--gradient" : "a COSMO file");
    if (argument_given(a, "field") != (gradient && potential))
        return INVALID(&s->err, NULL,
                       "--field goes with --gradient and --potential, and they need it");
    return !argument_given(a, "total_energy") || output_is(s, ".cosmo") ||
           INVALID(&s->err, NULL, "--total-energy is only for -o FILE.cosmo");
}

static bool solve(session *s, const molecule *m) {
    if (!check_options(s) || (output_is(s, ".cosmo") && !default_to_conductor(s)) ||
        !session_default(s, GEOMETRY, "units", json_string("angstrom")) ||
        !session_create(s, "pcm") ||
        !resolve_vector(s, "potential", wavecut_point_count(s->op), true) || !load_field(s))
        return false;
    if (json_object_size(s->arguments.values[CALL]) == 0)
        return report_cavity(s);
    bool gradient = argument_given(&s->arguments, "gradient");
    return deliver_json(s, gradient ? "gradient" : "solve") &&
           (argument_given(&s->arguments, "json") ||
            (gradient ? report_gradient(s, m) : report_energy(s))) &&
           save_surface(s, m);
}

static bool run(session *s) {
    dataset d = {0};
    bool ok =
        check_output(s, RESULT_EXTENSIONS " .cosmo") && load_solute(s, &d) && solve(s, &d.molecule);
    dataset_release(&d);
    return ok;
}

const command PCM_COMMAND = {
    "pcm",
    "FILE",
    "Solvation energy and surface charges of a molecule.\n"
    "FILE is PQR, PDB or XYZ, or a closed mesh; - is standard input.\n"
    "-o FILE.cosmo writes a conductor's surface for COSMO-RS.",
    "wavecut pcm benzene.pqr --solvent water -o cavity.png",
    1,
    {OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
