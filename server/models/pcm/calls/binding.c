#include "server/models/pcm/calls/binding.h"

#include "common/formats/json_arrays.h"
#include "server/geometry/cavity/meshing.h"
#include "server/models/pcm/pcm.h"
#include "server/models/table.h"

/* In angstrom. Partners may touch, and even share a few bonds, but not more. */
static const double SHORTEST_BOND = 0.8, USUAL_BOND = 1.3, MOST_BONDS = 4;
/* With a tolerance: the triangles grow in number by this from level to level, from half the usual,
 * and up to a few gigabytes. */
static const double GROWTH = 3, MOST_TRIANGLES = 400000;
/* Of the largest energy, at the accuracy high. Compression's errors in the parts need not cancel.
 */
static const double COMPRESSION_ERROR = 2e-5;

static const char *const PART_NAMES[] = {"partners[0]", "partners[1]", "the complex"};

typedef struct {
    blueprint plan;
    vec3 *positions;
    array values;
} partner;

void binding_blame(int part, error *err) {
    const error own = *err;
    if (strncmp(own.pointer, "/geometry", 9) != 0 &&
        strncmp(own.pointer, "/point_charges", 14) != 0)
        return;
    snprintf(err->detail, sizeof err->detail, "%s: %.490s", PART_NAMES[part], own.detail);
    error_point(err, part == COMPLEX ? "/partners" : "/partners/%d%s", part, own.pointer);
}

/* The fields of the whole request, around one geometry. Takes the reference to that. */
static bool set_part(binding *b, int part, const json_t *request, json_t *geometry, json_t *charges,
                     error *err) {
    json_t *own = b->requests[part] = json_copy((json_t *)request);
    for (const char *const *name =
             NAMES("partners", "surface_tension", "tolerance", "nonlinear", "details", "keep");
         *name; name++)
        json_object_del(own, *name);
    b->calls[part] = json_pack("{sosbsb}", "point_charges", charges, "nonlinear", b->nonlinear,
                               "details", b->details);
    return !(json_object_set_new(own, "geometry", geometry) ||
             json_object_set_new(own, "model", json_string("pcm")) || !b->calls[part] ||
             (b->tolerance > 0 && !member_get(&(members){.object = request}, "accuracy") &&
              json_object_set_new(own, "accuracy", json_string("high")))) ||
           OUT_OF_MEMORY(err);
}

static bool read_partner(binding *b, int part, const members *item, const json_t *request,
                         partner *p) {
    members geometry, charges;
    array positions;
    if (!member_object(item, "geometry", &geometry) ||
        !member_object(item, "point_charges", &charges) ||
        !member_array(&charges, "values", 1, 1, &p->values) ||
        !member_array(&charges, "positions", 2, 2, &positions) ||
        !coordinates_to_points(&charges, "positions", &positions, 3, &p->positions))
        return false;
    if (positions.shape[0] != p->values.shape[0])
        return BAD_MEMBER(&charges, "values", "has %zu charges, but there are %zu positions",
                          p->values.shape[0], positions.shape[0]);
    b->counts[COMPLEX] += b->counts[part] = positions.shape[0];
    return set_part(b, part, request, json_copy((json_t *)geometry.object),
                    json_incref((json_t *)charges.object), item->err) &&
           blueprint_read(&p->plan, b->requests[part], item->err) &&
           (p->plan.geometry.atoms || BAD_MEMBER(&geometry, "type", "must be molecule")) &&
           (!b->details || b->surface_tension == 0 ||
            b->counts[part] == (size_t)p->plan.geometry.atom_count ||
            BAD_MEMBER(&charges, "values",
                       "must have one for each atom, so that `details` can share the area"));
}

/* Lists follow each other, and all else must agree. NULL if it does not, or when out of memory. */
static json_t *joined(const json_t *first, const json_t *second) {
    json_t *both = json_deep_copy(first), *all = json_copy((json_t *)second), *value;
    const char *name;
    bool ok = both && !json_object_update_missing(all, both);
    json_object_foreach (all, name, value) {
        json_t *own = json_object_get(both, name);
        const json_t *other = member_get(&(members){.object = second}, name);
        ok &= json_is_array(own) ? !json_array_extend(own, (json_t *)other)
              : json_is_number(own) && other
                  ? json_number_value(own) == json_number_value(other)
                  : json_equal(own ? own : json_null(), other ? other : json_null());
    }
    json_decref(all);
    if (!ok)
        json_decref(both);
    return ok ? both : NULL;
}

static bool join_partners(binding *b, const members *f) {
    json_t *geometry = joined(json_object_get(b->requests[0], "geometry"),
                              json_object_get(b->requests[1], "geometry"));
    if (!geometry)
        return BAD_MEMBER(f, "partners",
                          "must have the same units and cavity, and both radii or both elements");
    return set_part(b, COMPLEX, f->object, geometry,
                    joined(json_object_get(b->calls[0], "point_charges"),
                           json_object_get(b->calls[1], "point_charges")),
                    f->err);
}

static bool check_overlap(const binding *b, const partner *p, const job *work, error *err) {
    const geometry_request *first = &p[0].plan.geometry, *second = &p[1].plan.geometry;
    double bonds = 0;
    for (int32_t i = 0; i < first->atom_count && job_continues(work, err); i++)
        for (int32_t j = 0; j < second->atom_count; j++) {
            const double distance =
                vec3_distance(first->atoms[i].centre, second->atoms[j].centre) / b->angstrom;
            bonds += distance < USUAL_BOND;
            if (distance < SHORTEST_BOND || bonds > MOST_BONDS)
                return INVALID(err, "/partners",
                               "the partners overlap: partners[0]: positions[%d] is %.2f angstrom "
                               "from partners[1]: positions[%d]; give each in its bound position, "
                               "and no atom in both",
                               i, distance, j);
        }
    return job_continues(work, err);
}

static bool sum_coulomb(binding *b, const partner *p, const job *work, error *err) {
    const size_t first = b->counts[FIRST_PARTNER], all = b->counts[COMPLEX];
    const double scale = BOHR_IN_ANGSTROM * b->angstrom / pcm_settings_of(&p->plan)->solute_epsilon;
    if (!(b->coulomb_shares = TAKE(&b->memory, double, 3 * all)))
        return OUT_OF_MEMORY(err);
    b->shares = b->coulomb_shares + all;
    b->earlier_shares = b->shares + all;
    for (size_t i = 0; i < first && job_continues(work, err); i++)
        for (size_t j = 0; j < all - first; j++) {
            const double half = scale * p[0].values.data[i] * p[1].values.data[j] /
                                (2 * vec3_distance(p[0].positions[i], p[1].positions[j]));
            b->coulomb_shares[i] += half;
            b->coulomb_shares[first + j] += half;
        }
    b->coulomb = sum_of(b->coulomb_shares, all);
    return job_continues(work, err) &&
           (isfinite(b->coulomb) ||
            INVALID(err, "/partners", "a charge of each partner is at the same place"));
}

static bool read_fields(binding *b, const members *f) {
    for (const char *const *name = NAMES("geometry", "model"); *name; name++)
        if (member_get(f, *name))
            return BAD_MEMBER(f, *name,
                              "is not for a binding; each of `partners` has its geometry");
    if (json_array_size(member_get(f, "partners")) != 2)
        return BAD_MEMBER(f, "partners", "must be a list of two molecules with their charges");
    return member_switch(f, "nonlinear", true, &b->nonlinear) &&
           member_switch(f, "details", false, &b->details) &&
           member_switch(f, "keep", true, &b->keeps_partners) &&
           member_number(f, "surface_tension", 0, -INFINITY, INFINITY, &b->surface_tension) &&
           member_number(f, "tolerance", 0, -INFINITY, INFINITY, &b->tolerance) &&
           (!member_get(f, "tolerance") || (b->tolerance > 0 && b->tolerance < 1) ||
            BAD_MEMBER(f, "tolerance", "is a relative error between 0 and 1, such as 0.02"));
}

/* A difference of energies needs finer triangles than each does: those of a molecule of a third of
 * the size keep it within 0.3 kcal/mol. The error also grows with the Coulomb energy that the
 * solvent cancels. */
static double area_for(const binding *b, const partner *p) {
    const geometry_request *g = &p->plan.geometry;
    const int32_t atoms =
        MAX((g->atom_count + p[1].plan.geometry.atom_count) / 3, MOST_DENSE_ATOMS + 1);
    return member_get(&(members){.object = json_object_get(b->requests[0], "geometry")},
                      "element_area")
               ? g->element_area
               : pcm_element_area(p->plan.accuracy, atoms, g->probe > 0) * square(b->angstrom) *
                     clamp(1.5 / fabs(b->coulomb), 0.5, 1);
}

bool binding_read(binding *b, const json_t *request, const job *work, error *err) {
    auto_pool scratch = {0};
    const members f = {request, "", NULL, &scratch, err};
    partner p[2] = {0};
    binding_release(b);
    b->reply = json_pack("{s[]}", "warnings");
    bool ok = (b->reply || OUT_OF_MEMORY(err)) && read_fields(b, &f);
    for (int part = FIRST_PARTNER; ok && part < COMPLEX; part++) {
        members item;
        ok = member_item(&f, "partners", (size_t)part, &item) &&
             members_only(&item, NAMES("geometry", "point_charges"));
        item.path[0] = 0;
        if (!(ok = ok && read_partner(b, part, &item, request, &p[part])))
            binding_blame(part, err);
    }
    b->angstrom = 1 / angstrom_per_unit(&p->plan.geometry);
    ok = ok && join_partners(b, &f) && check_overlap(b, p, work, err) &&
         sum_coulomb(b, p, work, err);
    b->element_area = ok ? area_for(b, p) * (b->tolerance > 0 ? 2 : 1) : 0;
    blueprint_release(&p[0].plan);
    blueprint_release(&p[1].plan);
    return ok;
}

bool binding_request(const binding *b, buffer *text, error *err) {
    json_t *request = b->requests[b->part];
    buffer_release(text);
    char *dumped = json_object_set_new(json_object_get(request, "geometry"), "element_area",
                                       json_real(b->element_area))
                       ? NULL
                       : json_dumps(request, JSON_COMPACT);
    const bool ok = dumped && buffer_append_text(text, dumped);
    free(dumped);
    return ok || OUT_OF_MEMORY(err);
}

static double together_less_apart(const double *of_parts) {
    return -of_parts[FIRST_PARTNER] - of_parts[SECOND_PARTNER] + of_parts[COMPLEX];
}

/* Extrapolates as if the error were proportional to the triangles' area. The estimate is the size
 * of that correction, or what the one before it predicts. */
static bool conclude_level(binding *b, const json_t *descriptor) {
    const double solvation = together_less_apart(b->energies), earlier = b->correction,
                 buried = -together_less_apart(b->areas),
                 nonpolar = 0 - b->surface_tension * buried / HARTREE_IN_KCAL_PER_MOL,
                 triangles = json_number_value(json_object_get(descriptor, "unknowns"));
    b->correction = b->level ? (solvation - b->solvation) / (GROWTH - 1) : 0;
    b->solvation = solvation;
    const double total = solvation + b->correction + b->coulomb + nonpolar,
                 of_mesh = fmax(fabs(b->correction), fabs(earlier) / GROWTH),
                 floor = COMPRESSION_ERROR * fmax(fabs(b->energies[COMPLEX]),
                                                  fmax(fabs(b->energies[0]), fabs(b->energies[1])));
    const bool met =
        b->tolerance == 0 || (b->level >= 2 && of_mesh + floor <= b->tolerance * fabs(total));
    b->finished = met || (b->level >= 2 && of_mesh < floor / 2) ||
                  (b->level >= 1 && GROWTH * triangles > MOST_TRIANGLES);
    b->level++;
    b->element_area /= GROWTH;
    char unmet[200];
    snprintf(
        unmet, sizeof unmet,
        "the tolerance %g was not met: the estimated error is %.2g kcal/mol, on %.0f triangles",
        b->tolerance, (of_mesh + floor) * HARTREE_IN_KCAL_PER_MOL, triangles);
    json_t *results = json_pack(
        "{so*sfsfsfsfsfso*so}", "salt_energy",
        b->salt_energies[COMPLEX] != 0 ? json_real(together_less_apart(b->salt_energies)) : NULL,
        "buried_area", buried, "solvation", solvation + b->correction, "coulomb", b->coulomb,
        "nonpolar", nonpolar, "binding_energy", total, "energy_error",
        b->tolerance > 0 ? json_real(of_mesh + floor) : NULL, "parameters",
        json_deep_copy(json_object_get(descriptor, "parameters")));
    return !json_object_update_new(b->reply, results) &&
           (met || !b->finished || warning_add(b->reply, unmet));
}

/* The complex's count, and the partners' are taken off. */
static bool add_shares(binding *b, const instance *op, const double *of_charges, const job *work,
                       error *err) {
    const geometry_request *g = &op->plan->geometry;
    const double sign = b->part == COMPLEX ? 1 : -1,
                 tension = b->surface_tension / (square(b->angstrom) * HARTREE_IN_KCAL_PER_MOL);
    double *own = b->shares + (b->part == SECOND_PARTNER ? b->counts[FIRST_PARTNER] : 0);
    auto_pool scratch = {0};
    accessible_surface s = {0};
    const bool ok =
        tension == 0 || accessible_surface_create(&s, g->atoms, g->atom_count, g->probe,
                                                  g->voids == VOIDS_SOLUTE, work, &scratch, err);
    for (int32_t i = 0; ok && i < s.exposed.sphere_count; i++)
        own[s.atom_of[s.exposed.spheres[i].index]] +=
            sign * tension * accessible_area_of(&s, &s.exposed.spheres[i]);
    add_multiple(own, ok * sign, of_charges, b->counts[b->part]);
    return ok;
}

/* They are extrapolated as their sum is. */
static bool conclude_shares(binding *b) {
    const size_t first = b->counts[FIRST_PARTNER], all = b->counts[COMPLEX];
    for (size_t i = 0; i < all; i++) {
        const double now = b->shares[i],
                     correction = b->level > 1 ? (now - b->earlier_shares[i]) / (GROWTH - 1) : 0;
        b->shares[i] += correction + b->coulomb_shares[i];
        b->earlier_shares[i] = now;
    }
    json_t *both = json_pack("[oo]", json_numbers(b->shares, first),
                             json_numbers(b->shares + first, all - first));
    memset(b->shares, 0, all * sizeof *b->shares);
    return !json_object_set_new(b->reply, "charge_energies", both);
}

static void keep_warning(void *context, const char *text) {
    binding *b = context;
    char own[512];
    snprintf(own, sizeof own, "%s: %s", PART_NAMES[b->part], text);
    b->lost_warning |= !warning_add(b->reply, own);
}

static void keep_warnings_of(binding *b, const json_t *descriptor) {
    const json_t *warnings = json_object_get(descriptor, "warnings");
    b->lost_warning = !warning_add_fields(b->reply, descriptor);
    for (size_t i = 0; i < json_array_size(warnings); i++)
        keep_warning(b, json_string_value(json_array_get(warnings, i)));
}

bool binding_solve(binding *b, const instance *op, const json_t *descriptor, const job *work,
                   error *err) {
    binding next = *b;
    reply out = {0};
    job own = *work;
    own.on_progress = NULL;
    own.on_warning = keep_warning;
    own.context = &next;
    keep_warnings_of(&next, descriptor);
    bool ok =
        pcm_solve(op, &(call){{b->calls[b->part], "", NULL, &out.memory, err}, NULL, &own}, &out);
    next.energies[b->part] = ok ? *reply_find(&out, "energy")->values.data : 0;
    next.areas[b->part] =
        json_number_value(json_object_get(descriptor, "accessible_area")) / square(b->angstrom);
    const reply_array *of_salt = reply_find(&out, "salt_energy");
    next.salt_energies[b->part] = ok && of_salt ? *of_salt->values.data : 0;
    ok = ok && (!b->details ||
                add_shares(b, op, reply_find(&out, "charge_energies")->values.data, work, err));
    reply_release(&out);
    if (!ok)
        return binding_blame(b->part, err), false;
    if (next.lost_warning || (b->part == COMPLEX && !(conclude_level(&next, descriptor) &&
                                                      (!b->details || conclude_shares(&next)))))
        return FAIL(err, ERROR_SYSTEM, "there is no memory for the reply"); /* and no second try */
    *b = next;
    b->part = (b->part + 1) % PARTS;
    return true;
}

void binding_release(binding *b) {
    for (int part = 0; part < PARTS; part++) {
        json_decref(b->requests[part]);
        json_decref(b->calls[part]);
    }
    json_decref(b->reply);
    pool_release(&b->memory);
    *b = (binding){0};
}
