/* The surface on which a probe's centre can lie, in closed form: that of the atoms enlarged by the
 * probe. It bounds the outside, and perhaps voids that the probe cannot get to from there. */
#include "server/geometry/cavity/meshing.h"

static bool list_borders(exposure *e, int32_t balls, pool *memory) {
    covered_sphere **of_ball = TAKE(memory, covered_sphere *, balls);
    border *next = TAKE_ROWS(memory, border, e->arc_count, 2);
    if (!of_ball || !next)
        return false;
    for (covered_sphere *s = e->spheres; s < e->spheres + e->sphere_count; s++)
        of_ball[s->index] = s;
    for (int32_t i = 0; i < 2 * e->arc_count; i++)
        of_ball[e->arcs[i / 2].balls[i % 2]]->border_count++;
    for (covered_sphere *s = e->spheres; s < e->spheres + e->sphere_count; s++) {
        s->borders = next;
        next += s->border_count;
        s->border_count = 0;
    }
    for (int32_t i = 0; i < 2 * e->arc_count; i++) {
        covered_sphere *s = of_ball[e->arcs[i / 2].balls[i % 2]];
        s->borders[s->border_count++] = (border){&e->arcs[i / 2], i % 2, false};
    }
    return true;
}

/* Borders keep pointing into the old list. */
static bool drop_void_arcs(exposure *e, pool *memory) {
    arc *kept = TAKE(memory, arc, e->arc_count);
    e->arcs = kept;
    for (const covered_sphere *s = e->spheres; kept && s < e->spheres + e->sphere_count; s++)
        for (const border *b = s->borders; b < s->borders + s->border_count; b++)
            if (b->side == 0 && !b->of_void)
                *kept++ = *b->arc;
    e->arc_count = (int32_t)(kept - e->arcs);
    return kept != NULL;
}

bool accessible_surface_create(accessible_surface *s, const ball *atoms, int32_t count,
                               double probe, bool fill_voids, const job *work, pool *memory,
                               error *err) {
    *s = (accessible_surface){.atom_of = TAKE(memory, int32_t, count), .fills_voids = fill_voids};
    ball *enlarged = TAKE(memory, ball, count);
    if (!enlarged || !s->atom_of)
        return OUT_OF_MEMORY(err);
    int32_t balls = 0;
    for (int32_t i = 0; i < count; i++)
        if (atoms[i].radius > 0) {
            s->atom_of[balls] = i;
            enlarged[balls++] = (ball){atoms[i].centre, atoms[i].radius + probe};
        }
    return exposure_find(&s->exposed, enlarged, balls, work, memory, err) &&
           (list_borders(&s->exposed, balls, memory) || OUT_OF_MEMORY(err)) &&
           regions_mark_voids(&s->exposed, &s->void_count, err) &&
           (!fill_voids || !s->void_count || drop_void_arcs(&s->exposed, memory) ||
            OUT_OF_MEMORY(err));
}

bool accessible_at(const accessible_surface *s, const covered_sphere *sphere, vec3 direction) {
    if (!sphere_is_exposed(sphere, direction))
        return false;
    if (!s->fills_voids || !sphere->faces_void)
        return true;
    return sphere->faces_outside && !regions_border_of_face(sphere, direction)->of_void;
}

/* The signed area of a triangle on the unit sphere. */
static double solid_angle(vec3 a, vec3 b, vec3 c) {
    return 2 * atan2(vec3_dot(a, vec3_cross(b, c)),
                     1 + vec3_dot(a, b) + vec3_dot(b, c) + vec3_dot(c, a));
}

/* The solid angle that the geodesics from `pole` to a border sweep, as it runs anticlockwise about
 * its cap: two triangles, and a sector about whichever end of the cap's axis is nearer the pole. */
static double swept_angle(ball sphere, const border *b, vec3 pole) {
    const arc *a = b->arc;
    const vec3 axis = vec3_scale(a->axis, b->side ? -1 : 1);
    const double sign = vec3_dot(axis, pole) < 0 ? -1 : 1;
    const vec3 hub = vec3_scale(axis, sign);
    const vec3 from = vec3_unit(vec3_sub(a->ends[b->side], sphere.centre)),
               to = vec3_unit(vec3_sub(a->ends[!b->side], sphere.centre));
    return sign * a->angle * (1 - vec3_dot(from, hub)) + solid_angle(pole, from, hub) +
           solid_angle(pole, hub, to);
}

/* The borders sweep the covered part, but for multiples of 4 pi; the largest cap settles those. */
double accessible_area_of(const accessible_surface *s, const covered_sphere *sphere) {
    const double whole = 4 * M_PI, radius2 = square(sphere->ball.radius);
    if (s->fills_voids && !sphere->faces_outside)
        return 0;
    if (!sphere->cap_count)
        return whole * radius2;
    double exposed = 0, margin = M_PI * (1 - sphere->caps->cosine);
    for (const border *b = sphere->borders; b < sphere->borders + sphere->border_count; b++)
        if (!s->fills_voids || !b->of_void)
            exposed -= swept_angle(sphere->ball, b, vec3_scale(sphere->caps->axis, -1));
    return radius2 * (exposed - whole * floor((exposed + margin) / whole));
}

double accessible_area(const accessible_surface *s) {
    double area = 0;
    for (int32_t i = 0; i < s->exposed.sphere_count; i++)
        area += accessible_area_of(s, &s->exposed.spheres[i]);
    return area;
}

/* Moving ball j, at the distance d, changes the area of ball i by -R_i / d times the integral of
 * x - x_j over the angle of their arcs. */
void accessible_area_differentiate(const accessible_surface *s, const ball *atoms, double probe,
                                   const double *weights, vec3 *by_atom) {
    for (const arc *a = s->exposed.arcs; a && a < s->exposed.arcs + s->exposed.arc_count; a++)
        for (int side = 0; side < 2; side++) {
            const int32_t i = s->atom_of[a->balls[side]], j = s->atom_of[a->balls[!side]];
            vec3 integral = vec3_step(vec3_scale(vec3_sub(a->centre, atoms[j].centre), a->angle),
                                      2 * a->radius * sin(a->angle / 2), a->middle);
            double factor = weights[i] * (atoms[i].radius + probe) /
                            vec3_distance(atoms[i].centre, atoms[j].centre);
            by_atom[i] = vec3_step(by_atom[i], factor, integral);
            by_atom[j] = vec3_step(by_atom[j], -factor, integral);
        }
}
