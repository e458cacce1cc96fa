#include "server/kernels/near_field.h"

#include "server/kernels/near_search.h"

typedef struct {
    int32_t large, small;
    pair_integrals value;
} near_pair;

typedef struct {
    near_search search;
    const double *scales; /* per triangle: 1 / sqrt(area) */
    pair_integrator *integrate;
    const void *context;
    buffer *pairs; /* per group */
} integration;

typedef struct {
    const integration *in;
    buffer *pairs;
    int worker;
} group;

static bool integrate_pair(void *context, int32_t large, int32_t small) {
    const group *g = context;
    pair_integrals v = g->in->integrate(g->in->context, large, small, g->worker);
    double scale = g->in->scales[large] * g->in->scales[small];
    near_pair pair = {large, small, {scale * v.symmetric, scale * v.forward, scale * v.backward}};
    return buffer_append(g->pairs, &pair, sizeof pair);
}

static bool integrate_group(void *context, size_t index, int worker) {
    const integration *in = context;
    buffer pairs = {0}; /* its neighbours in the list belong to other threads */
    bool ok = near_search_visit(&in->search, index, integrate_pair, &(group){in, &pairs, worker});
    in->pairs[index] = pairs;
    return ok;
}

typedef struct {
    const buffer *pairs;
    size_t groups;
    sparse *symmetric;
    double *second; /* optional */
} collection;

static inline void place(const collection *c, const bucket_pass *pass, int32_t i, int32_t j,
                         double both, double own) {
    int64_t at = bucket_place(pass, i);
    if (!pass->placing)
        return;
    c->symmetric->row[at] = j;
    c->symmetric->value[at] = both;
    if (c->second)
        c->second[at] = own;
}

static void walk_pairs(void *context, bucket_pass pass) {
    const collection *c = context;
    size_t end = bucket_share(&pass, pass.piece + 1, c->groups);
    for (size_t g = bucket_share(&pass, pass.piece, c->groups); g < end; g++)
        for (size_t k = 0; k < BUFFER_COUNT(&c->pairs[g], near_pair); k++) {
            const near_pair *p = &BUFFER_ITEMS(&c->pairs[g], near_pair)[k];
            place(c, &pass, p->large, p->small, p->value.symmetric, p->value.forward);
            if (p->large != p->small)
                place(c, &pass, p->small, p->large, p->value.symmetric, p->value.backward);
        }
}

static bool collect(const buffer *pairs, size_t groups, int32_t size, sparse *symmetric,
                    sparse *second, const job *work, pool *memory, error *err) {
    int64_t entries = -size;
    for (size_t g = 0; g < groups; g++)
        entries += 2 * (int64_t)BUFFER_COUNT(&pairs[g], near_pair);
    collection c = {pairs, groups, symmetric, second ? TAKE(memory, double, entries) : NULL};
    if ((second && !c.second) || !sparse_allocate(symmetric, size, entries, memory, err) ||
        !sort_into_buckets(size, entries, symmetric->start, walk_pairs, &c, work))
        return OUT_OF_MEMORY(err);
    if (second) {
        *second = *symmetric;
        second->value = c.second;
    }
    return true;
}

bool near_field_create(const mesh *m, double reach, pair_integrator *integrate, const void *context,
                       sparse *symmetric, sparse *second, const job *work, pool *memory,
                       error *err) {
    pool scratch = {0};
    double *scales = TAKE(&scratch, double, m->triangle_count);
    for (int32_t t = 0; scales && t < m->triangle_count; t++)
        scales[t] = 1 / sqrt(mesh_triangle_area(m, t));
    integration in = {.scales = scales, .integrate = integrate, .context = context};
    bool ok = scales && near_search_create(&in.search, m, reach, work, &scratch, err) &&
              (in.pairs = TAKE(&scratch, buffer, in.search.groups)) &&
              job_for(work, in.search.groups, integrate_group, &in) &&
              collect(in.pairs, in.search.groups, m->triangle_count, symmetric, second, work,
                      memory, err);
    for (size_t g = 0; in.pairs && g < in.search.groups; g++)
        buffer_release(&in.pairs[g]);
    pool_release(&scratch);
    return ok || OUT_OF_MEMORY(err);
}
