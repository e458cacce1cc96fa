/* Products with a few long vectors, which lie one after the other. Small matrices are stored by
 * columns. The sums have a fixed order. False when out of memory. */
#include "server/algebra/blas/routines.h"
#include "server/algebra/iterative.h"

enum {
    SLAB = 1024,      /* rows at a time, which stay in the cache */
    PARTIAL_SUMS = 16 /* and so the most threads for an inner product */
};

typedef struct {
    tall a, b;
    const double *c;
    double *scratch;
} product;

static size_t slab_count(tall a) {
    return (a.length + SLAB - 1) / SLAB;
}

static int slab_rows(tall a, size_t slab) {
    return (int)MIN(SLAB, a.length - slab * SLAB);
}

static bool sum_slabs(void *context, size_t part) {
    const product *p = context;
    const int step = (int)p->a.length;
    double *sum = p->scratch + part * (size_t)p->a.count * (size_t)p->b.count;
    for (size_t slab = part; slab < slab_count(p->a); slab += PARTIAL_SUMS)
        dgemm_("T", "N", &p->a.count, &p->b.count, &(int){slab_rows(p->a, slab)}, &(double){1},
               p->a.data + slab * SLAB, &step, p->b.data + slab * SLAB, &step, &(double){1}, sum,
               &p->a.count);
    return true;
}

bool tall_inner(tall a, tall b, double *c, const job *work) {
    const size_t size = (size_t)a.count * (size_t)b.count, parts = MIN(PARTIAL_SUMS, slab_count(a));
    auto_pool memory = {0};
    product p = {a, b, .scratch = TAKE_ROWS(&memory, double, parts, size)};
    bool ok = p.scratch && job_for(work, parts, sum_slabs, &p);
    memset(c, 0, size * sizeof *c);
    for (size_t part = 0; ok && part < parts; part++)
        for (size_t i = 0; i < size; i++)
            c[i] += p.scratch[part * size + i];
    return ok;
}

static bool subtract_slab(void *context, size_t slab) {
    const product *p = context;
    const int step = (int)p->a.length;
    dgemm_("N", "N", &(int){slab_rows(p->a, slab)}, &p->b.count, &p->a.count, &(double){-1},
           p->a.data + slab * SLAB, &step, p->c, &p->a.count, &(double){1}, p->b.data + slab * SLAB,
           &step);
    return true;
}

bool tall_subtract(tall a, const double *c, tall b, const job *work) {
    return job_for(work, slab_count(a), subtract_slab, &(product){a, b, c, NULL});
}

static bool combine_slab(void *context, size_t slab) {
    const product *p = context;
    const int step = (int)p->a.length, rows = slab_rows(p->a, slab);
    double *made = p->scratch + (size_t)job_worker() * SLAB * (size_t)p->b.count;
    dgemm_("N", "N", &rows, &p->b.count, &p->a.count, &(double){1}, p->a.data + slab * SLAB, &step,
           p->c, &p->a.count, &(double){0}, made, &rows);
    for (int k = 0; k < p->b.count; k++)
        memcpy(tall_part(p->b, k, 1).data + slab * SLAB, made + k * rows,
               (size_t)rows * sizeof *made);
    return true;
}

bool tall_combine(tall a, const double *c, tall b, const job *work) {
    auto_pool memory = {0};
    product p = {a, b, c, TAKE_ROWS(&memory, double, work->threads, SLAB *b.count)};
    return p.scratch && job_for(work, slab_count(a), combine_slab, &p);
}
