#include "server/kernels/near_field.h"

#include "server/geometry/box_tree.h"

/* Triangles whose neighbours are looked up together. */
enum { GROUP_SIZE = 16 };

typedef struct {
    int32_t large, small;
    pair_integrals value;
} near_pair;

typedef struct {
    vec3 centroid;
    double radius, scale;
    int32_t triangle;
} site;

typedef struct {
    box_tree tree;
    const site *sites;
    double reach;
    pair_integrator *integrate;
    const void *context;
    buffer *pairs;      /* per group */
    buffer *candidates; /* per worker */
} search;

typedef struct {
    const site *sites;
    buffer *found;
} query;

double triangle_radius(const vec3 corner[3]) {
    vec3 centroid = vec3_scale(vec3_add(corner[0], vec3_add(corner[1], corner[2])), 1.0 / 3);
    double radius2 = 0;
    for (int k = 0; k < 3; k++)
        radius2 = MAX(radius2, vec3_distance2(centroid, corner[k]));
    return sqrt(radius2);
}

static bool add_candidate(void *context, int32_t triangle) {
    query *q = context;
    site *added = buffer_extend(q->found, sizeof *added);
    if (added)
        *added = q->sites[triangle];
    return added != NULL;
}

static bool search_group(void *context, size_t group, int worker) {
    search *s = context;
    int32_t node = (1 << s->tree.depth) + (int32_t)group;
    int32_t begin = node_begin(s->tree.count, node), end = node_end(s->tree.count, node);
    box around = EMPTY_BOX;
    for (int32_t i = begin; i < end; i++) {
        const site *a = &s->sites[s->tree.order[i]];
        around = box_join(around, box_around(a->centroid, s->reach * a->radius));
    }
    query q = {s->sites, &s->candidates[worker]};
    q.found->size = 0;
    if (!box_tree_visit(&s->tree, around, add_candidate, &q))
        return false;
    const site *first = BUFFER_ITEMS(q.found, site), *last = first + BUFFER_COUNT(q.found, site);
    for (int32_t i = begin; i < end; i++) {
        site a = s->sites[s->tree.order[i]];
        double limit = square(s->reach * a.radius);
        for (const site *b = first; b < last; b++) {
            bool smaller =
                (b->radius < a.radius) | ((b->radius == a.radius) & (b->triangle <= a.triangle));
            if (!(smaller & (vec3_distance2(a.centroid, b->centroid) <= limit)))
                continue;
            pair_integrals v = s->integrate(s->context, a.triangle, b->triangle);
            double scale = a.scale * b->scale;
            near_pair pair = {a.triangle,
                              b->triangle,
                              {scale * v.symmetric, scale * v.forward, scale * v.backward}};
            if (!buffer_append(&s->pairs[group], &pair, sizeof pair))
                return false;
        }
    }
    return true;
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
    site *sites = TAKE(&scratch, site, m->triangle_count);
    box *boxes = TAKE(&scratch, box, m->triangle_count);
    for (int32_t t = 0; !scratch.failed && t < m->triangle_count; t++) {
        vec3 corner[3] = {mesh_corner(m, t, 0), mesh_corner(m, t, 1), mesh_corner(m, t, 2)};
        sites[t] = (site){mesh_centroid(m, t), triangle_radius(corner),
                          1 / sqrt(mesh_triangle_area(m, t)), t};
        boxes[t] = box_around(sites[t].centroid, 0);
    }
    search s = {.sites = sites, .reach = reach, .integrate = integrate, .context = context};
    bool ok = !scratch.failed &&
              box_tree_build(&s.tree, boxes, m->triangle_count, GROUP_SIZE, work, &scratch, err);
    size_t groups = (size_t)1 << s.tree.depth, buffers = groups + (size_t)work->threads;
    s.pairs = TAKE(&scratch, buffer, buffers);
    if (s.pairs) {
        s.candidates = s.pairs + groups;
        ok = ok && job_for(work, groups, search_group, &s) &&
             collect(s.pairs, groups, m->triangle_count, symmetric, second, work, memory, err);
        for (size_t b = 0; b < buffers; b++)
            buffer_release(&s.pairs[b]);
    }
    ok = ok && !scratch.failed;
    pool_release(&scratch);
    return ok || OUT_OF_MEMORY(err);
}
