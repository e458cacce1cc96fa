/* `wavecut inspect`: what was read from a file. */
#include "client/cli/commands.h"
#include "client/cli/files.h"

static json_t *describe_molecule(const molecule *m) {
    size_t count = BUFFER_COUNT(&m->atoms, atom);
    double total = m->has_net_charge && !m->has_charges ? m->net_charge : 0;
    for (size_t i = 0; i < count; i++)
        total += BUFFER_ITEMS(&m->atoms, atom)[i].charge;
    bool known = m->has_charges || m->has_net_charge;
    return json_pack("{sIsosI}", "atoms", (json_int_t)count, "total_charge",
                     known ? json_real(round(total * 1e9) / 1e9 + 0.0) : json_null(), "frames",
                     (json_int_t)m->frames);
}

static bool describe(session *s, const dataset *d, json_t **out) {
    const surface *m = &d->surface;
    size_t triangles = BUFFER_COUNT(&m->corners, int32_t[3]);
    array points;
    bool closed;
    if (d->kind == MOLECULE)
        *out = describe_molecule(&d->molecule);
    else if (d->kind == TABLE ? !points_of_table(s, &d->table, &points)
                              : !surface_is_closed(m, &closed, &s->err))
        return false;
    else if (d->kind == TABLE)
        *out = json_pack("{sIsI}", "points", (json_int_t)points.shape[0], "dimension",
                         (json_int_t)points.shape[1]);
    else
        *out = json_pack("{sIsIsfsb}", "vertices", (json_int_t)surface_vertex_count(m), "triangles",
                         (json_int_t)triangles, "area",
                         triangles_area(BUFFER_ITEMS(&m->vertices, vec3),
                                        BUFFER_ITEMS(&m->corners, int32_t), triangles),
                         "closed", closed);
    return *out || INVALID(&s->err, NULL, "%s has numbers that are too large", d->source.name);
}

static bool run(session *s) {
    dataset d;
    json_t *facts = NULL, *value;
    bool ok = load_operand(s, &d) && describe(s, &d, &facts);
    dataset_release(&d);
    const char *name;
    if (ok && argument_given(&s->arguments, "json")) {
        json_dumpf(facts, stdout, JSON_REAL_PRECISION(15));
        putchar('\n');
    } else {
        json_object_foreach (facts, name, value) {
            if (json_is_number(value))
                printf("%-13s %.10g\n", name, json_number_value(value));
            else
                printf("%-13s %s\n", name,
                       json_is_null(value)   ? "not given"
                       : json_is_true(value) ? "yes"
                                             : "no");
        }
    }
    json_decref(facts);
    return ok;
}

const command INSPECT_COMMAND = {
    "inspect",
    "FILE",
    "Show what a molecule, mesh or table file holds.\nIt needs no daemon.",
    "wavecut inspect part.stl",
    1,
    {INPUT_OPTIONS, GENERAL_OPTIONS},
    run};
