/* Surface charges and energies for a batch of potentials. */
#include "server/kernels/laplace/multipoles.h"
#include "server/models/pcm/calls/ions/atmosphere.h"
#include "server/models/pcm/calls/response.h"
#include "server/models/steps.h"

/* Potentials solved together: 32 columns against V fill the vector registers. */
enum { CHUNK_COLUMNS = 32 };

typedef struct {
    const pcm_operator *p;
    const double *potential;
    double *charges, *energy, *total;
    double *on_triangles; /* optional */
    atmosphere salt;
    double *salt_energy;
    double *surface, *sharing; /* for the details: what the ions add to the potential that A sees,
                                  and to the charges that share the energy */
    job inner;                 /* for one chunk */
} solving;

/* The nonlinear part of the energy is shared in proportion to the rest of the ions'. */
static bool add_ions(solving *s, size_t member, double *on_triangles) {
    const pcm_operator *p = s->p;
    const size_t n = (size_t)p->basis.count, points = (size_t)p->points.count;
    auto_pool memory = {0};
    ions found;
    double *means = TAKE(&memory, double, n);
    if (means)
        pcm_to_triangles(p, s->potential + member * points, means);
    const bool ok = means && atmosphere_solve(&s->salt, means, &found, &s->inner, &memory);
    if (ok) {
        add_multiple(on_triangles, 1, found.charges, n);
        s->salt_energy[member] = found.energy;
        s->energy[member] = found.energy - found.of_charges;
    }
    if (ok && s->surface) {
        const double more = found.of_charges != 0 ? s->energy[member] / found.of_charges : 0;
        add_multiple(s->surface + member * n, s->salt.settings->epsilon, found.potential, n);
        for (size_t t = 0; t < n; t++)
            means[t] = more * found.charges[t];
        pcm_to_points(p, means, s->sharing + member * points);
    }
    return ok;
}

static bool solve_chunk(void *context, size_t first, int count) {
    solving *s = context;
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
        ok = !s->salt.p || add_ions(s, k, rows + (k - first) * n);
        pcm_to_points(p, rows + (k - first) * n, charges);
        s->energy[k] += dot(charges, potential, points) / 2;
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
    auto_pool scratch = {0};
    fast_sum sum;
    point_set positions = solute_positions(given, member);
    bool ok = fast_sum_create(&sum, &p->points, &positions, c->work, &scratch, c->members.err) &&
              fast_sum_apply(&sum, charges, false, (point_fields){.potential = shares}, c->work,
                             c->members.err);
    for (size_t i = 0; i < (size_t)given->count; i++)
        shares[i] *= given->values[member * (size_t)given->count + i] / (2 * p->bohr_per_unit);
    return ok;
}

static bool add_details(const solving *s, const solute *given, const call *c, reply *out) {
    const pcm_operator *p = s->p;
    size_t n = (size_t)p->basis.count, points = (size_t)p->points.count,
           count = (size_t)given->count;
    double *shares = count ? reply_add_vector(out, "charge_energies", given->batch, count) : NULL;
    double *means = TAKE(&out->memory, double, n);
    bool ok = !out->memory.failed || OUT_OF_MEMORY(c->members.err);
    for (size_t k = 0; ok && k < MAX(given->batch, 1); k++) {
        pcm_to_triangles(p, s->potential + k * points, means);
        add_multiple(s->surface + k * n, 1, means, n);
        add_multiple(s->sharing + k * points, 1, s->charges + k * points, points);
        ok = job_continues(c->work, c->members.err) &&
             (pcm_surface_potential(p, s->surface + k * n) || OUT_OF_MEMORY(c->members.err)) &&
             (!shares || share_energy(p, given, k, s->sharing + k * points, shares + k * count, c));
    }
    return ok;
}

static bool solve_batch(solving *s, size_t batch, const job *work, error *err) {
    s->inner = job_for_one_vector(work, &s->p->v.lower, batch);
    s->inner.cancelled = work->cancelled;
    return s->inner.threads > 1
               ? job_with_team(&s->inner, solve_one, s) ||
                     (job_continues(work, err) && OUT_OF_MEMORY(err))
               : for_batch_chunks(work, batch, s->salt.p ? 1 : CHUNK_COLUMNS, solve_chunk, s, err);
}

bool pcm_solve(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    solute given;
    bool details;
    if (!members_only(f, NAMES("potential", "point_charges", "details", "nonlinear")) ||
        !member_switch(f, "details", false, &details) || !solute_read(&given, op, c))
        return false;
    const size_t n = (size_t)p->basis.count, points = (size_t)p->points.count, batch = given.batch;
    solving s = {.p = p, .potential = given.potential};
    bool ok = atmosphere_create(&s.salt, op, c, &given, NULL, 0);
    s.charges = reply_add_vector(out, "charges", batch, points);
    s.energy = reply_add(out, "energy", batch, 0, NULL);
    s.total = reply_add(out, "total_charge", batch, 0, NULL);
    s.salt_energy = s.salt.p ? reply_add(out, "salt_energy", batch, 0, NULL) : NULL;
    s.on_triangles = p->host.count ? reply_add_vector(out, "triangle_charges", batch, n) : NULL;
    s.surface = details ? reply_add_vector(out, "surface_potential", batch, n) : NULL;
    s.sharing = details ? TAKE_ROWS(&out->memory, double, MAX(batch, 1), points) : NULL;
    ok = ok && (!out->memory.failed || OUT_OF_MEMORY(f->err)) &&
         solve_batch(&s, MAX(batch, 1), c->work, f->err);
    return atmosphere_conclude(&s.salt, ok, f->err) &&
           (pcm_add_nonelectrostatic(p, batch, s.energy, out) || OUT_OF_MEMORY(f->err)) &&
           (!details || add_details(&s, &given, c, out));
}
