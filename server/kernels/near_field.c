/* The entries between triangles that are too close for a plain rule. */
#include "server/kernels/neighbours.h"

typedef struct {
    near_search search;
    const double *scales; /* per triangle: 1 / sqrt(area) */
    const near_rule *rule;
    buffer *pairs; /* per group */
} integration;

static bool add_pair(void *pairs, int32_t own, int32_t other) {
    near_pair *added = buffer_extend(pairs, sizeof *added);
    if (added)
        *added = (near_pair){.own = own, .other = other};
    return added != NULL;
}

static bool integrate_group(void *context, size_t index) {
    const integration *in = context;
    buffer found = {0}; /* its neighbours in the list belong to other threads */
    bool ok = near_search_visit(&in->search, index, add_pair, &found);
    near_pair *pairs = BUFFER_ITEMS(&found, near_pair);
    size_t count = BUFFER_COUNT(&found, near_pair);
    ok = ok && in->rule->integrate(in->rule->context, pairs, count);
    for (size_t i = 0; ok && i < count; i++) {
        pair_integrals v = pairs[i].value;
        double scale = in->scales[pairs[i].own] * in->scales[pairs[i].other];
        pairs[i].value =
            (pair_integrals){scale * v.symmetric, scale * v.forward, scale * v.backward};
    }
    in->pairs[index] = found;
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
            place(c, &pass, p->own, p->other, p->value.symmetric, p->value.forward);
            if (p->own != p->other)
                place(c, &pass, p->other, p->own, p->value.symmetric, p->value.backward);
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

bool near_field_create(const mesh *m, const near_rule *rule, sparse *symmetric, sparse *second,
                       const job *work, pool *memory, error *err) {
    auto_pool scratch = {0};
    double *scales = TAKE(&scratch, double, m->triangle_count);
    for (int32_t t = 0; scales && t < m->triangle_count; t++)
        scales[t] = 1 / sqrt(mesh_triangle_area(m, t));
    integration in = {.scales = scales, .rule = rule};
    bool ok = scales &&
              near_search_create(&in.search, rule->layout ? rule->layout : m, rule->reach,
                                 rule->alike, work, &scratch, err) &&
              (in.pairs = TAKE(&scratch, buffer, in.search.groups)) &&
              job_for(work, in.search.groups, integrate_group, &in) &&
              collect(in.pairs, in.search.groups, m->triangle_count, symmetric, second, work,
                      memory, err);
    for (size_t g = 0; in.pairs && g < in.search.groups; g++)
        buffer_release(&in.pairs[g]);
    return ok || OUT_OF_MEMORY(err);
}
