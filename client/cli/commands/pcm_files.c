/* The files that `wavecut pcm` writes. */
#include "client/cli/commands/molecules.h"

/* A surface is drawn with the density on its triangles. */
static bool save_density(session *s) {
    const json_t *parameters = descriptor_get(s->descriptor, "parameters", NULL);
    const char *units = json_string_value(descriptor_get(parameters, "geometry", "units", NULL));
    array charges, vertices, cells;
    if (!session_fetch(
            s, json_object_get(parameters, "point_area") ? "solve?array=triangle_charges" : "solve",
            true, &charges) ||
        !session_fetch(s, "mesh", false, &vertices) ||
        !session_fetch(s, "mesh?array=cells", false, &cells))
        return false;
    size_t triangles = cells.shape[0], length = charges.shape[charges.rank - 1],
           rows = array_count(&charges) / length, each = length / triangles;
    for (size_t i = 0; i < rows * triangles; i++) {
        const double *cell = cells.data + 3 * (i % triangles);
        vec3 normal = area_normal(array_point(&vertices, (size_t)cell[0]),
                                  array_point(&vertices, (size_t)cell[1]),
                                  array_point(&vertices, (size_t)cell[2]));
        charges.data[i] = sum_of(charges.data + i * each, each) / (vec3_norm(normal) / 2);
    }
    char label[80];
    snprintf(label, sizeof label, "surface charge density (e / %.10s\u00b2)", units ? units : "");
    result r = {.name = "charge_density", label, charges.data, rows, triangles, true, true};
    array potential = {0};
    if (rows == 1 && output_is(s, ".vtu") &&
        !session_fetch(s, "solve?array=surface_potential", true, &potential))
        return false;
    r.beside[0].name = "potential";
    r.beside[0].values = potential.data;
    return save_result(s, &r);
}

static bool save_charges(session *s) {
    size_t points = wavecut_point_count(s->op);
    array charges;
    return session_fetch(s, "solve", true, &charges) &&
           save_result(s, &(result){.name = "charge",
                                    .values = charges.data,
                                    .rows = array_count(&charges) / points,
                                    .length = points});
}

/* The session, for a call with other fields that leaves the kept reply alone. */
static bool begin_aside(session *s, session *aside, json_t *fields) {
    *aside = *s;
    aside->keeps_reply = false;
    aside->arguments.values[CALL] = fields;
    return fields || OUT_OF_MEMORY(&s->err);
}

static bool end_aside(session *s, session *aside, bool ok) {
    json_decref(aside->arguments.values[CALL]);
    s->memory = aside->memory;
    s->err = aside->err;
    return ok;
}

static bool save_cosmo(session *s, const molecule *m) {
    json_t *total = session_get(s, LOCAL, "total_energy"),
           *elements = m->has_radii ? json_array() : NULL;
    for (size_t i = 0; elements && i < BUFFER_COUNT(&m->atoms, atom); i++)
        json_array_append_new(elements, json_integer(BUFFER_ITEMS(&m->atoms, atom)[i].element));
    if (elements)
        job_warn(&s->notes, "the COSMO file's elements were guessed from the atoms' names");
    session aside;
    if (!begin_aside(s, &aside, json_copy(s->arguments.values[CALL])))
        return false;
    json_object_del(aside.arguments.values[CALL], "details");
    return end_aside(
        s, &aside,
        (!elements || session_set(&aside, CALL, "elements", elements)) &&
            (!total || session_set(&aside, CALL, "total_energy", json_incref(total))) &&
            save_reply(&aside, "cosmo", true, NULL));
}

static double angstrom_per_unit(const session *s) {
    const char *units =
        json_string_value(descriptor_get(s->descriptor, "parameters", "geometry", "units", NULL));
    return units && strcmp(units, "bohr") == 0 ? BOHR_IN_ANGSTROM : 1;
}

static double parameter(const session *s, const char *name) {
    return json_number_value(descriptor_get(s->descriptor, "parameters", name, NULL));
}

static double temperature_of(const session *s) {
    const json_t *given = session_get(s, REQUEST, "temperature");
    return given ? json_number_value(given) : USUAL_TEMPERATURE;
}

/* A grid around the cavity, on which the usual contours close. */
static json_t *dx_positions(session *s, const array *vertices, result *r) {
    const double usual_spacing = 0.5, most_nodes = 8e6, unit = angstrom_per_unit(s);
    const double margin = fmin(10, 2 / debye_kappa(parameter(s, "ionic_strength"),
                                                   parameter(s, "epsilon"), temperature_of(s)));
    const json_t *given = session_get(s, LOCAL, "dx_spacing");
    box bounds = EMPTY_BOX;
    for (size_t i = 0; i < vertices->shape[0]; i++)
        bounds = box_join(bounds, box_around(array_point(vertices, i), margin / unit));
    vec3 side = vec3_sub(bounds.high, bounds.low);
    double finest = cbrt(side.x * side.y * side.z / most_nodes);
    double spacing =
        given ? json_number_value(given) : fmax(usual_spacing / unit, ceil(20 * finest) / 20);
    if (!(spacing >= finest))
        return error_set(&s->err, ERROR_INVALID, NULL,
                         "--dx-spacing must be at least %.3g for this cavity", finest * 1.005),
               NULL;
    r->length = 1;
    for (int axis = 0; axis < 3; axis++) {
        r->length *= r->grid.shape[axis] = (size_t)ceil(vec3_axis(side, axis) / spacing) + 1;
        r->grid.origin[axis] = vec3_axis(bounds.low, axis);
        r->grid.spacing[axis] = spacing;
    }
    const size_t *shape = r->grid.shape;
    json_t *nodes =
        json_pack("{sss[iii]sosf}", "type", "grid", "shape", (int)shape[0], (int)shape[1],
                  (int)shape[2], "origin", json_numbers(r->grid.origin, 3), "spacing", spacing);
    if (!nodes)
        error_set(&s->err, ERROR_MEMORY, NULL, "out of memory");
    return nodes;
}

/* To kT/e, which molecular viewers expect. */
static void make_thermal(const session *s, const array *potential) {
    for (size_t i = 0; i < array_count(potential); i++)
        potential->data[i] /= HARTREE_PER_KELVIN * temperature_of(s);
}

static bool option_is(const session *s, const char *name, const char *value) {
    return argument_given(&s->arguments, name) &&
           !strcmp(argument_text(&s->arguments, name), value);
}

static bool save_dx(session *s) {
    const bool is_total = !option_is(s, "map", "reaction");
    array charges = {0}, vertices, potential;
    char label[80];
    result r = {.label = label, .rows = 1};
    if (!(is_total || session_fetch(s, "solve", true, &charges)) ||
        !session_fetch(s, "mesh", false, &vertices))
        return false;
    if (charges.rank > 1)
        return INVALID(&s->err, NULL, "a .dx file holds one potential, not a batch");
    json_t *positions = dx_positions(s, &vertices, &r);
    json_t *sources = !positions ? NULL
                      : is_total ? json_incref(session_get(s, CALL, "point_charges"))
                                 : json_numbers(charges.data, charges.shape[0]);
    session aside;
    if (!positions ||
        !begin_aside(s, &aside,
                     json_pack("{sososO*}", "positions", positions,
                               is_total ? "point_charges" : "charges", sources, "nonlinear",
                               is_total ? session_get(s, CALL, "nonlinear") : NULL)) ||
        !end_aside(s, &aside, session_fetch(&aside, "potential", true, &potential)))
        return false;
    make_thermal(s, &potential);
    for (int axis = 0; axis < 3; axis++) {
        r.grid.origin[axis] *= angstrom_per_unit(s);
        r.grid.spacing[axis] *= angstrom_per_unit(s);
    }
    snprintf(label, sizeof label, "%s potential in kT/e at %g K; lengths in angstrom",
             is_total ? "Total" : "Reaction", temperature_of(s));
    r.values = potential.data;
    return result_save(&r, write_dx, s->output, &s->err);
}

/* The whole potential, as the mean over each vertex's triangles. Positive is blue, by the custom
 * for molecules. */
static bool save_coloured_surface(session *s) {
    array on_cells;
    result r = {.name = "potential", "potential (kT/e)", .rows = 1, .has_sign = true};
    if (!session_fetch(s, "solve?array=surface_potential", true, &on_cells) ||
        !session_fetch(s, "mesh", false, &r.vertices) ||
        !session_fetch(s, "mesh?array=cells", false, &r.cells))
        return false;
    r.length = r.vertices.shape[0];
    double *means = TAKE(&s->memory, double, r.length),
           *counts = TAKE(&s->memory, double, r.length);
    if (!means || !counts)
        return OUT_OF_MEMORY(&s->err);
    make_thermal(s, &on_cells);
    for (size_t i = 0; i < array_count(&r.cells); i++) {
        const size_t v = (size_t)r.cells.data[i];
        means[v] += (on_cells.data[i / 3] - means[v]) / ++counts[v];
    }
    r.values = means;
    const json_t *range = session_get(s, LOCAL, "colour_range");
    /* The few largest values must not set the scale. */
    r.potential_range =
        range ? json_number_value(range)
              : fmax(2 * sqrt(dot(means, means, r.length) / (double)r.length), 1e-300);
    return result_save(&r, output_is(s, ".ply") ? write_ply : write_picture, s->output, &s->err);
}

static bool save_one(session *s, void *m) {
    if (output_is(s, ".cosmo"))
        return save_cosmo(s, m);
    if (output_is(s, ".dx"))
        return save_dx(s);
    if (output_is(s, ".ply") || (output_is(s, ".png") && option_is(s, "colour", "potential")))
        return save_coloured_surface(s);
    return output_is(s, ".csv") || output_is(s, ".npy") ? save_charges(s) : save_density(s);
}

bool pcm_files_check(session *s) {
    const arguments *a = &s->arguments;
    const char *atoms = argument_text(a, "atoms"), *residues = argument_text(a, "residues");
    const bool has_points = json_object_get(a->values[CALL], "point_charges");
    if ((atoms || residues) && !has_points)
        return INVALID(&s->err, NULL,
                       "%s needs point charges: give a file that has them, or --charges FILE",
                       atoms ? "--atoms" : "--residues");
    if (has_output(s, ".dx") && !option_is(s, "map", "reaction") && !has_points)
        return INVALID(&s->err, NULL,
                       "a map of the whole potential needs point charges; with --potential, --map "
                       "reaction gives the solvent's part");
    if (argument_given(a, "map") && (!has_output(s, ".dx") || !(option_is(s, "map", "total") ||
                                                                option_is(s, "map", "reaction"))))
        return INVALID(&s->err, NULL, "--map takes reaction or total, and goes with -o FILE.dx");
    if (argument_given(a, "colour") && !option_is(s, "colour", "potential") &&
        !(option_is(s, "colour", "density") && !has_output(s, ".ply")))
        return INVALID(&s->err, NULL, "--colour takes potential, or for a .png also density");
    const json_t *range = json_object_get(a->values[LOCAL], "colour_range");
    if (range && !(json_number_value(range) > 0 && json_number_value(range) < 1e30 &&
                   (has_output(s, ".ply") || option_is(s, "colour", "potential"))))
        return INVALID(
            &s->err, NULL,
            "--colour-range is above 0, and goes with --colour potential or -o FILE.ply");
    return (!atoms || check_writable(s, atoms, ".csv .vtu")) &&
           (!residues || check_writable(s, residues, ".csv"));
}

bool pcm_files_need_details(const session *s) {
    return has_output(s, ".vtu") || has_output(s, ".ply") || option_is(s, "colour", "potential") ||
           argument_given(&s->arguments, "atoms") || argument_given(&s->arguments, "residues");
}

bool pcm_files_save(session *s, const molecule *m) {
    json_object_del(s->arguments.values[CALL], "field");
    return (!pcm_files_need_details(s) || session_set(s, CALL, "details", json_true())) &&
           for_each_output(s, save_one, (void *)m) && save_shares(s, m);
}
