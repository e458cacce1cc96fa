/* Reading the "geometry" of a request, and turning it into a mesh. */
#include "common/elements.h"
#include "server/geometry/cavity/union/sphere_union.h"
#include "server/geometry/topology.h"
#include "server/request/geometry_request.h"

/* The largest atom gets at least this many triangles, or it would fall through the mesh. */
enum { FEWEST_TRIANGLES_PER_SPHERE = 48 };
/* In angstrom. An atom that is less deep under the surface gets smaller triangles over it. */
static const double SHALLOW_DEPTH = 1;

#define TYPE_NAMES NAMES("molecule", "mesh", "shape", "points", "grid")
#define UNIT_NAMES NAMES("angstrom", "bohr")

static bool parse_shape(const members *f, geometry_need need, geometry_request *g) {
    const char *names[8] = {0};
    for (int i = 0; SHAPES[i].name; i++)
        names[i] = SHAPES[i].name;
    int choice;
    int64_t elements;
    if (!members_only(f, NAMES("type", "units", "name", "elements", "refine", "grading")) ||
        !member_choice(f, "name", -1, names, &choice))
        return false;
    g->shape = &SHAPES[choice];
    g->dimension = g->shape->dimension;
    if (need != ANY_GEOMETRY && (need == CLOSED_SURFACE) != (g->dimension == 3))
        return BAD_MEMBER(f, "name", "\"%s\" is not %s, as this model needs", g->shape->name,
                          need == CLOSED_SURFACE ? "a closed surface" : "planar");
    if (!member_integer(f, "elements", 5000, g->shape->fewest_elements, MAX_ELEMENTS, &elements))
        return false;
    g->elements = (int32_t)elements;
    return member_number(f, "grading", 1, 1, 3, &g->grading) &&
           (g->grading == 1 || g->dimension == 2 ||
            BAD_MEMBER(f, "grading", "is for the planar shapes"));
}

static bool parse_points(const members *f, geometry_request *g) {
    array points;
    if (!members_only(f, NAMES("type", "units", "points", "coordinates")) ||
        !member_array(f, "points", 1, 2, &points) ||
        !coordinates_to_points(f, "points", &points, 1, &g->given.vertices))
        return false;
    g->given.vertex_count = (int32_t)points.shape[0];
    g->dimension = points.rank == 1 ? 1 : (int)points.shape[1];
    return coordinates_read_lonlat(f, "points", g) &&
           member_record(f, "point_count", json_integer(g->given.vertex_count));
}

static bool parse_refine(const members *f, geometry_request *g) {
    int64_t refine;
    if (!member_integer(f, "refine", 0, 0, MAX_REFINEMENTS, &refine))
        return false;
    g->refine = (int)refine;
    if (refine && g->tetrahedra)
        return BAD_MEMBER(f, "refine", "is for triangles, not for tetrahedra");
    int64_t total = (int64_t)(g->shape ? g->elements : g->given.triangle_count) << 2 * refine;
    return total <= MAX_ELEMENTS ||
           MEMBER_PAST_LIMIT(f, "refine", "would make %lld triangles and the limit is %d",
                             (long long)total, MAX_ELEMENTS);
}

bool geometry_parse(const members *request, geometry_need need, const molecule_defaults *defaults,
                    geometry_request *g) {
    *g = (geometry_request){0};
    members f;
    int type, units = 0;
    if (!member_object(request, "geometry", &f) ||
        !member_choice(&f, "type", -1, TYPE_NAMES, &type))
        return false;
    g->type = (geometry_type)type;
    g->defaults = defaults ? *defaults : g->defaults;
    bool unsuitable =
        ((type == GEOMETRY_POINTS || type == GEOMETRY_GRID) && need != ANY_GEOMETRY) ||
        (type == GEOMETRY_MOLECULE && need == PLANAR_MESH);
    if (unsuitable)
        return BAD_MEMBER(&f, "type", "must give %s for this model",
                          need == CLOSED_SURFACE ? "a closed surface (molecule, mesh or shape)"
                                                 : "a planar mesh (mesh or shape)");
    if ((need == CLOSED_SURFACE || type == GEOMETRY_MOLECULE || member_get(&f, "units")) &&
        !member_choice(&f, "units", -1, UNIT_NAMES, &units))
        return false;
    g->in_bohr = units == 1;
    bool ok = type == GEOMETRY_MOLECULE ? molecule_parse(&f, g)
              : type == GEOMETRY_MESH   ? user_mesh_parse(&f, need, g) && parse_refine(&f, g)
              : type == GEOMETRY_SHAPE  ? parse_shape(&f, need, g) && parse_refine(&f, g)
              : type == GEOMETRY_GRID   ? grid_parse(&f, g)
                                        : parse_points(&f, g);
    return ok && member_record(&f, "dimension", json_integer(g->dimension));
}

bool geometry_recall(const members *stored, geometry_request *g) {
    members f;
    int type, bohr, lonlat;
    int64_t dimension, atoms;
    if (!member_object(stored, "geometry", &f) ||
        !member_choice(&f, "type", -1, TYPE_NAMES, &type) ||
        !member_choice(&f, "units", 0, UNIT_NAMES, &bohr) ||
        !member_choice(&f, "coordinates", 0, COORDINATE_NAMES, &lonlat) ||
        !member_integer(&f, "dimension", REQUIRED, 1, 3, &dimension) ||
        !member_integer(&f, "atom_count", 0, 0, MAX_ATOMS, &atoms))
        return false;
    *g = (geometry_request){(geometry_type)type, (int)dimension, .in_bohr = bohr, .lonlat = lonlat,
                            .atom_count = (int32_t)atoms};
    return member_number(&f, "probe", 0, 0, INFINITY, &g->probe) &&
           member_number(&f, "element_area", 0, 0, INFINITY, &g->element_area);
}

static double usable_area(const geometry_request *g, const job *work) {
    const double coarsest = g->least_triangles * g->element_area / FEWEST_TRIANGLES_PER_SPHERE;
    if (g->element_area > coarsest)
        job_warn(work, "`element_area` %g is too coarse for these atoms; %.3g was used",
                 g->element_area, coarsest);
    return fmin(g->element_area, coarsest);
}

static bool mesh_molecule(const geometry_request *g, mesh *out, int32_t *voids, const job *work,
                          pool *memory, pool *scratch, error *err) {
    const ball *atoms = g->reference ? g->reference : g->atoms;
    const bool fill = g->voids == VOIDS_SOLUTE;
    const double area = usable_area(g, work);
    grading graded;
    if (!grading_create(&graded, atoms, g->atomic_numbers, g->atom_count,
                        SHALLOW_DEPTH / angstrom_per_unit(g), scratch, err))
        return false;
    /* There the triangles are no larger than at the usual area, or Amber's hydrogens cost a protein
     * 0.3%. */
    graded.reach *= sqrt(fmax(area * square(angstrom_per_unit(g)) / 0.15, 1));
    if (g->probe == 0)
        return sphere_union_create(atoms, g->atom_count, area, &graded, out, work, memory, err) &&
               cavity_find_voids(out, fill, voids, memory, err);
    accessible_surface accessible;
    if (!accessible_surface_create(&accessible, atoms, g->atom_count, g->probe, fill, work, scratch,
                                   err))
        return false;
    *voids = accessible.void_count;
    return cavity_create(atoms, g->atom_count, g->probe, area, &graded, &accessible, out, work,
                         memory, err);
}

static bool build_cavity(const geometry_request *g, mesh *out, const job *work, pool *memory,
                         error *err) {
    int32_t voids;
    if (g->borrowed_radius)
        job_warn(work,
                 "%s has no Bondi radius, so it and others like it have that of UFF (Rappe et al., "
                 "1992); set yours with `radii_by_element`",
                 element_of(g->borrowed_radius)->symbol);
    auto_pool scratch = {0};
    const bool ok = molecule_check_units(g, work, err) &&
                    mesh_molecule(g, out, &voids, work, memory, &scratch, err);
    if (ok && voids && g->voids == VOIDS_BY_DEFAULT)
        job_warn(work,
                 "the cavity has %d closed void space%s, filled with solvent; choose with `voids` "
                 "\"solvent\" or \"solute\"",
                 voids, voids > 1 ? "s" : "");
    return ok;
}

static bool build_given(const geometry_request *g, mesh *out, buffer *repeats, const job *work,
                        pool *memory, error *err) {
    if (g->flipped)
        job_warn(work, "%d of %d triangles were flipped and have been reoriented to face outwards",
                 g->flipped, g->given.triangle_count);
    *out = g->given;
    return (!g->joins_seams || (g->for_hats ? seams_join(out, repeats, work, memory, err)
                                            : seams_close(out, work, memory, err))) &&
           mesh_subdivide(out, 1 << g->refine, memory, err);
}

/* Linear elements vanish on the boundary, so a mesh that has nothing else is refined. */
static bool give_inner_vertex(mesh *m, pool *memory, error *err) {
    int32_t count;
    if (!mesh_inner_vertices(m, &count, memory, err))
        return false;
    return count || ((m->triangle_count <= MAX_ELEMENTS / 4 ||
                      FAIL_AT(err, ERROR_LIMIT, "/geometry",
                              "the mesh has no inner vertex, and is too large to be refined")) &&
                     mesh_subdivide(m, 2, memory, err) && give_inner_vertex(m, memory, err));
}

bool geometry_build(const geometry_request *g, mesh *out, buffer *repeats, const job *work,
                    pool *memory, error *err) {
    if (g->type == GEOMETRY_MOLECULE)
        return build_cavity(g, out, work, memory, err);
    if (g->type == GEOMETRY_GRID) {
        *out = (mesh){.vertex_count = (int32_t)grid_size(&g->grid),
                      .vertices = grid_nodes(&g->grid, memory)};
        return out->vertices || OUT_OF_MEMORY(err);
    }
    /* A shape is refined by making it anew, so that curved boundaries improve too. */
    return (g->shape
                ? g->shape->create(g->elements << 2 * g->refine, g->grading, out, work, memory, err)
                : build_given(g, out, repeats, work, memory, err)) &&
           (!g->for_hats || give_inner_vertex(out, memory, err));
}
