/* A request for PCM, and its row in the table of models. */
#include "server/models/pcm/pcm.h"
#include "server/request/document.h"

/* What "inf" stands for: within 1e-12 of a conductor, and far from overflow. */
static const double CONDUCTOR_EPSILON = 1e12;

static bool find_solvent(const members *f, const solvent **named, pcm_settings *s) {
    const char *name = json_string_value(member_get(f, "solvent")), *closest = NULL;
    *named = name ? solvent_named(name, &closest) : NULL;
    if (*named || !member_get(f, "solvent"))
        return true;
    *named = name ? solvent_of_isotopologue(name) : NULL;
    if (!*named)
        return BAD_MEMBER(f, "solvent", "\"%.40s\" is not known; %s%s%sGET /v1/solvents lists them",
                          name ? name : "", closest ? "did you mean " : "", closest ? closest : "",
                          closest ? "? " : "");
    s->isotopologue_of = (*named)->name;
    return member_record(f, "isotopologue_of", json_string(s->isotopologue_of));
}

/* Malmberg and Maryott 1956, from 0 to 100 degrees Celsius. It is within 0.2% of the CRC
 * Handbook's. */
static double permittivity_of_water(double kelvin) {
    const double t = kelvin - 273.15;
    return 87.740 + t * (-0.40008 + t * (9.398e-4 - t * 1.410e-6));
}

/* Scales a named solvent's static permittivity. */
static bool warm_solvent(const members *f, const solvent *named, pcm_settings *s, double *epsilon) {
    if (fabs(s->temperature - USUAL_TEMPERATURE) < 0.2)
        return true;
    if ((s->keeps_permittivity = named != solvent_water() || fabs(s->temperature - 323.15) > 50.2))
        return member_record(f, "temperature", json_real(s->temperature));
    *epsilon *= permittivity_of_water(s->temperature) / permittivity_of_water(USUAL_TEMPERATURE);
    return true;
}

/* A solvent's name and its number are the same operator. */
static bool read_epsilon(const members *f, const solvent *named, pcm_settings *s) {
    const members unrecorded = members_unrecorded(f);
    int optical;
    if (!members_exclusive(f, "epsilon", "solvent") ||
        !member_choice(&unrecorded, "permittivity", 0, NAMES("static", "optical"), &optical))
        return false;
    if (!named && member_get(f, "permittivity"))
        return BAD_MEMBER(f, "permittivity",
                          "chooses between the constants of a solvent; name one");
    double usual = s->method == SMD ? REQUIRED : solvent_water()->epsilon;
    if (named)
        usual = optical ? named->optical : s->method == SMD ? named->smd.epsilon : named->epsilon;
    if (named && !optical && !warm_solvent(f, named, s, &usual))
        return false;
    const char *word = json_string_value(member_get(f, "epsilon"));
    if (!word)
        return member_number(f, "epsilon", usual, 1, INFINITY, &s->epsilon);
    if (strcasecmp(word, "inf") != 0 && strcasecmp(word, "infinity") != 0)
        return BAD_MEMBER(f, "epsilon", "must be a finite number, or \"inf\" for a conductor");
    s->epsilon = CONDUCTOR_EPSILON;
    return member_record(f, "epsilon", json_real(s->epsilon));
}

static bool take_descriptors(const members *f, const solvent *named, pcm_settings *s) {
    const smd_descriptors d = s->smd = named->smd;
    s->smd_water = named == solvent_water();
    if (d.n == 0)
        return BAD_MEMBER(f, "solvent",
                          "%s has no SMD descriptors; give `smd_descriptors` and `epsilon`",
                          named->name);
    return (!s->smd_water || member_record(f, "smd_water", json_true())) &&
           member_record(f, "smd_descriptors",
                         json_pack("{sfsfsfsfsfsf}", "n", d.n, "alpha", d.alpha, "beta", d.beta,
                                   "gamma", d.gamma, "phi", d.phi, "psi", d.psi));
}

static bool read_descriptors(const members *f, const solvent *named, pcm_settings *s) {
    if (s->method != SMD)
        return !member_get(f, "smd_descriptors") ||
               BAD_MEMBER(f, "smd_descriptors", "are for the `method` smd");
    if (named)
        return members_exclusive(f, "solvent", "smd_descriptors") && take_descriptors(f, named, s);
    if (!member_get(f, "smd_descriptors"))
        return BAD_MEMBER(
            f, "solvent",
            "is required for the method smd, or else `smd_descriptors` and `epsilon`");
    members own;
    return member_object(f, "smd_descriptors", &own) &&
           members_only(&own, NAMES("n", "alpha", "beta", "gamma", "phi", "psi")) &&
           member_number(&own, "n", REQUIRED, 1, 3, &s->smd.n) &&
           member_number(&own, "alpha", REQUIRED, 0, 5, &s->smd.alpha) &&
           member_number(&own, "beta", REQUIRED, 0, 5, &s->smd.beta) &&
           member_number(&own, "gamma", REQUIRED, 0, 1000, &s->smd.gamma) &&
           member_number(&own, "phi", REQUIRED, 0, 1, &s->smd.phi) &&
           member_number(&own, "psi", REQUIRED, 0, 1, &s->smd.psi);
}

static bool read_media(const members *f, pcm_settings *s) {
    if (!member_number(f, "ionic_strength", 0, 0, 20, &s->ionic_strength) ||
        !member_number(f, "solute_epsilon", 1, 1, 1e6, &s->solute_epsilon))
        return false;
    const members salty = s->ionic_strength > 0 ? *f : members_unrecorded(f);
    return member_number(&salty, "temperature", USUAL_TEMPERATURE, 1, 1e4, &s->temperature);
}

static bool read_points(const members *f, pcm_settings *s) {
    int64_t points;
    if (!member_integer(f, "points_per_triangle", 3, 0, INT64_MAX, &points))
        return false;
    if (points != 1 && points != 3)
        return BAD_MEMBER(f, "points_per_triangle", "must be 1 or 3");
    s->per_triangle = (int)points;
    return !member_get(f, "point_area") ||
           member_positive(f, "point_area", REQUIRED, &s->point_area);
}

static bool read_settings(const members *f, pcm_settings *s) {
    const solvent *named;
    enum { SMD18 = SMD + 1, SSVPE };
    const char *const *names = NAMES("iefpcm", "cpcm", "cosmo", "smd", "smd18", "ssvpe");
    int method;
    if (!member_choice(f, "method", IEFPCM, names, &method) ||
        (method == SSVPE && !member_record(f, "method", json_string(names[method = IEFPCM]))))
        return false;
    s->is_smd18 = method == SMD18;
    s->method = s->is_smd18 ? SMD : (pcm_method)method;
    s->conductor = method == CPCM || method == COSMO;
    if (!find_solvent(f, &named, s) || !read_descriptors(f, named, s) || !read_media(f, s) ||
        !read_epsilon(f, named, s))
        return false;
    s->contrast = s->epsilon / s->solute_epsilon;
    return read_points(f, s);
}

static bool check_combination(const members *f, const pcm_settings *s) {
    const bool salty = s->ionic_strength > 0;
    if (s->method == SMD && (salty || s->solute_epsilon > 1))
        return BAD_MEMBER(
            f, salty ? "ionic_strength" : "solute_epsilon",
            "needs the method iefpcm; SMD was fitted without salt, to solutes of permittivity 1");
    if (s->method == SMD && !s->smd_water &&
        fabs(s->smd.n - 1.333) + fabs(s->smd.alpha - 0.82) + fabs(s->smd.beta - 0.35) < 0.02)
        return BAD_MEMBER(
            f, "smd_descriptors",
            "are those of water, for which SMD is another model; give `solvent` water");
    if (s->conductor && salty)
        return BAD_MEMBER(f, "ionic_strength", "needs the method iefpcm");
    if (s->conductor && s->solute_epsilon > s->epsilon)
        return BAD_MEMBER(f, "solute_epsilon",
                          "is above the solvent's, which needs the method iefpcm");
    if (s->solute_epsilon > 1000 * s->epsilon)
        return BAD_MEMBER(
            f, "solute_epsilon",
            "is over 1000 times the solvent's; the equations are then nearly singular, and "
            "their error would show in the energy");
    return s->point_area == 0 || s->per_triangle == 3 ||
           BAD_MEMBER(f, "points_per_triangle", "cannot be 1 together with `point_area`");
}

static bool read_geometry(const members *f, const blueprint *plan, bool has_first_radii,
                          geometry_request *g) {
    const pcm_settings *s = plan->settings;
    /* SMD's radius of oxygen, in angstrom. */
    const double oxygen = s->method == SMD ? 1.52 + 1.8 * fmax(0.43 - s->smd.alpha, 0) : 0;
    return geometry_parse(f, CLOSED_SURFACE,
                          &(molecule_defaults){oxygen, pcm_element_area, plan->accuracy,
                                               s->is_smd18, has_first_radii},
                          g) &&
           (oxygen == 0 || g->atomic_numbers ||
            INVALID(f->err, "/geometry/elements",
                    "the method smd needs a molecule with `elements`"));
}

static bool read_ion_radius(const members *f, const geometry_request *g, pcm_settings *s) {
    const double largest = 10, unit = angstrom_per_unit(g); /* angstrom */
    const bool is_molecule = g->type == GEOMETRY_MOLECULE;
    const members salty = s->ionic_strength > 0 ? *f : members_unrecorded(f);
    return member_number(&salty, "ion_radius", is_molecule * USUAL_ION_RADIUS / unit, 0,
                         largest / unit, &s->ion_radius) &&
           (is_molecule || s->ion_radius == 0 ||
            BAD_MEMBER(f, "ion_radius",
                       "is measured from atoms, and a mesh has none; ions reach its surface"));
}

static bool parse(const members *f, blueprint *plan) {
    const geometry_request *g = &plan->geometry;
    if (!read_settings(f, plan->settings) || !check_combination(f, plan->settings) ||
        !read_geometry(f, plan, false, &plan->geometry) || !read_ion_radius(f, g, plan->settings))
        return false;
    plan->moments = 3;
    plan->is_small =
        g->atom_count <= MOST_DENSE_ATOMS && expected_triangles(g) <= MOST_DENSE_TRIANGLES;
    const json_t *moments = member_get(f, "vanishing_moments");
    const bool asks_for_wavelets =
        !g->atoms || (moments && json_number_value(moments) != plan->moments);
    plan->fill =
        plan->is_small && !asks_for_wavelets ? FILL_DENSE : faster_fill(expected_triangles(g));
    return true;
}

/* Only the stored request has the atoms. Without them the operator still solves. */
static bool recall(const members *stored, const sections *parts, blueprint *plan) {
    geometry_request *g = &plan->geometry, given;
    const section *text = sections_find(parts, "operator", "request");
    if (!read_settings(stored, plan->settings) || !read_ion_radius(stored, g, plan->settings))
        return false;
    if (g->type != GEOMETRY_MOLECULE || !text)
        return true;
    error why = {0};
    json_auto_t *request = document_parse(text->data, text->bytes, &why);
    const members f = {request, "", NULL, &plan->memory, &why};
    if (request &&
        read_geometry(&f, plan, !json_object_get(member_get(stored, "geometry"), "radii_edition"),
                      &given) &&
        given.atom_count == g->atom_count) {
        g->atoms = given.atoms;
        g->reference = given.reference;
        g->atomic_numbers = given.atomic_numbers;
        g->voids = given.voids;
    }
    return why.kind != ERROR_MEMORY || OUT_OF_MEMORY(stored->err);
}

static const factored_matrix *matrix(const instance *op, int index) {
    const pcm_operator *p = op->state;
    return index == 0 ? &p->v : p->conductor ? NULL : &p->a;
}

const model PCM_MODEL = {
    .name = "pcm",
    .method_version = "wavecut pcm 4",
    .uses_elements = true,
    .fields = NAMES(COMMON_FIELDS, "epsilon", "solvent", "permittivity", "method",
                    "points_per_triangle", "point_area", "ionic_strength", "ion_radius",
                    "temperature", "solute_epsilon", "smd_descriptors"),
    .cheap_parameters = NAMES("epsilon", "method", "points_per_triangle", "point_area",
                              "ionic_strength", "ion_radius", "temperature", "solute_epsilon",
                              "smd_descriptors", "smd_water", "isotopologue_of"),
    .settings_size = sizeof(pcm_settings),
    .parse = parse,
    .recall = recall,
    .build = pcm_build,
    .open = pcm_open,
    .operations = (const named_operation[]){{"points", pcm_points},
                                            {"solve", pcm_solve},
                                            {"potential", pcm_reaction_potential},
                                            {"gradient", pcm_gradient},
                                            {"cosmo", pcm_cosmo_file},
                                            {0}},
    .matrix_names = NAMES("V", "A"),
    .matrix = matrix,
};
