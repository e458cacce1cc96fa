/* Whether a molecule that was read makes physical sense. What does not becomes a finding. */
#include "client/cli/input/molecule/bonds.h"

/* Of a bond over a single one: from a triple bond to a stretched one. */
static const double SHORT_BOND = 0.7, LONG_BOND = 1.25;

typedef struct {
    const char *name, *advice;
    double angstroms;
} unit;

static const unit UNITS[] = {{"angstrom", "give --units angstrom", 1},
                             {"bohr", "give --units bohr", BOHR_IN_ANGSTROM},
                             {"nanometres", "multiply the coordinates by 10", 10},
                             {"picometres", "divide the coordinates by 100", 0.01}};

/* The share of the atoms whose nearest neighbour is a bond's length away, if lengths are in this
 * unit. Halogens may be ions, and in a protein a sample will do. */
static double bonded_share(const atom_search *search, double angstroms) {
    const size_t step = search->count / 1000 + 1;
    double bonded = 0, tried = 0;
    for (size_t i = 0; i < search->count; i += step) {
        const atom *a = searched_atom(search, i);
        const neighbourhood near = neighbours_of(search, i);
        if (!near.count || !forms_covalent_bonds(a->element) || a->element > SULPHUR ||
            a->element == FLUORINE || !forms_covalent_bonds(near.of->atom->element))
            continue;
        const double length = stretch(a, near.of[0]) * angstroms / search->angstroms;
        bonded += length > SHORT_BOND && length < LONG_BOND;
        tried++;
    }
    return tried ? bonded / tried : NAN;
}

static bool has_wrong_units(source *s, molecule *m, const atom_search *search) {
    const double most = 0.8, few = 0.2;
    /* Two atoms may be any distance apart, and so may the few spheres of a model. */
    if (search->count <= (m->has_radii ? 3 : 2) || !(bonded_share(search, search->angstroms) < few))
        return false;
    for (const unit *u = UNITS; u < UNITS + COUNT_OF(UNITS); u++)
        if (bonded_share(search, u->angstroms) > most) {
            const neighbour n = neighbours_of(search, 0).of[0];
            molecule_finding(s, m, NULL,
                             "its bonds have the lengths of a file in %s: %s is %.3g angstrom from "
                             "%s; %s",
                             u->name, atom_label(m, searched_atom(search, 0)).text, n.distance,
                             atom_label(m, n.atom).text, u->advice);
            return true;
        }
    return false;
}

static bool is_planar(const atom_search *search) {
    const double thickness = 0.02; /* angstrom */
    const vec3 *at = BUFFER_ITEMS(&search->places, vec3);
    vec3 along = {0}, normal = {0};
    for (size_t i = 1; i < search->count; i++)
        if (vec3_distance(at[i], at[0]) > vec3_norm(along))
            along = vec3_sub(at[i], at[0]);
    for (size_t i = 1; i < search->count; i++) {
        const vec3 across = vec3_cross(along, vec3_sub(at[i], at[0]));
        normal = vec3_norm(across) > vec3_norm(normal) ? across : normal;
    }
    bool planar = search->count > 1;
    for (size_t i = 1; i < search->count; i++)
        planar &= fabs(vec3_dot(normal, vec3_sub(at[i], at[0]))) <= thickness * vec3_norm(normal);
    return planar;
}

/* Four bonds in a plane suit metals, xenon and iodine, but not the lighter elements. */
static bool is_cross(const atom *a, const neighbourhood *near) {
    const double longest_arm = 1.65; /* angstrom; drawings have 1.5 or less */
    int arms = 0;
    for (const neighbour *n = near->of; n < near->of + near->count; n++)
        arms += n->distance > longest_arm / 3 && n->distance < longest_arm;
    return arms >= 4 && arms <= 5 && a->element >= CARBON && a->element <= SULPHUR;
}

/* Benzene is flat too. But in a drawing an atom that should be a tetrahedron is a cross, or bonds
 * to hydrogen are as long as the others, or no bond has a bond's length. */
static bool is_drawing(const molecule *m, const atom_search *search) {
    const double alike = 1.05, far_apart = 0.3;
    if (!is_planar(search))
        return false;
    double shortest = INFINITY, longest = 0, least_sum = INFINITY, most_sum = 0;
    bool has_cross = false;
    for (size_t i = 0; i < search->count; i++) {
        const atom *a = searched_atom(search, i);
        const neighbourhood near = neighbours_of(search, i);
        const double sum = covalent_radius(a) + covalent_radius(near.of->atom);
        shortest = fmin(shortest, near.of->distance);
        longest = fmax(longest, near.of->distance);
        least_sum = fmin(least_sum, sum);
        most_sum = fmax(most_sum, sum);
        has_cross |= is_cross(a, &near);
    }
    const bool has_equal_bonds = longest < alike * shortest && most_sum - least_sum > far_apart;
    const bool has_no_scale = !m->has_radii && bonded_share(search, search->angstroms) == 0;
    return m->is_drawing || (search->count > 3 && (has_equal_bonds || has_no_scale)) ||
           (has_cross && !m->has_radii);
}

/* False if there are any: bonds mean nothing then. A PQR atom without a radius may be a site. */
static bool check_overlaps(source *s, molecule *m, const atom_search *search) {
    const double on_top = 0.55; /* of a single bond */
    tally found = {0};
    neighbour first = {0};
    for (size_t i = 0; i < search->count; i++) {
        const atom *a = searched_atom(search, i);
        const neighbourhood near = neighbours_of(search, i);
        if (!near.count || stretch(a, near.of[0]) >= on_top ||
            (m->has_radii && (a->radius == 0 || near.of->atom->radius == 0)))
            continue;
        first = found.count ? first : near.of[0];
        tally_add(&found, a);
    }
    if (found.count)
        molecule_finding(s, m, found.first,
                         "%zu atoms lie on top of others: %s is %.2g angstrom from %s; they may be "
                         "listed twice, or not placed yet",
                         MAX(found.count, 2), atom_label(m, found.first).text, first.distance,
                         atom_label(m, first.atom).text);
    return !found.count;
}

static void check_total(const source *s, molecule *m, double total, bool any) {
    const size_t count = BUFFER_COUNT(&m->atoms, atom);
    /* Charges with two decimals, or thousands with three, miss a whole number by this much. */
    const double rounding = 0.05 + 0.002 * sqrt((double)count);
    long electrons = -lround(clamp(total, -1e6, 1e6));
    for (size_t i = 0; i < count; i++)
        electrons += BUFFER_ITEMS(&m->atoms, atom)[i].element;
    if (!any)
        molecule_finding(s, m, NULL, "all charges are zero, and so is the electrostatic energy");
    else if (fabs(total - round(total)) > rounding)
        molecule_finding(s, m, NULL,
                         "the charges add up to %.4g, which is not a whole number; atoms may be "
                         "missing, or a charge mistyped",
                         total);
    else if (m->has_net_charge && fabs(total - m->net_charge) > rounding)
        molecule_finding(s, m, NULL,
                         "the charges add up to %.4g, but the molecule's file states the total %g",
                         round(total * 1e4) / 1e4 + 0.0, m->net_charge);
    else if (m->open_atom && electrons % 2)
        molecule_finding(
            s, m, NULL,
            "the total charge %.0f leaves an odd number of electrons; unless this is a "
            "radical, the total is wrong or a hydrogen is missing, perhaps at %s",
            round(total) + 0.0,
            atom_label(m, BUFFER_ITEMS(&m->atoms, atom) + m->open_atom - 1).text);
}

void molecule_check_charges(const source *s, molecule *m, const double *charges) {
    double total = 0;
    bool any = false;
    for (size_t i = 0; i < BUFFER_COUNT(&m->atoms, atom); i++) {
        const double charge = charges ? charges[i] : BUFFER_ITEMS(&m->atoms, atom)[i].charge;
        total += charge;
        any |= charge != 0;
    }
    check_total(s, m, total, any);
}

/* Each stage stands on the one before, so the first that fails is the last. */
static bool check_geometry(source *s, molecule *m, double angstroms, atom_search *search) {
    if (!atom_search_create(search, m, angstroms, false, s->err))
        return false;
    if (has_wrong_units(s, m, search))
        return true;
    atom_search_release(search);
    if (!molecule_join(s, m, angstroms) || !molecule_mend_elements(s, m, angstroms) ||
        !atom_search_create(search, m, angstroms, false, s->err))
        return false;
    if (is_drawing(m, search))
        molecule_finding(s, m, NULL,
                         "it is flat in the way of a drawing, not of a structure; make coordinates "
                         "in three dimensions first");
    else if (check_overlaps(s, m, search))
        check_hydrogens(s, m, search);
    return true;
}

bool molecule_check(source *s, const reading_options *options, molecule *m) {
    atom_search search;
    bool ok = check_geometry(s, m, options->in_bohr ? BOHR_IN_ANGSTROM : 1, &search);
    atom_search_release(&search);
    if (ok && m->has_charges && !options->has_other_charges)
        molecule_check_charges(s, m, NULL);
    return ok && (!m->findings.failed || OUT_OF_MEMORY(s->err));
}
