#include "server/models/pcm/salt.h"

#include <string.h>

double salt_kappa(const json_t *parameters) {
    const double debye = 50.29037; /* sqrt(2000 N_A e^2 / (eps_0 k_B)), per angstrom */
    double strength = recorded_number(parameters, "ionic_strength");
    if (strength == 0)
        return 0;
    bool in_bohr = recorded_is(json_object_get(parameters, "geometry"), "units", "bohr");
    return debye * (in_bohr ? BOHR_IN_ANGSTROM : 1) *
           sqrt(strength / (recorded_number(parameters, "epsilon") *
                            recorded_number(parameters, "temperature")));
}

typedef struct {
    const pcm_operator *p;
    const double *potential;
    int width;
    size_t size;
    double *u, *t, *s; /* s = V^-1 N */
    double *z, *y;     /* the transposed turns' counterparts of u and t */
    double *pair, *scratch;
    const job *work;
} iteration;

static bool begin(iteration *it, pool *memory) {
    it->size = (size_t)it->p->basis.count * (size_t)it->width;
    double *all = TAKE(memory, double, 9 * it->size);
    double **parts[] = {&it->u, &it->t, &it->s, &it->z, &it->y, &it->pair};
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

/* The last turn leaves sigma in t. */
static void take_turn(iteration *it, bool first, bool last) {
    const pcm_operator *p = it->p;
    const factored_matrix *a = &p->a;
    sparse_multiply(&p->salt.single_layer, it->t, it->u, it->width);
    if (!first)
        sparse_multiply_transposed(&p->salt.double_layer, it->y, it->z, it->width);
    for (size_t i = 0; i < it->size; i++) {
        it->u[i] = it->potential[i] - it->u[i];
        it->z[i] = it->s[i] - it->y[i] / 2 - it->z[i];
    }
    factors_solve(&a->lower, &a->upper, it->u, it->scratch, it->width);
    factors_solve(&a->upper, &a->lower, it->z, it->scratch, it->width);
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

bool salt_respond(const pcm_operator *p, double *x, double *total, int width, const job *work) {
    pool memory = {0};
    iteration it = {p, x, width, .work = work};
    if (!begin(&it, &memory))
        return false;
    for (int turn = 1; turn <= p->salt.turns; turn++)
        take_turn(&it, turn == 1, turn == p->salt.turns);
    for (size_t i = 0; i < it.size; i++)
        x[i] = (it.t[i] + it.z[i] + it.y[i] - it.s[i]) / 2;
    if (total)
        memcpy(total, it.u, it.size * sizeof *total);
    pool_release(&memory);
    return true;
}

bool salt_count_turns(const pcm_operator *p, const double *x, double tolerance, int32_t *turns) {
    pool memory = {0};
    iteration it = {p, x, 1, .work = &ONE_THREAD};
    double *before = TAKE(&memory, double, p->basis.count);
    bool ok = before && begin(&it, &memory);
    *turns = 0;
    for (int turn = 0; ok && !*turns && turn <= MOST_SALT_TURNS; turn++) {
        take_turn(&it, turn == 0, false);
        double change = 0;
        for (size_t i = 0; i < it.size; i++) {
            change += square(it.u[i] - before[i]);
            before[i] = it.u[i];
        }
        if (change <= square(tolerance) * dot(x, x, it.size))
            *turns = turn;
    }
    pool_release(&memory);
    return ok;
}
