/* `wavecut inspect`: what was read from a file. */
#include "client/cli/commands/commands.h"
#include "common/elements.h"

static json_t *box_as_json(box bounds, size_t dimension) {
    return json_pack(
        "[oo]", json_numbers((double[]){bounds.low.x, bounds.low.y, bounds.low.z}, dimension),
        json_numbers((double[]){bounds.high.x, bounds.high.y, bounds.high.z}, dimension));
}

/* In Hill's order: carbon and hydrogen first if there is carbon, and the rest by the alphabet. */
static json_t *formula_of(size_t counts[ELEMENT_COUNT]) {
    enum { HYDROGEN = 1, CARBON = 6 };
    char text[16 * ELEMENT_COUNT] = "";
    for (bool organic = counts[CARBON];;) {
        int next = 0;
        for (int z = 1; z < ELEMENT_COUNT; z++)
            if (counts[z] && (!next || strcmp(element_of(z)->symbol, element_of(next)->symbol) < 0))
                next = z;
        next = counts[CARBON] ? CARBON : organic && counts[HYDROGEN] ? HYDROGEN : next;
        if (!next)
            return json_string(text);
        snprintf(text + strlen(text), sizeof text - strlen(text), "%s%.0zu",
                 element_of(next)->symbol, counts[next] > 1 ? counts[next] : 0);
        counts[next] = 0;
    }
}

/* NULL if there are none. */
static json_t *findings_as_json(const molecule *m) {
    json_t *list = m->findings.size ? json_array() : NULL;
    for (const char *line = m->findings.data; list && *line; line = line_after(line))
        json_array_append_new(list, json_stringn(line, strcspn(line, "\n")));
    return list;
}

static json_t *describe_molecule(const molecule *m) {
    size_t count = BUFFER_COUNT(&m->atoms, atom), counts[ELEMENT_COUNT] = {0};
    double total = m->has_net_charge && !m->has_charges ? m->net_charge : 0;
    box bounds = EMPTY_BOX;
    for (const atom *a = BUFFER_ITEMS(&m->atoms, atom), *end = a + count; a < end; a++) {
        total += a->charge;
        counts[a->element]++;
        bounds = box_include(bounds, (vec3){a->position[0], a->position[1], a->position[2]});
    }
    bool known = m->has_charges || m->has_net_charge;
    return json_pack("{sIsososIsoso*}", "atoms", (json_int_t)count, "formula", formula_of(counts),
                     "total_charge",
                     known ? json_real(round(total * 1e9) / 1e9 + 0.0) : json_null(), "frames",
                     (json_int_t)m->frames, "bounding_box", box_as_json(bounds, 3), "findings",
                     findings_as_json(m));
}

static json_t *describe_surface(const surface *m, bool closed) {
    const vec3 *vertices = BUFFER_ITEMS(&m->vertices, vec3);
    size_t triangles = BUFFER_COUNT(&m->corners, int32_t[3]);
    box bounds = EMPTY_BOX;
    for (size_t v = 0; v < surface_vertex_count(m); v++)
        bounds = box_include(bounds, vertices[v]);
    if (m->solids.size)
        return json_pack("{sIsIso}", "vertices", (json_int_t)surface_vertex_count(m), "solids",
                         (json_int_t)BUFFER_COUNT(&m->solids, solid), "bounding_box",
                         box_as_json(bounds, 3));
    return json_pack("{sIsIsfsbso}", "vertices", (json_int_t)surface_vertex_count(m), "triangles",
                     (json_int_t)triangles, "area",
                     triangles_area(vertices, BUFFER_ITEMS(&m->corners, int32_t), triangles),
                     "closed", closed, "bounding_box", box_as_json(bounds, 3));
}

/* Its name, or its number from 1. */
static json_t *column_as_json(const table *t, size_t index) {
    if (!t->names || !*t->names[index])
        return json_integer((json_int_t)index + 1);
    text_make_printable(t->names[index]);
    return json_string(t->names[index]);
}

static json_t *describe_table(const table *t, const column_choice *chosen, const array *points) {
    json_t *header = t->names ? json_array() : json_null(), *columns = json_array(),
           *skipped = json_array();
    box bounds = EMPTY_BOX;
    for (size_t i = 0; i < points->shape[0]; i++)
        bounds = box_include(bounds, array_point(points, i));
    for (size_t k = 0; t->names && k < t->columns; k++)
        json_array_append_new(header, column_as_json(t, k));
    for (int k = 0; k < chosen->count; k++)
        json_array_append_new(columns, column_as_json(t, chosen->index[k]));
    for (size_t i = 0; i < t->skipped_count; i++)
        json_array_append_new(skipped, json_integer((json_int_t)t->skipped[i]));
    static const char delimiters[] = DELIMITERS;
    const char *delimiter =
        t->cells ? DELIMITER_NAMES[strchr(delimiters, t->dialect.delimiter) - delimiters] : NULL;
    return json_pack("{sIsIss*ss*sosososo}", "points", (json_int_t)t->rows, "dimension",
                     (json_int_t)chosen->count, "delimiter", delimiter, "decimal",
                     !t->cells                   ? NULL
                     : t->dialect.decimal == ',' ? "comma"
                                                 : "point",
                     "header", header, "columns", columns, "skipped_lines", skipped, "bounding_box",
                     box_as_json(bounds, (size_t)chosen->count));
}

static bool describe(session *s, dataset *d, json_t **out) {
    array points = {0};
    column_choice chosen = {0};
    bool closed = false;
    if (d->kind == TABLE &&
        !(choose_coordinates(s, &d->table, &chosen) &&
          table_numbers(&d->table, chosen.index, (size_t)chosen.count, &points, &s->memory)))
        return false;
    if (d->kind == SURFACE && !surface_is_closed(&d->surface, &closed, &s->err))
        return false;
    json_t *facts = d->kind == MOLECULE  ? describe_molecule(&d->molecule)
                    : d->kind == SURFACE ? describe_surface(&d->surface, closed)
                                         : describe_table(&d->table, &chosen, &points);
    *out = json_pack("{ss}", "format", d->format);
    return json_object_update_new(*out, facts) == 0 ||
           INVALID(&s->err, NULL, "%s has numbers that are too large", d->source.name);
}

static void print_value(const json_t *value, const char *between) {
    if (json_is_number(value))
        printf("%.10g", json_number_value(value));
    else if (json_is_string(value))
        fputs(json_string_value(value), stdout);
    else if (!json_array_size(value))
        fputs(json_is_null(value)    ? "not given"
              : json_is_array(value) ? "none"
              : json_is_true(value)  ? "yes"
                                     : "no",
              stdout);
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i == 0 ? "" : json_is_array(json_array_get(value, i)) ? " to " : between, stdout);
        print_value(json_array_get(value, i), between);
    }
}

static bool run(session *s) {
    auto_dataset d = {0};
    json_t *facts = NULL, *value;
    bool ok = load_operand(s, &d) && describe(s, &d, &facts);
    const char *name;
    if (ok && argument_given(&s->arguments, "json")) {
        json_dumpf(facts, stdout, JSON_REAL_PRECISION(15));
        putchar('\n');
    } else if (ok) {
        json_object_foreach (facts, name, value) {
            printf("%-13s ", name);
            print_value(value, strcmp(name, "findings") == 0 ? "\n              " : ", ");
            putchar('\n');
        }
    }
    json_decref(facts);
    return ok;
}

static const option OPTIONS[] = {
    {"--volume", SWITCH, LOCAL, "", "count a mesh's solids, not their boundary"},
    {"--units", TEXT, GEOMETRY, "angstrom|bohr", "of a molecule, for its checks (angstrom)"},
    {"--charge-columns", TEXT, LOCAL, "NAME", "the charges of an extended XYZ file"},
    {0}};

const command INSPECT_COMMAND = {"inspect",
                                 "FILE",
                                 "Show what a molecule, mesh or table file holds, and what is "
                                 "doubtful in a molecule.\nIt needs no daemon.",
                                 "wavecut inspect part.stl",
                                 1,
                                 {OPTIONS, INPUT_OPTIONS, GENERAL_OPTIONS},
                                 run};
