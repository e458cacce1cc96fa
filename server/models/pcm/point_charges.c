#include "server/models/pcm/point_charges.h"

#include "server/geometry/surface.h"
#include "server/kernels/laplace/laplace.h"
#include "server/models/pcm/pcm.h"
#include "server/request/coordinates.h"

enum {
    POINTS_PER_STEP = 512,    /* their coordinates and normals stay in the first-level cache */
    MOST_POTENTIALS = 1 << 26 /* values in all the potentials of a batch */
};

typedef struct {
    const pcm_operator *p;
    const job *work;
    const vec3 *positions;
    const double *values;
    size_t count;
    double *potential;
    charge_view *views; /* `count` per worker */
} summation;

static bool sum_at_points(void *context, size_t step, int worker) {
    const summation *s = context;
    int first = (int)step * POINTS_PER_STEP;
    point_set some = point_set_part(&s->p->points, first, POINTS_PER_STEP);
    for (size_t i = 0; i < s->count; i++)
        if (s->values[i] != 0)
            laplace_add_charge(&some, s->p->weights + first, s->positions[i],
                               s->values[i] / s->p->bohr_per_unit, s->potential + first,
                               &s->views[(size_t)worker * s->count + i]);
    error ignored;
    return job_continues(s->work, &ignored);
}

/* The rule that gives the potential also gives Gauss's flux. Close to the surface it is too rough,
 * and the exact solid angles decide. */
static bool is_enclosed(const instance *op, vec3 position, const charge_view *view) {
    const pcm_operator *p = op->state;
    double share = view->flux / (4 * M_PI);
    if (view->nearest2 < square(p->largest_edge) && fabs(share - 1) > 0.01)
        share = surface_winding(&op->mesh, position);
    return share > 0.75;
}

typedef struct {
    size_t count, first;
} tally;

static bool add_charges(const instance *op, const members *f, summation *s, tally *too_close) {
    size_t threads = (size_t)s->work->threads;
    for (size_t i = 0; i < threads * s->count; i++)
        s->views[i] = (charge_view){0, INFINITY};
    job_for(s->work, (size_t)(s->p->points.count + POINTS_PER_STEP - 1) / POINTS_PER_STEP,
            sum_at_points, s);
    for (size_t i = 0; i < s->count; i++) {
        if (!job_continues(s->work, f->err))
            return false;
        if (s->values[i] == 0)
            continue;
        charge_view *view = &s->views[i];
        for (size_t worker = 1; worker < threads; worker++) {
            view->flux += view[worker * s->count].flux;
            view->nearest2 = MIN(view->nearest2, view[worker * s->count].nearest2);
        }
        vec3 at = s->positions[i];
        if (!is_enclosed(op, at, view))
            return BAD_ITEM(
                f, "positions", i,
                "(%g, %g, %g) is outside the cavity; point charge %zu must lie inside, in "
                "the units of the geometry",
                at.x, at.y, at.z, i);
        /* A rule that misses the flux by this much misses the potential too. */
        bool misses_flux =
            fabs(view->flux / (4 * M_PI) - 1) > (s->p->per_triangle == 1 ? 0.03 : 0.005);
        bool within_half_a_triangle = view->nearest2 * op->mesh.triangle_count < 0.25 * s->p->area;
        bool rough = misses_flux || within_half_a_triangle;
        if (rough && too_close->count++ == 0)
            too_close->first = i;
    }
    return true;
}

bool pcm_potential_of_charges(const instance *op, const call *c, array *potential, size_t *batch) {
    const pcm_operator *p = op->state;
    members f;
    array coordinates, values;
    vec3 *positions;
    if (!member_object(&c->members, "point_charges", &f) ||
        !members_only(&f, NAMES("positions", "values")) ||
        !member_array(&f, "values", 1, 2, &values) ||
        !member_array(&f, "positions", 2, values.rank + 1, &coordinates) ||
        !coordinates_to_points(&f, "positions", &coordinates, 3, &positions))
        return false;
    *batch = values.rank == 2 ? values.shape[0] : 0;
    size_t count = values.shape[values.rank - 1], sets = MAX(*batch, 1);
    size_t points = (size_t)p->points.count;
    bool own_positions = coordinates.rank == 3;
    if (array_count(&coordinates) != 3 * count * (own_positions ? sets : 1) ||
        coordinates.shape[own_positions] != count)
        return BAD_MEMBER(&f, "values", "has %zu charges, but there are %zu positions",
                          own_positions ? count * sets : count, array_count(&coordinates) / 3);
    if (count > MAX_ATOMS || sets > MIN(MAX_BATCH, MOST_POTENTIALS / points))
        return MEMBER_PAST_LIMIT(&f, "values", "is past the limit of %zu sets of %d charges",
                                 MIN(MAX_BATCH, MOST_POTENTIALS / points), MAX_ATOMS);
    *potential = (array){2, {sets, points}, TAKE(f.memory, double, sets *points)};
    charge_view *views = TAKE(f.memory, charge_view, count * (size_t)c->work->threads);
    if (!potential->data || !views)
        return OUT_OF_MEMORY(f.err);
    tally too_close = {0};
    for (size_t k = 0; k < sets; k++) {
        summation s = {p,
                       c->work,
                       positions + (own_positions ? k * count : 0),
                       values.data + k * count,
                       count,
                       potential->data + k * points,
                       views};
        if (!add_charges(op, &f, &s, &too_close))
            return false;
    }
    if (too_close.count)
        job_warn(c->work,
                 "%zu point charges, the first being charge %zu, are close to the surface for the "
                 "size of its triangles, so the result is rough; use smaller triangles",
                 too_close.count, too_close.first);
    return true;
}
