/* What a carried mesh cannot follow: contacts, channels and voids that form or vanish. The mesh is
 * held against the true surface of all the atoms, wherever they were at the reference. */
#include "server/geometry/cavity/meshing.h"
#include "server/geometry/cavity/motion/carrying.h"

/* Each counts as a distortion of 1, in edges. Without a probe, a vertex so deep inside a sphere has
 * missed a crease, and gives the force on that area to the wrong atom. With one, a triangle so far
 * off has missed a change of the atoms that the probe rests on; and a cusp that has grown so much
 * is too sharp for the mesh to follow. */
static const double MOST_BURIAL = 0.06, MOST_OFFSET = 0.25, MOST_CUSP_GROWTH = 0.35;
/* The distortion of a mesh that has the wrong parts. */
static const double WRONG_TOPOLOGY = 2;

typedef struct {
    const ball *atoms;
    const mesh *mesh;
    box_tree tree;
    accessible_surface accessible;
    level_set surface;
} moment;

static double burial(const moment *m, int32_t vertex, double edge) {
    return -ball_tree_gap(&m->tree, m->atoms, m->mesh->vertices[vertex], edge, NULL);
}

static double offset(const moment *m, int32_t triangle) {
    vec3 gradient;
    return m->surface.distance(m->surface.context, mesh_centroid(m->mesh, triangle), &gradient);
}

/* Rolling around two atoms, the probe leaves a neck between them, or else a cusp on each. This is
 * half the distance between those, and 0 for a neck. */
static double cusp_gap(ball a, ball b, double probe) {
    const double distance = fmax(vec3_distance(a.centre, b.centre), 1e-9 * probe),
                 outer = a.radius + probe;
    const double along =
        (square(distance) + square(outer) - square(b.radius + probe)) / (2 * distance);
    const double circle2 = square(outer) - square(along);
    return along < 0 || along > distance ? 0
                                         : sqrt(clamp(square(probe) - circle2, 0, square(probe)));
}

/* Of the pairs that the probe gets most of the way around in `one`. */
static double change_of_cusps(const moment *one, const moment *other, double probe, double edge) {
    const exposure *e = &one->accessible.exposed;
    double around = 0, worst = 0;
    for (const arc *a = e->arcs; a && a < e->arcs + e->arc_count; a++) {
        const int32_t i = one->accessible.atom_of[a->balls[0]],
                      j = one->accessible.atom_of[a->balls[1]];
        bool same_circle =
            a > e->arcs && a[-1].balls[0] == a->balls[0] && a[-1].balls[1] == a->balls[1];
        around = a->angle + (same_circle ? around : 0);
        const double gap = cusp_gap(one->atoms[i], one->atoms[j], probe),
                     other_gap = cusp_gap(other->atoms[i], other->atoms[j], probe);
        if (around > M_PI)
            worst = fmax(worst, (gap > 0) != (other_gap > 0)
                                    ? WRONG_TOPOLOGY
                                    : fabs(gap - other_gap) / (MOST_CUSP_GROWTH * edge));
    }
    return worst;
}

bool carry_watch(const carriage *what, const mesh *carried, bool fill_voids, double *distortion,
                 const job *work, error *err) {
    const double edge = sqrt(mesh_area(what->mesh) / carried->triangle_count), probe = what->probe;
    auto_pool scratch = {0};
    moment both[2] = {{what->reference, .mesh = what->mesh}, {what->atoms, .mesh = carried}};
    const moment *before = &both[0], *now = &both[1];
    bool ok = true;
    for (moment *m = both; ok && m < both + 2; m++)
        ok = probe == 0 ? ball_tree_build(&m->tree, m->atoms, what->count, work, &scratch, err)
                        : accessible_surface_create(&m->accessible, m->atoms, what->count, probe,
                                                    fill_voids, work, &scratch, err) &&
                              excluded_surface_create(&m->accessible, probe, edge, &m->surface,
                                                      &(sparse_grid){0}, &scratch, err);
    for (int32_t v = 0; ok && probe == 0 && v < carried->vertex_count; v++)
        *distortion = fmax(*distortion,
                           (burial(now, v, edge) - burial(before, v, edge)) / (MOST_BURIAL * edge));
    for (int32_t t = 0; ok && probe > 0 && t < carried->triangle_count; t++)
        *distortion =
            fmax(*distortion, fabs(offset(now, t) - offset(before, t)) / (MOST_OFFSET * edge));
    if (ok && !fill_voids && now->accessible.void_count != before->accessible.void_count)
        *distortion = fmax(*distortion, WRONG_TOPOLOGY);
    for (int k = 0; ok && k < 2; k++)
        *distortion = fmax(*distortion, change_of_cusps(&both[k], &both[!k], probe, edge));
    return ok;
}
