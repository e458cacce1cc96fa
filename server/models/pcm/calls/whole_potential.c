/* The potential of point charges and the solvent together, anywhere. Inside the cavity it is their
 * own and the reaction potential. Outside, where those nearly cancel, it is Green's formula, or
 * with ions the u of atmosphere.h. */
#include "server/kernels/laplace/influence.h"
#include "server/kernels/laplace/multipoles.h"
#include "server/models/pcm/calls/ions/atmosphere.h"
#include "server/models/pcm/calls/response.h"
#include "server/models/steps.h"

enum { MOST_POTENTIALS = 1 << 26, MOST_AT_ONCE = 32 };

typedef struct {
    const instance *op;
    solute given;
    const vec3 *positions;
    size_t count;
    double *potential, *salt_energy;
    atmosphere salt;
    job inner; /* for one chunk */
} mapping;

/* The charges' own potential, at the chosen positions. */
static bool find_own_potential(const mapping *m, size_t member, const point_set *chosen,
                               double *out, error *err) {
    const pcm_operator *p = m->op->state;
    const point_set sources = solute_positions(&m->given, member);
    auto_pool scratch = {0};
    fast_sum sum;
    bool ok = fast_sum_create(&sum, &sources, chosen, &m->inner, &scratch, err) &&
              fast_sum_apply(&sum, m->given.values + member * (size_t)m->given.count, false,
                             (point_fields){.potential = out}, &m->inner, err);
    for (int i = 0; i < chosen->count; i++)
        out[i] /= p->bohr_per_unit * p->solute_epsilon;
    return ok;
}

static bool is_inside(double winding) {
    const double clearly = 0.02;
    return fabs(winding - 1) < clearly;
}

/* From the rows of layers_evaluate. On an edge or a corner the winding number is the share of the
 * inside. Green's formula gives the other share of the potential there, so it is scaled up. */
static bool choose_sides(const mapping *m, size_t first, size_t width, const double *rows,
                         pool *memory, error *err) {
    const pcm_operator *p = m->op->state;
    const size_t length = 2 * width + 1;
    point_set need_own;
    double *own = TAKE(memory, double, m->count);
    if (!own || !point_set_allocate(&need_own, (int)m->count, false, memory))
        return false;
    need_own.count = 0;
    for (size_t i = 0; i < m->count; i++)
        if (p->conductor || is_inside(rows[i * length + 2 * width]))
            point_set_put(&need_own, need_own.count++, m->positions[i]);
    for (size_t k = 0; k < width; k++) {
        if (!find_own_potential(m, first + k, &need_own, own, err))
            return false;
        const double *next_own = own, *row = rows;
        double *out = m->potential + (first + k) * m->count;
        for (size_t i = 0; i < m->count; i++, row += length) {
            const double outer = row[k], inner = row[width + k], winding = row[2 * width];
            out[i] = is_inside(winding) ? *next_own++ + inner
                     : p->conductor     ? (1 - p->screening) * *next_own++
                     : m->salt.p        ? outer + out[i]
                                        : outer / (1 - winding);
        }
    }
    return true;
}

/* Leaves what the grid adds in the member's potential. */
static bool solve_with_ions(mapping *m, size_t member, size_t width, double *slope,
                            double *density) {
    const pcm_operator *p = m->op->state;
    auto_pool memory = {0};
    ions found;
    double *charges = TAKE(&memory, double, p->basis.count);
    if (charges)
        pcm_to_triangles(p, m->given.potential + member * (size_t)p->points.count, charges);
    const bool ok = charges && atmosphere_solve(&m->salt, charges, &found, &m->inner, &memory) &&
                    pcm_respond(p, charges, 1, &ONE_THREAD) &&
                    atmosphere_potential(&m->salt, &found, m->positions, m->count,
                                         m->potential + member * m->count, &m->inner);
    for (size_t t = 0; ok && t < (size_t)p->basis.count; t++) {
        const double scale = 4 * M_PI / (p->bohr_per_unit * square(p->root_areas[t]));
        slope[t * width] = -scale * found.layer[t];
        density[t * width] = scale * (charges[t] + found.charges[t]);
    }
    m->salt_energy[member] = ok ? found.energy : 0;
    return ok;
}

static bool map_chunk(void *context, size_t first, int count) {
    mapping *m = context;
    const pcm_operator *p = m->op->state;
    const size_t width = (size_t)count;
    auto_pool memory = {0};
    error ignored;
    boundary_values b = {TAKE_ROWS(&memory, double, p->basis.count, width),
                         TAKE_ROWS(&memory, double, p->basis.count, width),
                         TAKE_ROWS(&memory, double, p->basis.count, width)};
    double *rows = TAKE_ROWS(&memory, double, m->count, 2 * width + 1);
    const layers l = {&m->op->mesh, p->kappa, width, b.potential, b.slope, b.density};
    bool ok = !memory.failed;
    for (size_t k = 0; ok && m->salt.p && k < width; k++)
        ok = solve_with_ions(m, first + k, width, b.slope + k, b.density + k);
    return ok &&
           (m->salt.p ||
            pcm_boundary_values(p, m->given.potential + first * (size_t)p->points.count, count,
                                pcm_settings_of(m->op->plan)->contrast, b)) &&
           layers_evaluate(&l, m->positions, m->count, rows, &m->inner, &ignored) &&
           choose_sides(m, first, width, rows, &memory, &ignored);
}

bool pcm_whole_potential(const instance *op, const call *c, const vec3 *positions, size_t count,
                         reply *out) {
    const members *f = &c->members;
    mapping m = {op, .positions = positions, .count = count, .inner = *c->work};
    if (!solute_read(&m.given, op, c))
        return false;
    const size_t batch = MAX(m.given.batch, 1);
    if (count * batch > MOST_POTENTIALS)
        return MEMBER_PAST_LIMIT(f, "positions", "would make %zu values and the limit is %d",
                                 count * batch, MOST_POTENTIALS);
    m.inner.threads = batch > MOST_AT_ONCE ? 1 : c->work->threads;
    bool ok = atmosphere_create(&m.salt, op, c, &m.given, positions, count);
    m.potential = reply_add_vector(out, "potential", m.given.batch, count);
    m.salt_energy = m.salt.p ? reply_add(out, "salt_energy", m.given.batch, 0, NULL) : NULL;
    ok = ok && (!out->memory.failed || OUT_OF_MEMORY(f->err)) &&
         for_batch_chunks(c->work, batch, MOST_AT_ONCE, map_chunk, &m, f->err);
    return atmosphere_conclude(&m.salt, ok, f->err);
}
