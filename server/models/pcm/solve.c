#include "server/models/pcm/solve.h"

#include <stdlib.h>
#include <string.h>

#include "server/models/pcm/pcm.h"
#include "server/models/pcm/point_charges.h"
#include "server/models/steps.h"

/* Potentials solved together: 32 columns against V fill the vector registers. */
enum { CHUNK_COLUMNS = 32, TRANSPOSED_AT_ONCE = 96 };

typedef struct {
    const pcm_operator *p;
    const double *potential;
    double *charges, *energy, *total;
} solving;

/* Replaces the wavelet coefficients of the potential by those of the density. `spare` has room for
 * five such arrays. */
static void respond(const pcm_operator *p, double *x, size_t width, double *spare) {
    size_t n = (size_t)p->basis.count, size = n * width;
    const factored_matrix *a = &p->a;
    if (p->conductor) {
        factors_solve(&p->v.lower, &p->v.upper, x, spare, (int)width);
        for (size_t i = 0; i < size; i++)
            x[i] *= -p->screening;
        return;
    }
    /* (V^-1 A^-1 + A^-T V^-1) / 2 - V^-1, with both solves against V in one pass. */
    double *y = spare, *pair = spare + size, *scratch = spare + 3 * size;
    memcpy(y, x, size * sizeof *x);
    factors_solve(&a->lower, &a->upper, y, scratch, (int)width);
    for (size_t i = 0; i < size; i++) {
        pair[2 * i] = x[i];
        pair[2 * i + 1] = y[i];
    }
    factors_solve(&p->v.lower, &p->v.upper, pair, scratch, 2 * (int)width);
    for (size_t i = 0; i < size; i++)
        y[i] = pair[2 * i];
    factors_solve(&a->upper, &a->lower, y, scratch, (int)width);
    for (size_t i = 0; i < size; i++)
        x[i] = p->screening > 0 ? (pair[2 * i + 1] + y[i]) / 2 - pair[2 * i] : 0;
}

/* Of a triangle's one or three values. */
static double sum_of(const double *values, size_t count) {
    return count == 1 ? values[0] : values[0] + values[1] + values[2];
}

static bool solve_chunk(void *context, size_t first, int count) {
    const solving *s = context;
    const pcm_operator *p = s->p;
    size_t n = (size_t)p->basis.count, width = (size_t)count, per = (size_t)p->per_triangle;
    double *x = allocate_large((p->conductor ? 2 : 6) * n * width * sizeof *x);
    if (!x)
        return false;
    double *elements = x + n * width;
    const double *share = p->shares;
    for (size_t block = 0; block < n; block += TRANSPOSED_AT_ONCE)
        for (size_t k = 0; k < width; k++)
            for (size_t t = block; t < MIN(n, block + TRANSPOSED_AT_ONCE); t++)
                elements[t * width + k] =
                    share[t] * sum_of(s->potential + ((first + k) * n + t) * per, per);
    bool ok = wavelet_analyse(&p->basis, elements, x, count);
    if (ok)
        respond(p, x, width, elements);
    ok = ok && wavelet_synthesise(&p->basis, x, elements, count);
    double to_atomic_units = p->bohr_per_unit / (4 * M_PI);
    for (size_t block = 0; ok && block < n; block += TRANSPOSED_AT_ONCE)
        for (size_t k = 0; k < width; k++) {
            double energy = 0, total = 0;
            for (size_t t = block; t < MIN(n, block + TRANSPOSED_AT_ONCE); t++) {
                size_t at = ((first + k) * n + t) * per;
                double charge = to_atomic_units * share[t] * elements[t * width + k];
                s->charges[at] = s->charges[at + per / 2] = s->charges[at + per - 1] = charge;
                energy += charge * sum_of(s->potential + at, per) / 2;
                total += charge * (double)per;
            }
            s->energy[first + k] += energy;
            s->total[first + k] += total;
        }
    free(x);
    return ok;
}

bool pcm_solve(const instance *op, const call *c, reply *out) {
    const pcm_operator *p = op->state;
    const members *f = &c->members;
    array potential;
    size_t batch;
    if (!members_only(f, NAMES("potential", "point_charges")))
        return false;
    bool has_potential = c->main_array || member_get(f, "potential");
    if (has_potential == (member_get(f, "point_charges") != NULL))
        return BAD_MEMBER(f, "potential", "or point_charges is required, but not both");
    if (!(has_potential
              ? call_vectors(c, "potential", (size_t)p->points.count, "points", &potential, &batch)
              : pcm_potential_of_charges(op, c, &potential, &batch)))
        return false;
    solving s = {.p = p, .potential = potential.data};
    s.charges = reply_add_vector(out, "charges", batch, (size_t)p->points.count);
    s.energy = reply_add(out, "energy", batch, 0, NULL);
    s.total = reply_add(out, "total_charge", batch, 0, NULL);
    return (!out->memory.failed || OUT_OF_MEMORY(f->err)) &&
           for_batch_chunks(c->work, MAX(batch, 1), CHUNK_COLUMNS, solve_chunk, &s, f->err);
}
