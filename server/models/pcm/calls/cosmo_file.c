/* The conductor's surface charges in the layout of Turbomole's .cosmo files, which COSMO-RS
 * programs read. Each triangle is a segment. */
#include "common/elements.h"
#include "common/version.h"
#include "server/models/pcm/calls/response.h"
#include "server/models/pcm/calls/solute.h"

/* From here on, f is 1 to the digits that the file has. */
static const double INFINITE_EPSILON = 1e8;

typedef struct {
    const instance *op;
    const pcm_operator *p;
    geometry_request molecule;
    double *means, *charges; /* per triangle */
    double dielectric_energy, total_energy;
    bool corrected; /* for outlying charge; the arrays then include that */
    double outlying_charge, outlying_energy;
    buffer *out;
} cosmo_file;

static void write_settings(const cosmo_file *f) {
    const mesh *m = &f->op->mesh;
    double epsilon = pcm_settings_of(f->op->plan)->epsilon, bohr = f->p->bohr_per_unit, volume = 0;
    for (int32_t t = 0; t < m->triangle_count; t++)
        volume +=
            vec3_dot(vec3_sub(mesh_corner(m, t, 0), m->vertices[0]), mesh_area_normal(m, t)) / 6;
    /* Readers want a method and a basis there, which only the host knows. */
    buffer_printf(f->out, "$info\nprog.: wavecut %s;unknown;unknown\n$cosmo\n", WAVECUT_VERSION);
    if (epsilon >= INFINITE_EPSILON)
        buffer_printf(f->out, "  epsilon=infinity\n");
    else
        buffer_printf(f->out, "  epsilon=%12.4f\n", epsilon);
    buffer_printf(f->out, "  rsolv=%5.2f\n  cavity closed\n",
                  f->molecule.probe * bohr * BOHR_IN_ANGSTROM);
    buffer_printf(
        f->out, "$cosmo_data\n  fepsi=%14.7f\n  nps=%7d\n  area=%11.2f\n  volume=%11.2f\n",
        f->p->screening, m->triangle_count, f->p->area * square(bohr), volume * pow(bohr, 3));
}

static void write_atoms(const cosmo_file *f) {
    const geometry_request *g = &f->molecule;
    double bohr = f->p->bohr_per_unit, angstrom = bohr * BOHR_IN_ANGSTROM;
    auto_buffer cartesian = {0};
    buffer_printf(f->out, "$coord_rad\n#atom   x                  y                  z             "
                          "element  radius [A]\n");
    for (int32_t i = 0; i < g->atom_count; i++) {
        const char *symbol = element_of(g->atomic_numbers[i])->symbol;
        char lower[3] = {(char)tolower((unsigned char)symbol[0]), symbol[1]}, label[16];
        vec3 a = vec3_scale(g->atoms[i].centre, bohr), b = vec3_scale(g->atoms[i].centre, angstrom);
        snprintf(label, sizeof label, "%s%d", symbol, i + 1);
        buffer_printf(f->out, "%4d %18.14f %18.14f %18.14f  %-2s %11.5f\n", i + 1, a.x, a.y, a.z,
                      lower, g->atoms[i].radius * angstrom);
        buffer_printf(&cartesian, "%-5s %14.9f %14.9f %14.9f COSM 1      %-2s      %-2s  0.000\n",
                      label, b.x, b.y, b.z, lower, symbol);
    }
    f->out->failed |= cartesian.failed;
    buffer_printf(f->out,
                  "$coord_car\n!BIOSYM archive 3\nPBC=OFF\ncoordinates from COSMO "
                  "calculation\n!DATE\n%send\nend\n",
                  cartesian.failed ? "" : cartesian.data);
}

/* Without a correction for outlying charge, the corrected lines repeat the plain ones. The third
 * has half of it, as in the files of Turbomole and MOPAC. */
static void write_totals(const cosmo_file *f) {
    double charge = sum_of(f->charges, (size_t)f->op->mesh.triangle_count);
    buffer_printf(f->out,
                  "$screening_charge\n  cosmo      = %10.6f\n  correction = %10.6f\n  total      = "
                  "%10.6f\n$cosmo_energy\n",
                  charge - f->outlying_charge, f->outlying_charge, charge);
    const struct {
        const char *name;
        double value;
    } lines[] = {{"Total energy [a.u.]", f->total_energy},
                 {"Total energy + OC corr. [a.u.]", f->total_energy + f->outlying_energy},
                 {"Total energy corrected [a.u.]", f->total_energy + f->outlying_energy / 2},
                 {"Dielectric energy [a.u.]", f->dielectric_energy},
                 {"Diel. energy + OC corr. [a.u.]", f->dielectric_energy + f->outlying_energy}};
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        buffer_printf(f->out, "  %-30s = %19.10f\n", lines[i].name, lines[i].value);
}

static void write_segments(const cosmo_file *f, const box_tree *atoms) {
    const mesh *m = &f->op->mesh;
    double bohr = f->p->bohr_per_unit;
    buffer_printf(f->out,
                  "$segment_information\n"
                  "# n             - segment number\n"
                  "# atom          - atom associated with segment n\n"
                  "# position      - segment coordinates [a.u.]\n"
                  "# charge        - segment charge (%s)\n"
                  "# area          - segment area [A**2]\n"
                  "# potential     - solute potential on segment (A length scale)\n#\n"
                  "#  n   atom              position (X, Y, Z)                   charge    "
                  "     area        charge/area     potential\n#\n#\n",
                  f->corrected ? "corrected" : "no correction for outlying charge");
    for (int32_t t = 0; t < m->triangle_count; t++) {
        int32_t owner;
        ball_tree_gap(atoms, f->molecule.atoms, mesh_centroid(m, t),
                      f->molecule.probe + f->p->largest_edge, &owner);
        vec3 at = vec3_scale(mesh_centroid(m, t), bohr);
        double area = mesh_triangle_area(m, t) * square(bohr * BOHR_IN_ANGSTROM);
        buffer_printf(f->out, "%5d %4d %14.9f %14.9f %14.9f %14.9f %14.9f %14.9f %14.9f\n", t + 1,
                      owner + 1, at.x, at.y, at.z, f->charges[t], area, f->charges[t] / area,
                      f->means[t] / BOHR_IN_ANGSTROM);
    }
}

static bool read_request(cosmo_file *f, const call *c, solute *given) {
    const members *in = &c->members;
    if (!f->p->conductor)
        return INVALID(in->err, NULL,
                       "a COSMO file is for a conductor, but this operator's method is not; use "
                       "the method cosmo or cpcm, with `epsilon` inf");
    if (!pcm_molecule(f->op, "a COSMO file", &f->molecule, in->err) ||
        !members_only(in, NAMES("potential", "point_charges", "total_energy", "elements",
                                "outlying_charges")) ||
        (member_get(in, "elements") && !molecule_read_elements(in, &f->molecule)) ||
        !solute_read(given, f->op, c))
        return false;
    if (!f->molecule.atomic_numbers)
        return BAD_MEMBER(in, "elements",
                          "is required for a COSMO file, since the molecule has only radii");
    return !given->batch || BAD_MEMBER(in, given->count ? "point_charges" : "potential",
                                       "is a batch, but a COSMO file holds one solute");
}

/* Klamt and Jonas: each charge of an outer conductor joins the nearest segment, and the solute's
 * potential there changes by what those charges screen. */
static bool correct(cosmo_file *f, const call *c) {
    const double self_factor =
        1.07 * sqrt(4 * M_PI); /* a segment's own potential, times sqrt(area) */
    const mesh *m = &f->op->mesh;
    members in;
    array positions, values;
    vec3 *outer;
    box_tree tree;
    if (!member_object(&c->members, "outlying_charges", &in) ||
        !members_only(&in, NAMES("positions", "values")) ||
        !member_array(&in, "positions", 2, 2, &positions) ||
        !member_array(&in, "values", 1, 1, &values) ||
        !coordinates_to_points(&in, "positions", &positions, 3, &outer))
        return false;
    if (values.shape[0] != positions.shape[0])
        return BAD_MEMBER(&in, "values", "has %zu items, but positions has %zu", values.shape[0],
                          positions.shape[0]);
    const vec3 *at = mesh_centroids(m, in.memory);
    double *added = TAKE(in.memory, double, m->triangle_count), distance;
    if (!((at && added) || OUT_OF_MEMORY(in.err)) ||
        !box_tree_of_points(&tree, at, m->triangle_count, 8, c->work, in.memory, in.err))
        return false;
    for (size_t i = 0; i < values.shape[0]; i++)
        added[box_tree_nearest(&tree, outer[i], -1, &distance)] += values.data[i];
    for (int32_t t = 0; t < m->triangle_count; t++) {
        double potential = 0;
        for (int32_t other = 0; other < m->triangle_count; other++)
            potential += added[other] * (other == t ? self_factor / f->p->root_areas[t]
                                                    : 1 / vec3_distance(at[t], at[other]));
        f->means[t] -=
            f->p->screening > 0 ? potential / (f->p->bohr_per_unit * f->p->screening) : 0;
        f->charges[t] += added[t];
        if (!job_continues(c->work, in.err))
            return false;
    }
    f->outlying_charge = sum_of(values.data, values.shape[0]);
    f->outlying_energy =
        dot(f->charges, f->means, (size_t)m->triangle_count) / 2 - f->dielectric_energy;
    return f->corrected = true;
}

static bool has_fitted_radii(const geometry_request *g) {
    bool fitted = true;
    for (int32_t i = 0; i < g->atom_count; i++) {
        const double klamt = radii_klamt(g->atomic_numbers[i]);
        fitted &= klamt == 0 || fabs(g->atoms[i].radius * angstrom_per_unit(g) - klamt) < 0.005;
    }
    return fitted;
}

bool pcm_cosmo_file(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *in = &c->members;
    size_t n = (size_t)p->basis.count;
    cosmo_file f = {op, p, .means = TAKE(in->memory, double, n),
                    .charges = TAKE(in->memory, double, n), .out = &out->text};
    solute given;
    box_tree atoms;
    if (!((f.means && f.charges) || OUT_OF_MEMORY(in->err)) || !read_request(&f, c, &given) ||
        !ball_tree_build(&atoms, f.molecule.atoms, f.molecule.atom_count, c->work, in->memory,
                         in->err))
        return false;
    pcm_to_triangles(p, given.potential, f.means);
    if (!pcm_respond(p, memcpy(f.charges, f.means, n * sizeof(double)), 1, &ONE_THREAD))
        return OUT_OF_MEMORY(in->err);
    f.dielectric_energy = dot(f.charges, f.means, n) / 2;
    if (!member_number(in, "total_energy", fmax(f.dielectric_energy, -1e100), -INFINITY, INFINITY,
                       &f.total_energy))
        return false;
    if (member_get(in, "outlying_charges") && !correct(&f, c))
        return false;
    if (!member_get(in, "total_energy"))
        job_warn(
            c->work,
            "the file has the dielectric energy in place of the solute's; give `total_energy`");
    if (!has_fitted_radii(&f.molecule))
        job_warn(c->work, "COSMO-RS is fitted to other radii, and is far off with these; give the "
                          "elements and the `preset` cosmo");
    if (p->screening < 0.999)
        job_warn(c->work,
                 "the charges are scaled by %.4f, but COSMO-RS expects a perfect conductor; use "
                 "`epsilon` inf",
                 p->screening);
    write_settings(&f);
    write_atoms(&f);
    write_totals(&f);
    write_segments(&f, &atoms);
    return !out->text.failed || OUT_OF_MEMORY(in->err);
}
