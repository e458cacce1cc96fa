/* Surface charges and energies for a batch of potentials. */
#include <stdlib.h>

#include "server/kernels/laplace/fast_sum.h"
#include "server/models/pcm/calls/response.h"
#include "server/models/pcm/calls/solute.h"
#include "server/models/pcm/pcm.h"
#include "server/models/steps.h"

/* Potentials solved together: 32 columns against V fill the vector registers. */
enum { CHUNK_COLUMNS = 32 };

typedef struct {
    const pcm_operator *p;
    const double *potential;
    double *charges, *energy, *total;
    double *on_triangles; /* optional */
    job inner;            /* for one chunk */
} solving;

static bool solve_chunk(void *context, size_t first, int count) {
    const solving *s = context;
    const pcm_operator *p = s->p;
    size_t n = (size_t)p->basis.count, points = (size_t)p->points.count;
    double *own = s->on_triangles ? NULL : allocate_large((size_t)count * n * sizeof *own);
    double *rows = s->on_triangles ? s->on_triangles + first * n : own;
    for (size_t k = 0; rows && k < (size_t)count; k++)
        pcm_to_triangles(p, s->potential + (first + k) * points, rows + k * n);
    bool ok = rows && pcm_respond(p, rows, count, &s->inner);
    for (size_t k = first; ok && k < first + (size_t)count; k++) {
        const double *potential = s->potential + k * points;
        double *charges = s->charges + k * points;
        pcm_to_points(p, rows + (k - first) * n, charges);
        s->energy[k] = dot(charges, potential, points) / 2;
        s->total[k] = sum_of(rows + (k - first) * n, n);
    }
    free(own);
    return ok;
}

static bool solve_one(void *context) {
    return solve_chunk(context, 0, 1);
}

/* Each charge's share is half of it times the reaction potential there. */
static bool share_energy(const pcm_operator *p, const solute *given, size_t member,
                         const double *charges, double *shares, const call *c) {
    pool scratch = {0};
    fast_sum sum;
    point_set positions = solute_positions(given, member);
    bool ok = fast_sum_create(&sum, &p->points, &positions, c->work, &scratch, c->members.err) &&
              fast_sum_apply(&sum, charges, false, (point_fields){.potential = shares}, c->work,
                             c->members.err);
    for (size_t i = 0; i < (size_t)given->count; i++)
        shares[i] *= given->values[member * (size_t)given->count + i] / (2 * p->bohr_per_unit);
    pool_release(&scratch);
    return ok;
}

static bool add_details(const solving *s, const solute *given, const call *c, reply *out) {
    const pcm_operator *p = s->p;
    size_t n = (size_t)p->basis.count, points = (size_t)p->points.count,
           count = (size_t)given->count;
    double *surface = reply_add_vector(out, "surface_potential", given->batch, n);
    double *shares = count ? reply_add_vector(out, "charge_energies", given->batch, count) : NULL;
    bool ok = !out->memory.failed || OUT_OF_MEMORY(c->members.err);
    for (size_t k = 0; ok && k < MAX(given->batch, 1); k++) {
        pcm_to_triangles(p, s->potential + k * points, surface + k * n);
        ok = job_continues(c->work, c->members.err) &&
             (pcm_surface_potential(p, surface + k * n) || OUT_OF_MEMORY(c->members.err)) &&
             (!shares || share_energy(p, given, k, s->charges + k * points, shares + k * count, c));
    }
    return ok;
}

bool pcm_solve(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    solute given;
    if (!members_only(f, NAMES("potential", "point_charges", "details")) ||
        !solute_read(&given, op, c))
        return false;
    bool details;
    if (!member_switch(f, "details", false, &details))
        return false;
    solving s = {.p = p, .potential = given.potential};
    s.charges = reply_add_vector(out, "charges", given.batch, (size_t)p->points.count);
    s.energy = reply_add(out, "energy", given.batch, 0, NULL);
    s.total = reply_add(out, "total_charge", given.batch, 0, NULL);
    if (p->host.count)
        s.on_triangles =
            reply_add_vector(out, "triangle_charges", given.batch, (size_t)p->basis.count);
    if (out->memory.failed)
        return OUT_OF_MEMORY(f->err);
    s.inner = job_for_one_vector(c->work, &p->v.lower, MAX(given.batch, 1));
    bool ok = s.inner.threads > 1 ? job_with_team(&s.inner, solve_one, &s) || OUT_OF_MEMORY(f->err)
                                  : for_batch_chunks(c->work, MAX(given.batch, 1), CHUNK_COLUMNS,
                                                     solve_chunk, &s, f->err);
    return ok &&
           (pcm_add_nonelectrostatic(p, given.batch, s.energy, out) || OUT_OF_MEMORY(f->err)) &&
           (!details || add_details(&s, &given, c, out));
}
