/* `wavecut bind`: the energy of two rigid molecules together, less that of each alone. */
#include <strings.h>

#include "client/cli/commands/charges.h"
#include "client/cli/commands/commands.h"
#include "client/cli/commands/series.h"
#include "client/cli/commands/solute.h"

static const option OPTIONS[] = {{"--surface-tension", NUMBER, LOCAL, "X",
                                  "for the nonpolar part, in kcal/mol per square angstrom (0)"},
                                 {"--accuracy", TEXT, REQUEST, "fast|normal|high", "(high)"},
                                 {"--no-waters", SWITCH, LOCAL, "", "leave the waters out"},
                                 {"--output", TEXT, LOCAL, "FILE", "write .json"},
                                 {0}};

enum { FIRST, SECOND, BOTH, PARTS };

typedef struct {
    dataset parts[PARTS];
    double angstrom; /* in the files' units */
    double coulomb, solvation, buried_area, largest, triangles;
} binding;

static double local_number(const session *s, const char *name) {
    return json_number_value(json_object_get(s->arguments.values[LOCAL], name));
}

static bool load_partners(session *s, const series *x, binding *b) {
    if (s->arguments.operand_count != 2)
        return INVALID(&s->err, NULL, "name two molecules, in their bound positions");
    const arguments given = s->arguments;
    molecule *both = &b->parts[BOTH].molecule;
    for (int k = FIRST; k <= SECOND; k++) {
        dataset *d = &b->parts[k];
        s->arguments.operands[0] = given.operands[k];
        if (!load_operand(s, d))
            return false;
        if (d->kind != MOLECULE || !d->molecule.has_charges)
            return INVALID(
                &s->err, NULL,
                "%s has no charges; give PQR or MOL2 files (pdb2pqr makes a PQR of a protein)",
                d->source.name);
        if (!buffer_append(&both->atoms, d->molecule.atoms.data, d->molecule.atoms.size))
            return OUT_OF_MEMORY(&s->err);
    }
    b->parts[BOTH].source.name = "the complex";
    both->has_radii = b->parts[FIRST].molecule.has_radii;
    return both->has_radii == b->parts[SECOND].molecule.has_radii
               ? default_radii(s, both) &&
                     (json_object_update(x->geometry, s->arguments.values[GEOMETRY]) == 0 ||
                      OUT_OF_MEMORY(&s->err))
               : INVALID(&s->err, NULL,
                         "only one of the files has radii; give both as PQR, or both as MOL2");
}

/* In vacuum. Partners may touch, and even share a bond, but not more. */
static bool sum_coulomb(session *s, binding *b) {
    const double shortest_bond = 0.8 * b->angstrom, usual_bond = 1.3 * b->angstrom, most_bonds = 4;
    const buffer *first = &b->parts[FIRST].molecule.atoms,
                 *second = &b->parts[SECOND].molecule.atoms;
    double bonds = 0;
    for (const atom *x = BUFFER_ITEMS(first, atom);
         x < BUFFER_ITEMS(first, atom) + BUFFER_COUNT(first, atom); x++)
        for (const atom *y = BUFFER_ITEMS(second, atom);
             y < BUFFER_ITEMS(second, atom) + BUFFER_COUNT(second, atom); y++) {
            const double distance = sqrt(square(x->position[0] - y->position[0]) +
                                         square(x->position[1] - y->position[1]) +
                                         square(x->position[2] - y->position[2]));
            bonds += distance < usual_bond;
            if (distance < shortest_bond || bonds > most_bonds)
                return INVALID(&s->err, NULL,
                               "the partners overlap: %s:%zu is %.2f angstrom from %s:%zu; give "
                               "each in its bound "
                               "position, and no atom in both",
                               b->parts[FIRST].source.name, x->line, distance / b->angstrom,
                               b->parts[SECOND].source.name, y->line);
            b->coulomb += x->charge * y->charge * BOHR_IN_ANGSTROM * b->angstrom / distance;
        }
    return true;
}

/* With `area` 0, at the user's own. */
static bool solve_parts(session *s, const series *x, double area, binding *b) {
    b->solvation = b->buried_area = b->largest = 0;
    for (int k = FIRST; k < PARTS; k++) {
        const double sign = k == BOTH ? 1 : -1;
        double energy;
        s->outer_progress = (progress_share){"binding", k / 3.0, 1 / 3.0};
        if (!series_next(s, x) ||
            (area > 0 && !session_set(s, GEOMETRY, "element_area", json_real(area))) ||
            !send_geometry(s, &b->parts[k], NULL) ||
            !send_atom_charges(s, &b->parts[k].molecule, NULL) ||
            !series_solve(s, k != BOTH, &energy))
            return false;
        b->solvation += sign * energy;
        b->buried_area -= sign *
                          json_number_value(json_object_get(s->descriptor, "accessible_area")) /
                          square(b->angstrom);
        b->largest = fmax(b->largest, fabs(energy));
        b->triangles = json_number_value(json_object_get(s->descriptor, "unknowns"));
    }
    return true;
}

static double nonpolar_part(const session *s, const binding *b) {
    return 0 - local_number(s, "surface_tension") * b->buried_area / HARTREE_IN_KCAL_PER_MOL;
}

static double coulomb_part(const session *s, const binding *b) {
    return b->coulomb /
           json_number_value(descriptor_get(s->descriptor, "parameters", "solute_epsilon", NULL));
}

/* As refinement.h does for one energy. Compression's errors in the parts need not cancel. */
static bool refine(session *s, const series *x, binding *b, double *estimate) {
    const double growth = 3, most_triangles = 400000, compression = 2e-5,
                 tolerance = local_number(s, "tolerance");
    const json_t *given = json_object_get(x->geometry, "element_area");
    double area = 2 * (given ? json_number_value(given) : 0.15 * square(b->angstrom)), before = 0,
           correction = 0;
    for (int level = 0;; level++, area /= growth) {
        if (!solve_parts(s, x, area, b))
            return false;
        const double earlier = correction;
        correction = level ? (b->solvation - before) / (growth - 1) : 0;
        before = b->solvation;
        b->solvation += correction;
        const double of_mesh = fmax(fabs(correction), fabs(earlier) / growth),
                     floor = compression * b->largest;
        const double allowed =
            tolerance * fabs(b->solvation + coulomb_part(s, b) + nonpolar_part(s, b));
        *estimate = of_mesh + floor;
        if (level >= 2 && *estimate <= allowed)
            return true;
        if ((level >= 2 && of_mesh < floor / 2) ||
            (level >= 1 && growth * b->triangles > most_triangles)) {
            job_warn(&s->notes,
                     "the tolerance %g was not met: the estimated error is %.2g kcal/mol, on %.0f "
                     "triangles",
                     tolerance, *estimate * HARTREE_IN_KCAL_PER_MOL, b->triangles);
            return true;
        }
    }
}

static bool report(session *s, const binding *b, double estimate) {
    static const char *const names[] = {"solvation", "coulomb", "nonpolar", "binding_energy",
                                        "energy_error"};
    static const char *const labels[] = {"solvation", "Coulomb", "nonpolar", "binding energy",
                                         "estimated error"};
    double values[] = {b->solvation, coulomb_part(s, b), nonpolar_part(s, b), 0, estimate};
    values[3] = sum_of(values, 3);
    json_t *all = json_pack("{sf}", "buried_area", b->buried_area);
    if (!argument_given(&s->arguments, "json"))
        print_radii(s);
    for (size_t i = 0; i < COUNT_OF(names) && !isnan(values[i]); i++) {
        json_object_set_new(all, names[i], json_real(values[i]));
        if (!argument_given(&s->arguments, "json"))
            printf("%-17s %.8f hartree = %.4f kcal/mol\n", labels[i], values[i],
                   values[i] * HARTREE_IN_KCAL_PER_MOL);
    }
    return series_report(s, all);
}

static bool run(session *s) {
    const bool refines = argument_given(&s->arguments, "tolerance");
    binding b = {.angstrom = lengths_are_in_bohr(s) ? 1 / BOHR_IN_ANGSTROM : 1};
    double estimate = NAN;
    series x;
    bool ok =
        series_begin(s, &x) && check_output(s, ".json") &&
        (!refines || (local_number(s, "tolerance") > 0 && local_number(s, "tolerance") < 1) ||
         INVALID(&s->err, NULL, "--tolerance is a relative error between 0 and 1, such as 0.02")) &&
        session_default(s, REQUEST, "accuracy", json_string("high")) && load_partners(s, &x, &b) &&
        sum_coulomb(s, &b);
    s->keeps_reply = false;
    ok = ok && (refines ? refine(s, &x, &b, &estimate) : solve_parts(s, &x, 0, &b));
    series_end(s, &x);
    ok = ok && report(s, &b, estimate);
    for (int k = FIRST; k < PARTS; k++)
        dataset_release(&b.parts[k]);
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
