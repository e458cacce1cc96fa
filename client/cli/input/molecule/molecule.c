#include "client/cli/input/molecule/molecule.h"

#include "common/elements.h"

void molecule_release(molecule *m) {
    for (size_t i = 0; i < molecule_frame_count(m); i++) {
        buffer_release(&molecule_frame(m, i)->atoms);
        buffer_release(&molecule_frame(m, i)->findings);
    }
    buffer_release(&m->earlier);
}

void molecule_next_frame(const reading_options *options, molecule *m) {
    const size_t frame = ++m->frames;
    if (frame < options->frame || frame > MAX(options->frame, options->last_frame) ||
        (frame - options->frame) % MAX(options->frame_step, 1))
        return;
    molecule done = *m;
    done.earlier = (buffer){0};
    if (m->frame && !buffer_append(&m->earlier, &done, sizeof done))
        return;
    *m = (molecule){.frames = frame, frame, m->earlier, m->has_radii, m->has_radii};
}

phrase atom_label(const molecule *m, const atom *a) {
    phrase p;
    snprintf(p.text, sizeof p.text, "atom %td (%s)", a - BUFFER_ITEMS(&m->atoms, atom) + 1,
             *a->names.atom ? a->names.atom : element_of(a->element)->symbol);
    for (char *c = p.text; *c; c++)
        *c = isascii(*c) && isprint((unsigned char)*c) ? *c : (char)'?';
    return p;
}

phrase tally_others(const tally *t) {
    phrase p = {""};
    if (t->count > 1)
        snprintf(p.text, sizeof p.text, " (and %zu more like it)", t->count - 1);
    return p;
}

void molecule_finding(const source *s, molecule *m, const atom *about, const char *format, ...) {
    char text[400];
    PRINT_ARGUMENTS(text, format);
    source_note(s, about ? about->line : 0, "%s", text);
    buffer_printf(&m->findings, "%s\n", text);
}

bool molecule_finish(source *s, const reading_options *options, const molecule *m) {
    s->line = 0;
    bool failed = m->atoms.failed || m->earlier.failed, empty = !m->atoms.size;
    for (size_t i = 0; i + 1 < molecule_frame_count(m); i++) {
        failed |= BUFFER_ITEMS(&m->earlier, molecule)[i].atoms.failed;
        empty |= !BUFFER_ITEMS(&m->earlier, molecule)[i].atoms.size;
    }
    if (failed)
        return OUT_OF_MEMORY(s->err);
    const size_t last =
        options->last_frame < SIZE_MAX ? MAX(options->frame, options->last_frame) : 1;
    if (m->frames > 0 && last > m->frames)
        return BAD_SOURCE(s, "has %zu frames, so there is no frame %zu", m->frames, last);
    if (m->frames > 1 && !options->frame_chosen)
        job_warn(s->notes, "%s has %zu frames; the first was read (choose with --frame)", s->name,
                 m->frames);
    return !empty ||
           BAD_SOURCE(s, "has no atoms%s", m->earlier.size ? " in one of its frames" : "");
}

column columns_of(const char *line, size_t first, size_t last) {
    char raw[32];
    snprintf(raw, sizeof raw, "%.*s", (int)(last - first + 1), line + MIN(strlen(line), first - 1));
    column c;
    snprintf(c.text, sizeof c.text, "%s", trim(raw));
    return c;
}

static bool is_water(const char *residue) {
    static const char *const names[] = {"HOH", "WAT",  "H2O",  "DOD", "SOL",
                                        "TIP", "TIP3", "TIP4", "SPC", "SPCE"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcasecmp(residue, names[i]) == 0)
            return true;
    return false;
}

bool is_amino_acid(const char *residue) {
    const char *found =
        strlen(residue) == 3 && !strchr(residue, ' ')
            ? strcasestr("ALA ARG ASN ASP CYS GLN GLU GLY HIS ILE LEU LYS MET PHE PRO "
                         "SER THR TRP TYR VAL",
                         residue)
            : NULL;
    return found != NULL;
}

/* As the PDB, Amber, CHARMM and GROMACS name them. A 3 or a 5 marks the end of a chain. */
static bool is_nucleotide(const char *residue) {
    for (const char *const *name = NAMES("ADE", "CYT", "GUA", "THY", "URA"); *name; name++)
        if (!strcasecmp(residue, *name))
            return true;
    const char *base = residue + (*residue == 'D' || *residue == 'R');
    return *base && strchr("ACGTU", *base) && (!base[1] || (strchr("35", base[1]) && !base[2]));
}

bool is_biomolecule(const molecule *m) {
    for (size_t i = 0; i < BUFFER_COUNT(&m->atoms, atom); i++) {
        const char *residue = BUFFER_ITEMS(&m->atoms, atom)[i].names.residue;
        const bool is_numbered =
            strlen(residue) > 3 && isdigit((unsigned char)residue[3]); /* MOL2's ALA12 */
        if (is_amino_acid(is_numbered ? columns_of(residue, 1, 3).text : residue) ||
            is_nucleotide(residue))
            return true;
    }
    return false;
}

atom_names names_of(const char *name, const char *residue, const char *chain, const char *number) {
    atom_names n;
    snprintf(n.atom, sizeof n.atom, "%.7s", name ? name : "");
    snprintf(n.residue, sizeof n.residue, "%.7s", residue ? residue : "");
    snprintf(n.chain, sizeof n.chain, "%.4s", chain ? chain : "");
    snprintf(n.number, sizeof n.number, "%.10s", number ? number : "");
    return n;
}

void molecule_add(const source *s, molecule *m, atom a) {
    a.line = s->line;
    buffer_append(&m->atoms, &a, sizeof a);
}

typedef struct {
    char text[8];
} stem;

/* The letters of a name, without the number before them, or the charge or number after them. */
static stem stem_of(const char *name) {
    stem s = {""};
    name += strspn(name, "0123456789");
    for (size_t i = 0; i + 1 < sizeof s.text && isalpha((unsigned char)name[i]); i++)
        s.text[i] = name[i];
    return s;
}

int element_from_name(const char *name, const char *residue) {
    static const char *const charmm_ions[][2] = {{"SOD", "Na"}, {"CLA", "Cl"}, {"POT", "K"},
                                                 {"CAL", "Ca"}, {"CES", "Cs"}, {"LIT", "Li"},
                                                 {"RUB", "Rb"}, {"BAR", "Ba"}, {"IOD", "I"}};
    const stem own = stem_of(name);
    const bool is_ion = !strcasecmp(own.text, stem_of(residue).text) ||
                        !strcasecmp(residue, "ION") || strchr(name, '+') || strchr(name, '-');
    for (size_t i = 0; is_ion && i < COUNT_OF(charmm_ions); i++)
        if (!strcasecmp(own.text, charmm_ions[i][0]))
            return element_number(charmm_ions[i][1]);
    for (const char *const *site = NAMES("MW", "LP", "EP", "EPW", "DU", "DUM", "VS"); *site; site++)
        if (!strcmp(own.text, *site))
            return GHOST;
    char one[2] = {own.text[0]}, two[3] = {own.text[0], own.text[1]};
    bool cased = isupper((unsigned char)two[0]) && islower((unsigned char)two[1]);
    /* No atom of an amino acid or a nucleotide begins with these. */
    bool unmistakable = two[1] && strcasestr(" Cl Br Zn Fe Mg Mn Li Al Si Se ",
                                             (char[]){' ', two[0], two[1], ' ', 0});
    if (element_number(two) > 0 && (is_ion || cased || unmistakable || element_number(one) < 0))
        return element_number(two);
    /* GROMACS's dummy masses are MCB1 and so on. */
    return one[0] == 'M' && (!two[1] || two[1] == 'C') ? GHOST : element_number(one);
}

/* Each residue keeps the first alternate location that it names. */
bool sieve_keeps(atom_sieve *sieve, const reading_options *options, const char *residue,
                 uint64_t residue_key, char location) {
    if (location != ' ') {
        int32_t known = sieve->residues.count,
                number = key_map_number(&sieve->residues, residue_key);
        if (number == known)
            buffer_append(&sieve->locations, &location, 1);
        sieve->locations.failed |= number < 0;
        if (sieve->locations.failed || sieve->locations.data[number] != location) {
            sieve->alternates++;
            return false;
        }
    }
    sieve->waters += is_water(residue) && !options->no_waters;
    return !(is_water(residue) && options->no_waters);
}

bool sieve_finish(atom_sieve *sieve, source *s, const reading_options *options, molecule *m,
                  bool ok) {
    if (ok && sieve->alternates)
        source_note(s, 0, "%zu atoms in second or later alternate locations were left out",
                    sieve->alternates);
    if (ok && sieve->waters && !m->has_radii)
        source_note(s, 0, "%zu water atoms count as solute (leave them out with --no-waters)",
                    sieve->waters);
    m->atoms.failed |= sieve->locations.failed;
    key_map_release(&sieve->residues);
    buffer_release(&sieve->locations);
    return ok && molecule_finish(s, options, m);
}
