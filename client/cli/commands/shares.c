/* --atoms and --residues: each point charge's share of the energy, and their sums. */
#include "client/cli/commands/molecules.h"
#include "client/cli/output/file.h"

typedef struct {
    size_t count;
    double *positions, *charges, *energies;
    const atom *atoms; /* NULL unless the charges are on them */
    int partner;       /* of a binding, from 1 */
} shares;

static bool fetch_shares(session *s, const molecule *m, shares *out) {
    const json_t *given = session_get(s, CALL, "point_charges");
    array energies;
    if (!session_fetch(s, "solve?array=charge_energies", true, &energies))
        return false;
    const size_t count = energies.shape[0];
    *out = (shares){count,
                    TAKE(&s->memory, double, 3 * count),
                    TAKE(&s->memory, double, count),
                    energies.data,
                    count == BUFFER_COUNT(&m->atoms, atom) ? BUFFER_ITEMS(&m->atoms, atom) : NULL,
                    0};
    if (!out->positions || !out->charges)
        return OUT_OF_MEMORY(&s->err);
    for (size_t i = 0; i < count; i++) {
        for (size_t axis = 0; axis < 3; axis++) {
            const double x =
                json_number_at(json_array_get(json_object_get(given, "positions"), i), axis);
            out->positions[3 * i + axis] = x;
            out->atoms = out->atoms && out->atoms[i].position[axis] == x ? out->atoms : NULL;
        }
        out->charges[i] = json_number_at(json_object_get(given, "values"), i);
    }
    return true;
}

/* A spreadsheet must not take a name for a formula, or for several cells. */
static void print_name(const char *name, FILE *to) {
    char text[16];
    double number;
    snprintf(text, sizeof text, "%s", name);
    text_make_printable(text);
    const bool is_quoted = strpbrk(text, ",;\"");
    fputs(is_quoted ? "\"" : "", to);
    if (*text && strchr("=+-@", *text) && !text_to_number(text, &number))
        fputc('\'', to);
    for (const char *c = text; *c; c++)
        fprintf(to, *c == '"' ? "\"%c" : "%c", *c);
    fputs(is_quoted ? "\"" : "", to);
}

static void print_residue(const atom_names *n, FILE *to) {
    const char *parts[] = {n->chain, n->residue, n->number};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        fputs(i ? "," : "", to);
        print_name(parts[i], to);
    }
}

static void print_atoms(const shares *all, FILE *to) {
    const bool named = all->atoms && *all->atoms->names.atom;
    fprintf(to, "x,y,z,charge,energy,energy_kcal_per_mol%s\n",
            named ? ",name,chain,residue,number" : "");
    for (size_t i = 0; i < all->count; i++) {
        const double *at = all->positions + 3 * i;
        fprintf(to, "%.17g,%.17g,%.17g,%.17g,%.17g,%.17g%s", at[0], at[1], at[2], all->charges[i],
                all->energies[i], all->energies[i] * HARTREE_IN_KCAL_PER_MOL, named ? "," : "");
        if (named) {
            print_name(all->atoms[i].names.atom, to);
            fputc(',', to);
            print_residue(&all->atoms[i].names, to);
        }
        fputc('\n', to);
    }
}

static bool same_residue(const atom_names *a, const atom_names *b) {
    return !strcmp(a->number, b->number) && !strcmp(a->chain, b->chain) &&
           !strcmp(a->residue, b->residue);
}

/* A residue is a run of atoms, since chains without names may repeat the numbers. */
static void print_residues(const shares *all, FILE *to) {
    if (all->partner < 2)
        fprintf(to, "chain,residue,number,charge,energy,energy_kcal_per_mol%s\n",
                all->partner ? ",partner" : "");
    for (size_t first = 0, end = 0; first < all->count; first = end) {
        while (end < all->count && same_residue(&all->atoms[first].names, &all->atoms[end].names))
            end++;
        const double energy = sum_of(all->energies + first, end - first);
        print_residue(&all->atoms[first].names, to);
        fprintf(to, ",%.10f,%.17g,%.17g", sum_of(all->charges + first, end - first), energy,
                energy * HARTREE_IN_KCAL_PER_MOL);
        fputs((const char *[]){"\n", ",1\n", ",2\n"}[all->partner], to);
    }
    if (all->partner == 1)
        print_residues(all + 1, to);
}

static bool save_table(session *s, const shares *all, void (*print)(const shares *, FILE *),
                       const char *path) {
    output_file f;
    if (!output_open(&f, path, &s->err))
        return false;
    print(all, f.stream);
    return output_close(&f, true, &s->err);
}

static bool save_cloud(session *s, const shares *all, const char *path) {
    double *in_kcal = TAKE(&s->memory, double, all->count);
    if (!in_kcal)
        return OUT_OF_MEMORY(&s->err);
    add_multiple(in_kcal, HARTREE_IN_KCAL_PER_MOL, all->energies, all->count);
    result r = {.vertices = {2, {all->count, 3}, all->positions},
                .name = "energy",
                .values = all->energies,
                .rows = 1,
                .length = all->count,
                .beside = {{"energy_kcal_per_mol", in_kcal}, {"charge", all->charges}}};
    return result_save(&r, write_vtu, path, &s->err);
}

bool save_shares(session *s, const molecule *m) {
    const char *atoms = argument_text(&s->arguments, "atoms"),
               *residues = argument_text(&s->arguments, "residues");
    shares all;
    if (!atoms && !residues)
        return true;
    if (!fetch_shares(s, m, &all))
        return false;
    if (residues && !(all.atoms && *all.atoms->names.residue))
        return INVALID(
            &s->err, NULL,
            "--residues needs charges on the atoms of a file that names residues, such as PQR");
    return (!residues || save_table(s, &all, print_residues, residues)) &&
           (!atoms || (text_ends_with(atoms, ".csv") ? save_table(s, &all, print_atoms, atoms)
                                                     : save_cloud(s, &all, atoms)));
}

bool save_binding_shares(session *s, const molecule *first, const molecule *second) {
    shares both[2];
    for (int k = 0; k < 2; k++) {
        const buffer *atoms = k ? &second->atoms : &first->atoms;
        const json_t *energies =
            json_array_get(json_object_get(s->descriptor, "charge_energies"), (size_t)k);
        const size_t count = BUFFER_COUNT(atoms, atom);
        both[k] = (shares){count,
                           NULL,
                           TAKE(&s->memory, double, count),
                           TAKE(&s->memory, double, count),
                           BUFFER_ITEMS(atoms, atom),
                           k + 1};
        if (s->memory.failed)
            return OUT_OF_MEMORY(&s->err);
        for (size_t i = 0; i < count; i++) {
            both[k].charges[i] = both[k].atoms[i].charge;
            both[k].energies[i] = json_number_at(energies, i);
        }
    }
    return save_table(s, both, print_residues, argument_text(&s->arguments, "residues"));
}
