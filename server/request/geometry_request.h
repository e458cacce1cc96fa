/* The "geometry" of a request: checked, and then turned into a mesh. */
#pragma once

#include "server/geometry/cavity/exposure.h"
#include "server/geometry/shapes.h"
#include "server/request/members.h"

enum { MAX_ATOMS = 200000, MAX_REFINEMENTS = 10 };

typedef enum { GEOMETRY_MOLECULE, GEOMETRY_MESH, GEOMETRY_SHAPE, GEOMETRY_POINTS } geometry_type;

/* What a model works on. */
typedef enum { ANY_GEOMETRY, CLOSED_SURFACE, PLANAR_MESH } geometry_need;

typedef struct {
    geometry_type type;
    int dimension; /* coordinates per point, as the user gave them */
    bool in_bohr;
    mesh given;     /* a mesh, or points */
    int32_t turned; /* triangles of `given` that were reoriented */
    int refine;
    const builtin_shape *shape;
    int32_t elements;
    ball *atoms;
    int32_t atom_count;
    int *atomic_numbers; /* NULL if only radii were given */
    double probe, element_area;
} geometry_request;

/* Reads the field "geometry" of `request`. The arrays live in its pool. */
bool geometry_parse(const members *request, geometry_need need, geometry_request *g);

bool geometry_build(const geometry_request *g, mesh *out, const job *work, pool *memory,
                    error *err);

/* Reads `coordinates`, whose last dimension is from `lowest` to 3, as points. */
bool coordinates_to_points(const members *f, const char *name, const array *coordinates, int lowest,
                           vec3 **points);

/* The parts of geometry_parse. */
bool molecule_parse(const members *f, geometry_request *g);
bool user_mesh_parse(const members *f, geometry_need need, geometry_request *g);

/* Warns if the atoms' spacing suggests that bohr and angstrom were confused. */
bool molecule_check_units(const geometry_request *g, const job *work, error *err);
