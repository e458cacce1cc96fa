#include "server/models/pcm/calls/screened.h"

typedef struct {
    const pcm_operator *p;
    const double *potential;
    int width;
    size_t size;
    double *u, *t, *s; /* s = V^-1 N */
    double *z, *y;     /* the transposed iterations' counterparts of u and t */
    double *new_u, *new_z;
    double *pair, *scratch;
    const job *work;
} iterate;

static bool begin(iterate *it, pool *memory) {
    it->size = (size_t)it->p->basis.count * (size_t)it->width;
    double *all = TAKE(memory, double, 11 * it->size);
    double **parts[] = {&it->u, &it->t, &it->s, &it->z, &it->y, &it->new_u, &it->new_z, &it->pair};
    if (!all)
        return false;
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        *parts[i] = all + i * it->size;
    it->scratch = it->pair + 2 * it->size;
    memcpy(it->s, it->potential, it->size * sizeof *all);
    factors_solve_shared(&it->p->v.lower, &it->p->v.upper, it->s, it->scratch, it->width, it->work);
    for (size_t i = 0; i < it->size; i++)
        it->t[i] = -it->s[i];
    return true;
}

/* Errors that a plain iteration multiplies by a number from 0 to `rate` shrink most if the
 * iterations after the first overshoot by the roots of a Chebyshev polynomial. */
static double relaxation_of(salt_schedule schedule, int iteration) {
    if (iteration == 1)
        return 1;
    double root = (1 + cos(M_PI * (iteration - 1.5) / (schedule.iterations - 1))) / 2;
    return 1 / (1 - schedule.rate * root);
}

/* u moves towards A^-1 (N - dV t), and z towards the transpose's counterpart. */
static void relax_potentials(iterate *it, double relaxation, bool first) {
    const pcm_operator *p = it->p;
    sparse_multiply(&p->salt.single_layer, it->t, it->new_u, it->width);
    if (!first)
        sparse_multiply_transposed(&p->salt.double_layer, it->y, it->new_z, it->width);
    for (size_t i = 0; i < it->size; i++) {
        it->new_u[i] = it->potential[i] - it->new_u[i];
        it->new_z[i] = it->s[i] - it->y[i] / 2 - it->new_z[i];
    }
    factors_solve(&p->a.lower, &p->a.upper, it->new_u, it->scratch, it->width);
    factors_solve(&p->a.upper, &p->a.lower, it->new_z, it->scratch, it->width);
    for (size_t i = 0; i < it->size; i++) {
        it->u[i] += relaxation * (it->new_u[i] - it->u[i]);
        it->z[i] += relaxation * (it->new_z[i] - it->z[i]);
    }
}

/* Then V t = (1/2 + K) u - N and V y = dV z. The last iteration leaves sigma in t instead. */
static void advance(iterate *it, salt_schedule schedule, int iteration) {
    const pcm_operator *p = it->p;
    const bool last = iteration == schedule.iterations;
    relax_potentials(it, relaxation_of(schedule, iteration), iteration == 1);
    if (!last)
        sparse_multiply(&p->salt.double_layer, it->u, it->t, it->width);
    sparse_multiply(&p->salt.single_layer, it->z, it->y, it->width);
    for (size_t i = 0; i < it->size; i++) {
        it->pair[2 * i] = (last ? it->u[i] : it->u[i] / 2 + it->t[i]) - it->potential[i];
        it->pair[2 * i + 1] = it->y[i];
    }
    factors_solve_shared(&p->v.lower, &p->v.upper, it->pair, it->scratch, 2 * it->width, it->work);
    for (size_t i = 0; i < it->size; i++) {
        it->t[i] = it->pair[2 * i];
        it->y[i] = it->pair[2 * i + 1];
    }
}

bool screened_respond(const pcm_operator *p, double *x, double *total, int width, const job *work) {
    auto_pool memory = {0};
    iterate it = {p, x, width, .work = work};
    if (!begin(&it, &memory))
        return false;
    for (int iteration = 1; iteration <= p->salt.schedule.iterations; iteration++)
        advance(&it, p->salt.schedule, iteration);
    for (size_t i = 0; i < it.size; i++)
        x[i] = (it.t[i] + it.z[i] + it.y[i] - it.s[i]) / 2;
    if (total)
        memcpy(total, it.u, it.size * sizeof *total);
    return true;
}
