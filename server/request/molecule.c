/* Geometry of type "molecule". */
#include "common/elements.h"
#include "server/request/geometry_request.h"

static const double DEFAULT_ELEMENT_AREA = 0.15; /* square angstrom */
/* Several times what the largest protein has, without a probe and with the usual one. The second is
 * a minute of work. */
static const double MOST_OVERLAPPING_PAIRS = 1e9, MOST_NEIGHBOUR_PAIRS = 1e10;

bool molecule_read_elements(const members *f, geometry_request *g) {
    const json_t *list = member_get(f, "elements");
    if (json_array_size(list) != (size_t)g->atom_count)
        return BAD_MEMBER(f, "elements", "must be a list of %d symbols, one for each position",
                          g->atom_count);
    g->atomic_numbers = TAKE(f->memory, int, g->atom_count);
    if (!g->atomic_numbers)
        return OUT_OF_MEMORY(f->err);
    for (int32_t i = 0; i < g->atom_count; i++) {
        const json_t *item = json_array_get(list, (size_t)i);
        char name[32] = "";
        if (json_is_number(item))
            snprintf(name, sizeof name, "%g", json_number_value(item));
        else if (json_is_string(item))
            snprintf(name, sizeof name, "%s", json_string_value(item));
        g->atomic_numbers[i] = element_number(name);
        if (g->atomic_numbers[i] < 0)
            return BAD_ITEM(f, "elements", i, "is \"%s\", an unknown element", name);
    }
    return true;
}

/* The largest sphere bounds the number of triangles from below, before any work is done. */
static bool check_sizes(const members *f, geometry_request *g, const ball *atoms, const char *place,
                        const char *source) {
    double largest = 0, furthest = 0;
    for (int32_t i = 0; i < g->atom_count; i++)
        if (atoms[i].radius > 0) {
            largest = MAX(largest, atoms[i].radius);
            furthest = fmax(furthest, vec3_norm(atoms[i].centre));
        }
    if (largest < 1e-6)
        return BAD_MEMBER(f, source, "must give at least one atom a positive radius");
    if (furthest > 1e8 * fmin(largest, sqrt(g->element_area)))
        return BAD_MEMBER(f, place, "puts atoms too far from the origin for triangles this small");
    double triangles = g->least_triangles = 4 * M_PI * square(largest) / g->element_area;
    return triangles <= MAX_ELEMENTS ||
           MEMBER_PAST_LIMIT(f, "element_area",
                             "would make at least %.0f triangles and the limit is %d", triangles,
                             MAX_ELEMENTS);
}

/* Finding the surface compares the neighbours of each atom in pairs. Returns about how many such
 * pairs there are, and in `most` the largest number of neighbours that it met. */
static double count_neighbour_pairs(const ball *atoms, int32_t count, double probe, int32_t *most) {
    enum { SAMPLES = 128 };
    int32_t samples = MIN(count, SAMPLES);
    double pairs = 0;
    *most = 0;
    for (int32_t k = 0; k < samples; k++) {
        const ball *a = &atoms[(int64_t)k * count / samples];
        int32_t neighbours = 0;
        bool hidden = a->radius == 0;
        for (const ball *b = atoms; !hidden && b < atoms + count; b++) {
            double distance2 = vec3_distance2(a->centre, b->centre);
            bool larger = b->radius > a->radius || (b->radius == a->radius && b < a);
            hidden = larger && distance2 <= square(b->radius - a->radius);
            neighbours += b->radius > 0 && distance2 < square(a->radius + b->radius + 2 * probe);
        }
        neighbours *= !hidden;
        pairs += square(neighbours);
        *most = MAX(*most, neighbours);
    }
    return pairs * count / samples;
}

static bool check_overlaps(const members *f, const geometry_request *g, const ball *atoms,
                           const char *place) {
    int32_t most;
    if (count_neighbour_pairs(atoms, g->atom_count, 0, &most) > MOST_OVERLAPPING_PAIRS)
        return MEMBER_PAST_LIMIT(f, place,
                                 "makes one atom overlap %d others, where a protein has about 20; "
                                 "check the units and radii",
                                 most - 1);
    return count_neighbour_pairs(atoms, g->atom_count, g->probe, &most) <= MOST_NEIGHBOUR_PAIRS ||
           MEMBER_PAST_LIMIT(f, "probe",
                             "is so large that one atom with it overlaps %d others, too many to "
                             "find the surface; water's is 1.4 angstrom",
                             most - 1);
}

static bool read_reference(const members *f, geometry_request *g) {
    array positions;
    vec3 *centres;
    if (!member_array(f, "reference", 2, 2, &positions))
        return false;
    if (positions.shape[0] != (size_t)g->atom_count)
        return BAD_MEMBER(
            f, "reference",
            "has %zu atoms, but positions has %d; it must hold the same atoms in the same order",
            positions.shape[0], g->atom_count);
    g->reference = TAKE(f->memory, ball, g->atom_count);
    if (!(g->reference || OUT_OF_MEMORY(f->err)) ||
        !coordinates_to_points(f, "reference", &positions, 3, &centres))
        return false;
    for (int32_t i = 0; i < g->atom_count; i++)
        g->reference[i] = (ball){centres[i], g->atoms[i].radius};
    return check_sizes(f, g, g->reference, "reference", "radii") &&
           check_overlaps(f, g, g->reference, "reference") &&
           member_record(f, "carried", json_true());
}

static bool parse_voids(const members *f, geometry_request *g) {
    int voids = VOIDS_BY_DEFAULT;
    if (member_get(f, "voids") &&
        !member_choice(f, "voids", -1, NAMES("solvent", "solute"), &voids))
        return false;
    g->voids = voids;
    return true;
}

static double default_area(const geometry_request *g) {
    const molecule_defaults *d = &g->defaults;
    return d->element_area ? d->element_area(d->accuracy, g->atom_count, g->probe > 0)
                           : DEFAULT_ELEMENT_AREA;
}

bool molecule_parse(const members *f, geometry_request *g) {
    array positions;
    vec3 *centres;
    if (!members_only(f, NAMES("type", "units", "positions", "radii", "elements", "radii_set",
                               "radii_scale", "probe", "element_area", "reference", "voids",
                               "radii_by_element", "preset", "radii_offset", "last_radii")) ||
        !member_array(f, "positions", 2, 2, &positions))
        return false;
    if (positions.shape[0] > MAX_ATOMS)
        return MEMBER_PAST_LIMIT(f, "positions", "has %zu atoms and the limit is %d",
                                 positions.shape[0], MAX_ATOMS);
    g->dimension = 3;
    g->atom_count = (int32_t)positions.shape[0];
    g->atoms = TAKE(f->memory, ball, g->atom_count);
    if (!(g->atoms || OUT_OF_MEMORY(f->err)) ||
        !coordinates_to_points(f, "positions", &positions, 3, &centres))
        return false;
    for (int32_t i = 0; i < g->atom_count; i++)
        g->atoms[i].centre = centres[i];
    bool named = member_get(f, "elements"), by_element = named && !member_get(f, "radii");
    double unit = angstrom_per_unit(g);
    return (!named || molecule_read_elements(f, g)) && radii_parse(f, g) &&
           member_record(f, "atom_count", json_integer(g->atom_count)) &&
           member_positive(f, "element_area", default_area(g) / square(unit), &g->element_area) &&
           parse_voids(f, g) &&
           check_sizes(f, g, g->atoms, "positions", by_element ? "elements" : "radii") &&
           check_overlaps(f, g, g->atoms, "positions") &&
           (!member_get(f, "reference") || read_reference(f, g));
}

static bool looks_like_hydrogen(const geometry_request *g, int32_t i) {
    return g->atomic_numbers
               ? g->atomic_numbers[i] == 1
               : g->atoms[i].radius * angstrom_per_unit(g) < (g->in_bohr ? 1.45 : 1.5);
}

/* Bond lengths in angstrom: with hydrogen from 0.74 to 1.65, and among boron to fluorine from 1.1
 * to 1.6. Read in the wrong unit they are 1.89 times that, or that much less. */
static bool is_odd_bond(const geometry_request *g, int32_t i, int32_t j, double length) {
    bool hydrogen = looks_like_hydrogen(g, i) || looks_like_hydrogen(g, j);
    if (g->in_bohr)
        return length < (hydrogen ? 0.72 : 0.9);
    const int *z = g->atomic_numbers;
    bool light = z ? z[i] >= 5 && z[i] <= 9 && z[j] >= 5 && z[j] <= 9 : g->atom_count > 2;
    bool bonded = length < 3;
    bool too_long = hydrogen ? length > 1.7 : light && length > 1.75;
    return bonded && too_long;
}

bool molecule_check_units(const geometry_request *g, const job *work, error *err) {
    const ball *atoms = g->reference ? g->reference : g->atoms;
    auto_pool scratch = {0};
    box_tree tree;
    box *boxes = TAKE(&scratch, box, g->atom_count);
    for (int32_t i = 0; boxes && i < g->atom_count; i++)
        boxes[i] = box_around(atoms[i].centre, 0);
    bool ok = (boxes || OUT_OF_MEMORY(err)) &&
              box_tree_build(&tree, boxes, g->atom_count, 8, &ONE_THREAD, &scratch, err);
    int32_t bonds = 0, odd = 0;
    double unit = angstrom_per_unit(g), odd_lengths = 0, largest = 0;
    for (int32_t i = 0; ok && i < g->atom_count; i++) {
        double length;
        int32_t j = box_tree_nearest(&tree, atoms[i].centre, i, &length);
        largest = MAX(largest, atoms[i].radius * unit);
        if (j < 0 || length * unit < 0.2 || atoms[i].radius == 0)
            continue;
        bonds++;
        if (is_odd_bond(g, i, j, length * unit)) {
            odd++;
            odd_lengths += length * unit;
        }
    }
    if (2 * odd > bonds)
        job_warn(work,
                 "neighbouring atoms are about %.2f angstrom apart, which is %s for bonds; check "
                 "the units: are the positions in %s, not %s?",
                 odd_lengths / odd, g->in_bohr ? "short" : "long", g->in_bohr ? "angstrom" : "bohr",
                 g->in_bohr ? "bohr" : "angstrom");
    else if (g->in_bohr && bonds > 1 && largest < 1.15)
        job_warn(work,
                 "the largest radius is only %.2f angstrom; check the units: with positions in "
                 "bohr, radii must be in bohr too",
                 largest);
    return ok;
}
