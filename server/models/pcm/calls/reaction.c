/* The potential of surface charges at arbitrary points. */
#include "server/kernels/laplace/multipoles.h"
#include "server/models/pcm/calls/response.h"

enum { MOST_POTENTIALS = 1 << 26 };

/* With salt, the charges stand for the solvent only as seen from the cavity. Gauss's law tells. */
static bool warn_of_outside(const pcm_operator *p, const fast_sum *sum, size_t count,
                            const call *c) {
    double *flux = TAKE(c->members.memory, double, count);
    if (!(flux || OUT_OF_MEMORY(c->members.err)) ||
        !fast_sum_apply(sum, p->weights, true, (point_fields){.potential = flux}, c->work,
                        c->members.err))
        return false;
    size_t outside = 0;
    for (size_t i = 0; i < count; i++)
        outside += flux[i] > -2 * M_PI;
    if (outside)
        job_warn(c->work,
                 "%zu positions are outside the cavity; with salt, the reaction potential holds "
                 "only inside, and these values lack the ions' screening; `point_charges` give the "
                 "whole potential there",
                 outside);
    return true;
}

/* A list, or the nodes of a grid. */
static bool read_positions(const call *c, vec3 **positions, size_t *count) {
    const members *f = &c->members;
    if (!json_is_object(member_get(f, "positions"))) {
        array coordinates;
        if (!call_main_array(c, "positions", 2, 2, &coordinates))
            return false;
        *count = coordinates.shape[0];
        return coordinates_to_points(f, "positions", &coordinates, 3, positions);
    }
    members inner;
    geometry_request g = {0};
    if (!member_object(f, "positions", &inner) ||
        !member_choice(&inner, "type", -1, NAMES("grid"), &(int){0}) || !grid_parse(&inner, &g))
        return false;
    if (member_get(&inner, "units"))
        return BAD_MEMBER(&inner, "units", "cannot be given: positions are in the operator's");
    if (g.dimension != 3)
        return BAD_MEMBER(&inner, "shape", "must have three axes, but has %d", g.dimension);
    *count = grid_size(&g.grid);
    return (*positions = grid_nodes(&g.grid, f->memory)) || OUT_OF_MEMORY(f->err);
}

bool pcm_reaction_potential(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    array charges = {0};
    vec3 *positions;
    size_t batch = 0, count = 0;
    const bool is_whole = member_get(f, "point_charges");
    /* An NPY body is the positions if the fields have the charges but no positions. */
    call of_charges = *c, of_positions = *c;
    if ((is_whole || member_get(f, "charges")) && !member_get(f, "positions"))
        of_charges.main_array = NULL;
    else
        of_positions.main_array = NULL;
    if (!members_only(f, NAMES("charges", "point_charges", "positions", "nonlinear")) ||
        !members_exclusive(f, "charges", "point_charges") ||
        !(is_whole || call_vectors(&of_charges, "charges", (size_t)p->points.count, "points",
                                   &charges, &batch)) ||
        !read_positions(&of_positions, &positions, &count))
        return false;
    if (is_whole)
        return pcm_whole_potential(op, &of_charges, positions, count, out);
    if (member_get(f, "nonlinear"))
        return BAD_MEMBER(f, "nonlinear", "needs `point_charges`; `charges` are solved already");
    if (count * batch > MOST_POTENTIALS)
        return MEMBER_PAST_LIMIT(f, "positions", "would make %zu values and the limit is %d",
                                 count * batch, MOST_POTENTIALS);
    double *potential = reply_add_vector(out, "potential", batch, count),
           *nearest2 = TAKE(f->memory, double, count);
    point_set targets;
    fast_sum sum;
    if (!potential || !nearest2 || !point_set_of(&targets, positions, (int)count, f->memory))
        return OUT_OF_MEMORY(f->err);
    if (!fast_sum_create(&sum, &p->points, &targets, c->work, f->memory, f->err))
        return false;
    for (size_t k = 0; k < MAX(batch, 1); k++)
        if (!fast_sum_apply(&sum, charges.data + k * (size_t)p->points.count, false,
                            (point_fields){potential + k * count, .nearest2 = nearest2}, c->work,
                            f->err))
            return false;
    for (size_t i = 0; i < MAX(batch, 1) * count; i++)
        potential[i] /= p->bohr_per_unit;
    /* The charges at few host points alternate, and only cancel further away. */
    double least2 = (p->host.count ? 4 : 1) * p->area / p->points.count;
    int too_close = 0;
    for (size_t i = 0; i < count; i++)
        too_close += nearest2[i] < least2;
    if (too_close)
        job_warn(c->work,
                 "%d positions are close to the surface for the spacing of its points, so their "
                 "potential is rough",
                 too_close);
    return p->kappa == 0 || warn_of_outside(p, &sum, count, c);
}
