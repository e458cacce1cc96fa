/* Which atoms of a molecule are near each other, and bonded, by their distances alone. */
#pragma once

#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"
#include "common/space/box_tree.h"

enum {
    HYDROGEN = 1,
    HELIUM = 2,
    CARBON = 6,
    NITROGEN = 7,
    OXYGEN = 8,
    FLUORINE = 9,
    NEON = 10,
    SULPHUR = 16
};

/* Enough for all bonds of a main-group atom, among the hydrogens of its neighbours. */
enum { NEIGHBOURS = 12 };

/* Ghosts are left out, and so are the atoms of a PQR file whose element is not known. */
typedef struct {
    atom *atoms;
    size_t count;     /* of those that are searched */
    double angstroms; /* in a unit of the file */
    buffer places;    /* vec3, in angstrom: the atoms, and any images of them */
    buffer owners;    /* int32_t: the atom at each place */
    box_tree tree;
    pool memory;
} atom_search;

typedef struct {
    const atom *atom;
    vec3 offset; /* in angstrom */
    double distance;
} neighbour;

/* From the nearest on. */
typedef struct {
    neighbour of[NEIGHBOURS];
    int count;
} neighbourhood;

static inline vec3 atom_position(const atom *a) {
    return (vec3){a->position[0], a->position[1], a->position[2]};
}

static inline double covalent_radius(const atom *a) {
    return element_of(a->element)->covalent_radius;
}

/* Metals and noble gases have no usual valence, and their bonds no usual length. */
bool forms_covalent_bonds(int number);

/* A `periodic` search also finds the images in the molecule's cell. Release it in any case. */
bool atom_search_create(atom_search *search, molecule *m, double angstroms, bool periodic,
                        error *err);
void atom_search_release(atom_search *search);

/* Of the atom at a place; the first so many places are the atoms themselves. */
static inline atom *searched_atom(const atom_search *search, size_t place) {
    return search->atoms + BUFFER_ITEMS(&search->owners, int32_t)[place];
}
neighbourhood neighbours_of(const atom_search *search, size_t place);
neighbourhood bonds_of(const atom_search *search, size_t place);

/* A distance over that of a single bond. */
static inline double stretch(const atom *a, neighbour n) {
    return n.distance / (covalent_radius(a) + covalent_radius(n.atom));
}

/* Of an atom whose element came from its name, such as CL or SI, takes the reading that its bonds
 * allow; or none, for a virtual site. */
bool molecule_mend_elements(source *s, molecule *m, double angstroms);

/* Moves atoms by the edges of the cell, so that no bond crosses its faces. */
bool molecule_join(source *s, molecule *m, double angstroms);

/* Gives findings, and sets the molecule's `open_atom`. */
void check_hydrogens(source *s, molecule *m, const atom_search *search);
