#include "client/cli/input/molecule/bonds.h"

/* Angstrom beyond the sum of the covalent radii. Contacts between atoms that share a neighbour
 * begin at about 0.6. */
static const double BOND_SLACK = 0.45;
static const double LONGEST_BOND = 3.3; /* between two iodine atoms */

bool forms_covalent_bonds(int number) {
    static const int elements[] = {1, 5, 6, 7, 8, 9, 14, 15, 16, 17, 33, 34, 35, 52, 53};
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(elements); i++)
        found |= number == elements[i];
    return found;
}

static void add_place(atom_search *search, vec3 at, int32_t owner) {
    at = vec3_scale(at, search->angstroms);
    buffer_append(&search->places, &at, sizeof at);
    buffer_append(&search->owners, &owner, sizeof owner);
}

/* Moves the places into the cell, and adds their images within a bond's length of it. */
static void add_images(atom_search *search, const vec3 cell[3]) {
    const double volume = vec3_dot(cell[0], vec3_cross(cell[1], cell[2]));
    for (int axis = 0; axis < 3; axis++) {
        const vec3 edge = vec3_scale(cell[axis], search->angstroms),
                   dual = vec3_scale(vec3_cross(cell[(axis + 1) % 3], cell[(axis + 2) % 3]),
                                     1 / (volume * search->angstroms));
        const double margin = LONGEST_BOND * vec3_norm(dual);
        for (size_t i = 0, count = BUFFER_COUNT(&search->owners, int32_t);
             i < count && !search->places.failed && !search->owners.failed; i++) {
            vec3 *at = BUFFER_ITEMS(&search->places, vec3) + i;
            const double along = vec3_dot(*at, dual), share = along - floor(along);
            const vec3 inside = *at = vec3_step(*at, -floor(along), edge);
            const int32_t owner = BUFFER_ITEMS(&search->owners, int32_t)[i];
            for (int side = -1; side <= 1; side += 2)
                if ((side > 0 ? share : 1 - share) < margin)
                    add_place(search,
                              vec3_scale(vec3_step(inside, side, edge), 1 / search->angstroms),
                              owner);
        }
    }
}

bool atom_search_create(atom_search *search, molecule *m, double angstroms, bool periodic,
                        error *err) {
    const double farthest = 1e30; /* the daemon refuses far less */
    *search = (atom_search){BUFFER_ITEMS(&m->atoms, atom), .angstroms = angstroms};
    for (int32_t i = 0; (size_t)i < BUFFER_COUNT(&m->atoms, atom); i++)
        if (search->atoms[i].element != GHOST &&
            vec3_norm(atom_position(&search->atoms[i])) < farthest)
            add_place(search, atom_position(&search->atoms[i]), i);
    search->count = BUFFER_COUNT(&search->owners, int32_t);
    if (periodic)
        add_images(search, m->cell);
    if (search->places.failed || search->owners.failed)
        return OUT_OF_MEMORY(err);
    return !search->count || box_tree_of_points(&search->tree, BUFFER_ITEMS(&search->places, vec3),
                                                (int32_t)BUFFER_COUNT(&search->places, vec3), 8,
                                                &ONE_THREAD, &search->memory, err);
}

void atom_search_release(atom_search *search) {
    buffer_release(&search->places);
    buffer_release(&search->owners);
    pool_release(&search->memory);
    *search = (atom_search){0};
}

neighbourhood neighbours_of(const atom_search *search, size_t place) {
    const vec3 *places = BUFFER_ITEMS(&search->places, vec3);
    int32_t found[NEIGHBOURS + 1];
    box_tree_neighbours(&search->tree, places[place], NEIGHBOURS + 1, found);
    neighbourhood near = {0};
    for (int k = 0; k <= NEIGHBOURS && found[k] >= 0 && near.count < NEIGHBOURS; k++) {
        const vec3 offset = vec3_sub(places[found[k]], places[place]);
        if ((size_t)found[k] != place)
            near.of[near.count++] =
                (neighbour){searched_atom(search, (size_t)found[k]), offset, vec3_norm(offset)};
    }
    return near;
}

neighbourhood bonds_of(const atom_search *search, size_t place) {
    const neighbourhood near = neighbours_of(search, place);
    const double reach = covalent_radius(searched_atom(search, place)) + BOND_SLACK;
    neighbourhood bonds = {0};
    for (int k = 0; k < near.count; k++)
        if (near.of[k].distance < reach + covalent_radius(near.of[k].atom))
            bonds.of[bonds.count++] = near.of[k];
    return bonds;
}
