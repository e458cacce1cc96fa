/* Whether a molecule has its hydrogens, by the shape of each atom's bonds. */
#include "client/cli/input/molecule/bonds.h"

/* One atom that perhaps lacks a hydrogen may be an ion, a radical or a carbene. */
typedef enum { COMPLETE, PERHAPS_LACKING, LACKING } valence;

/* Of a bond over the sum of the radii: below these it is triple, or not single. */
static const double TRIPLE_BOND = 0.855, SINGLE_BOND = 0.965;
/* In degrees. Three angles of a tetrahedron make 328, and of a fullerene 348. */
static const double STRAIGHT = 145, FLAT = 343;

static double angle(neighbour a, neighbour b) {
    return acos(clamp(vec3_dot(vec3_unit(a.offset), vec3_unit(b.offset)), -1, 1)) * 180 / M_PI;
}

static int count_of(const neighbourhood *bonds, int number) {
    int count = 0;
    for (int k = 0; k < bonds->count; k++)
        count += bonds->of[k].atom->element == number;
    return count;
}

static valence of_carbon(const atom *a, const neighbourhood *bonds) {
    const neighbour *n = bonds->of;
    switch (bonds->count) {
    case 0:
        return LACKING;
    case 1:
        return n->atom->element == HYDROGEN   ? PERHAPS_LACKING
               : stretch(a, *n) < TRIPLE_BOND ? COMPLETE
               : n->atom->element > FLUORINE  ? PERHAPS_LACKING
                                              : LACKING;
    case 2:
        return angle(n[0], n[1]) < STRAIGHT ? PERHAPS_LACKING : COMPLETE;
    case 3:
        return angle(n[0], n[1]) + angle(n[1], n[2]) + angle(n[2], n[0]) < FLAT ? PERHAPS_LACKING
                                                                                : COMPLETE;
    default:
        return COMPLETE;
    }
}

/* A carbon with a short bond to oxygen, as that of a peptide bond. */
static bool is_carbonyl(neighbour carbon, const neighbourhood *near) {
    const double double_bond = 1.28;
    for (const neighbour *n = near->of;
         carbon.atom->element == CARBON && n < near->of + near->count; n++)
        if (n->atom->element == OXYGEN && vec3_distance(n->offset, carbon.offset) < double_bond)
            return true;
    return false;
}

static valence of_nitrogen(const atom *a, const neighbourhood *bonds, const neighbourhood *near) {
    const neighbour *n = bonds->of;
    if (bonds->count == 0)
        return LACKING;
    if (bonds->count == 1)
        return n->atom->element == CARBON && stretch(a, *n) > TRIPLE_BOND ? PERHAPS_LACKING
                                                                          : COMPLETE;
    const bool has_only_single_bonds = bonds->count == 2 && count_of(bonds, CARBON) > 0 &&
                                       stretch(a, n[1]) > SINGLE_BOND &&
                                       (stretch(a, n[0]) > SINGLE_BOND || is_carbonyl(n[0], near));
    return has_only_single_bonds ? PERHAPS_LACKING : COMPLETE;
}

static valence of_oxygen(const atom *a, const neighbourhood *bonds) {
    if (bonds->count == 0)
        return LACKING;
    return bonds->count == 1 && count_of(bonds, CARBON) && stretch(a, bonds->of[0]) > SINGLE_BOND
               ? PERHAPS_LACKING
               : COMPLETE;
}

/* A force field may unite carbon with its hydrogens, but not the nitrogen of a peptide bond. */
static valence valence_of(const molecule *m, const atom_search *search, size_t place) {
    const atom *a = searched_atom(search, place);
    if (a->element < CARBON || a->element > OXYGEN || (m->has_radii && a->element != NITROGEN))
        return COMPLETE;
    const neighbourhood bonds = bonds_of(search, place);
    for (int k = 0; k < bonds.count; k++)
        if (!forms_covalent_bonds(bonds.of[k].atom->element))
            return COMPLETE;
    if (a->element != NITROGEN)
        return a->element == CARBON ? of_carbon(a, &bonds) : of_oxygen(a, &bonds);
    const neighbourhood near = neighbours_of(search, place);
    return !m->has_radii || bonds.count == 2 ? of_nitrogen(a, &bonds, &near) : COMPLETE;
}

static bool is_stray(const atom_search *search, size_t place) {
    const double reach = 0.9; /* angstrom beyond a bond; a transition state has less */
    const atom *a = searched_atom(search, place);
    const neighbourhood near = neighbours_of(search, place);
    for (const neighbour *n = near.of; n < near.of + near.count; n++)
        if (n->distance < covalent_radius(a) + covalent_radius(n->atom) + reach)
            return false;
    return true;
}

void check_hydrogens(source *s, molecule *m, const atom_search *search) {
    tally lacking = {0}, stray = {0};
    size_t hydrogens = 0;
    bool is_sure = false;
    for (size_t i = 0; i < search->count && search->count > 1; i++) {
        const atom *a = searched_atom(search, i);
        const valence v = valence_of(m, search, i);
        is_sure |= v == LACKING;
        if (v != COMPLETE)
            tally_add(&lacking, a);
        hydrogens += a->element == HYDROGEN;
        if (a->element == HYDROGEN && is_stray(search, i))
            tally_add(&stray, a);
    }
    if (stray.count && stray.count < search->count)
        molecule_finding(
            s, m, stray.first,
            "%s is a hydrogen without a bond%s; it may be misplaced, or a periodic box "
            "may have split the molecule",
            atom_label(m, stray.first).text, tally_others(&stray).text);
    else if (is_sure || lacking.count > 1 || (lacking.count && !hydrogens))
        molecule_finding(s, m, lacking.first, "%s: %s has too few bonds%s; none were added",
                         hydrogens ? "hydrogens seem to be missing" : "it has no hydrogens",
                         atom_label(m, lacking.first).text, tally_others(&lacking).text);
    else if (lacking.count && !m->has_radii)
        m->open_atom = (size_t)(lacking.first - search->atoms) + 1;
}
