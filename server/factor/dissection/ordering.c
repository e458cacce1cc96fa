#include "server/factor/dissection/ordering.h"

#include <stdlib.h>

#include "common/numbers.h"
#include "server/factor/dissection/graph.h"
#include "server/factor/dissection/metis_calls.h"

/* Parts up to this size are dense in the factor anyway. */
enum { SMALLEST_PART = 48 };

typedef struct {
    graph g;
    int32_t *unknowns; /* per vertex */
    int32_t *out;      /* its stretch of the order */
    pool memory;
} part;

typedef struct {
    const int32_t *group;
    const int64_t *degrees; /* the whole graph's `start` */
    part *parts, *halves;   /* of one level, and two for each */
} dissection;

typedef struct {
    idx_t size;
    idx_t *start, *neighbours, *weights, *of_vertex;
} quotient;

static bool make_quotient(const dissection *d, const part *p, quotient *q, pool *scratch) {
    const graph *g = &p->g;
    *q = (quotient){.of_vertex = TAKE(scratch, idx_t, g->size)};
    for (int32_t v = 0; q->of_vertex && v < g->size; v++) {
        bool same_group =
            v > 0 && d->group && d->group[p->unknowns[v]] == d->group[p->unknowns[v - 1]];
        q->size += !same_group;
        q->of_vertex[v] = q->size - 1;
    }
    q->start = TAKE(scratch, idx_t, q->size + 1);
    q->weights = TAKE(scratch, idx_t, q->size);
    q->neighbours = TAKE(scratch, idx_t, MIN(g->start[g->size], (int64_t)q->size * q->size) + 1);
    idx_t *seen = TAKE(scratch, idx_t, q->size), *runs = TAKE(scratch, idx_t, g->size);
    if (!q->of_vertex || scratch->failed)
        return false;
    for (idx_t v = 0, used = 0; v < g->size; v++) {
        idx_t own = q->of_vertex[v], count = 0, previous = own;
        seen[own] = own + 1;
        /* Neighbours come in runs from one group, and dropping those needs no table. */
        for (int64_t at = g->start[v], end = g->start[v + 1]; at < end; at++) {
            idx_t other = runs[count] = q->of_vertex[g->neighbours[at]];
            count += other != previous;
            previous = other;
        }
        for (idx_t i = 0; i < count; i++) {
            idx_t other = q->neighbours[used] = runs[i];
            used += seen[other] != own + 1;
            seen[other] = own + 1;
        }
        q->weights[own]++;
        q->start[own + 1] = used;
    }
    return true;
}

static bool find_separator(const dissection *d, const part *p, uint8_t *side) {
    pool scratch = {0};
    quotient q;
    idx_t *where = NULL;
    int tries = p->g.size > 2000 ? 3 : 1; /* the large ones decide the work */
    bool ok = make_quotient(d, p, &q, &scratch) && (where = TAKE(&scratch, idx_t, q.size));
    if (ok && q.start[q.size] > 0)
        ok = metis_separate((metis_graph){q.size, q.start, q.neighbours, q.weights}, tries, where);
    int32_t count[3] = {0};
    for (int32_t v = 0; ok && v < p->g.size; v++)
        count[side[v] = (uint8_t)where[q.of_vertex[v]]]++;
    pool_release(&scratch);
    if (ok && (!count[LEFT] || !count[RIGHT]) && p->g.size > 4 * SMALLEST_PART && d->group)
        return find_separator(&(dissection){0}, p, side); /* the groups are too coarse to part it */
    return ok && separator_refine(&p->g, side);
}

static int by_degree(const void *left, const void *right, void *start) {
    int32_t a = *(const int32_t *)left, b = *(const int32_t *)right;
    const int64_t *s = start, difference = (s[a + 1] - s[a]) - (s[b + 1] - s[b]);
    return difference ? (difference > 0) - (difference < 0) : b - a;
}

/* Orders the separator, and leaves the two sides in `halves`; those stay empty for a small part. */
static bool split(const dissection *d, part *p, part halves[2]) {
    int32_t size = p->g.size, count[3] = {0}, *number = TAKE(&p->memory, int32_t, size);
    uint8_t *side = TAKE(&p->memory, uint8_t, size);
    bool ok = number && side && (size <= SMALLEST_PART || find_separator(d, p, side));
    for (int32_t v = 0; ok && v < size; v++)
        count[side[v]]++;
    bool whole = !count[LEFT] || !count[RIGHT];
    int32_t *next[3] = {NULL, NULL, p->out + (whole ? 0 : size - count[SEPARATOR])},
            *last = next[SEPARATOR];
    for (uint8_t h = LEFT; ok && !whole && h <= RIGHT; h++) {
        halves[h].out = p->out + (h == RIGHT ? count[LEFT] : 0);
        next[h] = halves[h].unknowns = TAKE(&halves[h].memory, int32_t, count[h]);
        ok = next[h] && graph_restrict(&p->g, side, h, number, &halves[h].g, &halves[h].memory);
    }
    for (int32_t v = 0; ok && v < size; v++)
        *next[whole ? SEPARATOR : side[v]]++ = p->unknowns[v];
    if (ok)
        qsort_r(last, (size_t)(next[SEPARATOR] - last), sizeof *last, by_degree,
                (void *)d->degrees);
    pool_release(&p->memory);
    return ok;
}

static bool dissect(const dissection *d, part *p) {
    part halves[2] = {0};
    bool ok =
        p->g.size == 0 || (split(d, p, halves) && dissect(d, &halves[0]) && dissect(d, &halves[1]));
    pool_release(&halves[0].memory);
    pool_release(&halves[1].memory);
    return ok;
}

static bool advance(void *context, size_t index, int worker) {
    (void)worker;
    const dissection *d = context;
    part *p = &d->parts[index];
    return !d->halves ? dissect(d, p) : !p->g.size || split(d, p, d->halves + 2 * index);
}

static bool order_groups(const graph *g, const int32_t *group, int32_t *order, const job *work,
                         pool *scratch) {
    size_t levels = 1;
    while ((int)(1 << levels) < 4 * work->threads)
        levels++;
    part *tree = TAKE(scratch, part, (size_t)2 << levels);
    int32_t *all = TAKE(scratch, int32_t, g->size);
    if (!tree || !all)
        return false;
    for (int32_t v = 0; v < g->size; v++)
        all[v] = v;
    tree[1] = (part){*g, all, .out = order};
    bool ok = true;
    for (size_t level = 0; ok && level <= levels; level++) {
        dissection d = {group, g->start, tree + (1 << level),
                        level < levels ? tree + (2 << level) : NULL};
        ok = job_for(work, (size_t)1 << level, advance, &d);
    }
    for (size_t i = 1; i < (size_t)2 << levels; i++)
        pool_release(&tree[i].memory);
    return ok;
}

static bool order_plainly(const graph *g, int32_t *order, pool *scratch) {
    idx_t size = g->size, *start = TAKE(scratch, idx_t, size + 1),
          *inverse = TAKE(scratch, idx_t, size);
    if (!start || !inverse)
        return false;
    for (idx_t v = 0; v <= size; v++)
        start[v] = (idx_t)g->start[v];
    return metis_order((metis_graph){size, start, g->neighbours, NULL}, order, inverse);
}

int32_t *nested_dissection(const sparse *a, const int32_t *group, const job *work, pool *memory,
                           error *err) {
    if (a->start[a->size] > IDX_MAX / 2)
        return error_set(err, ERROR_LIMIT, NULL, "the matrix has too many entries to be ordered"),
               NULL;
    pool scratch = {0};
    graph g;
    int32_t *order = TAKE(memory, int32_t, a->size);
    bool ok = (order && graph_of_matrix(a, &g, work, &scratch) &&
               (group ? order_groups(&g, group, order, work, &scratch)
                      : order_plainly(&g, order, &scratch))) ||
              OUT_OF_MEMORY(err);
    pool_release(&scratch);
    return ok ? order : NULL;
}
