/* PDBx/mmCIF: the category atom_site, or in a ligand's definition chem_comp_atom. */
#include "client/cli/input/molecule/molecule.h"
#include "common/elements.h"

typedef struct {
    char *text; /* NULL at the end */
    bool quoted;
} token;

/* A text field, between lines that begin with a semicolon, is a value whose content is not needed.
 */
static token next_token(source *s) {
    static char field[] = "";
    while (!s->rest || !*(s->rest += strspn(s->rest, " \t")) || *s->rest == '#') {
        char *line = source_line(s);
        if (!line)
            return (token){0};
        s->rest = line;
        if (*line == '#' && (strstr(line, "ATOM ") || strstr(line, "HETATM ")))
            source_pass_over(s, line);
        if (*line == ';') {
            while ((line = source_line(s)) && *line != ';')
                ;
            s->rest = line ? line + 1 : NULL;
            return (token){field, true};
        }
    }
    if (*s->rest != '\'' && *s->rest != '"')
        return (token){next_word(&s->rest), false};
    char *start = s->rest + 1, *end = start;
    while (*end && !(*end == start[-1] && (!end[1] || isspace((unsigned char)end[1]))))
        end++;
    s->rest = end + (*end != 0);
    *end = 0;
    return (token){start, true};
}

static bool is_value(token t) {
    return t.text && (t.quoted || (*t.text != '_' && strcasecmp(t.text, "loop_") != 0 &&
                                   strncasecmp(t.text, "data_", 5) != 0 &&
                                   strncasecmp(t.text, "save_", 5) != 0));
}

enum {
    X,
    Y,
    Z,
    ELEMENT,
    NAME,
    RESIDUE,
    LOCATION,
    MODEL,
    CHAIN,
    NUMBER,
    AUTHOR_NUMBER,
    INSERTION,
    AUTHOR_CHAIN,
    IDEAL_X,
    FORMAL_CHARGE = IDEAL_X + 3,
    ITEMS
};

typedef struct {
    const char *prefix, *items[ITEMS];
} category;

static const category SITES = {"_atom_site.",
                               {"Cartn_x", "Cartn_y", "Cartn_z", "type_symbol", "label_atom_id",
                                "label_comp_id", "label_alt_id", "pdbx_PDB_model_num",
                                "label_asym_id", "label_seq_id", "auth_seq_id", "pdbx_PDB_ins_code",
                                "auth_asym_id"}};
static const category COMPONENT = {
    "_chem_comp_atom.",
    {"model_Cartn_x", "model_Cartn_y", "model_Cartn_z", "type_symbol", "atom_id",
     "comp_id", [IDEAL_X] = "pdbx_model_Cartn_x_ideal", "pdbx_model_Cartn_y_ideal",
     "pdbx_model_Cartn_z_ideal", "charge"}};

static bool is_tag_of(const category *c, token t) {
    return t.text && !t.quoted && !strncasecmp(t.text, c->prefix, strlen(c->prefix));
}

/* ITEMS for one that is not needed. The dictionaries of refinement programs have plain x, y and z.
 */
static char item_of(const category *c, token tag) {
    const char *name = tag.text + strlen(c->prefix);
    if (c == &COMPONENT && *name && !name[1] && strchr("xyz", *name))
        return (char)(X + *name - 'x');
    char item = 0;
    while (item < ITEMS && !(c->items[(int)item] && !strcasecmp(name, c->items[(int)item])))
        item++;
    return item;
}

typedef struct {
    source *s;
    const reading_options *options;
    molecule *out;
    const category *category;
    atom_sieve sieve;
    buffer ideals; /* vec3: a component's second set of coordinates, as far as it has them */
    bool lacks_model;
    const char *values[ITEMS + 1]; /* of the present atom; empty if unknown */
    const char *model;             /* of the one before it, or NULL */
} reading;

static void set_value(reading *r, char item, token t) {
    r->values[(int)item] = !t.quoted && strchr(".?", *t.text) && !t.text[1] ? "" : t.text;
}

/* A component's model may lack some atoms, and then the ideal coordinates count for all. */
static bool read_position(reading *r, double position[3]) {
    const char **v = r->values;
    vec3 ideal;
    const bool has_ideal = parse_number(v[IDEAL_X], &ideal.x) &&
                           parse_number(v[IDEAL_X + 1], &ideal.y) &&
                           parse_number(v[IDEAL_X + 2], &ideal.z);
    if (has_ideal)
        buffer_append(&r->ideals, &ideal, sizeof ideal);
    r->lacks_model |= has_ideal && !*v[X];
    for (int axis = X; axis <= Z && !(has_ideal && !*v[X]); axis++)
        if (!source_number(r->s, v[axis], r->category->items[axis], &position[axis]))
            return false;
    return true;
}

static bool take_ideals(reading *r) {
    const size_t count = BUFFER_COUNT(&r->out->atoms, atom);
    if (BUFFER_COUNT(&r->ideals, vec3) != count)
        return BAD_SOURCE(r->s, "neither the model nor the ideal coordinates are complete");
    for (size_t i = 0; i < count; i++)
        memcpy(BUFFER_ITEMS(&r->out->atoms, atom)[i].position, BUFFER_ITEMS(&r->ideals, vec3) + i,
               sizeof(vec3));
    source_note(r->s, 0, "the model's coordinates are not complete, so the ideal ones were read");
    return true;
}

static bool add_site(reading *r) {
    const char **v = r->values;
    if (!r->model || strcmp(r->model, v[MODEL]) != 0)
        molecule_next_frame(r->options, r->out);
    r->model = v[MODEL];
    if (r->out->frame != r->out->frames)
        return true;
    atom a = {.element =
                  *v[ELEMENT] ? element_number(v[ELEMENT]) : element_from_name(v[NAME], v[RESIDUE]),
              .is_by_name = !*v[ELEMENT]};
    if (a.element < 0)
        return BAD_SOURCE(r->s, "the element \"%.20s\" of atom \"%.20s\" is not known", v[ELEMENT],
                          v[NAME]);
    double charge;
    if (!read_position(r, a.position))
        return false;
    if (parse_number(v[FORMAL_CHARGE], &charge)) {
        r->out->has_net_charge = true;
        r->out->net_charge += charge;
    }
    char number[16];
    snprintf(number, sizeof number, "%.9s%.1s", v[*v[AUTHOR_NUMBER] ? AUTHOR_NUMBER : NUMBER],
             v[INSERTION]);
    a.names = names_of(v[NAME], v[RESIDUE], v[*v[AUTHOR_CHAIN] ? AUTHOR_CHAIN : CHAIN], number);
    uint64_t residue = 0;
    for (int item = CHAIN; item <= INSERTION; item++)
        for (size_t i = 0; i <= strlen(v[item]); i++)
            residue = (residue ^ (unsigned char)v[item][i]) * 0x100000001b3; /* FNV's prime */
    if (sieve_keeps(&r->sieve, r->options, v[RESIDUE], residue, *v[LOCATION] ? *v[LOCATION] : ' '))
        molecule_add(r->s, r->out, a);
    return true;
}

/* From its first tag, in `t`, to the token after it. A single atom may be given as pairs of a tag
 * and a value. */
static bool read_category(reading *r, token *t) {
    auto_buffer items = {0};
    r->model = NULL;
    for (int item = 0; item < ITEMS; item++)
        r->values[item] = "";
    while (is_tag_of(r->category, *t)) {
        char item = item_of(r->category, *t);
        *t = next_token(r->s);
        if (items.size || !is_value(*t)) {
            buffer_append(&items, &item, 1);
        } else {
            set_value(r, item, *t);
            *t = next_token(r->s);
        }
    }
    bool ok = (!items.failed || OUT_OF_MEMORY(r->s->err)) && (items.size || add_site(r));
    size_t count = 0;
    for (; ok && items.size && is_value(*t); *t = next_token(r->s)) {
        set_value(r, items.data[count++ % items.size], *t);
        ok = count % items.size || add_site(r);
    }
    return ok && (!items.size || count % items.size == 0 ||
                  BAD_SOURCE(r->s, "the last row of its atoms is cut short"));
}

bool read_mmcif(source *s, const reading_options *options, molecule *out) {
    const bool is_component =
        !strcasestr(s->next, "_atom_site.") && strcasestr(s->next, COMPONENT.prefix);
    reading r = {s, options, out, .category = is_component ? &COMPONENT : &SITES};
    bool ok = true;
    *out = (molecule){0};
    for (token t = next_token(s); ok && t.text;)
        if (is_tag_of(r.category, t))
            ok = read_category(&r, &t);
        else
            t = next_token(s);
    if (ok && !out->frames) {
        s->line = 0;
        ok = BAD_SOURCE(s,
                        "has no _atom_site.Cartn_x; a crystal's CIF is not a model, so convert it "
                        "to XYZ or SDF");
    }
    ok = ok && (!r.lacks_model || take_ideals(&r));
    buffer_release(&r.ideals);
    return sieve_finish(&r.sieve, s, options, out, ok);
}
