#include <stdio.h>

#include "client/cli/commands.h"
#include "client/cli/input/molecule.h"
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
    {0}};

static bool send_atoms(session *s, const molecule *m) {
    size_t count = BUFFER_COUNT(&m->atoms, atom);
    double *positions = TAKE(&s->memory, double, 5 * count);
    if (!positions)
        return OUT_OF_MEMORY(&s->err);
    double *radii = positions + 3 * count, *charges = radii + count;
    for (size_t i = 0; i < count; i++) {
        const atom *a = &BUFFER_ITEMS(&m->atoms, atom)[i];
        for (size_t axis = 0; axis < 3; axis++)
            positions[3 * i + axis] = a->position[axis];
        radii[i] = a->radius;
        charges[i] = a->charge;
    }
    return session_set(s, GEOMETRY, "type", json_string("molecule")) &&
           session_set(s, GEOMETRY, "positions", json_rows(positions, count, 3)) &&
           session_set(s, GEOMETRY, "radii", json_numbers(radii, count)) &&
           session_set(s, CALL, "point_charges",
                       json_pack("{soso}", "positions", json_rows(positions, count, 3), "values",
                                 json_numbers(charges, count)));
}

static bool run(session *s) {
    if (s->arguments.operand_count == 0)
        return INVALID(&s->err, NULL, "name a molecule file, as in: wavecut pcm benzene.pqr");
    source file;
    molecule m = {0};
    bool ok = source_load(&file, s->arguments.operands[0], &s->notes, &s->err) &&
              source_decode(&file) && read_pqr(&file, &(molecule_options){.frame = 1}, &m) &&
              send_atoms(s, &m);
    buffer_release(&file.bytes);
    buffer_release(&m.atoms);
    if (!ok || !session_default(s, GEOMETRY, "units", json_string("angstrom")) ||
        !session_create(s, "pcm"))
        return false;
    if (argument_given(&s->arguments, "json"))
        return session_print_reply(s, "solve");
    array energy;
    if (!session_fetch(s, "solve?array=energy", true, &energy))
        return false;
    session_print_operator(s);
    printf("%-17s %.8f hartree = %.4f kcal/mol\n", "solvation energy", *energy.data,
           *energy.data * HARTREE_IN_KCAL_PER_MOL);
    return true;
}

const command PCM_COMMAND = {"pcm",
                             "FILE",
                             "Solvation energy and surface charges of a molecule.",
                             "wavecut pcm benzene.pqr --solvent water",
                             1,
                             {OPTIONS, OPERATOR_OPTIONS, CONNECTION_OPTIONS, GENERAL_OPTIONS},
                             run};
