#include "server/models/pcm/calls/solute.h"

#include "server/geometry/topology.h"
#include "server/kernels/laplace/laplace.h"
#include "server/kernels/laplace/multipoles.h"
#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

enum { MOST_POTENTIALS = 1 << 26 }; /* values in all the potentials of a batch */

/* What the surface sees of each point charge. */
typedef struct {
    double *
        flux; /* Gauss's, by the rule that gives the potential: -4 pi from inside, 0 from outside */
    double *nearest2; /* squared distance to the nearest node, if that is near */
} views;

/* Close to the surface the rule is too rough, and the exact solid angles decide. */
static bool is_enclosed(const instance *op, vec3 position, double share, double nearest2) {
    const pcm_operator *p = op->state;
    if (nearest2 < square(p->largest_edge) && fabs(share - 1) > 0.01)
        share = surface_winding(&op->mesh, position);
    return share > 0.75 && nearest2 > 1e-20 * p->area;
}

/* Of the side of the node's own triangle. Few charges are near enough to ask. */
static bool is_within_half_a_side(const pcm_operator *p, vec3 position, double nearest2) {
    const double share = 0.75; /* of its area, for the squared distance */
    bool found = false;
    for (int i = 0; !found && nearest2 * p->basis.count < share * p->area && i < p->nodes.count;
         i++)
        found = vec3_distance2(position, point_set_at(&p->nodes, i)) <
                share * p->per_triangle * p->node_areas[i];
    return found;
}

/* A rule that misses the flux by this much misses the potential too. */
static bool is_rough(const pcm_operator *p, vec3 position, double share, double nearest2) {
    bool misses_flux = fabs(share - 1) > (p->per_triangle == 1 ? 0.03 : 0.005);
    bool between_points = nearest2 < 2 * square(p->host.spacing);
    return misses_flux || between_points || is_within_half_a_side(p, position, nearest2);
}

typedef struct {
    size_t count, first;
} tally;

/* The mesher leaves out a sphere that is far smaller than its triangles. */
static bool refuse_outside(const geometry_request *g, const members *f, int index, vec3 at) {
    for (const ball *a = g->atoms; a && a < g->atoms + g->atom_count; a++)
        if (vec3_distance(a->centre, at) < a->radius && square(a->radius) < 2 * g->element_area)
            return BAD_ITEM(f, "positions", index,
                            "is in a sphere of radius %g, too small for the triangles, which leave "
                            "it outside the "
                            "cavity; give `element_area` %.2g or less, or a larger radius",
                            a->radius, square(a->radius) / 4);
    return BAD_ITEM(f, "positions", index,
                    "(%g, %g, %g) is outside the cavity; a point charge must lie inside, in the "
                    "units of the geometry",
                    at.x, at.y, at.z);
}

static bool check_positions(const instance *op, const call *c, const members *f,
                            const point_set *positions, const double *values, views seen,
                            tally *too_close) {
    for (int i = 0; i < positions->count; i++) {
        if (!job_continues(c->work, f->err))
            return false;
        vec3 at = point_set_at(positions, i);
        double share = -seen.flux[i] / (4 * M_PI);
        if (values[i] == 0)
            continue;
        if (!is_enclosed(op, at, share, seen.nearest2[i]))
            return refuse_outside(&op->plan->geometry, f, i, at);
        if (is_rough(op->state, at, share, seen.nearest2[i]) && too_close->count++ == 0)
            too_close->first = (size_t)i;
    }
    return true;
}

/* `at_nodes` is scratch. */
static bool sum_potential(const pcm_operator *p, const fast_sum *sum, const double *values,
                          double *at_nodes, double *potential, const job *work, error *err) {
    if (!fast_sum_apply(sum, values, false, (point_fields){.potential = at_nodes}, work, err))
        return false;
    for (int i = 0; i < p->points.count; i++)
        potential[i] = at_nodes[p->host.count ? p->host.nodes[i] : i] / p->bohr_per_unit;
    return true;
}

enum { MOST_TOGETHER = 1024, POINTS_AT_ONCE = 32 };

typedef struct {
    const pcm_operator *p;
    solute *s;
} joint_sum;

/* For a batch on the same positions, whose distances are found once. */
static bool sum_together(void *context, size_t first, int count) {
    const pcm_operator *p = ((const joint_sum *)context)->p;
    const solute *s = ((const joint_sum *)context)->s;
    point_set points = point_set_part(&p->points, (int)first, count);
    double inverse[MOST_TOGETHER * POINTS_AT_ONCE];
    points.normal[0] = NULL;
    laplace_kernel(NULL, &s->positions, &points, inverse);
    for (int i = 0; i < s->count * count; i++)
        inverse[i] *= 4 * M_PI / p->bohr_per_unit;
    block_product((int)s->batch, count, s->count, by_rows(s->values, s->count), inverse, count,
                  s->potential + first, p->points.count, BLOCK_SET);
    return true;
}

static bool find_potentials(solute *s, const instance *op, const call *c, const members *f) {
    const pcm_operator *p = op->state;
    const job *work = c->work;
    const bool together =
        s->batch > 1 && s->positions.count == s->count && s->count <= MOST_TOGETHER;
    views seen = {TAKE(f->memory, double, s->count), TAKE(f->memory, double, s->count)};
    double *at_nodes = TAKE(f->memory, double, p->nodes.count);
    bool ok = (seen.flux && seen.nearest2 && at_nodes) || OUT_OF_MEMORY(f->err);
    auto_pool trees = {0};
    fast_sum sum, back;
    tally too_close = {0};
    for (size_t k = 0; ok && k < MAX(s->batch, 1); k++) {
        point_set positions = solute_positions(s, k);
        const double *values = s->values + k * (size_t)s->count;
        if (k == 0 || s->positions.count > s->count) {
            pool_release(&trees);
            ok = fast_sum_create(&sum, &positions, &p->nodes, work, &trees, f->err);
            back = fast_sum_reversed(&sum);
            ok = ok &&
                 fast_sum_apply(&back, p->node_areas, true,
                                (point_fields){seen.flux, .nearest2 = seen.nearest2}, work, f->err);
        }
        ok = ok && check_positions(op, c, f, &positions, values, seen, &too_close) &&
             (together || sum_potential(p, &sum, values, at_nodes,
                                        s->potential + k * (size_t)p->points.count, work, f->err));
    }
    ok = ok && (!together || for_batch_chunks(work, (size_t)p->points.count, POINTS_AT_ONCE,
                                              sum_together, &(joint_sum){p, s}, f->err));
    if (ok && too_close.count)
        job_warn(
            work,
            "%zu point charges, the first being positions[%zu], are close to the surface for the "
            "size of its triangles%s, so the result is rough; use smaller triangles%s",
            too_close.count, too_close.first, p->host.count ? " and its `point_area`" : "",
            p->host.count ? " and more points" : "");
    return ok;
}

static bool read_point_charges(solute *s, const instance *op, const call *c) {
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
    s->batch = values.rank == 2 ? values.shape[0] : 0;
    size_t count = values.shape[values.rank - 1], sets = MAX(s->batch, 1);
    size_t points = (size_t)p->points.count;
    bool own_positions = coordinates.rank == 3;
    if (array_count(&coordinates) != 3 * count * (own_positions ? sets : 1) ||
        coordinates.shape[own_positions] != count)
        return BAD_MEMBER(&f, "values", "has %zu charges, but there are %zu positions",
                          own_positions ? count * sets : count, array_count(&coordinates) / 3);
    if (count > MAX_ATOMS || sets > MIN(MAX_BATCH, MOST_POTENTIALS / points))
        return MEMBER_PAST_LIMIT(&f, "values", "is past the limit of %zu sets of %d charges",
                                 MIN(MAX_BATCH, MOST_POTENTIALS / points), MAX_ATOMS);
    s->count = (int)count;
    s->values = values.data;
    s->potential = TAKE_ROWS(f.memory, double, sets, points);
    return ((s->potential && point_set_of(&s->positions, positions,
                                          (int)(array_count(&coordinates) / 3), f.memory)) ||
            OUT_OF_MEMORY(f.err)) &&
           find_potentials(s, op, c, &f);
}

bool solute_read(solute *s, const instance *op, const call *c) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    bool has_potential = c->main_array || member_get(f, "potential");
    *s = (solute){0};
    if (has_potential == (member_get(f, "point_charges") != NULL))
        return BAD_MEMBER(f, "potential", "or `point_charges` is required, but not both");
    if (!has_potential)
        return read_point_charges(s, op, c);
    array potential = {0};
    bool ok =
        call_vectors(c, "potential", (size_t)p->points.count, "points", &potential, &s->batch);
    s->potential = potential.data;
    return ok;
}
