/* Solves the equations of atmosphere.h by Newton's method, with GMRES within. A state is psi on the
 * triangles and then u on the active shells. A sweep makes the charges of a state, and then their
 * potentials; the solution is the state that it leaves alone. */
#include "server/algebra/iterative.h"
#include "server/models/pcm/calls/ions/atmosphere.h"
#include "server/models/pcm/calls/response.h"

/* Of the residual, over the potential that the ions feel; near a void it is far larger. A linear
 * response must stay symmetric. Otherwise this keeps the salt's term within 0.2%. */
static const double LINEAR_TOLERANCE = 3e-6, NONLINEAR_TOLERANCE = 8e-3;
/* What a step of Newton's leaves of its residual; and in kT/e, how far from the point of its
 * tangent the potential may end. */
static const double FORCING = 0.25, LARGEST_LAG = 0.5;
enum { MOST_ROUNDS = 40 };

typedef struct {
    const atmosphere *a;
    const job *work;
    size_t triangles, nodes;
    double beta;            /* 1 / kT */
    double *salt_free;      /* q without psi */
    double *touching;       /* per node, in kT/e: where the tangent to sinh is taken */
    double *slope, *offset; /* per node: s = slope u + offset */
    double *spread, *scratch;
    ions *out;
} equations;

/* Where a row of the lattice for G lies in the finest shell. */
static size_t place_of_row(const atmosphere *a, size_t row) {
    const int64_t *own = a->bare.of[0].nodes.shape, *whole = a->shells.of[0].nodes.shape;
    return a->corner +
           (row / (size_t)own[1] * (size_t)whole[1] + row % (size_t)own[1]) * (size_t)whole[0];
}

/* Without the solute it is linear in the state. */
static bool sweep(const equations *s, const double *state, bool with_solute, double *next) {
    const atmosphere *a = s->a;
    const grid *near = &a->bare.of[0].nodes;
    const size_t width = (size_t)near->shape[0], rows = grid_size(near) / width;
    double *q = memcpy(s->out->layer, state, s->triangles * sizeof *q), *u = next + s->triangles;
    error ignored;
    if (!job_continues(s->work, &ignored) ||
        !pcm_combine(a->p, q, 1, a->settings->epsilon, a->settings->solute_epsilon, s->work))
        return false;
    add_multiple(q, with_solute, s->salt_free, s->triangles);
    memset(s->spread, 0, rows * width * sizeof *s->spread);
    for (size_t t = 0; t < s->triangles; t++)
        grid_spread(near, &a->stencils[t], 4 * M_PI / a->p->bohr_per_unit * q[t], s->spread);
    for (size_t i = 0; i < s->nodes; i++)
        u[i] = s->out->sources[i] =
            s->slope[i] * state[s->triangles + i] + with_solute * s->offset[i];
    for (size_t row = 0; row < rows; row++)
        add_multiple(u + place_of_row(a, row), 1, s->spread + row * width, width);
    if (!shells_convolve(&a->bare, 1, s->spread, s->scratch, s->work) ||
        !shells_convolve(&a->shells, a->active, u, s->scratch, s->work))
        return false;
    for (size_t row = 0; row < rows; row++)
        add_multiple(s->spread + row * width, -1, u + place_of_row(a, row), width);
    for (size_t t = 0; t < s->triangles; t++)
        next[t] = -grid_gather(near, &a->stencils[t], s->spread);
    return true;
}

static bool multiply(void *context, const double *x, double *y) {
    const equations *s = context;
    const bool ok = sweep(s, x, false, y);
    for (size_t i = 0; i < s->triangles + s->nodes; i++)
        y[i] = x[i] - y[i];
    return ok;
}

/* A potential that has grown would make sinh explode. So the tangent moves only as far as the
 * charge that the last one gave. Returns by how much that lags behind, at most. */
static double take_tangents(const equations *s, const double *u) {
    const atmosphere *a = s->a;
    double lag = 0;
    for (int k = 0; k < a->active; k++) {
        const double weight = square(a->kappa) * pow(a->shells.of[k].nodes.spacing[0], 3);
        for (size_t i = a->shells.first[k]; i < a->shells.first[k + 1]; i++) {
            const double share = a->access[i], now = s->beta * u[i];
            double at = s->touching[i], sine = 0, cosine = 1;
            if (a->nonlinear && share > 0) {
                const double before = sinh(at);
                sine = before + sqrt(1 + square(before)) * (now - at);
                at = asinh(sine);
                if (fabs(now) < fabs(at))
                    sine = sinh(at = now);
                cosine = sqrt(1 + square(sine));
                lag = fmax(lag, fabs(now - (s->touching[i] = at)));
            }
            s->slope[i] = weight * ((k ? share : 1) - share * cosine);
            s->offset[i] = weight * share * (at * cosine - sine) / s->beta;
        }
    }
    return lag;
}

/* The ions' entropy and their half of the field's energy, as far as they do not cancel. */
static double nonlinear_energy(const equations *s) {
    const atmosphere *a = s->a;
    double sum = 0;
    for (int k = 0; a->nonlinear && k < a->active; k++) {
        const double volume = pow(a->shells.of[k].nodes.spacing[0], 3);
        for (size_t i = a->shells.first[k]; i < a->shells.first[k + 1]; i++) {
            const double u = s->touching[i], half = sinh(u / 2);
            sum += volume * a->access[i] * half * (2 * u * sqrt(1 + square(half)) - 4 * half);
        }
    }
    return sum * a->settings->epsilon * square(a->kappa / s->beta) * a->p->bohr_per_unit /
           (8 * M_PI);
}

static bool iterate(equations *s, double *state, double *residual, atomic_bool *diverged) {
    const size_t size = s->triangles + s->nodes;
    const bool nonlinear = s->a->nonlinear;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        const double lag = take_tangents(s, state + s->triangles);
        if (!sweep(s, state, true, residual))
            return false;
        double felt = 0;
        for (size_t i = 0; i < s->nodes; i++)
            felt += s->a->access[i] * square(residual[s->triangles + i]);
        const double goal = (nonlinear ? NONLINEAR_TOLERANCE : LINEAR_TOLERANCE) * sqrt(felt);
        add_multiple(residual, -1, state, size);
        const double left = sqrt(dot(residual, residual, size));
        if (!isfinite(left + goal))
            break;
        if (left <= goal && lag <= LARGEST_LAG)
            return true;
        if (!gmres_improve(size, multiply, s, residual,
                           nonlinear ? fmax(FORCING * left, fmin(goal, left) / 2) : goal / 2,
                           state))
            return false;
    }
    *diverged = true;
    return false;
}

bool atmosphere_solve(atmosphere *a, const double *means, ions *out, const job *work,
                      pool *memory) {
    const size_t triangles = (size_t)a->p->basis.count, nodes = a->shells.first[a->active],
                 bytes = triangles * sizeof *means;
    auto_pool own = {0};
    *out = (ions){TAKE(memory, double, triangles + nodes), TAKE(memory, double, triangles),
                  TAKE(memory, double, triangles),
                  .sources = TAKE(memory, double, a->shells.first[a->shells.count])};
    equations s = {
        a,
        work,
        triangles,
        nodes,
        1 / (HARTREE_PER_KELVIN * a->settings->temperature),
        pool_copy(&own, means, bytes),
        .scratch = TAKE(&own, double, MAX(shells_scratch(&a->shells), shells_scratch(&a->bare))),
        out};
    double **vectors[] = {&s.touching, &s.slope, &s.offset, &s.spread},
           *residual = TAKE(&own, double, triangles + nodes);
    for (size_t i = 0; i < COUNT_OF(vectors); i++)
        *vectors[i] = TAKE(&own, double, nodes);
    const bool ok = !own.failed && !memory->failed &&
                    pcm_combine(a->p, s.salt_free, 1, 1, 0, work) &&
                    iterate(&s, out->potential, residual, &a->diverged) &&
                    pcm_combine(a->p, memcpy(out->charges, out->potential, bytes), 1,
                                a->settings->epsilon, 0, work);
    out->of_charges = ok ? dot(out->charges, means, triangles) / 2 : 0;
    out->energy = ok ? out->of_charges + nonlinear_energy(&s) : 0;
    return ok;
}
