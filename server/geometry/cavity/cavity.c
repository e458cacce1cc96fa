/* The molecular cavity: the solvent-excluded surface, or for probe 0 the union of the spheres. */
#include "server/geometry/cavity/meshing.h"
#include "server/geometry/topology.h"

/* Squared grid spacing per element area. Marching cubes then gives about twice the triangles that
 * are wanted, which leaves room to remove the thin ones. A probe smaller than a triangle reaches
 * into crevices that only a finer grid finds; that takes a quarter off the error for a protein. */
static const double CELL_AREA = 1.4, CREVICE_CELL_AREA = 0.45;

/* A closed part that holds less than this many grid cells is not resolved, and is left out. */
static const double SMALLEST_PART = 0.5;

/* An atom about as small as a grid cell is lost unless larger ones surround it. */
static void warn_of_small_atoms(const ball *atoms, int32_t count, const level_set *surface,
                                double spacing, const job *work) {
    int32_t small = 0, first = -1;
    for (int32_t i = 0; i < count; i++) {
        vec3 gradient;
        if (atoms[i].radius == 0 || atoms[i].radius >= spacing)
            continue;
        double depth = -surface->distance(surface->context, atoms[i].centre, &gradient);
        bool exposed = depth < atoms[i].radius + 0.01 * spacing;
        if (exposed && small++ == 0)
            first = i;
    }
    if (small)
        job_warn(work,
                 "%d exposed atoms, the first being atom %d, are smaller than the triangles and "
                 "are not resolved; lower `element_area`",
                 small, first);
}

static vec3 onto_surface(const void *context, vec3 middle, const int32_t labels[2]) {
    (void)labels;
    const level_set *surface = context;
    vec3 gradient;
    const double distance = surface->distance(surface->context, middle, &gradient);
    return vec3_step(middle, -distance, gradient);
}

static bool mesh_cavity(const ball *atoms, int32_t count, double probe, double element_area,
                        const grading *graded, const accessible_surface *accessible, mesh *out,
                        const job *work, pool *memory, pool *scratch, error *err) {
    double spacing =
        sqrt((square(probe) < element_area ? CREVICE_CELL_AREA : CELL_AREA) * element_area);
    level_set surface;
    sparse_grid grid;
    if (!excluded_surface_create(accessible, probe, spacing, &surface, &grid, scratch, err) ||
        !contour(&surface, &grid, out, work, scratch, err) ||
        !mesh_drop_specks(out, SMALLEST_PART * pow(spacing, 3), scratch, err))
        return false;
    if (mesh_area(out) > element_area * MAX_ELEMENTS)
        return FAIL(
            err, ERROR_LIMIT,
            "the cavity would have %.0f triangles and the limit is %d; raise `element_area`",
            mesh_area(out) / element_area, MAX_ELEMENTS);
    warn_of_small_atoms(atoms, count, &surface, spacing, work);
    return remesh(out, &surface, element_area, work, memory, err) &&
           grading_apply(graded, equilateral_side(element_area), onto_surface, &surface, out,
                         &(int32_t *){NULL}, memory, err) &&
           mesh_balance(out, &surface, work, err);
}

bool cavity_create(const ball *atoms, int32_t count, double probe, double element_area,
                   const grading *graded, const accessible_surface *accessible, mesh *out,
                   const job *work, pool *memory, error *err) {
    auto_pool scratch = {0};
    return mesh_cavity(atoms, count, probe, element_area, graded, accessible, out, work, memory,
                       &scratch, err);
}
