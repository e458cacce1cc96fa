/* SMD's term for the cavity, dispersion and the solvent's structure (MCT09 in METHOD.md, whose
 * tables have all the constants): the sum over the atoms of a surface tension times the accessible
 * area. An atom's tension depends on the solvent, and on its neighbours' distances. */
#include "common/elements.h"
#include "server/geometry/cavity/meshing.h"
#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

/* In angstrom. The area is that of the handbook's spheres and this probe, as in the authors'
 * program. */
static const double PROBE = 0.4;
static const double LONGEST_BOND = 2.9; /* at which any switching function ends */

enum { H = 1, C = 6, N = 7, O = 8, F = 9, SI = 14, P = 15, S = 16, CL = 17, BR = 35, IODINE = 53 };

/* In cal / (mol A^2): in water, and for each unit of another solvent's n, alpha and beta. */
typedef struct {
    double water, n, alpha, beta;
} coefficients;

static const coefficients OF_ELEMENT[ELEMENT_COUNT] = {
    [H] = {48.69, 0, 0, 0},      [C] = {129.74, 58.10, 48.10, 32.87},
    [N] = {0, 32.62, 0, 0},      [O] = {0, -17.56, 193.06, -43.79},
    [F] = {38.18, 0, 0, 0},      [SI] = {0, -18.04, 0, 0},
    [S] = {-9.10, -33.17, 0, 0}, [CL] = {9.82, -24.31, 0, 0},
    [BR] = {-8.72, -35.42, 0, 0}};

/* A bond counts as exp(width / (r - length - width)) until that vanishes. */
typedef struct {
    double length, width;
} switching;

/* An atom's tension gains a coefficient times a power of its bonds to one element. With
 * `by_valence`, each bond is weighed by the square of that carbon's other bonds. */
static const struct bond_term {
    int element, neighbour;
    switching bond;
    double power;
    bool by_valence;
    coefficients tension;
} TERMS[] = {
    {H, C, {1.55, 0.3}, 1, false, {-60.77, -36.37, 0, 0}},
    {H, O, {1.55, 0.3}, 1, false, {0, -19.39, 0, 0}},
    {C, C, {1.84, 0.3}, 1, false, {-72.95, -62.05, 0, 0}},
    {C, N, {1.84, 0.3}, 2, false, {0, -99.76, 152.20, 0}},
    {N, C, {1.84, 0.3}, 1.3, true, {-48.22, 0, -41.00, 0}},
    {N, C, {1.225, 0.065}, 1, false, {84.10, 0, 0, 0}},
    {O, C, {1.33, 0.1}, 1, false, {68.69, -15.70, 95.99, 0}},
    {O, N, {1.5, 0.3}, 1, false, {121.98, 0, 0, 79.13}},
    {O, O, {1.8, 0.3}, 1, false, {0, 0, 0, -128.16}},
    {O, P, {2.1, 0.3}, 1, false, {68.85, 0, 0, 0}},
};

static const switching OF_CARBON[ELEMENT_COUNT] = {
    [H] = {1.55, 0.3}, [C] = {1.84, 0.3},    [N] = {1.84, 0.3}, [O] = {1.84, 0.3},
    [F] = {1.84, 0.3}, [P] = {2.2, 0.3},     [S] = {2.2, 0.3},  [CL] = {2.1, 0.3},
    [BR] = {2.3, 0.3}, [IODINE] = {2.6, 0.3}};

/* The solvent's own tension, for each unit of gamma, phi^2 and psi^2. */
static const double BY_GAMMA = 0.35, BY_PHI2 = -4.19, BY_PSI2 = -6.68;

typedef struct {
    const pcm_settings *solvent;
    const int *elements;
    ball *atoms; /* in angstrom */
    box_tree tree;
    vec3 *by_atom;
} solute;

static double in_solvent(const solute *m, coefficients c) {
    const smd_descriptors *d = &m->solvent->smd;
    return m->solvent->smd_water ? c.water : c.n * d->n + c.alpha * d->alpha + c.beta * d->beta;
}

/* This and the sums below return a value, and add `weight` times its derivatives to `by_atom`. */
static double bond(const solute *m, switching s, int32_t i, int32_t j, double weight) {
    const vec3 offset = vec3_sub(m->atoms[j].centre, m->atoms[i].centre);
    const double short_by = s.length + s.width - vec3_norm(offset);
    if (short_by <= 0)
        return 0;
    const double value = exp(-s.width / short_by), slope = -value * s.width / square(short_by);
    m->by_atom[j] = vec3_step(m->by_atom[j], weight * slope, vec3_unit(offset));
    m->by_atom[i] = vec3_step(m->by_atom[i], -weight * slope, vec3_unit(offset));
    return value;
}

typedef struct {
    const solute *m;
    const struct bond_term *term;
    int32_t atom, except;
    double weight, total;
} bond_sum;

static double sum_bonds(bond_sum s, box_visitor *add) {
    box_tree_visit(&s.m->tree, box_around(s.m->atoms[s.atom].centre, LONGEST_BOND), add, &s);
    return s.total;
}

static bool add_to_valence(void *context, int32_t other) {
    bond_sum *s = context;
    if (other != s->atom && other != s->except)
        s->total += bond(s->m, OF_CARBON[s->m->elements[other]], s->atom, other, s->weight);
    return true;
}

static bool add_to_term(void *context, int32_t other) {
    bond_sum *s = context;
    if (other == s->atom || s->m->elements[other] != s->term->neighbour)
        return true;
    bond_sum rest = {s->m, .atom = other, .except = s->atom};
    const double valence = s->term->by_valence ? sum_bonds(rest, add_to_valence) : 1;
    const double value = bond(s->m, s->term->bond, s->atom, other, s->weight * square(valence));
    s->total += value * square(valence);
    rest.weight = 2 * s->weight * value * valence;
    if (s->term->by_valence)
        sum_bonds(rest, add_to_valence);
    return true;
}

static double tension_of(const solute *m, int32_t atom, double weight) {
    const smd_descriptors *d = &m->solvent->smd;
    double tension = in_solvent(m, OF_ELEMENT[m->elements[atom]]);
    if (!m->solvent->smd_water)
        tension += BY_GAMMA * d->gamma + BY_PHI2 * square(d->phi) + BY_PSI2 * square(d->psi);
    for (const struct bond_term *t = TERMS; t < TERMS + COUNT_OF(TERMS); t++) {
        if (t->element != m->elements[atom])
            continue;
        bond_sum bonds = {m, t, .atom = atom};
        const double total = sum_bonds(bonds, add_to_term), coefficient = in_solvent(m, t->tension);
        tension += coefficient * pow(total, t->power);
        bonds.weight = weight * coefficient * t->power * pow(total, t->power - 1);
        sum_bonds(bonds, add_to_term);
    }
    return tension;
}

static bool evaluate(const construction *c, double *term, pool *scratch, error *err) {
    const geometry_request *g = &c->plan->geometry;
    const double hartree_per_cal = 1e-3 / HARTREE_IN_KCAL_PER_MOL;
    solute m = {pcm_settings_of(c->plan), g->atomic_numbers, TAKE(scratch, ball, g->atom_count),
                .by_atom = (vec3 *)(term + 1)};
    double *tensions = TAKE(scratch, double, g->atom_count);
    if (scratch->failed)
        return OUT_OF_MEMORY(err);
    for (int32_t i = 0; i < g->atom_count; i++)
        m.atoms[i] = (ball){vec3_scale(g->atoms[i].centre, angstrom_per_unit(g)),
                            element_of(m.elements[i])->handbook_radius};
    accessible_surface s;
    if (!ball_tree_build(&m.tree, m.atoms, g->atom_count, c->work, scratch, err) ||
        !accessible_surface_create(&s, m.atoms, g->atom_count, PROBE, false, c->work, scratch, err))
        return false;
    for (int32_t k = 0; k < s.exposed.sphere_count; k++) {
        const int32_t i = s.atom_of[s.exposed.spheres[k].index];
        const double area = accessible_area_of(&s, &s.exposed.spheres[k]);
        tensions[i] = tension_of(&m, i, area);
        *term += hartree_per_cal * tensions[i] * area;
    }
    accessible_area_differentiate(&s, m.atoms, PROBE, tensions, m.by_atom);
    for (int32_t i = 0; i < g->atom_count; i++)
        m.by_atom[i] = vec3_scale(m.by_atom[i], hartree_per_cal * BOHR_IN_ANGSTROM);
    return true;
}

bool smd_build(construction *c, error *err) {
    const double harmless_probe = 0.11 / angstrom_per_unit(&c->plan->geometry);
    if (!c->plan->geometry.has_smd_radii || c->plan->geometry.probe > harmless_probe)
        job_warn(c->work, "SMD was fitted with its own radii and no probe, so this is not its free "
                          "energy; give only the elements");
    const size_t size = 1 + 3 * (size_t)c->plan->geometry.atom_count;
    double *term = TAKE(&c->memory, double, size);
    auto_pool scratch = {0};
    bool ok = (term || OUT_OF_MEMORY(err)) && evaluate(c, term, &scratch, err);
    if (ok)
        sections_add(&c->parts, "smd", "term", term, size * sizeof *term);
    return ok && step_record(c, "nonelectrostatic_energy", json_real(*term), err);
}
