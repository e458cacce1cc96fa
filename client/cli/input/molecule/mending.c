/* What distances can put right in a molecule. Each says what it changed. */
#include "client/cli/input/molecule/bonds.h"

/* The elements that its name may stand for; the second is GHOST if there is only one. */
typedef struct {
    int first_letter, both_letters;
} readings;

static readings readings_of(const atom *a) {
    const char *name = a->names.atom + strspn(a->names.atom, "0123456789");
    const int one = element_number((char[]){name[0], 0}),
              two = name[0] && isalpha((unsigned char)name[1])
                        ? element_number((char[]){name[0], name[1], 0})
                        : -1;
    if (!a->is_by_name || is_amino_acid(a->names.residue) || one <= 0 || two <= 0 ||
        (a->element != one && a->element != two))
        return (readings){a->element, GHOST};
    return (readings){one, two};
}

/* What is left of the shortest bond for the atom's own radius; with `organic`, the mean of that
 * over its bonds to carbon and hydrogen, or NaN. A doubtful neighbour counts as its first letter.
 */
static double implied_radius(const neighbourhood *near, bool organic) {
    const double spread = 0.35; /* from a triple bond to a single one */
    double least = INFINITY, sum = 0, count = 0, radii[NEIGHBOURS];
    for (int k = 0; k < near->count; k++) {
        const int other = readings_of(near->of[k].atom).first_letter;
        radii[k] = near->of[k].distance - element_of(other)->covalent_radius;
        least = forms_covalent_bonds(other) ? fmin(least, radii[k]) : least;
        radii[k] = other == CARBON || other == HYDROGEN ? radii[k] : INFINITY;
    }
    for (int k = 0; k < near->count; k++)
        if (radii[k] < least + spread) {
            sum += radii[k];
            count++;
        }
    return organic ? (count ? sum / count : NAN) : least;
}

/* Multiple bonds are shorter than the radii say, and those of ions longer. */
static bool could_be(int number, double implied) {
    const double excess = implied - element_of(number)->covalent_radius;
    if (number == HELIUM || number == NEON)
        return false;
    return forms_covalent_bonds(number) ? excess > -0.37 && excess < 0.25 : fabs(excess) < 0.55;
}

static int element_by_bonds(const atom *a, const neighbourhood *near) {
    const double benefit_of_doubt = 0.03; /* for the usual reading of the name */
    const readings r = readings_of(a);
    const int usual = a->element, other = r.first_letter + r.both_letters - usual;
    if (r.both_letters == GHOST || !could_be(other, implied_radius(near, false)))
        return usual;
    if (!could_be(usual, implied_radius(near, false)))
        return other;
    const double radius = forms_covalent_bonds(other) ? implied_radius(near, true) : NAN;
    return fabs(radius - element_of(other)->covalent_radius) + benefit_of_doubt <
                   fabs(radius - element_of(usual)->covalent_radius)
               ? other
               : usual;
}

/* Force fields name their sites like magnesium, manganese, vanadium, deuterium or an oxygen, but
 * put them where no atom has room. */
static bool is_virtual_site(const atom *a, const neighbourhood *near) {
    const double no_room = 0.6;
    if (!a->is_by_name || !(strchr("MVD", a->names.atom[0]) || !strcmp(a->names.atom, "OM")))
        return false;
    for (int k = 0; k < near->count; k++)
        if (strcmp(near->of[k].atom->names.atom, a->names.atom) != 0 &&
            stretch(a, near->of[k]) < no_room)
            return true;
    return false;
}

static bool mend_elements(source *s, molecule *m, atom_search *search) {
    int *elements = TAKE(&search->memory, int, search->count);
    if (!elements)
        return OUT_OF_MEMORY(s->err);
    for (size_t i = 0; i < search->count; i++) {
        const atom *a = searched_atom(search, i);
        const neighbourhood near = a->is_by_name ? neighbours_of(search, i) : (neighbourhood){0};
        elements[i] = is_virtual_site(a, &near) ? GHOST : element_by_bonds(a, &near);
    }
    tally changed = {0}, sites = {0};
    int from = 0;
    for (size_t i = 0; i < search->count; i++) {
        atom *a = searched_atom(search, i);
        if (elements[i] != a->element && elements[i] != GHOST) {
            from = changed.count ? from : a->element;
            tally_add(&changed, a);
        }
        a->element = elements[i];
    }
    for (const atom *a = search->atoms; a < search->atoms + BUFFER_COUNT(&m->atoms, atom); a++)
        if (a->is_by_name && a->element == GHOST && !m->has_radii)
            tally_add(&sites, a);
    if (changed.count)
        molecule_finding(
            s, m, changed.first, "by its bond lengths %s is %s, not %s as its name suggests%s",
            atom_label(m, changed.first).text, element_of(changed.first->element)->symbol,
            element_of(from)->symbol, tally_others(&changed).text);
    if (sites.count)
        molecule_finding(s, m, sites.first, "%s was taken as a virtual site, which has no sphere%s",
                         atom_label(m, sites.first).text, tally_others(&sites).text);
    return true;
}

bool molecule_mend_elements(source *s, molecule *m, double angstroms) {
    atom_search search;
    bool ok =
        atom_search_create(&search, m, angstroms, false, s->err) && mend_elements(s, m, &search);
    atom_search_release(&search);
    return ok;
}

/* A walk along the bonds, from one connected part to the next. */
typedef struct {
    atom_search search;
    const vec3 *cell;
    size_t *place_of; /* per atom */
    size_t *queue, reached;
    bool *seen;
    vec3 *shift; /* per place, in the file's units */
    bool is_endless, is_crowded;
} walk;

/* The sum of edges that is nearest to `offset`, without the rounding of that. */
static vec3 whole_edges(const vec3 cell[3], vec3 offset) {
    const double volume = vec3_dot(cell[0], vec3_cross(cell[1], cell[2]));
    vec3 sum = {0};
    for (int axis = 0; axis < 3; axis++) {
        const vec3 normal = vec3_cross(cell[(axis + 1) % 3], cell[(axis + 2) % 3]);
        sum = vec3_step(sum, round(vec3_dot(offset, normal) / volume), cell[axis]);
    }
    return sum;
}

static bool same_shift(const walk *w, vec3 a, vec3 b) {
    return vec3_distance(a, b) * w->search.angstroms < 1;
}

static void follow_bonds(walk *w, size_t place) {
    const double shortest = 0.65; /* of a bond over a single one */
    const atom *a = searched_atom(&w->search, place);
    const neighbourhood bonds = bonds_of(&w->search, place);
    for (const neighbour *n = bonds.of; n < bonds.of + bonds.count; n++) {
        if (!forms_covalent_bonds(a->element) || !forms_covalent_bonds(n->atom->element))
            continue;
        const size_t next = w->place_of[n->atom - w->search.atoms];
        const vec3 wanted = vec3_step(atom_position(a), 1 / w->search.angstroms, n->offset),
                   crossing = whole_edges(w->cell, vec3_sub(wanted, atom_position(n->atom))),
                   shift = vec3_add(w->shift[place], crossing);
        w->is_crowded |= stretch(a, *n) < shortest && vec3_norm(crossing) > 0;
        w->is_endless |= w->seen[next] && !same_shift(w, shift, w->shift[next]);
        if (!w->seen[next]) {
            w->seen[next] = true;
            w->shift[w->queue[w->reached++] = next] = shift;
        }
    }
}

/* Most atoms of a part stay where they are, by Boyer and Moore's vote. */
static void keep_majority(walk *w, size_t first) {
    vec3 common = {0};
    for (size_t k = first, lead = 0; k < w->reached; k++) {
        common = lead ? common : w->shift[w->queue[k]];
        lead = same_shift(w, common, w->shift[w->queue[k]]) ? lead + 1 : lead - 1;
    }
    for (size_t k = first; k < w->reached; k++)
        w->shift[w->queue[k]] = whole_edges(w->cell, vec3_sub(w->shift[w->queue[k]], common));
}

static void move_atom(atom *a, vec3 shift) {
    for (int axis = 0; axis < 3; axis++)
        a->position[axis] += vec3_axis(shift, axis);
}

/* A virtual site follows the atom before it. */
static void bring_sites(molecule *m) {
    atom *atoms = BUFFER_ITEMS(&m->atoms, atom);
    for (size_t i = 1; i < BUFFER_COUNT(&m->atoms, atom); i++)
        if (atoms[i].element == GHOST)
            move_atom(&atoms[i], whole_edges(m->cell, vec3_sub(atom_position(&atoms[i - 1]),
                                                               atom_position(&atoms[i]))));
}

static bool join(source *s, molecule *m, walk *w) {
    const size_t count = w->search.count;
    pool *memory = &w->search.memory;
    w->place_of = TAKE(memory, size_t, BUFFER_COUNT(&m->atoms, atom));
    w->queue = TAKE(memory, size_t, count);
    w->seen = TAKE(memory, bool, count);
    w->shift = TAKE(memory, vec3, count);
    if (memory->failed)
        return OUT_OF_MEMORY(s->err);
    for (size_t i = 0; i < count; i++)
        w->place_of[searched_atom(&w->search, i) - w->search.atoms] = i;
    for (size_t root = 0; root < count; root++) {
        if (w->seen[root])
            continue;
        const size_t first = w->reached;
        w->seen[w->queue[w->reached++] = root] = true;
        for (size_t k = first; k < w->reached; k++)
            follow_bonds(w, w->queue[k]);
        keep_majority(w, first);
    }
    if (w->is_crowded) /* the cell is a placeholder */
        return true;
    tally moved = {0};
    for (size_t i = 0; i < count && !w->is_endless; i++)
        if (vec3_norm(w->shift[i]) > 0) {
            tally_add(&moved, searched_atom(&w->search, i));
            move_atom(searched_atom(&w->search, i), w->shift[i]);
        }
    if (w->is_endless)
        molecule_finding(s, m, NULL,
                         "its bonds run through the periodic box without end, but the atoms were "
                         "taken as they stand, without their images");
    if (!moved.count)
        return true;
    bring_sites(m);
    molecule_finding(s, m, moved.first,
                     "the periodic box splits a molecule, so %s was moved across it%s",
                     atom_label(m, moved.first).text, tally_others(&moved).text);
    return true;
}

/* Programs write 1 x 1 x 1 or zeros where there is no box. */
static bool has_cell(const molecule *m, double angstroms) {
    const double narrowest = 4, widest = 1e6;
    const double volume = fabs(vec3_dot(m->cell[0], vec3_cross(m->cell[1], m->cell[2])));
    bool sound = true;
    for (int axis = 0; axis < 3; axis++) {
        const double face = vec3_norm(vec3_cross(m->cell[axis], m->cell[(axis + 1) % 3]));
        sound &= volume * angstroms > narrowest * face && vec3_norm(m->cell[axis]) < widest;
    }
    return sound;
}

bool molecule_join(source *s, molecule *m, double angstroms) {
    walk w = {.cell = m->cell};
    bool ok = !has_cell(m, angstroms) ||
              (atom_search_create(&w.search, m, angstroms, true, s->err) && join(s, m, &w));
    atom_search_release(&w.search);
    return ok;
}
