/* The spheres of a molecule and its probe: as given, from a set of radii, or by a preset. */
#include "common/elements.h"
#include "server/request/geometry_request.h"

static const double LARGEST_PROBE = 100; /* angstrom */

typedef enum { BONDI, UFF, ROWLAND, KLAMT, SMD, SMD18 } radii_set;
#define SET_NAMES NAMES("bondi", "uff", "rowland", "klamt", "smd", "smd18")

/* In angstrom. A set starts from Bondi's radii or from UFF's, and has its own for some elements.
 * Those that Bondi lacks get `other`, or without that UFF's. */
static const struct {
    double factor, other, own[ELEMENT_COUNT];
} SETS[] = {
    [BONDI] = {1, 0, {0}},
    [UFF] = {1, 0, {0}},
    [ROWLAND] = {1, 0, {[1] = 1.10}}, /* Rowland and Taylor 1996 */
    /* Klamt et al. 1998, to which COSMO-RS is fitted. The other radius is that of Turbomole and
       NWChem. */
    [KLAMT] = {1.17,
               2.223,
               {[1] = 1.30,
                [6] = 2.00,
                [7] = 1.83,
                [8] = 1.72,
                [9] = 1.72,
                [16] = 2.16,
                [17] = 2.05,
                [35] = 2.16,
                [53] = 2.32}},
    /* MCT09 in METHOD.md, and NWChem's manual. Oxygen's is that in water. */
    [SMD] = {1,
             2,
             {[1] = 1.20,
              [6] = 1.85,
              [7] = 1.89,
              [8] = 1.52,
              [9] = 1.73,
              [14] = 2.47,
              [15] = 2.12,
              [16] = 2.49,
              [17] = 2.38,
              [35] = 3.06}},
    [SMD18] = {1, 2, {[35] = 2.60, [53] = 2.74}}, /* ESH18; otherwise as the last */
};

typedef struct {
    radii_set set;
    double scale, probe; /* the probe in angstrom */
} cavity_defaults;

#define PRESET_NAMES NAMES("pyscf", "pcmsolver", "gaussian", "cosmo")
static const cavity_defaults PRESETS[] = {
    {ROWLAND, 1.2, 0}, {BONDI, 1.2, 0}, {UFF, 1.1, 0}, {KLAMT, 1, 1.3}};
static const cavity_defaults NO_PRESET = {BONDI, 1.2, 1.4};

/* `borrowed` is set if Bondi's is wanted but there is none, so that UFF's stands in. */
static double radius_in_set(radii_set set, int z, bool as_stored, bool *borrowed) {
    const element *e = element_of(z);
    const bool lacks = set != UFF && z != GHOST && e->bondi_radius == 0;
    set = set == SMD && as_stored ? SMD18 : set;
    const double own = set == SMD18 && SETS[set].own[z] == 0 ? SETS[SMD].own[z] : SETS[set].own[z];
    *borrowed = lacks && (SETS[set].other == 0 || as_stored);
    if (own > 0 || (lacks && !*borrowed))
        return own > 0 ? own : SETS[set].other;
    return SETS[set].factor * (set == UFF || *borrowed ? e->uff_diameter / 2 : e->bondi_radius);
}

/* `radii` has room for every element, and stays negative for those that are not named. */
static bool read_radii_by_element(const members *f, double *radii) {
    const char *name;
    const json_t *value;
    for (int z = 0; z < ELEMENT_COUNT; z++)
        radii[z] = -1;
    if (!member_get(f, "radii_by_element"))
        return true;
    members unrecorded = members_unrecorded(f), given; /* the radii themselves are part of the id */
    if (!member_object(&unrecorded, "radii_by_element", &given))
        return false;
    json_object_foreach ((json_t *)given.object, name, value) {
        int z = element_number(name);
        if (z < 0 || radii[z] >= 0)
            return BAD_MEMBER(&given, name, "%s",
                              z < 0 ? "is not an element" : "names an element a second time");
        if (!json_is_null(value) && !member_number(&given, name, REQUIRED, 0, 1e30, &radii[z]))
            return false;
    }
    return true;
}

static bool radii_from_elements(const members *f, cavity_defaults defaults, geometry_request *g) {
    int set;
    double scale, own[ELEMENT_COUNT];
    if (!member_choice(f, "radii_set", (int)defaults.set, SET_NAMES, &set) ||
        !member_positive(f, "radii_scale", set >= KLAMT ? 1 : defaults.scale, &scale) ||
        !read_radii_by_element(f, own))
        return false;
    g->has_smd_radii = set >= SMD && scale == 1;
    for (int32_t i = 0; i < g->atom_count; i++) {
        int z = g->atomic_numbers[i];
        bool borrowed = false;
        double radius = radius_in_set(set, z, g->defaults.has_first_radii, &borrowed);
        if (set >= SMD && z == 8 && g->defaults.smd_oxygen > 0)
            radius = g->defaults.smd_oxygen;
        g->atoms[i].radius = own[z] >= 0 ? own[z] : scale * radius / angstrom_per_unit(g);
        if (borrowed && own[z] < 0 && !g->borrowed_radius)
            g->borrowed_radius = z;
    }
    return (set < KLAMT || member_record(f, "radii_edition", json_integer(2))) &&
           (!g->borrowed_radius ||
            member_record(f, "uff_radius_for",
                          json_string(element_of(g->borrowed_radius)->symbol)));
}

/* With elements, those of the last atoms alone. */
static bool read_radii(const members *f, const char *name, bool by_element, geometry_request *g) {
    array radii;
    if (!member_array(f, name, 1, 1, &radii))
        return false;
    const size_t count = radii.shape[0], all = (size_t)g->atom_count;
    if (by_element ? count > all : count != all)
        return BAD_MEMBER(f, name, "has %zu values, but there are %zu positions", count, all);
    for (size_t i = 0; i < count; i++)
        if ((g->atoms[all - count + i].radius = radii.data[i]) < 0)
            return BAD_ITEM(f, name, i, "is %g, and must not be negative", radii.data[i]);
    return true;
}

static bool read_spheres(const members *f, cavity_defaults defaults, geometry_request *g) {
    if (g->atomic_numbers && !member_get(f, "radii"))
        return radii_from_elements(f, defaults, g) &&
               (!member_get(f, "last_radii") || read_radii(f, "last_radii", true, g));
    if (!member_get(f, "radii"))
        return BAD_MEMBER(f, "radii", "or elements is required");
    for (const char *const *name =
             NAMES("radii_set", "radii_scale", "radii_by_element", "last_radii");
         *name; name++)
        if (!members_exclusive(f, "radii", *name))
            return false;
    return read_radii(f, "radii", false, g);
}

bool radii_parse(const members *f, geometry_request *g) {
    cavity_defaults defaults = g->defaults.smd_oxygen > 0
                                   ? (cavity_defaults){g->defaults.is_smd18 ? SMD18 : SMD, 1, 0}
                                   : NO_PRESET;
    if (member_get(f, "preset")) {
        members unrecorded = members_unrecorded(f); /* what it stands for is recorded */
        int preset;
        if (!member_choice(&unrecorded, "preset", -1, PRESET_NAMES, &preset))
            return false;
        defaults = PRESETS[preset];
    }
    double unit = angstrom_per_unit(g);
    double offset;
    if (!read_spheres(f, defaults, g) ||
        !member_number(f, "radii_offset", 0, 0, LARGEST_PROBE / unit, &offset))
        return false;
    g->has_smd_radii &= offset == 0;
    for (int32_t i = 0; i < g->atom_count; i++)
        g->atoms[i].radius += g->atoms[i].radius > 0 ? offset : 0;
    return member_number(f, "probe", defaults.probe / unit, 0, LARGEST_PROBE / unit, &g->probe);
}

double radii_klamt(int z) {
    return SETS[KLAMT].own[z];
}
