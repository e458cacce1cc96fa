/* `wavecut pcm`: the solvation energy and surface charges of a molecule. */
#include <stdio.h>

#include "client/cli/commands.h"
#include "client/cli/files.h"
#include "common/json_arrays.h"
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
    {"--radii-set", TEXT, GEOMETRY, "NAME", "for files without radii: bondi or uff (bondi)"},
    {"--radii-scale", NUMBER, GEOMETRY, "X", "multiplies those radii (1.2)"},
    {"--charges", TEXT, LOCAL, "FILE", "a charge for each atom, or rows of x, y, z and charge"},
    {"--charge-columns", TEXT, LOCAL, "LIST", "those four columns, by name or from 1"},
    {"--potential", TEXT, CALL, "FILE", "in atomic units, at the points that -o FILE.csv lists"},
    {0}};

static bool send_charges(session *s, const double *positions, const double *values, size_t count) {
    return session_set(s, CALL, "point_charges",
                       json_pack("{soso}", "positions", json_rows(positions, count, 3), "values",
                                 json_numbers(values, count)));
}

/* `values` replace the molecule's own. */
static bool send_atom_charges(session *s, const molecule *m, const double *values) {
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

static bool read_charges(session *s, const table *t, const molecule *m) {
    array positions, values;
    size_t atoms = BUFFER_COUNT(&m->atoms, atom);
    if (t->columns >= 4 && (t->rows > 1 || t->columns != atoms || t->names))
        return load_valued_points(s, t, 3, "charge_columns", &positions, &values) &&
               (positions.shape[1] == 3 || BAD_SOURCE(t->origin, "needs x, y, z and a charge")) &&
               send_charges(s, positions.data, values.data, t->rows);
    size_t named = table_find(t, NAMES("charge", "charges", "q"));
    size_t column = named < t->columns ? named : t->columns - 1;
    bool in_a_row = t->rows == 1 && t->columns == atoms;
    if (!in_a_row && t->rows != atoms)
        return BAD_SOURCE(
            t->origin,
            "has %zu rows and there are %zu atoms; give a charge for each, or x, y, z and charge",
            t->rows, atoms);
    return table_numbers(t, in_a_row ? NULL : &column, in_a_row ? atoms : 1, &values, &s->memory) &&
           send_atom_charges(s, m, values.data);
}

static bool read_input(session *s, dataset *d, dataset *charges) {
    const char *path = argument_text(&s->arguments, "charges");
    bool has_potential = json_object_get(s->arguments.values[CALL], "potential");
    if (path && has_potential)
        return INVALID(&s->err, NULL, "give --charges or --potential, not both");
    if (s->arguments.operand_count == 0 && argument_given(&s->arguments, "shape")
            ? !choose_geometry(s, NULL, 5000, NULL)
            : !load_operand(s, d) || !send_geometry(s, d, NULL))
        return false;
    if (!json_object_get(s->arguments.values[GEOMETRY], "units"))
        job_warn(&s->notes, "lengths were taken as angstrom (choose with --units)");
    if (path)
        return load_table(s, path, charges) && read_charges(s, &charges->table, &d->molecule);
    return has_potential || !d->molecule.has_charges || send_atom_charges(s, &d->molecule, NULL);
}

/* A surface is drawn with the density on its triangles. */
static bool save_charges(session *s, const array *charges, const char *units) {
    size_t points = wavecut_point_count(s->op), rows = array_count(charges) / points;
    result r = {.name = "charge", .values = charges->data, .rows = rows, .length = points};
    if (output_is(s, ".csv") || output_is(s, ".npy"))
        return save_result(s, &r);
    array weights;
    if (!session_fetch(s, "points?array=weights", false, &weights))
        return false;
    size_t triangles = (size_t)json_integer_value(descriptor_get(s->descriptor, "unknowns", NULL));
    size_t each = points / MAX(triangles, 1);
    for (size_t i = 0; i < rows * triangles; i++)
        charges->data[i] = charges->data[i * each] / weights.data[i * each % points];
    char label[80];
    snprintf(label, sizeof label, "surface charge density (e / %.10s\u00b2)", units);
    r = (result){.name = "charge_density", label, charges->data, rows, triangles, true, true};
    return save_result(s, &r);
}

static bool report(session *s) {
    array energy;
    if (!session_fetch(s, "solve?array=energy", true, &energy))
        return false;
    session_print_operator(s);
    for (size_t i = 0; i < array_count(&energy); i++)
        printf("%-17s %.8f hartree = %.4f kcal/mol\n", "solvation energy", energy.data[i],
               energy.data[i] * HARTREE_IN_KCAL_PER_MOL);
    return true;
}

static bool run(session *s) {
    dataset d = {0}, more = {0};
    bool ok = check_output(s, RESULT_EXTENSIONS) && read_input(s, &d, &more);
    dataset_release(&d);
    dataset_release(&more);
    if (!ok || !session_default(s, GEOMETRY, "units", json_string("angstrom")) ||
        !session_create(s, "pcm") ||
        !resolve_vector(s, "potential", wavecut_point_count(s->op), true))
        return false;
    bool as_json = argument_given(&s->arguments, "json");
    if (json_object_size(s->arguments.values[CALL]) == 0) {
        if (as_json) {
            puts(wavecut_descriptor(s->op));
        } else {
            session_print_operator(s);
            printf("There are no charges: give --charges FILE, or --potential FILE at the %zu "
                   "points that\n"
                   "-o FILE.csv lists.\n",
                   wavecut_point_count(s->op));
        }
        return save_result(s, &(result){0});
    }
    array charges;
    const char *units =
        json_string_value(descriptor_get(s->descriptor, "parameters", "geometry", "units", NULL));
    return deliver_json(s, "solve") && (as_json || report(s)) &&
           (!argument_given(&s->arguments, "output") || output_is(s, ".json") ||
            (session_fetch(s, "solve", true, &charges) &&
             save_charges(s, &charges, units ? units : "")));
}

const command PCM_COMMAND = {
    "pcm",
    "FILE",
    "Solvation energy and surface charges of a molecule.\n"
    "FILE is PQR, PDB or XYZ, or a closed mesh; - is standard input.",
    "wavecut pcm benzene.pqr --solvent water -o cavity.png",
    1,
    {OPTIONS, OPERATOR_OPTIONS, INPUT_OPTIONS, OUTPUT_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
    run};
