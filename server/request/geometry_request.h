/* The "geometry" of a request, once it is checked. */
#pragma once

#include "common/buffer.h"
#include "server/geometry/builtin.h"
#include "server/geometry/cavity/exposure.h"
#include "server/geometry/grid.h"
#include "server/request/members.h"

enum { MAX_ATOMS = 200000, MAX_REFINEMENTS = 10 };

typedef enum {
    GEOMETRY_MOLECULE,
    GEOMETRY_MESH,
    GEOMETRY_SHAPE,
    GEOMETRY_POINTS,
    GEOMETRY_GRID
} geometry_type;

/* What a model works on. */
typedef enum { ANY_GEOMETRY, CLOSED_SURFACE, PLANAR_MESH } geometry_need;

/* What a model brings to a molecule's defaults. */
typedef struct {
    double smd_oxygen; /* its solvent's radius of oxygen, if SMD's cavity is the default */
    /* Optional. In square angstrom, for a molecule that has its atoms and its probe. */
    double (*element_area)(int accuracy, int32_t atoms, bool has_probe);
    int accuracy;
    bool is_smd18;
    bool has_first_radii; /* as stored by 0.3.0: SMD's are those of 2018, and UFF's fill all gaps */
} molecule_defaults;

typedef struct {
    geometry_type type;
    int dimension; /* coordinates per point, as the user gave them */
    int refine;
    bool in_bohr, lonlat;
    mesh given;                             /* a mesh, or points */
    int32_t *tetrahedra, tetrahedron_count; /* four vertices of `given` each */
    int32_t flipped;                        /* triangles of `given` that were reoriented */
    bool joins_seams;                       /* of a planar mesh */
    bool for_hats; /* it must then be conforming, and have an inner vertex */
    grid grid;
    const builtin_shape *shape;
    double grading;
    int32_t elements;
    int32_t atom_count;
    ball *atoms;
    ball *reference;     /* the same where the mesh is made, if that is elsewhere; or NULL */
    int *atomic_numbers; /* NULL if only radii were given */
    double probe, element_area;
    molecule_defaults defaults;
    bool has_smd_radii; /* neither scaled nor offset */
    enum { VOIDS_SOLVENT, VOIDS_SOLUTE, VOIDS_BY_DEFAULT } voids;
    int borrowed_radius;    /* the first element that has UFF's radius for want of Bondi's, or 0 */
    double least_triangles; /* of a molecule: those of its largest sphere */
} geometry_request;

static inline double angstrom_per_unit(const geometry_request *g) {
    return g->in_bohr ? BOHR_IN_ANGSTROM : 1;
}

bool user_mesh_parse(const members *f, geometry_need need, geometry_request *g);

bool grid_parse(const members *f, geometry_request *g);

/* Fills the radii of `g->atoms`, and `g->probe`. The elements, if there are any, were read. */
bool radii_parse(const members *f, geometry_request *g);

/* In angstrom; 0 for an element that COSMO-RS was not fitted to. */
double radii_klamt(int z);

bool molecule_parse(const members *f, geometry_request *g);

/* Reads "elements", one for each of the atoms that `g` has. */
bool molecule_read_elements(const members *f, geometry_request *g);

/* Warns if the atoms' spacing suggests that bohr and angstrom were confused. */
bool molecule_check_units(const geometry_request *g, const job *work, error *err);

#define COORDINATE_NAMES NAMES("cartesian", "lonlat")

/* Reads `coordinates`, whose last dimension is from `lowest` to 3, as points. */
bool coordinates_to_points(const members *f, const char *name, const array *coordinates, int lowest,
                           vec3 **points);

/* Reads the member "coordinates", and checks the vertices of `g`, which came from `name`. */
bool coordinates_read_lonlat(const members *f, const char *name, geometry_request *g);

bool coordinates_check_degrees(const members *f, const char *name, const vec3 *points,
                               size_t count);

/* Reads the field "geometry" of `request`. The arrays live in its pool. `defaults` may be NULL. */
bool geometry_parse(const members *request, geometry_need need, const molecule_defaults *defaults,
                    geometry_request *g);

/* From the recorded parameters: the type, units, dimension and coordinates; and of a molecule the
 * number of atoms, the probe and the element area. */
bool geometry_recall(const members *stored, geometry_request *g);

/* A molecule's mesh is that of its reference, if it has one. `repeats` is as for seams_join. */
bool geometry_build(const geometry_request *g, mesh *out, buffer *repeats, const job *work,
                    pool *memory, error *err);
